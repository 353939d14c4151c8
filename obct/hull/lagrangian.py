"""The Lagrangian bound on a set of trees that only an oracle can see."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from obct.hull.graph import ValuedTree
from obct.hull.master import Master
from obct.hull.oracle import Oracle, Tariff
from obct.tree import Tree


class Ascent(NamedTuple):
    """The best multipliers that were found."""

    bound: float
    factors: np.ndarray
    cheapest: ValuedTree  # under those
    mixed: list[ValuedTree]  # the trees that the LP mixes


def ascend(
    oracle: Oracle,
    price: Callable[[Tariff], tuple[float, Tree]],
    factors: np.ndarray | None,
    known: Iterable[ValuedTree],
    is_enough: Callable[[Ascent, float], bool],
) -> Ascent:
    """Generate columns from `known` trees of the set, and offer each new one to the record.

    Without `factors`, the known trees set the first. After each pricing, `is_enough` gets the best
    so far and a value that no bound can exceed, first infinity and then the LP's.
    """
    program, known = oracle.relaxed, iter(known)
    trees: list[ValuedTree] = []
    master: Master | None = None
    n_added, best = 0, None

    def solve_master() -> tuple[float, np.ndarray] | None:
        nonlocal master, n_added
        if not len(program.upper):
            return None
        master = master or Master(program)
        trees.extend(known)  # not before they are needed, as they may be costly to make
        for tree in trees[n_added:]:
            master.add(tree.values[oracle.priced])
        n_added = len(trees)
        solution = master.solve()
        return solution and (solution[0], np.concatenate([[1.0], solution[1]]))

    if factors is None:
        first = solve_master()
        factors = first[1] if first else np.eye(1 + len(program.upper))[0]
    while True:
        tariff = oracle.tariff(factors)
        least, tree = price(tariff)
        valued = oracle.record.consider(tree)
        if best is None or least - tariff.shift > best.bound:
            best = Ascent(least - tariff.shift, factors, valued, best.mixed if best else [valued])
        repeats = any(np.array_equal(valued.values, other.values) for other in trees[:n_added])
        trees.append(valued)
        if is_enough(best, math.inf) or repeats or not (solution := solve_master()):
            return best
        ceiling, factors = solution
        shares = master.shares() if master else np.empty(0)
        best = best._replace(mixed=[tree for tree, x in zip(trees, shares, strict=True) if x > 0])
        if ceiling <= best.bound + 1e-9 * program.reach[0] or is_enough(best, ceiling):
            return best
