"""The method `reference`: the best tree by plain recursion. It shares no code with `search`.

The best tree for some rows is a leaf, or a test with the best tree for each of its two sides. One
rule spares most thresholds: a side's least cost cannot fall as it gains rows. So between two tried
thresholds of a column, no tree costs less than the left side of the lower one plus the right side
of the higher one.

Set NUMBA_DISABLE_JIT=1 to step through the two compiled loops in a debugger too.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from obct.problem import Problem, Progress, Settings
from obct.result import Outcome
from obct.runtime.compiling import kernel
from obct.scoring import objective_of
from obct.tree import Leaf, Split, Tree, count_splits, padded


class Limits(NamedTuple):
    depth: int
    splits: int  # at most, and no more than the depth can hold
    exact: bool = False  # exactly that many splits
    leaf_rows: int = 1


class Found(NamedTuple):
    cost: float  # the loss and the split penalty; infinite if no tree meets the limits
    tree: Tree = Leaf(0)


class Recursion:
    """A set of rows is a matrix `order`, whose line c lists them in the order of column c."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        self.started = self.reported = time.perf_counter()
        self.problem, self.settings = problem, settings
        self.codes = np.ascontiguousarray(problem.codes.T, np.int64)
        self.all_rows = np.argsort(self.codes, axis=1, kind="stable")
        arrays = problem.labels, problem.row_weights, problem.unit_costs
        self.labels, self.weights, self.costs = (np.array(each, order="C") for each in arrays)
        # Under an exact size every tree pays the same penalty, which is added at the end.
        self.penalty = problem.split_penalty if problem.exact_splits is None else 0.0
        self.constant = problem.split_penalty * (problem.exact_splits or 0)
        self.incumbent, self.share_done = Found(math.inf), 0.0

    def best(self, order: np.ndarray, limits: Limits) -> Found:
        self.check_clock()
        return min(self.candidates(order, limits, math.inf), key=lambda found: found.cost)

    def candidates(self, order: np.ndarray, limits: Limits, to_beat: float) -> Iterator[Found]:
        """Trees for these rows, among which is a best one if that costs less than `to_beat`."""
        rows = order[0]
        totals = np.bincount(self.labels[rows], self.weights[rows], len(self.costs)) @ self.costs
        may_be_leaf = len(rows) >= limits.leaf_rows and not (limits.exact and limits.splits)
        least = totals.min() if may_be_leaf else math.inf
        yield Found(least, Leaf(int(totals.argmin())))
        if limits.splits == 1:
            arrays = self.codes, self.labels, self.weights, self.costs
            loss, column, threshold, left, right = best_stump(*arrays, order, limits.leaf_rows)
            stump = Split(int(column), int(threshold), Leaf(int(left)), Leaf(int(right)))
            yield Found(loss + self.penalty, stump)
        for column in range(len(order) if limits.splits > 1 else 0):
            if order is self.all_rows:
                self.share_done = column / len(order)
            for sides in shares_of(limits):
                for found in self.splits_on(column, order, sides, min(least, to_beat)):
                    least = found.cost
                    yield found

    def splits_on(
        self, column: int, order: np.ndarray, sides: tuple[Limits, Limits], least: float
    ) -> Iterator[Found]:
        """Ever better trees that test this column first and cost less than `least`."""
        codes, penalty = self.codes[column], self.penalty
        thresholds = np.unique(codes[order[column]])[:-1]
        # Untried thresholds `first` to `last`, and the least that their two sides can cost.
        intervals = [(0, len(thresholds) - 1, 0.0, 0.0)]
        while intervals:
            first, last, left_bound, right_bound = intervals.pop()
            if first > last or left_bound + right_bound + penalty >= least:
                continue
            middle = (first + last) // 2
            threshold = int(thresholds[middle])
            left_rows, right_rows = divide(order, codes, threshold)
            left, right = self.best(left_rows, sides[0]), self.best(right_rows, sides[1])
            if (cost := left.cost + right.cost + penalty) < least:
                least = cost
                yield Found(cost, Split(column, threshold, left.tree, right.tree))
            if first < middle:
                bound = self.bound(right_rows, sides[1], right)
                intervals.append((first, middle - 1, left_bound, bound))
            if middle < last:
                bound = self.bound(left_rows, sides[0], left)
                intervals.append((middle + 1, last, bound, right_bound))

    def bound(self, order: np.ndarray, limits: Limits, found: Found) -> float:
        """The least cost of any set that holds these rows, whose own best tree is `found`.

        More rows can fill a leaf that was too small, and so lower the cost. The rule holds only
        without a leaf size or an exact size, and dropping those never raises the cost.
        """
        free = Limits(limits.depth, limits.splits)
        return found.cost if limits == free else self.best(order, free).cost

    def check_clock(self) -> None:
        now, settings = time.perf_counter(), self.settings
        if now - self.started > (settings.time_limit or math.inf):
            raise TimeoutError
        if now - self.reported > 0.2:
            self.reported, cost = now, self.incumbent.cost + self.constant
            if settings.on_share_done:
                settings.on_share_done(self.share_done)
            if settings.on_progress:
                objective = cost if cost < math.inf else None
                settings.on_progress(Progress(now - self.started, objective, 0.0))

    def improve(self, limits: Limits) -> None:
        for found in self.candidates(self.all_rows, limits, self.incumbent.cost):
            if found.cost < self.incumbent.cost:
                self.incumbent = found

    def shrink(self, limits: Limits) -> None:
        """Among the best trees, find one with the fewest splits."""
        as_good = self.incumbent.cost * (1 + 1e-12)  # equal sums may differ in their last digits
        while splits := count_splits(self.incumbent.tree):
            smaller = self.best(self.all_rows, limits._replace(splits=splits - 1))
            if smaller.cost > as_good:
                break
            self.incumbent = smaller


def shares_of(limits: Limits) -> Iterator[tuple[Limits, Limits]]:
    """Each way to share the splits below the first test between its left and its right side."""
    below, most = limits.splits - 1, 2 ** (limits.depth - 1) - 1
    for left in range(max(below - most, 0), min(below, most) + 1):
        side = limits._replace(depth=limits.depth - 1, splits=left)
        yield side, side._replace(splits=below - left)


@kernel
def divide(order: np.ndarray, codes: np.ndarray, threshold: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows whose code is at most the threshold, and the others, both still in order."""
    n_columns, n_rows = order.shape
    n_left = 0
    for row in order[0]:
        n_left += int(codes[row] <= threshold)
    left = np.empty((n_columns, n_left), np.int64)
    right = np.empty((n_columns, n_rows - n_left), np.int64)
    for column in range(n_columns):
        filled = 0
        for place in range(n_rows):
            row = order[column, place]
            if codes[row] <= threshold:
                left[column, filled] = row
                filled += 1
            else:
                right[column, place - filled] = row
    return left, right


@kernel
def best_stump(
    codes: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    costs: np.ndarray,
    order: np.ndarray,
    leaf_rows: int,
) -> tuple[float, int, int, int, int]:
    """The loss, column, threshold and two labels of the best tree with one split."""
    n_columns, n_rows = order.shape
    # [0, k] is about a leaf of a column's first k rows, and [1, k] about one of its last k.
    loss, label = np.empty((2, n_rows)), np.empty((2, n_rows), np.int64)
    best = (math.inf, 0, 0, 0, 0)
    for column in range(n_columns):
        for end in range(2):
            totals = np.zeros(len(costs))  # of predicting each class
            for k in range(1, n_rows):
                row = order[column, n_rows - k if end else k - 1]
                least, cheapest = math.inf, 0
                for predicted in range(len(costs)):
                    totals[predicted] += weights[row] * costs[labels[row], predicted]
                    if totals[predicted] < least:
                        least, cheapest = totals[predicted], predicted
                loss[end, k], label[end, k] = least, cheapest
        for k in range(leaf_rows, n_rows - leaf_rows + 1):
            code, both = codes[column, order[column, k - 1]], loss[0, k] + loss[1, n_rows - k]
            if both < best[0] and code < codes[column, order[column, k]]:
                best = (both, column, code, label[0, k], label[1, n_rows - k])
    return best


def warm_up() -> None:
    """Compile the two loops, or load them from the cache."""
    recursion = Recursion(Problem(np.arange(3)[:, None], np.array([0, 1, 0]), 2), Settings())
    recursion.improve(Limits(depth=2, splits=3))


def solve(problem: Problem, settings: Settings) -> Outcome:
    if not problem.codes.shape[1]:
        leaf = problem.majority_leaf()
        return Outcome(status="optimal", tree=leaf, bound=objective_of(problem, leaf))
    warm_up()
    recursion, finished = Recursion(problem, settings), False
    asked = [size for size in (problem.max_splits, problem.exact_splits) if size is not None]
    # Where leaves may be empty, idle splits bring any smaller tree up to the exact size.
    exact = problem.exact_splits is not None and problem.min_leaf_rows > 0
    if start := settings.warm_start:
        recursion.incumbent = Found(objective_of(problem, start) - recursion.constant, start)
    with suppress(TimeoutError):
        # The shallower trees take little time, and are something to return when time runs out.
        for depth in range(problem.depth if exact else 0, problem.depth + 1):
            limits = Limits(depth, min([*asked, 2**depth - 1]), exact, problem.min_leaf_rows or 1)
            recursion.improve(limits)
        if problem.fewest_splits and problem.exact_splits is None:
            recursion.shrink(limits)
        finished = True
    return _outcome(recursion, finished)


def _outcome(recursion: Recursion, finished: bool) -> Outcome:
    problem, (cost, tree) = recursion.problem, recursion.incumbent
    seconds = time.perf_counter() - recursion.started
    if cost == math.inf:
        return Outcome(status="infeasible" if finished else "time_limit", solve_seconds=seconds)
    cost += recursion.constant
    return Outcome(
        status="optimal" if finished else "time_limit",
        tree=padded(tree, problem.exact_splits or 0, problem.depth),
        bound=cost if finished else 0.0,
        claimed_objective=cost,
        solve_seconds=seconds,
        share_done=None if finished else recursion.share_done,
    )
