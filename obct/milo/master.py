"""BendersOCT's master problem, whose minimum cuts are added at integer points."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from obct.milo.builder import Builder, Cuts
from obct.milo.model import VIOLATED
from obct.milo.structure import Structure
from obct.milo.variables import Values
from obct.problem import Problem
from obct.tree import Split, Tree


class Master:
    """The tree's variables, and t[i]: row i is classified correctly."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.builder = Builder()
        self.structure = Structure(problem, self.builder)
        self.t = self.builder.variables(problem.n_rows, integer=False, name="t")

    def add_rows(self) -> None:
        self.structure.add_rows()
        self.builder.separate(self._minimum_cuts, at="integer")

    def point(self, tree: Tree) -> np.ndarray:
        values, correct_at = self.structure.point(tree)
        values[self.t] = correct_at.sum(axis=1)
        return values

    def _minimum_cuts(self, values: Values) -> Iterator[Cuts]:
        problem, structure, sums = self.problem, self.structure, self.builder.sums
        decision = {}
        for vertex, node, rows in structure.walk(structure.tree(values)):
            if isinstance(node, Split):
                decision[vertex] = structure.b[vertex, structure.feature_of(node)]
                continue
            decision[vertex] = structure.w[vertex, node.label]
            path = np.flatnonzero(structure.on_path[vertex])
            correct = problem.labels[rows] == node.label
            overrated = rows[~correct & (values[self.t[rows]] > VIOLATED)]
            if len(overrated):
                yield sums(self.t[overrated]) - self._capacity_leaving(path, overrated), 0
            if correct.sum() < problem.min_leaf_correct:
                # The master has no s to state K_reg with, so this path and label are ruled out.
                yield sums(np.array([decision[step] for step in path.tolist()]), 1), len(path) - 1

    def _capacity_leaving(self, path: np.ndarray, rows: np.ndarray) -> sparse.csr_array:
        """For each row, the capacity of the edges that leave the path that it took."""
        structure, sums = self.structure, self.builder.sums
        to_sink = sums(structure.w[path].T[self.problem.labels[rows]], 1)
        branching = path[path < structure.n_branching]
        leaves_path = np.ones((len(rows), len(branching), structure.b.shape[1]), dtype=bool)
        went_right = path[1:] % 2 == 0
        leaves_path[:, : len(path) - 1] = structure.goes_right[rows, None, :] != went_right[:, None]
        return to_sink + sums(structure.b[branching], 2, leaves_path)
