"""How predictions stand against a request's objective and constraints, on any rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from obct.constraints import group_rates
from obct.constraints.arguments import class_index
from obct.constraints.fairness import MAX_GROUPS, GroupRates
from obct.constraints.linear import PredictionConstraint
from obct.problem import Achieved, Problem
from obct.scoring.objectives import metric_of
from obct.tree import Leaf, Split, Tree, predict

METRIC_NAMES = {
    "accuracy": "accuracy",
    "balanced_accuracy": "balanced accuracy",
    "f1": "F1",
    "cost": "cost",
}


@dataclass(frozen=True)
class Evaluation:
    metric_value: float  # weighted: a share, or the cost for each unit of weight
    constraints: tuple[Achieved | None, ...]  # None for a limit on columns, if there is no tree
    group_rates: tuple[GroupRates, ...]


def evaluate_tree(problem: Problem, tree: Tree) -> Evaluation:
    achieved = tuple(constraint.check(problem, tree) for constraint in problem.constraints)
    predicted = predict(tree, problem.codes)
    return Evaluation(mean_metric(problem, predicted), achieved, rates_of(problem, predicted))


def evaluate_predictions(problem: Problem, predicted: np.ndarray) -> Evaluation:
    """For predictions that may come from several trees. The problem's codes are not read."""
    # Constraints check trees, so they get one that reads each prediction from its only column.
    shown = replace(problem, codes=predicted[:, None], column_sources=())
    tree = _echo(0, problem.n_classes)
    achieved = tuple(
        constraint.check(shown, tree) if isinstance(constraint, PredictionConstraint) else None
        for constraint in problem.constraints
    )
    return Evaluation(mean_metric(problem, predicted), achieved, rates_of(problem, predicted))


def mean_metric(problem: Problem, predicted: np.ndarray) -> float:
    """The metric in a form that does not grow with the number of rows."""
    value = metric_of(problem, predicted)
    return value / float(problem.class_totals.sum()) if problem.metric == "cost" else value


def _echo(first: int, end: int) -> Tree:
    if end - first == 1:
        return Leaf(first)
    middle = (first + end) // 2
    return Split(0, middle - 1, _echo(first, middle), _echo(middle, end))


def rates_of(problem: Problem, predicted: np.ndarray) -> tuple[GroupRates, ...]:
    groups = problem.groups
    if groups is None or len(np.unique(groups)) > MAX_GROUPS:
        return ()
    weighted = any(getattr(each, "weighted", False) for each in problem.constraints)
    weights = problem.weights if weighted else None
    return tuple(
        rates
        for positive in _positive_classes(problem)
        for rates in group_rates(problem.labels, predicted, groups, positive, weights)
    )


def _positive_classes(problem: Problem) -> Sequence[int]:
    names = [getattr(constraint, "positive", None) for constraint in problem.constraints]
    if named := sorted({class_index(problem, name) for name in names if name is not None}):
        return named
    return [problem.positive_class] if problem.n_classes == 2 else range(problem.n_classes)
