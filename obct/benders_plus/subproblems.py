"""The best subtree of at most two levels for a set of rows. Only here is `search` called."""

from typing import NamedTuple

import numpy as np

import obct

LEVELS = 2


class Subtree(NamedTuple):
    tree: obct.Leaf | obct.Split
    bound: float  # no subtree has a lower weight of errors plus split penalty


class Subproblems:
    """Sets of rows are boolean masks. Each set is solved once, whichever path leads to it."""

    def __init__(self, problem: obct.Problem) -> None:
        self.problem = problem
        self.depth = min(problem.depth, LEVELS)
        self._solved: dict[tuple[bytes, int, bool], Subtree] = {}

    def leaf(self, rows: np.ndarray) -> Subtree:
        problem = self.problem
        by_class = np.bincount(problem.labels[rows], problem.row_weights[rows], minlength=1)
        label = int(by_class.argmax())
        return Subtree(obct.Leaf(label), float(np.delete(by_class, label).sum()))

    def best(self, rows: np.ndarray, splits: int | None = None, exactly: bool = False) -> Subtree:
        """Among the subtrees with at most, or exactly, this many splits."""
        most = 2**self.depth - 1
        splits = most if splits is None else min(splits, most)
        key = np.packbits(rows).tobytes(), splits, exactly
        if key not in self._solved:
            self._solved[key] = self._solve(rows, splits, exactly)
        return self._solved[key]

    def _solve(self, rows: np.ndarray, splits: int, exactly: bool) -> Subtree:
        problem, leaf = self.problem, self.leaf(rows)
        is_weightless = not problem.row_weights[rows].any()
        if splits <= 0 or is_weightless or (leaf.bound <= problem.split_penalty and not exactly):
            return leaf
        subproblem = obct.Problem(
            problem.codes[rows],
            problem.labels[rows],
            self.depth,
            weights=None if problem.weights is None else problem.weights[rows],
            split_penalty=problem.split_penalty,
            max_splits=None if exactly else splits,
            exact_splits=splits if exactly else None,
        )
        result = obct.solve(subproblem, "search")
        assert result.tree is not None
        return Subtree(result.tree, result.objective_bound or 0.0)
