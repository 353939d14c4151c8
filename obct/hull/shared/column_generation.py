"""The LP bound on a set of trees, and the branches that a budget adds to it."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from obct.hull.shared.master import Master
from obct.hull.shared.program import Program, ValuedTree
from obct.hull.shared.proof import Proof


class Dual(NamedTuple):
    """The best multipliers so far."""

    bound: float  # no tree of the set that meets the inequalities costs less
    multipliers: np.ndarray
    cheapest: ValuedTree  # in price, under those multipliers
    mixed: list[ValuedTree]  # the trees that the master mixes


def generate_columns(
    proof: Proof,
    price: Callable[[np.ndarray], tuple[float, ValuedTree]],
    is_enough: Callable[[float, float], bool],
    priced: np.ndarray,
    known: Iterable[ValuedTree] = (),
    multipliers: np.ndarray | None = None,
) -> Dual:
    """In turn, let the master choose multipliers, and give it the tree of the least price.

    `price` takes multipliers, and returns the least price less the shift, with its tree.
    `is_enough` takes the best bound and a value that no multipliers can raise it past.
    Only the inequalities in the mask `priced` get a multiplier. Unless `multipliers` are given to
    start from, the first come from the `known` trees of the set.
    """
    program, master = proof.program, Master(proof, priced, known)
    if multipliers is None:
        mixture = master.solve()
        multipliers = mixture.multipliers if mixture else np.zeros(len(priced))
    best = None
    while True:
        bound, tree = price(multipliers)
        if best is None or bound > best.bound:
            best = Dual(bound, multipliers, tree, best.mixed if best else [tree])
        enough = is_enough(best.bound, math.inf)
        proof.check_time()  # before any return, since the clock may have cut the pricing short
        needs_no_mixing = not multipliers.any() and (tree.sums <= program.upper)[priced].all()
        if enough or needs_no_mixing or not master.add(tree) or not (mixture := master.solve()):
            return best
        best, multipliers = best._replace(mixed=mixture.trees), mixture.multipliers
        converged = mixture.cost <= best.bound + 1e-10 * program.most_cost
        if converged or is_enough(best.bound, mixture.cost):
            return best


def budget_branches(
    program: Program, paid: frozenset[int], over: ValuedTree
) -> Iterator[tuple[int, frozenset[int]]]:
    """For a tree that is over a budget, each branch's banned source and those that it pays for.

    No tree is lost: one that is within the budgets lacks some source of `over`, and it belongs to
    the branch of the first such, since it tests all those before.
    """
    for source in over.sources:
        if source not in paid and program.source_costs[:, source].any():
            yield source, paid
            paid |= {source}
            if not program.affords(paid):
                return
