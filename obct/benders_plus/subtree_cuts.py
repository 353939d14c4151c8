"""Cuts that bound the loss under a vertex by what `search` finds for the rows that reach it.

loss[v] is the weight of the errors under v, plus the penalty for the splits there. Suppose that the
tests on the path to v lead the rows R to it, and that v has three levels left. A test f at v leaves
two subproblems of two levels, which cost at least c[f] together. So

    loss[v] >= sum(c[f] * b[v, f]) + (the loss of a leaf on R) * p[v].

Another test g at an ancestor u sends some of R elsewhere. Taking rows away from a subtree saves at
most their weight, so the cut holds for every tree once that weight times b[u, g] is subtracted.

For the same reason, each solved subproblem bounds those of the other tests at v. Only the tests
that the LP chooses are solved.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from obct import Leaf, Split
from obct.benders_plus.subproblems import LEVELS, Subproblems
from obct.milo import Master, Values

_DECIDED = 0.5  # a test with more of the LP's weight is followed down the tree
_USED = 1e-4


@dataclass
class _Choices:
    """Lower bounds on the loss of a vertex's rows, for each thing that the vertex may do."""

    leaf: float
    sides: np.ndarray  # 2 × features: of the left and the right subtree under each test
    solved: np.ndarray  # for each test
    not_sent: np.ndarray  # 2 × features: the weight of the rows that a test does not send that way


class SubtreeCuts:
    def __init__(self, master: Master, subproblems: Subproblems) -> None:
        self.master, self.subproblems = master, subproblems
        self.problem, self.structure = master.problem, master.structure
        # The solvers' tolerances are absolute, so losses are counted in rows of average weight.
        self.unit = float(self.problem.row_weights.mean())
        self.weights = self.problem.row_weights / self.unit
        self.penalty = self.problem.split_penalty / self.unit
        # The root, and every other vertex with more than two levels left.
        self.n_upper = max(2 ** max(self.problem.depth - LEVELS, 0) - 1, 1)
        self.loss = master.builder.variables(self.n_upper, integer=False, upper=np.inf, name="loss")
        limits = (self.problem.max_splits, self.problem.exact_splits, 2**self.problem.depth)
        most_splits = min(limit for limit in limits if limit is not None)
        self.splits_left = most_splits - max(self.problem.depth - LEVELS, 0)
        self._choices: dict[tuple[int, bytes], _Choices] = {}

    def add_rows(self) -> None:
        builder, sums, b = self.master.builder, self.master.builder.sums, self.structure.b
        saved = sums(self.master.t, 1, self.weights) - self.penalty * sums(b, 2)
        builder.at_most(sums(self.loss[:1]) + saved, self.weights.sum())
        inner = self.n_upper // 2
        below = sums(self.loss[1:].reshape(inner, 2), 1) + self.penalty * sums(b[:inner], 1)
        builder.at_most(below - sums(self.loss[:inner]))
        builder.separate(self._cuts, at="nodes")

    def fill_in(self, values: np.ndarray, tree: Leaf | Split) -> None:
        """Set `loss` to the tree's."""
        for vertex, node, rows in self.structure.walk(tree):
            own = self.penalty
            if isinstance(node, Leaf):
                own = self.weights[rows] @ (self.problem.labels[rows] != node.label)
            values[self.loss[self.structure.on_path[vertex, : self.n_upper]]] += own

    def _cuts(self, values: Values) -> Iterator[tuple[sparse.csr_array, float]]:
        sums, all_rows = self.master.builder.sums, np.ones(self.problem.n_rows, dtype=bool)
        if self.problem.depth <= LEVELS:
            yield -sums(self.loss), -self._bound(all_rows)
            return
        b = values["b"]
        cuts = [self._cut(*place, b[place[0]]) for place in self._reached(b, 0, all_rows, [])]
        for columns, coefficients in cuts:
            if values[columns] @ coefficients > _USED:
                yield sums(columns, 1, coefficients), 0

    def _reached(
        self, b: np.ndarray, vertex: int, rows: np.ndarray, path: list[tuple[int, int]]
    ) -> Iterator[tuple[int, np.ndarray, list[tuple[int, int]]]]:
        """The vertices whose path the LP has decided, with their rows and (ancestor, side)s."""
        yield vertex, rows, path
        if vertex < self.n_upper // 2 and b[vertex].max(initial=0) > _DECIDED:
            right = self.structure.goes_right[:, b[vertex].argmax()]
            for side, part in enumerate((rows & ~right, rows & right)):
                yield from self._reached(b, 2 * vertex + 1 + side, part, [*path, (vertex, side)])

    def _cut(
        self, vertex: int, rows: np.ndarray, path: list[tuple[int, int]], tests: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Its variables and their coefficients, whose sum is at most 0."""
        structure, choices = self.structure, self._choices_of(vertex, rows)
        if vertex >= self.n_upper // 2:
            for feature in np.flatnonzero((tests > _USED) & ~choices.solved).tolist():
                self._solve_test(choices, rows, feature)
        costs = choices.sides.sum(axis=0) + self.penalty
        columns = [self.loss[[vertex]], structure.p[[vertex]], structure.b[vertex]]
        coefficients = [np.array([-1.0]), np.array([choices.leaf]), costs]
        most, sent_away = costs.max(initial=choices.leaf), choices.not_sent
        for ancestor, side in path:
            columns.append(structure.b[ancestor])
            coefficients.append(-np.minimum(sent_away[side], most))
        return np.concatenate(columns), np.concatenate(coefficients)

    def _choices_of(self, vertex: int, rows: np.ndarray) -> _Choices:
        key = vertex >= self.n_upper // 2, np.packbits(rows).tobytes()
        if key not in self._choices:
            n_features = self.structure.b.shape[1]
            leaf = self.subproblems.leaf(rows).bound / self.unit
            self._choices[key] = _Choices(
                leaf,
                np.zeros((2, n_features)),
                np.zeros(n_features, dtype=bool),
                self._weight_not_sent(rows),
            )
        return self._choices[key]

    def _solve_test(self, choices: _Choices, rows: np.ndarray, feature: int) -> None:
        right = self.structure.goes_right[:, feature]
        for part in (rows & ~right, rows & right):
            similar = self._bound(part) - self._weight_not_sent(part)
            np.maximum(choices.sides, similar, out=choices.sides)
        choices.solved[feature] = True

    def _bound(self, rows: np.ndarray) -> float:
        return self.subproblems.best(rows, self.splits_left).bound / self.unit

    def _weight_not_sent(self, rows: np.ndarray) -> np.ndarray:
        """2 × features: the weight of these rows that each test does not send left, and right."""
        weights = self.weights[rows]
        right = weights @ self.structure.goes_right[rows]
        return np.stack([right, np.maximum(weights.sum() - right, 0)])
