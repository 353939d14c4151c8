"""The hypergraph of states and decisions, and the trees that run through it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from obct.hull.program import Program
from obct.tree import Leaf, Split, Tree, splits_of


class Graph(NamedTuple):
    """States, the root first and parents before children. An arc is a split of a state.

    A decision is an arc's index, or `~k` for a leaf that predicts class k.
    """

    mass: np.ndarray  # [state, entry]
    may_predict: np.ndarray  # [state, class]
    first_arc: np.ndarray  # of each state, and the end of the last one's
    arcs: np.ndarray  # [arc] = feature, left state, right state

    @property
    def n_states(self) -> int:
        return len(self.mass)

    @property
    def n_bytes(self) -> int:
        return sum(array.nbytes for array in self)

    def shallower(self) -> "Graph":
        """The graph without its last level."""
        level_ends = [0, 1]
        while level_ends[-1] < self.n_states:
            level_ends.append(int(self.arcs[: self.first_arc[level_ends[-1]], 1:].max()) + 1)
        if len(level_ends) == 2:
            return self
        n_arcs, n_states = self.first_arc[level_ends[-3]], level_ends[-2]
        first_arc = np.minimum(self.first_arc[: n_states + 1], n_arcs)
        return Graph(
            self.mass[:n_states], self.may_predict[:n_states], first_arc, self.arcs[:n_arcs]
        )


class ValuedTree(NamedTuple):
    """A tree with the value of each of the program's functions, and its sources from the top."""

    tree: Tree
    values: np.ndarray
    sources: tuple[int, ...]


# For a handle on a subtree: its decision, and handles on its two children.
Decide = Callable[[int], tuple[int, int, int]]


def follow(program: Program, graph: Graph, decide: Decide, root: int = 0) -> ValuedTree:
    """The tree that `decide` describes."""
    predicted = np.zeros(program.functions.leaf.shape[1:])
    tree = _grown(program, graph, decide, 0, root, predicted)
    return _valued(program, tree, predicted)


# A nested function that calls itself is a cycle, which would keep the graph alive after its solve.
def _grown(
    program: Program, graph: Graph, decide: Decide, state: int, handle: int, predicted: np.ndarray
) -> Tree:
    decision, *handles = decide(handle)
    if decision < 0:
        predicted[~decision] += graph.mass[state]
        return Leaf(int(~decision))
    feature, *states = graph.arcs[decision].tolist()
    column, threshold = program.problem.features[feature].tolist()
    left, right = (_grown(program, graph, decide, states[i], handles[i], predicted) for i in (0, 1))
    return Split(column, threshold, left, right)


def _leaf_of(node: Tree, codes: np.ndarray, labels: list[int]) -> np.ndarray | np.int16:
    # Arithmetic on whole columns is several times quicker than picking out each node's rows.
    if isinstance(node, Leaf):
        labels.append(node.label)
        return np.int16(len(labels) - 1)
    left, right = _leaf_of(node.left, codes, labels), _leaf_of(node.right, codes, labels)
    return left + (right - left) * (codes[:, node.column] > node.threshold)


def evaluate(program: Program, tree: Tree) -> tuple[ValuedTree, bool]:
    """Any tree with its values, and whether its leaves have the rows that they need."""
    items = program.items
    labels: list[int] = []
    place = _leaf_of(tree, items.codes, labels) * np.int64(items.n_cells) + items.cell
    parts = (items.n_rows, items.weight)[: 1 + items.weighted]
    shape = len(labels), items.n_cells
    masses = np.hstack([np.bincount(place, x, math.prod(shape)).reshape(shape) for x in parts])
    predicted = np.zeros(program.functions.leaf.shape[1:])
    np.add.at(predicted, labels, masses)
    sizes = masses[:, : items.n_cells].sum(axis=1)
    fits = program.may_predict(masses)[range(len(labels)), labels] & (sizes >= program.min_rows)
    return _valued(program, tree, predicted), bool(fits.all())


def _valued(program: Program, tree: Tree, predicted: np.ndarray) -> ValuedTree:
    sources = program.column_source[[split.column for split in splits_of(tree)]].tolist()
    leaf_prices, split_prices = program.functions
    values = leaf_prices.reshape(len(leaf_prices), -1) @ predicted.ravel()
    values += split_prices[:, sources].sum(axis=1)
    return ValuedTree(tree, values, tuple(dict.fromkeys(sources)))


def follow_states(program: Program, graph: Graph, decision_at: Callable[[int], int]) -> ValuedTree:
    def decide(state: int) -> tuple[int, int, int]:
        decision = int(decision_at(state))
        left, right = graph.arcs[decision, 1:].tolist() if decision >= 0 else (0, 0)
        return decision, left, right

    return follow(program, graph, decide)
