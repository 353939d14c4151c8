"""From a sample to a model: the one way that the estimator and the command line both take."""

from dataclasses import replace
from typing import Any, NamedTuple

from obct.data.encoding import Encoding
from obct.data.suspects import warn_of_suspects
from obct.fitting.model import TreeModel
from obct.fitting.progress import ProgressLine
from obct.fitting.recipe import Recipe
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.fitting.scope import conditions
from obct.fitting.selection import Selection, cross_validate
from obct.fitting.training import best_tree, summary
from obct.problem import Problem
from obct.result import Result
from obct.tree import Tree


class Fit(NamedTuple):
    model: TreeModel
    result: Result  # with the model's tree
    request: Request  # with the depth and size that cross-validation chose, and the orders learned
    selection: Selection | None
    sample: Sample  # without the rows that weigh nothing
    problem: Problem
    encoding: Encoding  # of the problem's columns
    tree: Tree  # the model's tree, over those columns
    began: float  # when the last solve's time limit started, on the clock `time.monotonic`


def fit(sample: Sample, request: Request, cv: Any, progress: ProgressLine) -> Fit:
    """Choose the size if `cv` is given, find the best tree, and keep it as a model."""
    selection = None if cv is None else cross_validate(sample, request, cv, progress)
    chosen = selection.request if selection else request
    sample = sample.with_weight()
    problem, encoding, result, began = best_tree(sample, chosen, progress)
    assert result.tree is not None
    chosen = replace(chosen, category_orders=encoding.orders)
    training = {
        **summary(result),
        **Recipe.of_fit(sample, chosen, problem).to_json(),
        "among": list(conditions(sample, chosen, problem, encoding)),
        "cv": selection and _cv_record(sample, request, selection),
    }
    model = TreeModel.from_training(result.tree, encoding, problem.codes, sample, training)
    model = replace(model, smoothing=float(request.smoothing))
    _warn_of_suspects(sample, model)
    trimmed = replace(result, tree=model.tree)
    return Fit(model, trimmed, chosen, selection, sample, problem, encoding, result.tree, began)


def _cv_record(sample: Sample, request: Request, selection: Selection) -> dict[str, Any]:
    """What the choice was made among. The chosen limits are the recipe's."""
    return {
        "folds": len(selection.folds),
        "groups": sample.file and sample.file.groups_column,
        "depth": int(request.depth),
        "max_splits": None if request.max_splits is None else int(request.max_splits),
    }


def _warn_of_suspects(sample: Sample, model: TreeModel) -> None:
    file = sample.file
    warn_of_suspects(
        sample.columns,
        [name for name in model.types if not (file and name in file.declared)],
        sample.labels,
        from_file=file is not None,
        strict=bool(file and file.options.get("strict")),
    )
