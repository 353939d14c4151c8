"""Round an LP's b and w to a tree, and improve it by changing one vertex at a time."""

import math
from collections.abc import Iterator

import numpy as np

from obct.milo.structure import Structure
from obct.tree import Leaf, Split, Tree

# A tree without its labels: the feature of each vertex that splits.
Splits = dict[int, int]


class Rounding:
    """Turns LP points into trees, each better than the last."""

    def __init__(self, structure: Structure, most_starts: float = math.inf) -> None:
        self.structure, self.most_starts = structure, most_starts
        problem = self.problem = self.structure.problem
        self.all_rows = np.arange(problem.n_rows)
        budget = problem.max_splits if problem.exact_splits is None else problem.exact_splits
        self.budget = self.structure.n_branching if budget is None else budget
        # A leaf with too few correct rows costs more than any tree without one.
        most = problem.row_weights.sum() + problem.split_penalty * self.structure.n_branching
        self.forbidden = 2 * float(most)
        self.least_gain = 1e-12 * self.forbidden
        self.best = 0.75 * self.forbidden
        self.seen: set[frozenset[tuple[int, int]]] = set()

    def __call__(self, values: np.ndarray) -> Tree | None:
        if len(self.seen) >= self.most_starts:
            return None
        splits = self._rounded(values)
        # The moves set the last level's splits anyway, so those make no new starting point.
        upper = max(self.structure.n_branching // 2, 1)
        start = frozenset(item for item in splits.items() if item[0] < upper)
        if start in self.seen:
            return None
        self.seen.add(start)
        splits = self._improved(splits)
        tree, cost = self._labelled(splits, 0, self.all_rows)
        if cost >= self.best - self.least_gain:
            return None
        self.best = cost
        return tree

    def _rounded(self, values: np.ndarray) -> Splits:
        """Split the vertices whose b outweighs their w the most, as far as the size allows."""
        b, w = values[self.structure.b], values[self.structure.w]
        if not b.size:
            return {}
        leaning, features = (b.sum(axis=1) - w[: len(b)].sum(axis=1)).tolist(), b.argmax(axis=1)
        splits: Splits = {}
        frontier = [0]
        while frontier and len(splits) < self.budget:
            vertex = max(frontier, key=leaning.__getitem__)
            frontier.remove(vertex)
            splits[vertex] = int(features[vertex])
            frontier += [child for child in _children(vertex) if child < len(b)]
        return splits

    def _improved(self, splits: Splits) -> Splits:
        """Sweep from the leaves up until no move at any vertex helps."""
        moved = bool(splits)
        while moved:
            moved = False
            for vertex, rows in reversed(list(self._reached(splits, 0, self.all_rows))):
                if vertex < self.structure.n_branching:
                    better = self._best_move(splits, vertex, rows)
                    moved |= better != splits
                    splits = better
        return splits

    def _best_move(self, splits: Splits, vertex: int, rows: np.ndarray) -> Splits:
        """Change the vertex's feature, or put a stump or a leaf in place of its subtree."""
        outside = {v: f for v, f in splits.items() if not self.structure.on_path[v, vertex]}
        size, penalty = len(splits) - len(outside), self.problem.split_penalty
        resizable = self.problem.exact_splits is None
        moves = []
        if size:
            costs = self._costs_by_feature(splits, vertex, rows) + penalty * size
            moves += [(costs[splits[vertex]], splits), _cheapest(costs, splits, vertex)]
        if resizable:
            moves.append((self._labelled({}, vertex, rows)[1], outside))
            if size != 1 and len(outside) < self.budget:
                costs = self._costs_by_feature({}, vertex, rows) + penalty
                moves.append(_cheapest(costs, outside, vertex))
        if not moves:
            return splits
        cost, moved = min(moves, key=lambda move: move[0])
        return moved if cost < moves[0][0] - self.least_gain else splits

    def _costs_by_feature(self, splits: Splits, vertex: int, rows: np.ndarray) -> np.ndarray:
        """Of the leaves below the vertex, with their best labels, for each feature it may test."""
        goes_right = self.structure.goes_right
        costs = np.zeros(goes_right.shape[1])
        for side, child in enumerate(_children(vertex)):
            for leaf, reaching in self._reached(splits, child, rows):
                if leaf not in splits:
                    costs += self._leaf_costs(reaching, goes_right[reaching] == side).min(axis=0)
        return costs

    def _leaf_costs(self, rows: np.ndarray, holds: np.ndarray) -> np.ndarray:
        """Labels × leaves, for the leaves that each hold some of the rows (rows × leaves)."""
        problem = self.problem
        of_class = problem.labels[rows] == np.arange(problem.n_classes)[:, None]
        costs = (~of_class * problem.row_weights[rows]) @ holds
        if problem.min_leaf_correct:
            costs += self.forbidden * (1.0 * of_class @ holds < problem.min_leaf_correct)
        return costs

    def _reached(
        self, splits: Splits, vertex: int, rows: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        yield vertex, rows
        if vertex in splits:
            for child, part in self._parted(splits, vertex, rows):
                yield from self._reached(splits, child, part)

    def _parted(
        self, splits: Splits, vertex: int, rows: np.ndarray
    ) -> Iterator[tuple[int, np.ndarray]]:
        right = self.structure.goes_right[rows, splits[vertex]]
        return zip(_children(vertex), (rows[~right], rows[right]), strict=True)

    def _labelled(self, splits: Splits, vertex: int, rows: np.ndarray) -> tuple[Tree, float]:
        """The subtree with its best labels, and its cost."""
        if vertex not in splits:
            costs = self._leaf_costs(rows, np.ones(len(rows)))
            return Leaf(int(costs.argmin())), float(costs.min())
        (left, left_cost), (right, right_cost) = (
            self._labelled(splits, *part) for part in self._parted(splits, vertex, rows)
        )
        column, threshold = self.problem.features[splits[vertex]].tolist()
        cost = left_cost + right_cost + self.problem.split_penalty
        return Split(column, threshold, left, right), cost


def _children(vertex: int) -> tuple[int, int]:
    return 2 * vertex + 1, 2 * vertex + 2


def _cheapest(costs: np.ndarray, splits: Splits, vertex: int) -> tuple[float, Splits]:
    return costs.min(), splits | {vertex: int(costs.argmin())}
