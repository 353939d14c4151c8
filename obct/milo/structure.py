"""The tree-shaped part of every formulation: variables p, b and w, and the size limits.

Vertices are numbered from 0 at the root, so the children of v are 2v + 1 and 2v + 2.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from obct.errors import InputError
from obct.milo.builder import Builder
from obct.milo.model import Model
from obct.milo.variables import Values
from obct.problem import Problem
from obct.tree import Leaf, Split, Tree


class Structure:
    """p[v]: v predicts. b[v, f]: v branches on feature f. w[v, k]: v predicts class k."""

    def __init__(self, problem: Problem, builder: Builder) -> None:
        self.problem, self.builder = problem, builder
        self.goes_right = problem.binary_matrix()
        self.n_vertices = 2 ** (problem.depth + 1) - 1
        self.n_branching = 2**problem.depth - 1
        self.p = builder.variables(self.n_vertices, integer=False, name="p")
        # The paper fixes b to 0 on the bottom level; those variables are left out.
        self.b = builder.variables(self.n_branching, len(problem.features), name="b")
        self.w = builder.variables(self.n_vertices, problem.n_classes, name="w")
        # on_path[v, u]: u is v or one of its ancestors.
        self.on_path = np.eye(self.n_vertices, dtype=bool)
        for vertex in range(1, self.n_vertices):
            self.on_path[vertex] |= self.on_path[(vertex - 1) // 2]

    def add_rows(self) -> None:
        problem, builder, sums = self.problem, self.builder, self.builder.sums
        builder.equal(sums(self.p) - sums(self.w, 1))
        predicted = sums(self.p, 1, self.on_path)
        builder.equal(predicted[: self.n_branching] + sums(self.b, 1), 1)
        builder.equal(predicted[self.n_branching :], 1)
        if problem.max_splits is not None:
            builder.at_most(self.split_count(), problem.max_splits)
        if problem.exact_splits is not None:
            builder.equal(self.split_count(), problem.exact_splits)

    def split_count(self) -> sparse.csr_array:
        return self.builder.sums(self.b, 2)

    def edge_capacity(self) -> sparse.csr_array:
        """For each row and each vertex below the root: the b that send the row into it."""
        sends = np.stack([~self.goes_right, self.goes_right], axis=1)
        return self.builder.sums(self.b[None, :, None, :], 1, sends[:, None, :, :])

    def model(self, correct: np.ndarray) -> Model:
        """The finished model, given the variables (rows, or rows × any) that mark correct rows."""
        weights = self.problem.row_weights
        if np.shape(correct)[:1] != weights.shape:
            raise InputError(f"`correct` must hold variables for each of the {len(weights)} rows.")
        gain = self.builder.sums(np.reshape(correct, (len(weights), -1)), 2, weights[:, None])
        cost = self.problem.split_penalty * self.split_count() - gain
        return self.builder.model(cost, offset=float(weights.sum()))

    def tree(self, values: np.ndarray) -> Tree:
        """The tree of a solution. A fractional point is rounded to its largest values."""
        b, labels = values[self.b], values[self.w].argmax(axis=1).tolist()
        splits = set(np.flatnonzero(b.sum(axis=1) >= 0.5).tolist())
        tests = self.problem.features[b.argmax(axis=1)].tolist() if splits else []

        def below(vertex: int) -> Tree:
            if vertex not in splits:
                return Leaf(labels[vertex])
            column, threshold = tests[vertex]
            return Split(column, threshold, below(2 * vertex + 1), below(2 * vertex + 2))

        return below(0)

    def feature_of(self, split: Split) -> int:
        return int(self.problem.thresholds_per_column[: split.column].sum()) + split.threshold

    def walk(
        self, tree: Tree, vertex: int = 0, rows: np.ndarray | None = None
    ) -> Iterator[tuple[int, Tree, np.ndarray]]:
        """Each used vertex with its subtree and the rows that reach it."""
        rows = np.arange(self.problem.n_rows) if rows is None else rows
        yield vertex, tree, rows
        if isinstance(tree, Split):
            right = self.goes_right[rows, self.feature_of(tree)]
            yield from self.walk(tree.left, 2 * vertex + 1, rows[~right])
            yield from self.walk(tree.right, 2 * vertex + 2, rows[right])

    def point(self, tree: Tree) -> tuple[np.ndarray, np.ndarray]:
        """Values with p, b and w set to the tree, and where (rows × vertices) it is correct."""
        values = np.zeros(self.builder.n_columns)
        correct_at = np.zeros((self.problem.n_rows, self.n_vertices))
        for vertex, node, rows in self.walk(tree):
            if isinstance(node, Split):
                values[self.b[vertex, self.feature_of(node)]] = 1
            else:
                values[[self.p[vertex], self.w[vertex, node.label]]] = 1
                correct_at[rows, vertex] = self.problem.labels[rows] == node.label
        return values, correct_at


@dataclass(frozen=True)
class Formulation:
    """A model with the way from its values to a tree (`structure.tree`) and back."""

    model: Model
    structure: Structure
    point: Callable[[Tree], np.ndarray] | None = None  # without it, a tree's values are solved for
    heuristic: Callable[[Values], Tree | None] | None = None  # sees LP points and new incumbents
