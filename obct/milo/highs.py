"""Side computations by SciPy's HiGHS. They need no licence, and may run inside a callback."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from obct.errors import SolverError
from obct.milo.model import Model, Rows, Separator

_OUT_OF_TIME, _INFEASIBLE = 1, 2
_Solve = Callable[[list[Rows], dict[str, Any]], optimize.OptimizeResult]


def relaxed_optimum(model: Model, time_limit: float | None) -> np.ndarray | None:
    """Of the LP with every cut that is separated at the root."""

    def solve(blocks: list[Rows], options: dict[str, Any]) -> optimize.OptimizeResult:
        constraints: dict[str, Any] = {}
        for kind, equal in (("ub", False), ("eq", True)):
            rows = Rows.stacked([rows for rows in blocks if rows.equal == equal], len(model.cost))
            constraints |= {f"A_{kind}": rows.matrix, f"b_{kind}": rows.rhs}
        return optimize.linprog(
            model.cost,
            bounds=np.column_stack([np.zeros_like(model.upper), model.upper]),
            method="highs-ipm",  # these LPs are very degenerate, which stalls the simplex method
            options=options,
            **constraints,
        )

    return _with_cuts(solve, model, model.root_separator, time_limit)


def completed(
    model: Model, columns: np.ndarray, values: np.ndarray, time_limit: float | None
) -> np.ndarray | None:
    """The best solution in which these columns have these values."""
    lower, upper = np.zeros_like(model.upper), model.upper.copy()
    lower[columns] = upper[columns] = values

    def solve(blocks: list[Rows], options: dict[str, Any]) -> optimize.OptimizeResult:
        return optimize.milp(
            model.cost,
            integrality=model.integer,
            bounds=optimize.Bounds(lower, upper),
            constraints=[
                optimize.LinearConstraint(
                    rows.matrix, rows.rhs if rows.equal else -np.inf, rows.rhs
                )
                for rows in blocks
            ],
            options=options | {"mip_rel_gap": 0.0},
        )

    return _with_cuts(solve, model, model.integer_separator, time_limit)


def _with_cuts(
    solve: _Solve, model: Model, separate: Separator | None, time_limit: float | None
) -> np.ndarray | None:
    """Solve and separate until no cut is violated. None if infeasible; TimeoutError if late."""
    deadline = time.perf_counter() + (time_limit or math.inf)
    blocks = model.rows + model.lazy_rows
    while (seconds := deadline - time.perf_counter()) > 0:
        solved = solve(blocks, {"time_limit": seconds})
        if solved.status == _INFEASIBLE:
            return None
        if solved.status == _OUT_OF_TIME:
            break
        if not solved.success:
            raise SolverError(f"HiGHS failed: {solved.message}")
        if separate is None or not len(cuts := separate(solved.x)):
            return np.asarray(solved.x)
        blocks.append(cuts)
    raise TimeoutError
