"""Keep the top of a tree, and solve its lowest two levels again exactly."""

import math

import numpy as np

from obct import Leaf, Split
from obct.benders_plus.subproblems import LEVELS, Subproblems, Subtree
from obct.milo import Master, Values


class Polishing:
    """The heuristic that does so for each new incumbent, and for each LP point once rounded."""

    def __init__(self, master: Master, subproblems: Subproblems) -> None:
        self.problem, self.structure = master.problem, master.structure
        self.subproblems = subproblems
        self.exactly = self.problem.exact_splits is not None
        self.limit = self.problem.exact_splits if self.exactly else self.problem.max_splits
        self.least_loss = math.inf

    def __call__(self, values: Values) -> Leaf | Split | None:
        all_rows = np.ones(self.problem.n_rows, dtype=bool)
        tree, loss = self._polished(self.structure.tree(values), all_rows, self.problem.depth)
        # Under a limit the best tree so far may have been infeasible, and is no yardstick.
        if self.limit is None and not self.problem.min_leaf_correct:
            if loss >= self.least_loss:
                return None
            self.least_loss = loss
        return tree

    def _polished(self, tree: Leaf | Split, rows: np.ndarray, levels: int) -> Subtree:
        if isinstance(tree, Split) and levels > LEVELS:
            goes_right = self.problem.codes[:, tree.column] > tree.threshold
            left = self._polished(tree.left, rows & ~goes_right, levels - 1)
            right = self._polished(tree.right, rows & goes_right, levels - 1)
            return Subtree(
                Split(tree.column, tree.threshold, left.tree, right.tree),
                left.bound + right.bound + self.problem.split_penalty,
            )
        # Subtrees that share a limit on the splits each keep their part of it.
        is_shared = self.limit is not None and self.problem.depth > LEVELS
        return self.subproblems.best(rows, _size(tree) if is_shared else self.limit, self.exactly)


def _size(tree: Leaf | Split) -> int:
    return 0 if isinstance(tree, Leaf) else 1 + _size(tree.left) + _size(tree.right)
