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


@dataclass(frozen=True, eq=False)
class Guide:
    """Advice on searching a model."""

    priorities: np.ndarray  # for each column; the highest is branched on first
    rounding: Callable[[np.ndarray], np.ndarray | None] | None  # from an LP point to a candidate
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
    start: np.ndarray | None = None
    absolute_gap: float = 1e-7  # the solver may stop once objective − bound is this small
    preset: str = "stock"  # which of the solver's own techniques are on
    guide: Guide | None = None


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
