"""Pose a model's problem again on a table, to check its claim or to look at other trees."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from obct.data.columns import Categories, Column
from obct.data.encoding import Encoding
from obct.data.messages import DataWarning, quoted, quoted_list
from obct.data.reading import Training, read_rows, read_table
from obct.data.spelling import as_text
from obct.errors import InputError
from obct.fitting import leaf_weight, new_rows, older_models
from obct.fitting.digest import rows_digest
from obct.fitting.model import TreeModel
from obct.fitting.recipe import Form, Recipe, form_of
from obct.fitting.request import Request
from obct.fitting.sample import Groups, Sample, checked_weights
from obct.problem import Constraint, Problem
from obct.tree import Leaf, Split, Tree, leaf_rows


@dataclass(frozen=True, eq=False)
class Posed:
    """A model's problem on a table."""

    sample: Sample
    request: Request
    problem: Problem  # a floor on the leaves' weight is in it as one on their rows
    encoding: Encoding  # of the problem's columns
    tree: Tree | None  # the model's, over those columns; None if they lack one of its tests
    is_training_data: bool  # by the digest, or for an older model by its leaves' counts
    unknown: tuple[str, ...]  # each way in which this may not be the fit's problem, as a sentence


class _Rows(NamedTuple):
    columns: Mapping[str, Column]
    labels: Categories
    weights: np.ndarray | None
    groups: Groups | None


def pose_again(
    model: TreeModel,
    table: Any,
    y: Any = None,
    *,
    sample_weight: Any = None,
    sensitive_features: Any = None,
    own_constraints: Sequence[Constraint] = (),
    **file_options: Any,
) -> Posed:
    """The problem that the model solved, on a file's path or on the estimator's X and y.

    A file is read as in training, unless `file_options` say otherwise. The other arguments supply
    what a model cannot store: arrays that came beside X, and constraints of the user's own classes.
    """
    recipe = recipe_of(model)
    is_older = recipe.rows_digest is None
    request = recipe.request(model.classes.tolist())
    request = replace(request, constraints=(*request.constraints, *own_constraints))
    if isinstance(table, str | Path):
        rows = _of_file(model, recipe, Path(table), file_options)
    else:
        rows = _of_frame(model, recipe, table, y, sample_weight, sensitive_features)
    sample = _sample(model, recipe, rows)
    unknown = [*(older_models.doubts(model) if is_older else ())]
    if recipe.weighted_rows and rows.weights is None:
        unknown.append("The fit gave each row a weight, which the table does not hold.")
    if len(own_constraints) < len(recipe.own_constraints):
        names = quoted_list(recipe.own_constraints)
        unknown.append(f"The model does not store these constraints, which are left out: {names}.")

    problem, encoding = request.pose(sample)
    if request.min_leaf_share:
        problem = leaf_weight.relaxed(problem, request.min_leaf_share)
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        tested = model.encode(sample.columns, problem.n_rows)
    if is_older:
        is_training_data = _fills_the_leaves_alike(model, tested, sample)
    else:
        has_constraints = bool(recipe.constraint_configs or recipe.own_constraints)
        is_training_data = rows_digest(sample, has_constraints) == recipe.rows_digest
    tree = _translated(model, tested, problem)
    return Posed(sample, request, problem, encoding, tree, is_training_data, tuple(unknown))


def recipe_of(model: TreeModel) -> Recipe:
    try:
        recipe = Recipe.from_json(model.training, len(model.classes))
        recipe.request(model.classes.tolist())
        return recipe if recipe.rows_digest else older_models.recovered(model, recipe)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = str(error).rstrip(".")
        raise InputError(f"The model's 'training' is damaged ({cause}); fit it again.") from error


def _of_file(model: TreeModel, recipe: Recipe, path: Path, given: Mapping[str, Any]) -> _Rows:
    options = {"missing": model.missing_marks, **recipe.file_options}
    for name, value in given.items():
        if value is not False and value not in (None, [], ()):  # 0 is a value, and equals False
            options[name] = value
    forms = recipe.columns
    if recipe.rows_digest is None:
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            found = read_table(path, model.target, keep=model.column_names, **options)
        forms = _forms_for_older(model, recipe, found.columns)
    optional = dict.fromkeys(recipe.sensitive, "categorical")
    optional |= {recipe.weights_column: "numeric"} if recipe.weights_column else {}
    classes = model.classes.tolist()
    training = Training(_types(forms), model.column_names, model.target, classes, model.reading)
    rows = read_rows(path, training, labelled=True, optional=optional, **options)
    assert rows.labels is not None
    weights = groups = None
    if (column := recipe.weights_column) and column in rows.columns:
        weights = checked_weights(rows.columns[column], column)
    if recipe.sensitive and set(recipe.sensitive) <= set(rows.columns):
        groups = Groups.of({name: rows.columns[name] for name in recipe.sensitive})
    return _Rows(_in_forms(rows.columns, forms), Categories.of(rows.labels), weights, groups)


def _of_frame(
    model: TreeModel, recipe: Recipe, X: Any, y: Any, sample_weight: Any, sensitive: Any
) -> _Rows:
    from obct.fitting import arguments
    from obct.fitting.frames import Frame

    frame, forms = Frame(X), recipe.columns
    classes, labels = arguments.classes_and_labels(y, frame)
    if recipe.rows_digest is None:
        forms = _forms_for_older(model, recipe, frame.typed_columns())
    if sample_weight is None and recipe.weights_column in frame.names:
        sample_weight = frame.series[str(recipe.weights_column)]
    if sensitive is None and recipe.sensitive and set(recipe.sensitive) <= set(frame.names):
        sensitive = list(recipe.sensitive)
    return _Rows(
        _in_forms(frame.select(_types(forms), model.column_names), forms),
        Categories(list(map(as_text, classes.tolist())), labels),
        arguments.checked_sample_weight(sample_weight, frame),
        None if sensitive is None else arguments.sensitive_groups(sensitive, frame)[0],
    )


def _forms_for_older(
    model: TreeModel, recipe: Recipe, found: Mapping[str, Column]
) -> dict[str, Form]:
    """An older model knows the forms of the columns that it tests. The table decides the rest."""
    tested = {
        each.source: each.scale or model.types[each.source] for each in model.encoding.columns
    }
    known = dict.fromkeys(older_models.categorical_columns(model), "categorical") | tested
    allowed = [name for name in model.column_names if name not in recipe.left_out]
    if absent := [name for name in allowed if name not in found]:
        raise InputError(
            f"The table is not the model's training data: it lacks {quoted_list(absent)}."
        )
    return {name: known.get(name) or form_of(found[name]) for name in allowed}


def _types(forms: Mapping[str, Form]) -> dict[str, str]:
    return {name: form if isinstance(form, str) else form.kind for name, form in forms.items()}


def _in_forms(columns: Mapping[str, Column], forms: Mapping[str, Form]) -> dict[str, Column]:
    return {
        name: columns[name]
        if isinstance(form, str)
        else new_rows.on_scale(name, columns[name], form)
        for name, form in forms.items()
    }


def _sample(model: TreeModel, recipe: Recipe, rows: _Rows) -> Sample:
    number = {as_text(name): at for at, name in enumerate(model.classes.tolist())}
    if new := sorted(map(str, rows.labels.seen().difference(number))):
        raise InputError(
            f"The table is not the model's training data: it has the label {quoted(new[0])}, "
            "which the model never saw."
        )
    labels = np.array([number.get(text or "", 0) for text in rows.labels.texts])[rows.labels.index]
    factors = recipe.class_weights
    if recipe.rows_digest is None:
        factors = older_models.class_weights(model, labels, rows.weights).tolist()
    sample = Sample(
        dict(rows.columns),
        model.column_names,
        model.target,
        model.classes,
        labels,
        np.ones(len(labels)),
        rows.groups and rows.groups.numbered_as(recipe.group_names),
        recipe.left_out,
    )
    by_class = factors and dict(zip(model.classes.tolist(), factors, strict=False))
    return sample.weighted(rows.weights, by_class).with_weight()


def _fills_the_leaves_alike(model: TreeModel, tested: np.ndarray, sample: Sample) -> bool:
    leaves, n_classes = [rows for _, rows in leaf_rows(model.tree, tested)], len(model.classes)
    counts = [np.bincount(sample.labels[rows], None, n_classes) for rows in leaves]
    weights = [np.bincount(sample.labels[rows], sample.weights[rows], n_classes) for rows in leaves]
    return np.array_equal(counts, model.leaf_counts) and np.allclose(weights, model.leaf_weights)


def _translated(model: TreeModel, tested: np.ndarray, problem: Problem) -> Tree | None:
    """The tree over the problem's columns that parts its rows as the model's does."""
    sources, every_row = np.array(problem.column_sources, dtype=object), np.arange(problem.n_rows)

    def translated(node: Tree, rows: np.ndarray) -> Tree | None:
        if isinstance(node, Leaf):
            return node
        goes_right = tested[:, node.column] > node.threshold
        on_left, on_right = rows[~goes_right[rows]], rows[goes_right[rows]]
        if len(on_left) == 0 or len(on_right) == 0:
            return translated(node.left if len(on_left) else node.right, rows)
        left, right = translated(node.left, on_left), translated(node.right, on_right)
        if left is None or right is None:
            return None
        # The very same test if there is one, and otherwise one that does the same to these rows.
        for among in (every_row, rows):
            for column in np.flatnonzero(sources == model.encoding.columns[node.column].source):
                codes = problem.codes[among, column]
                of_left, of_right = codes[~goes_right[among]], codes[goes_right[among]]
                if of_left.max() < of_right.min():
                    return Split(int(column), int(of_left.max()), left, right)
                if of_right.max() < of_left.min():
                    return Split(int(column), int(of_right.max()), right, left)
        return None

    return translated(model.tree, every_row)
