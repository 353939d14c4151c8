"""The best tree of each depth and size on one fold, even when the time limit stops solves."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from obct.methods import Method
from obct.problem import Problem, Settings
from obct.result import Outcome, Result
from obct.scoring import objective_of, violations
from obct.solving import solve
from obct.solving.reductions import as_weighted, row_costs
from obct.tree import Leaf, Split, Tree, count_splits, depth_of

Limits: TypeAlias = tuple[int, int | None]  # the depth, and the splits if a method can limit them
Frontier: TypeAlias = Callable[[Problem, Settings], list[Outcome]]
Solve: TypeAlias = Callable[[Problem, Tree | None], Result]  # given a warm start

STOPPED = ("time_limit", "out_of_memory")


class Sized(NamedTuple):
    limits: Limits
    tree: Tree
    finished: bool


class KnownTrees:
    """The trees found so far and their prunings, from which a stopped size takes the best."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._unscored: list[Tree] = []  # most are never needed
        self._objectives: dict[Tree, float] = {}

    def add(self, tree: Tree | None) -> None:
        if tree:
            self._unscored.append(tree)

    def best(self, limits: Limits) -> Tree | None:
        problem, known = self._problem, self._objectives
        while self._unscored:
            whole = self._unscored.pop()
            for tree in (whole, *prunings(problem, whole)):
                if tree not in known and not violations(problem, tree):
                    known[tree] = objective_of(problem, tree)
        depth, size = limits[0], np.inf if limits[1] is None else limits[1]
        within = (t for t in known if depth_of(t) <= depth and count_splits(t) <= size)
        return min(within, key=lambda tree: (known[tree], count_splits(tree)), default=None)


def prunings(problem: Problem, tree: Tree) -> list[Tree]:
    """For each number of splits, the top part of the tree that has the least loss."""

    def below(node: Tree, rows: np.ndarray) -> dict[int, tuple[float, Tree]]:
        totals = np.bincount(problem.labels[rows], problem.row_weights[rows], problem.n_classes)
        losses = totals @ problem.unit_costs
        best: dict[int, tuple[float, Tree]] = {0: (losses.min(), Leaf(int(losses.argmin())))}
        if isinstance(node, Split):
            goes_left = problem.codes[rows, node.column] <= node.threshold
            rights = below(node.right, rows[~goes_left])
            for on_left, (left_loss, left) in below(node.left, rows[goes_left]).items():
                for on_right, (right_loss, right) in rights.items():
                    size, loss = on_left + on_right + 1, left_loss + right_loss
                    if size not in best or loss < best[size][0]:
                        best[size] = loss, replace(node, left=left, right=right)
        return best

    return [pruning for _, pruning in below(tree, np.arange(problem.n_rows)).values()]


def _sizes(problem: Problem, depth: int) -> range:
    """From the largest down. Fewer splits than levels make a shallower tree, which has its turn."""
    full = 2**depth - 1
    largest = full if problem.max_splits is None else min(full, problem.max_splits)
    return range(largest, (depth if depth > 1 else 0) - 1, -1)


def one_by_one(problem: Problem, method: Method, solve_from: Solve) -> Iterator[Sized]:
    """A solve for each depth and size, unless a larger size's tree is small enough."""
    sized = "max_splits" in method.supports or problem.max_splits is not None
    shallower = [d for d in method.depths or range(1, problem.depth) if d < problem.depth]
    known = KnownTrees(problem)
    for depth in [*shallower, problem.depth]:
        tree, finished = None, True
        for size in _sizes(problem, depth) if sized else [None]:
            if tree is None or size is None or count_splits(tree) > size:
                start = None if finished else known.best((depth, size))
                limit = None if size == 2**depth - 1 else size
                result = solve_from(replace(problem, depth=depth, max_splits=limit), start)
                known.add(result.tree)
                finished = result.status not in STOPPED
                tree = result.tree if finished else known.best((depth, size))
            if tree is None:
                break
            yield Sized((depth, size), tree, finished)


def by_frontier(
    problem: Problem, method: str, frontier: Frontier, settings: Settings
) -> Iterator[Sized]:
    """One solve for all sizes of a depth, and a second time limit for those that it leaves."""
    if problem.metric != "accuracy":
        problem = as_weighted(problem, row_costs(problem)).problem
    known = KnownTrees(problem)
    for depth in [*range(1, problem.depth), problem.depth]:
        if not (sizes := _sizes(problem, depth)):
            continue
        outcomes = frontier(replace(problem, depth=depth), settings)
        for outcome in outcomes:
            known.add(outcome.tree)
        stopped = [size for size in sizes if outcomes[size].status in STOPPED]
        _improve(replace(problem, depth=depth), stopped, known, method, settings)
        for size in sizes:
            if tree := known.best((depth, size)) if size in stopped else outcomes[size].tree:
                yield Sized((depth, size), tree, size not in stopped)


def _improve(
    problem: Problem, sizes: list[int], known: KnownTrees, method: str, settings: Settings
) -> None:
    """The frontier spends its time on proving small sizes, while good large trees come quickly."""
    deadline = time.perf_counter() + (settings.time_limit or 0)
    for done, size in enumerate(sizes):
        if (left := deadline - time.perf_counter()) <= 0:
            return
        # The largest size gets a third, since all the others can start from its prunings.
        share = max(1 / (len(sizes) - done), 0 if done else 1 / 3)
        start = known.best((problem.depth, size))
        brief = replace(settings, time_limit=left * share, warm_start=start)
        known.add(solve(replace(problem, max_splits=size), method, brief).tree)
