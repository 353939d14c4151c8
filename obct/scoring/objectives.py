"""What a tree's predictions are worth, under each objective."""

import numpy as np

from obct.problem import Problem


def loss_of(problem: Problem, confusion: np.ndarray) -> float:
    """The loss, given the weight of the rows in each [true class, predicted class]."""
    if problem.objective != "f1":
        return float((confusion * problem.unit_costs).sum())
    wrong = confusion[0, 1] + confusion[1, 0]
    hits = confusion[problem.positive_class, problem.positive_class]
    return float(worst_loss(problem) * wrong / (2 * hits + wrong))


def worst_loss(problem: Problem) -> float:
    if problem.cost_matrix is None:
        return float(problem.class_totals.sum())
    return float(problem.class_totals @ problem.cost_matrix.max(axis=1))


def f1_costs(problem: Problem, f1: float) -> np.ndarray:
    """Costs [true, predicted] under which a tree's F1 exceeds `f1` exactly if it costs little.

    The condition is (2 − f1) × false negatives + f1 × false positives < 2 (1 − f1) × positives.
    """
    costs = np.array([[0, f1], [2 - f1, 0]])
    return costs if problem.positive_class else costs.T


def linear_form(problem: Problem, loss: float) -> tuple[np.ndarray, float]:
    """Costs [true, predicted] and a limit, which a tree is under exactly if it is under `loss`."""
    if problem.objective != "f1":
        return problem.unit_costs, loss
    f1 = in_units(problem, loss)
    return f1_costs(problem, f1), 2 * (1 - f1) * problem.class_totals[problem.positive_class]


def error_costs(problem: Problem) -> np.ndarray:
    """What a single row can add to the loss, other than 0."""
    costs = [
        np.outer(np.unique(problem.row_weights[problem.labels == label]), np.unique(row)).ravel()
        for label, row in enumerate(problem.unit_costs)
    ]
    return np.concatenate([part[part > 0] for part in costs])


def in_units(problem: Problem, loss: float) -> float:
    """A loss as the value of the problem's metric."""
    return float(loss if problem.metric == "cost" else 1 - loss / worst_loss(problem))


def metric_of(problem: Problem, predicted: np.ndarray) -> float:
    """The problem's metric for any predictions of its rows, such as held-out ones."""
    size = problem.n_classes
    confusion = np.bincount(problem.labels * size + predicted, problem.weights, size * size)
    return in_units(problem, loss_of(problem, confusion.reshape(size, size)))
