"""A mixed-integer linear model as sparse matrices, and what a solver makes of it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import sparse

from obct.problem import Progress

# Above the solvers' feasibility tolerance, or a separator would offer the same row for ever.
VIOLATED = 1e-5


@dataclass(frozen=True, eq=False)
class Rows:
    """The constraints `matrix @ x <= rhs`, or `== rhs`."""

    matrix: sparse.csr_array
    rhs: np.ndarray
    equal: bool = False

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


Separator = Callable[[np.ndarray], Rows]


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
    start: np.ndarray | None = None
    absolute_gap: float = 1e-7  # the solver may stop once objective − bound is this small
    light_root: bool = False  # in SCIP: no general cuts, fast presolve and fast heuristics


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A solver's answer in the model's own objective, offset included."""

    status: Literal["optimal", "time_limit", "infeasible", "out_of_memory"]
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
