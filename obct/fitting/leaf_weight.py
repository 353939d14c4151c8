"""A floor on each leaf's weight, for methods that know only a floor on its rows.

With equal weights the two are the same. Otherwise the rows give a relaxation: its bound stands,
and its tree loses the splits that leave too little weight on one side.
"""

import math
from dataclasses import fields, replace

import numpy as np

from obct.errors import UnsupportedError
from obct.problem import Problem
from obct.result import Effort, Outcome, Result
from obct.scoring import objective_of, score
from obct.tree import Leaf, Tree, leaf_rows, pruned


def relaxed(problem: Problem, share: float) -> Problem:
    """The problem with the fewest rows per leaf that could hold this share of the weight."""
    if problem.constraints and np.ptp(problem.row_weights) > 0:
        raise UnsupportedError(
            "min_weight_fraction_leaf cannot be combined with both weights and constraints; "
            "use min_samples_leaf."
        )
    heaviest = np.cumsum(np.sort(problem.row_weights)[::-1])
    rows = int(np.searchsorted(heaviest, _floor(problem, share))) + 1
    return replace(problem, min_leaf_rows=max(problem.min_leaf_rows, rows))


def enforced(problem: Problem, share: float, result: Result) -> Result:
    """The relaxation's result with no light leaf. It stays optimal only if that cost nothing."""
    floor, weights, costs = _floor(problem, share), problem.row_weights, problem.unit_costs
    if result.tree is None or not has_light_leaf(problem, share, result.tree):
        return result

    def repaired(node: Tree, rows: np.ndarray) -> Tree:
        if isinstance(node, Leaf):
            totals = np.bincount(problem.labels[rows], weights[rows], problem.n_classes)
            if problem.metric == "accuracy":
                return Leaf(int(totals.argmax()))
            return node if problem.metric == "f1" else Leaf(int((totals @ costs).argmin()))
        goes_left = problem.codes[rows, node.column] <= node.threshold
        left, right = rows[goes_left], rows[~goes_left]
        left_weight, right_weight = weights[left].sum(), weights[right].sum()
        if min(left_weight, right_weight) < floor:
            return repaired(node.left if left_weight >= right_weight else node.right, rows)
        return replace(node, left=repaired(node.left, left), right=repaired(node.right, right))

    tree = pruned(repaired(result.tree, np.arange(problem.n_rows)), problem.codes)
    bound = result.objective_bound or 0.0
    effort = {item.name: getattr(result, item.name) for item in fields(Effort)}
    effort["tree"] = tree
    if result.status == "optimal" and not math.isclose(objective_of(problem, tree), bound):
        effort |= {"status": "heuristic", "message": "Leaves that were too light were merged."}
    return score(problem, Outcome(**effort, bound=bound), result.method)


def has_light_leaf(problem: Problem, share: float, tree: Tree) -> bool:
    floor, weights = _floor(problem, share), problem.row_weights
    return any(weights[rows].sum() < floor for _, rows in leaf_rows(tree, problem.codes))


def _floor(problem: Problem, share: float) -> float:
    return share * float(problem.row_weights.sum()) * (1 - 1e-12)  # so that 0.1 × 30 is 3
