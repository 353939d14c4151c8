"""The LP bound, by column generation: each column is a tree, priced by the dynamic programme."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from obct.hull.graph import Graph, ValuedTree, follow_states
from obct.hull.master import Master
from obct.hull.pricing import Priced, price
from obct.hull.program import ROUNDING, Program


class Dual(NamedTuple):
    """Multipliers for the side rows. A feasible tree's price is at most its cost + `shift`."""

    factors: np.ndarray  # 1 for the cost, then the multipliers
    shift: float
    priced: Priced

    @property
    def bound(self) -> float:
        return float(self.priced.inside[0]) - self.shift


def generate_columns(program: Program, graph: Graph) -> Iterator[tuple[Dual, ValuedTree | None]]:
    """After each pricing, the best multipliers so far and the tree found, if there is any.

    Any multipliers give a valid bound, so nothing rests on the LP solver's tolerances.
    """
    reach = program.reach
    factors = np.concatenate([[1.0], np.zeros_like(program.upper)])
    best, master = None, None
    seen: set[bytes] = set()
    while True:
        priced = price(program, graph, program.combined(factors))
        shift = factors[1:] @ program.upper + ROUNDING * (factors @ reach)
        dual = Dual(factors, float(shift), priced)
        if best is None or dual.bound > best.bound:
            best = dual
        if priced.inside[0] == math.inf:
            yield best, None
            return
        candidate = follow_states(program, graph, priced.decision.__getitem__)
        yield best, candidate

        column = candidate.values
        if column.tobytes() in seen or (not seen and (column[1:] <= program.upper).all()):
            return
        seen.add(column.tobytes())
        master = master or Master(program)
        master.add(column)
        solution = master.solve()
        if solution is None or solution[0] <= best.bound + 1e-10 * reach[0]:
            return
        factors = np.concatenate([[1.0], solution[1]])
