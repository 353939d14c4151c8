"""The levels above the last two, in Python, whose integers hold a count of any size.

A subproblem is a set of rows, kept as the bits of an integer, and the `Shape` left for their tree.
Its trees are a leaf, or a test with any tree on each side, so its counts of each cost follow from
those of the sides. A test is passed over if the least costs of its sides are past the limit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeAlias

from obct.counting.shallow import MOST_COSTS, count_by_cost, least_cost
from obct.counting.subsets import Table, survey
from obct.errors import TooLargeError

MOST_BYTES = 2**30  # for the two caches, roughly
_BYTES_PER_ENTRY = 200

Counts: TypeAlias = list[tuple[int, int]]  # each cost, from the lowest, with its number of trees


class Shape(NamedTuple):
    depth: int
    splits: int  # no more than the depth can hold


class Side(NamedTuple):
    rows: int
    shape: Shape
    least: int  # no tree of that shape costs less


@cache
def shares_of(shape: Shape) -> list[tuple[Shape, Shape]]:
    """Each way to share the splits below the first test between its left and its right side."""
    if not shape.splits:
        return []
    below, most = shape.splits - 1, 2 ** (shape.depth - 1) - 1
    sizes = ((left, below - left) for left in range(max(below - most, 0), min(below, most) + 1))
    return [
        (_shape(shape.depth - 1, left), _shape(shape.depth - 1, right)) for left, right in sizes
    ]


def _shape(depth: int, splits: int) -> Shape:
    return Shape(min(depth, splits), splits)


class Recursion:
    def __init__(self, table: Table, right: list[int]) -> None:
        self.table, self.right, self.penalty = table, right, table.penalty
        self.all_rows, self.n_bytes = 2 ** len(table.kind) - 1, 8 * math.ceil(len(table.kind) / 64)
        self.exact = False  # whether a counted tree has exactly its shape's splits, or at most
        # By subproblem: a lower bound with whether it is reached, and counts with their limit.
        self.bounds: dict[tuple[int, Shape], tuple[int, bool]] = {}
        self.counted: dict[tuple[int, Shape], tuple[Counts, int]] = {}
        self.bytes_used, self.stopped = 0, False

    def count(self, depth: int, max_splits: int | None, limit: int) -> int:
        """The number of trees for all rows that cost at most `limit`."""
        full = 2**depth - 1
        sizes = [full] if max_splits is None or max_splits >= full else range(max_splits + 1)
        # With "at most", a small tree would be counted once for each way to share the splits.
        self.exact = sizes != [full]
        by_size = (self.counts(self.all_rows, _shape(depth, splits), limit) for splits in sizes)
        return sum(trees for counts in by_size for cost, trees in counts if cost <= limit)

    def stop(self) -> None:
        """From another thread, make `count` raise TimeoutError soon."""
        self.stopped = True
        self.table.stopped[0] = 1

    def counts(self, rows: int, shape: Shape, limit: int) -> Counts:
        """The counts up to the limit. They go further if an earlier call asked for more."""
        counts, reach = self.counted.get((rows, shape), ([], -1))
        if limit <= reach or rows.bit_count() < self.table.leaf_rows:
            return counts
        chosen, totals = self._as_bytes(rows), defaultdict[int, int](int)
        leaf = least_cost(self.table, chosen, 0)
        if leaf <= limit and not (self.exact and shape.splits):
            totals[leaf] = 1
        for shapes in shares_of(shape):
            if shape.depth <= 2:
                may_split = shapes[0].splits > 0, shapes[1].splits > 0
                for cost, trees in count_by_cost(self.table, chosen, may_split, self.exact, limit):
                    totals[cost] += trees
                self._check(len(totals))
            else:
                tests = survey(self.table, chosen)[1].tolist()
                for copies, left, right in self.splits(rows, tests, shapes, limit):
                    self._add_pairs(totals, copies, left, right, limit)
        counts = sorted(totals.items())
        self.counted[rows, shape] = counts, limit
        self.bytes_used += self.n_bytes + _BYTES_PER_ENTRY * (1 + len(counts))
        return counts

    def _add_pairs(
        self, totals: dict[int, int], copies: int, left: Side, right: Side, limit: int
    ) -> None:
        """Count a tree for each pair of a left and a right subtree that fit the limit together."""
        room = limit - self.penalty
        lefts = self.counts(left.rows, left.shape, room - right.least)
        rights = self.counts(right.rows, right.shape, room - lefts[0][0]) if lefts else []
        for left_cost, left_trees in lefts:
            for right_cost, right_trees in rights:
                if left_cost + right_cost > room:
                    break
                totals[left_cost + right_cost + self.penalty] += copies * left_trees * right_trees
            self._check(len(totals))

    def least(self, rows: int, shape: Shape, limit: int) -> int:
        """The least cost, or a lower bound that is past the limit.

        It allows fewer splits than the shape's and leaves of any size, which can only lower it.
        Then it never falls as rows are added, which `reliefs` relies on.
        """
        bound, is_reached = self.bounds.get((rows, shape), (0, False))
        if is_reached or bound > limit:
            return bound
        if shape.depth <= 2:
            bound, is_reached = least_cost(self.table, self._as_bytes(rows), shape.splits), True
        else:
            best, tests = survey(self.table, self._as_bytes(rows))
            for shapes in shares_of(shape):
                within = min(limit, best - 1)
                for _, left, right in self.splits(rows, tests.tolist(), shapes, within, True):
                    best = left.least + right.least + self.penalty
            bound, is_reached = min(best, limit + 1), best <= limit
        self.bounds[rows, shape] = bound, is_reached
        self.bytes_used += self.n_bytes + _BYTES_PER_ENTRY
        self._check()
        return bound

    def splits(
        self,
        rows: int,
        tests: list[list[int]],
        shapes: tuple[Shape, Shape],
        limit: int,
        falling: bool = False,
    ) -> Iterator[tuple[int, Side, Side]]:
        """Each of the surveyed tests that can meet the limit, as its copies and its two sides.

        A `falling` limit follows the best tree so far.
        """
        penalty, (left_shape, right_shape) = self.penalty, shapes
        room = limit - penalty
        lefts, rights = [0] * (len(tests) + 1), [0] * (len(tests) + 1)  # bounds on the sides
        for place, lower, upper, test, copies, left_leaf, right_leaf, *relief in tests:
            # A side is a leaf or pays for a split, and it costs nearly what its neighbours' do.
            left = left_leaf if left_leaf < penalty else penalty
            left = max(left, lefts[lower] - relief[0], lefts[upper] - relief[1])
            right = right_leaf if right_leaf < penalty else penalty
            right = max(right, rights[lower] - relief[2], rights[upper] - relief[3])
            if left + right <= room:
                right_rows = rows & self.right[test]
                left_rows = rows ^ right_rows
                # A side is solved unless its leaf meets its bound. The dearer one goes first.
                if left_leaf >= right_leaf and left < left_leaf:
                    left = left_leaf = max(left, self.least(left_rows, left_shape, room - right))
                if left + right <= room and right < right_leaf:
                    right = max(right, self.least(right_rows, right_shape, room - left))
                if left + right <= room and left < left_leaf:
                    left = max(left, self.least(left_rows, left_shape, room - right))
                if left + right <= room:
                    on_left = Side(left_rows, left_shape, left)
                    yield copies, on_left, Side(right_rows, right_shape, right)
                    room = left + right - 1 if falling else room
            lefts[place], rights[place] = left, right

    def _as_bytes(self, rows: int) -> bytes:
        return rows.to_bytes(self.n_bytes, "little")

    def _check(self, n_costs: int = 0) -> None:
        if self.stopped:
            raise TimeoutError
        if n_costs > MOST_COSTS or self.bytes_used > MOST_BYTES:
            raise TooLargeError(
                "The count is too large to finish within a gigabyte of memory. Lower the depth or "
                "the slack, or round numeric columns and weights so that they have fewer distinct "
                "values."
            )
