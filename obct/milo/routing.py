"""The blocks that route rows through the tree, shared between the paper's formulations."""

import numpy as np
from scipy import sparse

from obct.milo.builder import Builder
from obct.milo.structure import Structure
from obct.problem import Problem
from obct.tree import Tree


class Base:
    """The paper's BASE, with s[i, v]: row i is classified correctly at vertex v.

    With `selection`, BASE+q, where q[i, v − 1] lets row i enter vertex v.
    """

    def __init__(self, problem: Problem, selection: bool) -> None:
        self.problem = problem
        self.builder = Builder()
        self.structure = Structure(problem, self.builder)
        self.n_edges = self.structure.n_vertices - 1
        self.s = self.builder.variables(problem.n_rows, self.structure.n_vertices, name="s")
        self.q = None
        if selection:
            self.q = self.builder.variables(problem.n_rows, self.n_edges, name="q")

    def flow_variables(self, per_row: int) -> np.ndarray:
        return self.builder.variables(
            self.problem.n_rows, per_row, integer=False, upper=np.inf, name="z"
        )

    def add_rows(self) -> None:
        structure, builder, sums = self.structure, self.builder, self.builder.sums
        structure.add_rows()
        builder.at_most(sums(self.s) - sums(structure.w.T[self.problem.labels]))
        if self.q is not None:
            builder.at_most(sums(self.q) - structure.edge_capacity())
        if least := self.problem.min_leaf_correct:
            builder.at_most(least * sums(structure.p) - sums(self.s.T, 1))

    def selected(self) -> np.ndarray:
        assert self.q is not None, "only BASE+q has q"
        return self.q

    def add_one_leaf_per_row(self) -> None:
        self.builder.at_most(self.builder.sums(self.s, 1), 1)

    def outflow(self, z: np.ndarray, vertices: np.ndarray) -> sparse.csr_array:
        """What leaves each vertex, to its children or the sink; z[i, v − 1] enters vertex v."""
        sums = self.builder.sums
        if self.n_edges == 0:
            return sums(self.s[:, vertices])
        has_children = vertices < self.structure.n_branching
        edges = (2 * vertices * has_children)[:, None] + np.arange(2)
        return sums(z[:, edges], 1, has_children[:, None]) + sums(self.s[:, vertices])

    def add_flow_conservation(self, z: np.ndarray) -> None:
        below_root = np.arange(1, self.structure.n_vertices)
        self.builder.equal(self.builder.sums(z) - self.outflow(z, below_root))

    def path_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Every (v, c) with c on the path to v, the root aside: by v, then from the top down."""
        ends, steps = np.nonzero(self.structure.on_path[1:, 1:])
        return ends + 1, steps + 1

    def point(self, tree: Tree) -> tuple[np.ndarray, np.ndarray]:
        """The tree's values, and the flow (rows × vertices) of correct rows into each vertex."""
        values, correct_at = self.structure.point(tree)
        inflow = correct_at @ self.structure.on_path
        values[self.s] = correct_at
        if self.q is not None:
            values[self.q] = inflow[:, 1:]
        return values, inflow
