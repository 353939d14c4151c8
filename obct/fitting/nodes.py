"""A tree as arrays by node, numbered as in scikit-learn: the root is 0, and left comes first."""

from typing import NamedTuple

import numpy as np

from obct.tree import Leaf, Tree


class Nodes(NamedTuple):
    trees: list[Tree]
    left: np.ndarray  # -1 at a leaf
    right: np.ndarray
    above: np.ndarray  # leaves × nodes: the way from the root to each leaf, both included

    @classmethod
    def of(cls, tree: Tree) -> "Nodes":
        trees: list[Tree] = []
        children, ways = {}, []

        def add(node: Tree, way: list[int]) -> int:
            number = len(trees)
            trees.append(node)
            way = [*way, number]
            if isinstance(node, Leaf):
                ways.append(way)
            else:
                children[number] = add(node.left, way), add(node.right, way)
            return number

        add(tree, [])
        left, right = np.array([children.get(each, (-1, -1)) for each in range(len(trees))]).T
        above = np.zeros((len(ways), len(trees)), bool)
        for leaf, way in enumerate(ways):
            above[leaf, way] = True
        return cls(trees, left, right, above)

    @property
    def leaves(self) -> np.ndarray:
        return np.flatnonzero(self.left < 0)

    def totals(self, by_leaf: np.ndarray) -> np.ndarray:
        """For each node, the sum over the leaves below it."""
        totals = np.zeros((len(self.trees), *by_leaf.shape[1:]), by_leaf.dtype)
        totals[self.leaves] = by_leaf
        for node in np.flatnonzero(self.left >= 0)[::-1]:
            totals[node] = totals[self.left[node]] + totals[self.right[node]]
        return totals

    def gains(self, leaf_weights: np.ndarray) -> np.ndarray:
        """The weighted Gini impurity that each split removes.

        An optimal tree may hold a split that removes none and only prepares those below it, as
        for exclusive-or. It takes half of what they gain, so that its column does not look unused.
        """
        weights = self.totals(leaf_weights)
        impurity = gini(weights) * weights.sum(axis=1)
        gains = np.zeros(len(self.trees))
        for node in np.flatnonzero(self.left >= 0)[::-1]:
            gains[node] = impurity[node] - impurity[self.left[node]] - impurity[self.right[node]]
            if gains[node] <= 1e-12 * impurity[node]:
                last = self.leaves[self.above[:, node]][-1]
                gains[node + 1 : last] /= 2
                gains[node] = gains[node + 1 : last].sum()
        return gains


def gini(weights: np.ndarray) -> np.ndarray:
    """Of each row of class weights."""
    totals = weights.sum(axis=1, keepdims=True)
    shares = weights / np.where(totals > 0, totals, 1)
    return (shares * (1 - shares)).sum(axis=1)
