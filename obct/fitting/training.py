"""Encode a table, solve it, and keep the tree as a model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from obct.data.encoding import Encoding, fit_encoding
from obct.data.reading.cells import as_text
from obct.errors import InputError, ObctError, unknown_name
from obct.fitting import leaf_weight
from obct.fitting.model import TreeModel
from obct.fitting.progress import ProgressLine
from obct.fitting.thresholds import trimmed
from obct.methods import choose_method, find_method
from obct.problem import Problem, Settings
from obct.result import Result
from obct.solving import SOLVERS, solve
from obct.tree import leaf_rows

SUMMARY_FIELDS = (
    *("method", "solver", "status", "train_rows", "train_errors", "error_bound", "gap", "splits"),
    *("train_accuracy", "objective", "objective_bound", "constraints"),
)


class NoTreeError(ObctError, ValueError):
    """The request is infeasible, or the method stopped before it had a tree. See `result`."""

    result: Result


@dataclass(frozen=True, eq=False)
class Sample:
    """Labelled rows. `labels` index `classes`."""

    columns: dict[str, np.ndarray]  # those that may be split on
    column_names: tuple[str, ...]  # all of the table's, in its order
    target: str
    classes: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    groups: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Sample":
        """Those of the rows that have weight, since the others must not even add a threshold."""
        rows = rows[self.weights[rows] > 0]
        return replace(
            self,
            columns={name: values[rows] for name, values in self.columns.items()},
            labels=self.labels[rows],
            weights=self.weights[rows],
            groups=None if self.groups is None else self.groups[rows],
        )


@dataclass(frozen=True)
class Request:
    """What tree is wanted, and how to find it. A bad request fails before any data is read."""

    depth: int
    method: str = "auto"
    encoding: str = "all"
    settings: Settings = field(default_factory=Settings)
    options: Mapping[str, Any] = field(default_factory=dict)  # further fields of Problem
    min_leaf_share: float = 0.0  # of the total weight

    def __post_init__(self) -> None:
        for constraint in self.options.get("constraints", ()):
            if not hasattr(constraint, "check"):
                raise InputError(f"{constraint!r} is not a constraint, as StatisticalParity is.")
        share = self.min_leaf_share
        if not (isinstance(share, Real) and 0 <= float(share) <= 0.5):
            raise InputError(f"min_weight_fraction_leaf must be from 0 to 0.5, not {share!r}.")
        if self.settings.solver not in SOLVERS:
            raise unknown_name("solver", self.settings.solver, SOLVERS)
        find_method(self.chosen_method)

    @property
    def chosen_method(self) -> str:
        one_row = Problem(np.zeros((1, 1), int), np.zeros(1, int), self.depth, **self.options)
        return choose_method(one_row.requirements) if self.method == "auto" else self.method


def group_numbers(columns: list[np.ndarray]) -> np.ndarray:
    """One group for each combination of values, a missing value being a value."""
    keys = [np.array([repr(as_text(value)) for value in values.tolist()]) for values in columns]
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel()


def pose(sample: Sample, request: Request) -> tuple[Problem, Encoding]:
    # By name, so that the order of a file's columns does not decide between equal trees.
    names = sorted(sample.columns, key=lambda name: (name.casefold(), name))
    columns = {name: sample.columns[name] for name in names}
    encoding = fit_encoding(columns, sample.labels, request.encoding)
    problem = Problem(
        encoding.encode(columns, len(sample.labels)),
        sample.labels,
        request.depth,
        weights=None if (sample.weights == 1).all() else sample.weights,
        groups=sample.groups,
        class_names=tuple(sample.classes.tolist()),
        column_sources=encoding.sources,
        **request.options,
    )
    return problem, encoding


def solve_watched(problem: Problem, request: Request, progress: ProgressLine) -> Result:
    method = request.chosen_method
    progress.begin(method, "objective" if problem.split_penalty else "errors")
    settings, share = replace(request.settings, on_progress=progress.update), request.min_leaf_share
    if not share:
        return solve(problem, method, settings)
    problem = leaf_weight.relaxed(problem, share)
    return leaf_weight.enforced(problem, share, solve(problem, method, settings))


def fit_model(sample: Sample, request: Request, progress: ProgressLine) -> tuple[TreeModel, Result]:
    """The best tree as a model, and the result with that model's tree."""
    sample = sample.take(np.arange(len(sample.labels)))
    problem, full_encoding = pose(sample, request)
    result = solve_watched(problem, request, progress)
    if result.tree is None:
        raise _no_tree(problem, result)

    tree, encoding = trimmed(result.tree, full_encoding, sample.columns)
    leaves = [rows for _, rows in leaf_rows(result.tree, problem.codes)]
    labels, n_classes = sample.labels, len(sample.classes)
    tested = {name: sample.columns[name] for name in encoding.sources}
    categories = {
        name: tuple(sorted(set(values.tolist()), key=lambda value: value or ""))
        for name, values in tested.items()
        if values.dtype.kind != "f"
    }
    model = TreeModel(
        tree=tree,
        encoding=encoding,
        target=sample.target,
        classes=sample.classes,
        column_names=sample.column_names,
        types={name: "categorical" if name in categories else "numeric" for name in tested},
        categories=categories,
        leaf_counts=np.array([np.bincount(labels[rows], None, n_classes) for rows in leaves]),
        leaf_weights=np.array(
            [np.bincount(labels[rows], sample.weights[rows], n_classes) for rows in leaves], float
        ),
        training={"depth": problem.depth, **summary(result)},
    )
    return model, replace(result, tree=tree)


def summary(result: Result) -> dict[str, Any]:
    """The result's figures, ready for JSON."""
    fields = {name: getattr(result, name) for name in SUMMARY_FIELDS}
    fields["constraints"] = [
        [name, float(value), bool(satisfied)] for name, value, satisfied in result.constraints
    ]
    return fields


def _no_tree(problem: Problem, result: Result) -> NoTreeError:
    wanted = " and ".join(map(str, problem.constraints)) or "the size and leaf limits"
    if result.status == "infeasible":
        reason = result.message or f"No tree of depth {problem.depth} meets {wanted}."
        error = NoTreeError(f"The request is infeasible: {reason[0].lower()}{reason[1:]}")
    elif result.status == "time_limit":
        error = NoTreeError(f"The time limit came before any tree that meets {wanted}; raise it.")
    else:
        error = NoTreeError(f"{result.method} ended with {result.status}: {result.message}")
    error.result = result
    return error
