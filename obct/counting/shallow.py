"""Kernels for the last two levels of a tree: a first test, with a leaf or a stump on each side."""

import numpy as np
from numba import int64
from numba.typed import Dict

from obct.counting.subsets import (
    ALL_BITS,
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
def _four_leaves(
    subset: Subset,
    sides: np.ndarray,
    first: int,
    seconds: np.ndarray,
    n_seconds: int,
    leaves: np.ndarray,
) -> None:
    """Write the costs of the four leaves into which `first` and each second test cut the rows.

    `sides` is from `class_costs` and `seconds` from `_second_tests`. Line 2 × (the first test's
    side) + (the second's side) of `leaves` is that leaf, and line 4 is room to work in.
    """
    right, costs = subset.right, subset.costs
    # A class's cost where both tests go right gives its cost in the other leaves by subtraction.
    for label in range(costs.shape[1]):
        for test in range(n_seconds):
            leaves[4, test] = 0
        for word in range(len(right)):
            cost, mask = costs[word, label], np.int64(right[word, first])
            for test in range(n_seconds if cost and mask else 0):
                leaves[4, test] += cost * popcount(seconds[word, test] & mask)
        on_left, on_right = sides[LEFT, label, first], sides[RIGHT, label, first]
        stale = 0 if label else _NEVER  # so that the first class replaces what was there
        for test in range(n_seconds):
            second_only = seconds[len(right) + label, test] - leaves[4, test]
            leaves[0, test] = min(leaves[0, test] + stale, on_left - second_only)
            leaves[1, test] = min(leaves[1, test] + stale, second_only)
        for test in range(n_seconds):
            leaves[2, test] = min(leaves[2, test] + stale, on_right - leaves[4, test])
            leaves[3, test] = min(leaves[3, test] + stale, leaves[4, test])


@kernel_part
def _second_tests(subset: Subset, sides: np.ndarray) -> np.ndarray:
    """A column for each test: its words of rows, each class's cost on its right, and two more.

    The last two are for the least loss of a stump on its two sides, among those seen so far.
    """
    (n_words, n_tests), n_classes = subset.right.shape, subset.costs.shape[1]
    seconds = np.full((n_words + n_classes + 2, n_tests), _NEVER, np.int64)
    for word in range(n_words):
        for test in range(n_tests):
            seconds[word, test] = subset.right[word, test]
    for label in range(n_classes):
        for test in range(n_tests):
            seconds[n_words + label, test] = sides[RIGHT, label, test]
    return seconds


@kernel_part
def _best_stumps(
    seconds: np.ndarray, n_seconds: int, place: int, leaves: np.ndarray
) -> tuple[int, int]:
    """The least loss of a stump on each side of the test at `place`, given its `_four_leaves`.

    The same leaves serve each other test as the first one, so they are noted for it, and the
    pair is never looked at again: the last of the second tests takes this one's place.
    """
    noted = len(seconds) - 2
    on_left, on_right = seconds[noted + LEFT, place], seconds[noted + RIGHT, place]
    for test in range(n_seconds):
        on_left = min(on_left, leaves[0, test] + leaves[1, test])
        on_right = min(on_right, leaves[2, test] + leaves[3, test])
    for side in range(2):
        for test in range(n_seconds):
            loss = leaves[side, test] + leaves[2 + side, test]
            seconds[noted + side, test] = min(seconds[noted + side, test], loss)
    for line in range(len(seconds)):
        seconds[line, place] = seconds[line, n_seconds - 1]
    return on_left, on_right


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
    seconds, n_seconds = _second_tests(subset, sides), n_tests
    place_of, test_at = np.arange(n_tests), np.arange(n_tests)  # among the second tests
    four = np.zeros((5, n_tests), np.int64)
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
            _four_leaves(subset, sides, first, seconds, n_seconds, four)
            losses = _best_stumps(seconds, n_seconds, place_of[first], four)
            n_seconds -= 1
            place, moved = place_of[first], test_at[n_seconds]
            place_of[moved], test_at[place] = place, moved
            for side in range(2):
                stump = losses[side] + penalty if may_split[side] else _NEVER
                least[side, first] = min(leaves[side, first], stump)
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
def _tally(tally: np.ndarray, n_costs: int, cost: int, trees: int) -> int:
    """Add trees to a short list of (cost, trees), and return its new length."""
    place = 0
    while place < n_costs and tally[place, 0] != cost:
        place += 1
    tally[place, 0], tally[place, 1] = cost, trees + (tally[place, 1] if place < n_costs else 0)
    return max(n_costs, place + 1)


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
    seconds, four = _second_tests(subset, sides), np.zeros((5, n_tests), np.int64)
    leaves, counts = leaf_costs(sides), Dict.empty(int64, int64)
    tallies, n_costs = np.empty((2, n_tests + 1, 2), np.int64), np.zeros(2, np.int64)
    for first in range(n_tests):
        spare = limit - penalty - least[LEFT, first] - least[RIGHT, first]
        if spare < 0 or table.stopped[0]:
            continue
        stump_fits = max(least[LEFT, first], least[RIGHT, first]) + spare >= penalty
        if stump_fits and (may_split[LEFT] or may_split[RIGHT]):
            _four_leaves(subset, sides, first, seconds, n_tests, four)
        for side in range(2):
            leaf = _NEVER if exact and may_split[side] else leaves[side, first]
            most = least[side, first] + spare
            n_stumps = n_tests if stump_fits and may_split[side] else 0
            n_costs[side] = _subtrees(
                table, subset, first, side, leaf, four, n_stumps, most, tallies[side]
            )
        left, right = tallies[LEFT, : n_costs[LEFT]], tallies[RIGHT, : n_costs[RIGHT]]
        _add_pairs(table, counts, subset.copies[first], left, right, limit)
    return list(counts.items())


@kernel_part
def _subtrees(
    table: Table,
    subset: Subset,
    first: int,
    side: int,
    leaf: int,
    four: np.ndarray,
    n_stumps: int,
    limit: int,
    tally: np.ndarray,
) -> int:
    """Tally the subtrees on one side of `first` that fit the limits, and return the length.

    They are a leaf of the given cost and `n_stumps` stumps, whose leaves are in `four`.
    """
    right, size, n_costs = subset.right, 0, np.int64(0)
    mirror = ALL_BITS if side == LEFT else np.uint64(0)
    for word in range(len(right)):
        size += popcount((right[word, first] ^ mirror) & subset.rows[word])
    if leaf <= limit and size >= table.leaf_rows:
        n_costs = _tally(tally, n_costs, leaf, np.int64(1))
    for test in range(n_stumps):
        cost, going_right = four[2 * side, test] + four[2 * side + 1, test] + table.penalty, 0
        if cost <= limit:
            for word in range(len(right)):
                going_right += popcount((right[word, first] ^ mirror) & right[word, test])
            if min(going_right, size - going_right) >= table.leaf_rows:
                n_costs = _tally(tally, n_costs, cost, subset.copies[test])
    return int(n_costs)


@kernel_part
def _add_pairs(
    table: Table, counts: Dict, copies: int, left: np.ndarray, right: np.ndarray, limit: int
) -> None:
    """Count a tree for each pair from the two tallies that fits the limit."""
    for one in range(len(left)):
        if len(counts) > MOST_COSTS or table.stopped[0]:
            return  # the caller notices either, and gives up
        for other in range(len(right)):
            cost = left[one, 0] + right[other, 0] + table.penalty
            if cost <= limit:
                counts[cost] = counts.get(cost, 0) + copies * left[one, 1] * right[other, 1]
