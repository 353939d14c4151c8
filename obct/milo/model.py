"""A mixed-integer linear model as sparse matrices, and what a solver makes of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from scipy import sparse

from obct.problem import Progress

# Above the solvers' feasibility tolerance, or a separator would offer the same row for ever.
VIOLATED = 1e-5

# The kinds of point: a candidate solution, or an LP's solution at the root or at another node.
Where: TypeAlias = Literal["integer", "root", "node"]


@dataclass(frozen=True, eq=False)
class Rows:
    """The constraints `matrix @ x <= rhs`, or `== rhs`."""

    matrix: sparse.csr_array
    rhs: np.ndarray
    equal: bool = False

    @classmethod
    def stacked(cls, blocks: list["Rows"], n_columns: int) -> "Rows":
        """Blocks that are all equations, or all inequalities, as one."""
        blocks = [rows for rows in blocks if len(rows)]
        if len(blocks) < 2:
            return blocks[0] if blocks else cls(sparse.csr_array((0, n_columns)), np.zeros(0))
        matrix = sparse.vstack([rows.matrix for rows in blocks], format="csr")
        return cls(matrix, np.concatenate([rows.rhs for rows in blocks]), blocks[0].equal)

    def __len__(self) -> int:
        return len(self.rhs)

    def take(self, indices: np.ndarray) -> "Rows":
        return Rows(self.matrix[indices], self.rhs[indices], self.equal)

    def each(self) -> Iterator[tuple[list[int], list[float], float]]:
        """Columns, coefficients and right-hand side of one row after another."""
        starts, columns, values = self.matrix.indptr.tolist(), self.matrix.indices, self.matrix.data
        for start, end, rhs in zip(starts, starts[1:], self.rhs.tolist(), strict=False):
            yield columns[start:end].tolist(), values[start:end].tolist(), rhs

    def violation(self, values: np.ndarray) -> np.ndarray:
        excess = self.matrix @ values - self.rhs
        return np.abs(excess) if self.equal else excess

    def violated_by(self, values: np.ndarray) -> "Rows":
        # SCIP's tolerance grows with the right-hand side.
        violated = self.violation(values) > VIOLATED * np.clip(np.abs(self.rhs), 1, 1e20)
        return self if violated.all() else self.take(np.flatnonzero(violated))


Separator: TypeAlias = Callable[[np.ndarray], Rows]
Heuristic: TypeAlias = Callable[[np.ndarray, Where], np.ndarray | None]  # gives a candidate


@dataclass(frozen=True, eq=False)
class Guide:
    """Advice on searching a model."""

    priorities: np.ndarray  # for each column; the highest is branched on first
    rounding: Heuristic | None  # of LP points
    whole_objective: bool  # the optimum is a whole number, even if some columns are continuous
    # Each holds columns of which at most one is 1, in an order that puts similar ones together.
    ordered_choices: tuple[np.ndarray, ...] = ()


@dataclass(eq=False)
class Model:
    """Minimise `cost @ x + offset` over 0 <= x <= `upper`."""

    cost: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    rows: list[Rows]
    offset: float = 0.0
    lazy_rows: list[Rows] = field(default_factory=list)  # known, but not in the first LP
    integer_separator: Separator | None = None  # rows that an integer point violates
    root_separator: Separator | None = None  # cuts for a fractional point at the root node
    node_separator: Separator | None = None  # and at any other node
    heuristic: Heuristic | None = None  # sees LP points and each new incumbent
    start: np.ndarray | None = None
    absolute_gap: float = 1e-7  # the solver may stop once objective − bound is this small
    preset: str = "stock"  # which of the solver's own techniques are on
    guide: Guide | None = None

    def separator(self, where: Where) -> Separator | None:
        if where == "integer":
            return self.integer_separator
        return self.root_separator if where == "root" else self.node_separator

    def heuristics(self, where: Where) -> list[Heuristic]:
        """Those for this kind of point."""
        rounds = where != "integer"
        rounding = self.guide.rounding if self.guide and rounds else None
        return [heuristic for heuristic in (rounding, self.heuristic) if heuristic]


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A solver's answer in the model's own objective, offset included."""

    status: Literal["optimal", "time_limit", "heuristic", "infeasible", "out_of_memory"]
    values: np.ndarray | None
    objective: float | None
    bound: float
    load_seconds: float
    solve_seconds: float
    nodes: int
    work: float  # Gurobi's Work or SCIP's LP iterations
    cuts: int | None
    trace: tuple[Progress, ...]
    solver: str
    solver_version: str
    message: str = ""
