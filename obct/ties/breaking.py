"""A problem whose optimum is, among another's optimal trees, the best or worst on the test rows.

The test rows join the training rows at a weight so small that it only breaks ties. They bring no
thresholds of their own, so both problems range over the same trees. They do tell apart trees that
look alike on the training rows: those with another threshold in the same gap, another of a leaf's
tied labels, or a leaf that no training row reaches.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from obct.errors import UnsupportedError
from obct.problem import Problem
from obct.solving.reductions import row_costs
from obct.tree import Tree, predict

_LARGEST_DENOMINATOR = 10**6
_LARGEST_TOTAL = 2**44  # of the weights, which `search` then adds up exactly at any depth


class HeldOut(NamedTuple):
    """The test rows, in the encoding of the training rows."""

    codes: np.ndarray
    labels: np.ndarray

    def accuracy(self, tree: Tree) -> float:
        return float(np.mean(predict(tree, self.codes) == self.labels))


def refuse_unsupported(problem: Problem) -> None:
    """Test rows would count toward these options, as if they were training rows."""
    in_use = {
        "min_leaf_rows": problem.min_leaf_rows,
        "min_leaf_correct": problem.min_leaf_correct,
        "constraints": problem.constraints,
        "objective f1": problem.metric == "f1",
    }
    if names := [name for name, used in in_use.items() if used]:
        raise UnsupportedError(f"The ranges over tied trees do not support {', '.join(names)}.")


def with_ties_broken(problem: Problem, test: HeldOut, *, highest: bool, smallest: bool) -> Problem:
    """Ties go to the highest test accuracy or to the lowest; if `smallest`, first to size."""
    is_right = np.eye(problem.n_classes, dtype=bool)[test.labels]
    test_costs = ~is_right if highest else is_right
    train_costs, penalty = _in_whole_numbers(row_costs(problem), problem.split_penalty)
    if smallest:
        # One step of the objective outweighs the splits of a full tree, which cost 1 each.
        train_costs, penalty = train_costs * 2**problem.depth, penalty * 2**problem.depth + 1
    # One step of all that outweighs the test rows together, which cost 1 each.
    step = len(test.labels) + 1
    costs = np.concatenate([step * train_costs, test_costs])

    # A row gets a copy for each class that is cheaper than its dearest, weighing what that saves.
    savings = costs.max(axis=1, keepdims=True) - costs
    if savings.sum() > _LARGEST_TOTAL:
        raise _too_fine()
    copied = savings > 0
    copied[~copied.any(axis=1), 0] = True  # a row without weight may still hold a threshold
    rows, labels = np.nonzero(copied)
    # A larger code goes right at every known threshold too, but would add thresholds.
    test_codes = np.minimum(test.codes, problem.thresholds_per_column).astype(test.codes.dtype)
    return replace(
        problem,
        codes=np.concatenate([problem.codes, test_codes])[rows],
        labels=labels,
        weights=savings[rows, labels] if savings.any() else None,
        split_penalty=step * penalty,
        fewest_splits=False,
        groups=None,
        class_names=tuple(range(problem.n_classes)),
        objective="accuracy",
        cost_matrix=None,
    )


def _in_whole_numbers(costs: np.ndarray, penalty: float) -> tuple[np.ndarray, float]:
    """Both in a unit that divides them all, so that unequal objectives differ by at least 1."""
    values = np.unique(np.append(costs, penalty))
    values = values[values > 0]
    if not len(values):
        return costs, penalty
    ratios = values / values[0]
    fractions = [Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR) for ratio in ratios]
    parts = math.lcm(*(fraction.denominator for fraction in fractions))
    if parts > _LARGEST_TOTAL or not np.allclose(ratios, np.array(fractions, float), 1e-14, 0):
        raise _too_fine()
    unit = values[0] / parts
    return np.rint(costs / unit), float(round(penalty / unit))


def _too_fine() -> UnsupportedError:
    return UnsupportedError(
        "The ranges over tied trees need whole-number weights that add up to at most 2^44. "
        "Round the weights, costs and split penalty to fewer digits, or use fewer rows."
    )
