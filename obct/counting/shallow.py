"""Kernels for the last two levels of a tree: a first test, with a leaf or a stump on each side."""

import numpy as np
from numba import int64
from numba.typed import Dict

from obct.counting.subsets import (
    LEFT,
    RIGHT,
    Subset,
    Table,
    class_costs,
    coarse_to_fine,
    leaf_costs,
    reliefs,
    subset_of,
)
from obct.native.bits import popcount
from obct.runtime.compiling import kernel, kernel_part

MOST_COSTS = 2_000_000  # distinct ones, among the trees of one subproblem
_NEVER = 2**60  # above the cost of any tree, and above any limit


@kernel_part
def _stump_losses(
    subset: Subset, first: int, sides: np.ndarray, work: np.ndarray, stumps: np.ndarray
) -> None:
    """Write `stumps[side, test]`: the cost of that test's two leaves, on one side of `first`.

    `sides` is from `class_costs`, and `work` is five lines to work in.
    """
    right, costs, n_tests = subset.right, subset.costs, len(subset.tests)
    # The first test and a second one cut the rows into four leaves, whose costs are lines 0 to 3.
    # A class's cost where both go right (line 4) gives its cost in the others by subtraction.
    for label in range(costs.shape[1]):
        for test in range(n_tests):
            work[4, test] = 0
        for word in range(len(right)):
            cost, mask = costs[word, label], right[word, first]
            for test in range(n_tests if cost and mask else 0):
                work[4, test] += cost * popcount(right[word, test] & mask)
        on_left, on_right = sides[LEFT, label, first], sides[RIGHT, label, first]
        stale = 0 if label else _NEVER  # so that the first class replaces what was there
        for test in range(n_tests):
            second_only = sides[RIGHT, label, test] - work[4, test]
            work[0, test] = min(work[0, test] + stale, on_left - second_only)
            work[1, test] = min(work[1, test] + stale, second_only)
        for test in range(n_tests):
            work[2, test] = min(work[2, test] + stale, on_right - work[4, test])
            work[3, test] = min(work[3, test] + stale, work[4, test])
    for side in range(2):
        for test in range(n_tests):
            stumps[side, test] = work[2 * side, test] + work[2 * side + 1, test]


@kernel_part
def _side_costs(
    table: Table,
    subset: Subset,
    sides: np.ndarray,
    may_split: tuple[bool, bool],
    limit: int,
    falling: bool,
) -> np.ndarray:
    """[side, test]: the side's least cost, or a lower bound if the test cannot meet the limit.

    A `falling` limit follows the best tree so far.
    """
    n_tests, penalty, stopped = len(subset.tests), table.penalty, table.stopped
    order, leaves = coarse_to_fine(n_tests), leaf_costs(sides)
    least, relief = np.zeros((2, n_tests + 1), np.int64), reliefs(subset, order)
    work, stumps = np.zeros((5, n_tests), np.int64), np.empty((2, n_tests), np.int64)
    for line in range(n_tests):
        first, lower, upper = order[line, 0], order[line, 1], order[line, 2]
        for side in range(2):
            leaf, from_lower = leaves[side, first], least[side, lower] - relief[line, 0, side]
            inherited = max(from_lower, least[side, upper] - relief[line, 1, side])
            least[side, first] = max(inherited, min(leaf, penalty)) if may_split[side] else leaf
        bound = least[LEFT, first] + least[RIGHT, first]
        if bound + penalty > limit or stopped[0]:
            continue
        if bound < leaves[LEFT, first] + leaves[RIGHT, first]:
            _stump_losses(subset, first, sides, work, stumps)
            for side in range(2):
                loss = _NEVER
                for test in range(n_tests if may_split[side] else 0):
                    loss = min(loss, stumps[side, test])
                least[side, first] = min(leaves[side, first], loss + penalty)
        if falling:
            limit = min(limit, least[LEFT, first] + least[RIGHT, first] + penalty - 1)
    return least


@kernel
def least_cost(table: Table, chosen: bytes, splits: int) -> int:
    """The least cost within two levels and so many splits, with leaves of any size."""
    subset = subset_of(table, chosen)
    whole, sides = class_costs(subset)
    best = min(whole)
    # Only two splits can be shared in two ways.
    for way in range(2 if splits == 2 else min(splits, 1)):
        may_split = (way == LEFT, way == RIGHT) if splits == 2 else (splits == 3, splits == 3)
        least = _side_costs(table, subset, sides, may_split, best - 1, np.bool_(True))
        for test in range(len(subset.tests)):
            best = min(best, least[LEFT, test] + least[RIGHT, test] + table.penalty)
    return best


@kernel_part
def _subtrees(
    table: Table, subset: Subset, rows: np.ndarray, leaf: int, stumps: np.ndarray, limit: int
) -> Dict:
    """How many of a leaf and some stumps for these rows have each cost within the limit."""
    counts, size = Dict.empty(int64, int64), 0
    for word in range(len(rows)):
        size += popcount(rows[word])
    if leaf <= limit and size >= table.leaf_rows:
        counts[leaf] = 1
    for test in range(len(stumps)):
        cost, going_right = stumps[test] + table.penalty, 0
        if cost <= limit:
            for word in range(len(rows)):
                going_right += popcount(rows[word] & subset.right[word, test])
            if min(going_right, size - going_right) >= table.leaf_rows:
                counts[cost] = counts.get(cost, 0) + subset.copies[test]
    return counts


@kernel
def count_by_cost(
    table: Table, chosen: bytes, may_split: tuple[bool, bool], exact: bool, limit: int
) -> list[tuple[int, int]]:
    """Each cost within the limit, with the number of trees that have it, a single leaf aside.

    Where the size is `exact`, a side that may split must split.
    """
    subset = subset_of(table, chosen)
    n_tests, penalty, sides = len(subset.tests), table.penalty, class_costs(subset)[1]
    least = _side_costs(table, subset, sides, may_split, limit, np.bool_(False))
    work, stumps = np.zeros((5, n_tests), np.int64), np.empty((2, n_tests), np.int64)
    leaves, rows = leaf_costs(sides), np.empty(len(subset.rows), np.uint64)
    counts = Dict.empty(int64, int64)
    for first in range(n_tests):
        spare = limit - penalty - least[LEFT, first] - least[RIGHT, first]
        if spare < 0 or table.stopped[0]:
            continue
        if may_split[LEFT] or may_split[RIGHT]:
            _stump_losses(subset, first, sides, work, stumps)
        subtrees = []
        for side in range(2):
            for word in range(len(rows)):
                right = subset.right[word, first]
                rows[word] = right if side == RIGHT else subset.rows[word] ^ right
            leaf = _NEVER if exact and may_split[side] else leaves[side, first]
            allowed, most = stumps[side, : n_tests * may_split[side]], least[side, first] + spare
            subtrees.append(_subtrees(table, subset, rows, leaf, allowed, most))
        _add_pairs(table, counts, subset.copies[first], subtrees[LEFT], subtrees[RIGHT], limit)
    return list(counts.items())


@kernel_part
def _add_pairs(
    table: Table, counts: Dict, copies: int, left: Dict, right: Dict, limit: int
) -> None:
    for left_cost, left_trees in left.items():
        if len(counts) > MOST_COSTS or table.stopped[0]:
            return  # the caller notices either, and gives up
        for right_cost, right_trees in right.items():
            cost = left_cost + right_cost + table.penalty
            if cost <= limit:
                counts[cost] = counts.get(cost, 0) + copies * left_trees * right_trees
