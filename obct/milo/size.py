"""How much memory a formulation takes, known before it is built."""

from functools import cache
from typing import TYPE_CHECKING

from obct.errors import TooLargeError

if TYPE_CHECKING:
    from obct.problem import Problem

_BYTES_PER_ROW_OR_COLUMN = 900
_BYTES_PER_NONZERO = 45


@cache
def loaded_mb(builder: str, rows: int, features: int, depth: int) -> float:
    """The model as matrices and inside SCIP, before any search. Other builders count as CUT2."""
    edges = 2 ** (depth + 1) - 2
    path_steps = sum(level * 2**level for level in range(depth + 1))
    routing = edges * features / 2
    name = builder.removeprefix("obct.milo.formulations.").removesuffix(":build")
    lines, nonzeros = {
        "benders": (2, features / 8),
        "obct.benders_plus.formulation": (4, features / 8),
        "flowoct": (5 * edges, routing + 6 * edges),
        "mcf1": (7 * edges, routing + 8 * edges),
        "mcf2": (6 * edges + 2 * path_steps, routing + 7 * edges + 3 * path_steps),
        "cut1": (4 * edges + path_steps, routing + 4 * edges + 2 * path_steps),
    }.get(name, (4 * edges + path_steps, routing + 4 * edges + 4 * path_steps))
    total = (rows * lines + routing) * _BYTES_PER_ROW_OR_COLUMN
    return (total + rows * nonzeros * _BYTES_PER_NONZERO) / 2**20


def refuse_oversized(problem: "Problem", builder: str, limit_mb: float | None) -> None:
    import psutil

    features = int(problem.thresholds_per_column.sum())
    needed = loaded_mb(builder, problem.n_rows, features, problem.depth)
    limit_mb = limit_mb or psutil.virtual_memory().total / 2**20
    if needed > limit_mb:
        raise TooLargeError(
            f"This formulation needs about {needed:,.0f} MB, over the limit of {limit_mb:,.0f} MB; "
            f"reduce the depth ({problem.depth}), the rows ({problem.n_rows:,}) or the binary "
            f"features ({features:,}), or use the method search."
        )
