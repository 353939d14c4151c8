"""Branch and bound without listing every state: first on sources, then on the root's split.

Each region has multipliers of its own. Only under a single root that they cannot rule out are
states listed, and then only the cheap ones.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from obct.hull.listing.branching import GraphSearch
from obct.hull.listing.heuristic import Heuristic
from obct.hull.regions.bounds import interval_bounds
from obct.hull.regions.pricer import Interval, Pricer, Subproblem
from obct.hull.regions.shortlist import shortlist
from obct.hull.shared.column_generation import Dual, budget_branches, generate_columns
from obct.hull.shared.program import ValuedTree
from obct.hull.shared.proof import Proof
from obct.tree import Split, Tree

_CLOSE = 0.2  # multipliers are good once better ones could close only this share of the gap
_WIDEST = 0.25  # no bound is tried on an interval that spans more than this share of the rows
_FEW_SOURCES = 32
_HEURISTIC_INTERVAL = 500_000  # in the pricer's work, and it grows


@dataclass(frozen=True)
class Region:
    """The trees of `whole`, narrowed to those whose root is in `roots`, and then to one `root`."""

    whole: Subproblem
    bound: float  # none of them that is still to be looked at costs less
    dual: Dual | None = None  # its own if it has one root, and otherwise its parent's
    roots: Interval | None = None
    root: tuple[int, int] | None = None  # column, threshold


class RegionSearch:
    """The region with the lowest bound comes first, so the proven bound keeps rising."""

    def __init__(self, proof: Proof, n_bytes: float) -> None:
        self.proof, self.program, self.n_bytes = proof, proof.program, n_bytes
        self.pricer, self.heuristic = Pricer(proof, n_bytes), Heuristic(proof, n_bytes)
        self.open: list[tuple[float, int, Region]] = []  # a heap
        self.order = count()  # among equal bounds, the older region comes first
        self.too_large = math.inf  # the lowest bound of a region that did not fit in memory
        self.constant_trees = self.program.constant_trees()
        self.known = list(self.constant_trees)  # for the master to start from

    def run(self, bound: float, hint: Tree | None) -> None:
        """Offer the proof the best tree, given that none costs less than `bound`."""
        proof, depth = self.proof, self.program.depth
        if hint:
            self.known.append(proof.consider(hint))
            self.heuristic.suggest(hint)
        # Shallow trees come first, since a short time limit may allow no others.
        self.known += self.heuristic.improve(min(depth, 2))
        for deeper in range(3, depth + 1):
            self.known += self.heuristic.improve(deeper, patience=1)
        heuristic_due = 1.0
        self._push(Region(self.pricer.whole(), bound))
        while self.open and not proof.rules_out(self.open[0][0]):
            region = heapq.heappop(self.open)[-1]
            proof.raise_bound(min(region.bound, self.too_large))
            if depth > 2 and self.pricer.work >= heuristic_due:
                heuristic_due = 1.3 * self.pricer.work + _HEURISTIC_INTERVAL
                self.known += self.heuristic.improve(depth, patience=1)
            proof.nodes += 1
            if region.dual and region.root:
                self._enumerate(region, region.root, region.dual)
            elif region.dual and region.roots:
                self._halve(region, region.roots, region.dual)
            else:
                self._bound_all_roots(region)
        if not proof.rules_out(self.too_large):
            raise MemoryError

    def _push(self, region: Region) -> None:
        if self.program.depth and not self.proof.rules_out(region.bound):
            heapq.heappush(self.open, (region.bound, next(self.order), region))

    def _outside_bound(self) -> float:
        """On the trees outside the region in hand."""
        return min(self.open[0][0] if self.open else math.inf, self.too_large)

    def _is_close(self, bound: float, ceiling: float) -> bool:
        cutoff = self.proof.cutoff
        return not bound <= cutoff < ceiling and ceiling - bound <= _CLOSE * abs(cutoff - bound)

    def _bound_all_roots(self, region: Region) -> None:
        """Then divide the region by its sources if a budget binds, or else by the root's column."""
        proof, program, pricer, whole = self.proof, self.program, self.pricer, region.whole

        def price(multipliers: np.ndarray) -> tuple[float, ValuedTree]:
            prices = pricer.prices(multipliers)
            least, tree = pricer.cheapest(whole, prices)
            self.heuristic.suggest(tree)
            return least - prices.shift, proof.consider(tree)

        def is_enough(bound: float, ceiling: float) -> bool:
            proof.raise_bound(min(bound, self._outside_bound()))
            return proof.rules_out(bound) or self._is_close(bound, ceiling)

        allowed = whole.allowed & program.allowed_sources(whole.paid)
        known = [valued for valued in self.known if allowed[list(valued.sources)].all()]
        dual = generate_columns(proof, price, is_enough, pricer.priced, known)
        self.known.append(dual.cheapest)
        bound = max(region.bound, dual.bound)
        if proof.rules_out(bound):
            return
        for valued in (dual.cheapest, *dual.mixed):
            if not program.affords(whole.paid.union(valued.sources)):
                for narrower in self._within_budgets(whole._replace(allowed=allowed), valued):
                    self._push(Region(narrower, bound))
                return
        for roots in pricer.intervals(whole):
            self._push(Region(whole, bound, dual, roots))

    def _within_budgets(self, whole: Subproblem, over: ValuedTree) -> list[Subproblem]:
        """Subproblems that leave out `over`, but no tree that is within the budgets."""
        program = self.program
        costly = np.flatnonzero(whole.allowed & program.source_costs.any(axis=0)).tolist()
        choices = [whole.paid | {source} for source in costly if source not in whole.paid]
        # If only one more source fits, searching each is cheaper than banning them one by one.
        if len(choices) <= _FEW_SOURCES and not any(
            set(np.flatnonzero(program.allowed_sources(paid))).intersection(costly) - paid
            for paid in choices
        ):
            return [whole._replace(paid=paid) for paid in choices]
        sources = np.arange(program.n_sources)
        return [
            whole._replace(allowed=whole.allowed & (sources != banned), paid=paid)
            for banned, paid in budget_branches(program, whole.paid, over)
        ]

    def _halve(self, region: Region, roots: Interval, parent: Dual) -> None:
        """Drop the roots that the parent's multipliers rule out, and bound the middle one."""
        proof, pricer, whole, bound = self.proof, self.pricer, region.whole, region.bound
        if 0 < roots.span <= _WIDEST * len(whole.rows):
            prices = pricer.prices(parent.multipliers)
            bounds = interval_bounds(pricer, whole, roots, prices, parent.cheapest.tree)
            bounds -= prices.shift
            if proof.rules_out(bound := max(bound, float(bounds.min()))):
                return
            roots = roots.only(bounds <= proof.cutoff + proof.rounding)
        middle, others = roots.halves()
        dual = self._bound_root(whole, (roots.column, middle), parent, has_neighbours=bool(others))
        if not proof.rules_out(dual.bound):
            self.heuristic.suggest(dual.cheapest.tree)
        self._push(Region(whole, max(bound, dual.bound), dual, root=(roots.column, middle)))
        for other in others:
            self._push(Region(whole, bound, dual, other))

    def _bound_root(
        self, whole: Subproblem, root: tuple[int, int], parent: Dual, has_neighbours: bool
    ) -> Dual:
        proof, pricer, sides = self.proof, self.pricer, self.pricer.children(whole, *root)

        def price(multipliers: np.ndarray) -> tuple[float, ValuedTree]:
            prices = pricer.prices(multipliers)
            tree, left, right = pricer.divide(sides, root, prices)
            return prices.split + left + right - prices.shift, proof.consider(tree)

        def is_enough(bound: float, ceiling: float) -> bool:
            # The further a root is ruled out, the more of its neighbours go with it.
            return (not has_neighbours and proof.rules_out(bound)) or self._is_close(bound, ceiling)

        def known() -> Iterator[ValuedTree]:
            yield from self.constant_trees
            for tree, *_ in parent.mixed:
                if isinstance(tree, Split) and tree.column == root[0]:
                    yield proof.consider(replace(tree, threshold=root[1]))

        return generate_columns(proof, price, is_enough, pricer.priced, known(), parent.multipliers)

    def _enumerate(self, region: Region, root: tuple[int, int], dual: Dual) -> None:
        """Look at every tree with this root, or at depths past 2 at the next slice of costs."""
        proof, program, n_bytes = self.proof, self.program, self.n_bytes / 2
        trial_cost = proof.cutoff
        if program.depth > 2:
            gap = max(region.bound - dual.bound, 2 * program.first_gap)
            trial_cost = proof.rounded_down(min(trial_cost, region.bound + gap))
        prices = self.pricer.prices(dual.multipliers)
        limit, beyond = trial_cost + proof.rounding + prices.shift, trial_cost + program.step
        try:
            graph = shortlist(self.pricer, region.whole, root, prices, limit, n_bytes)
            # Until there is a tree, the cutoff is too high to enumerate up to it in one round.
            at_once = trial_cost if proof.tree else math.inf
            outside_bound = min(self._outside_bound(), beyond)
            GraphSearch(proof, n_bytes, at_once, outside_bound).run(graph, region.bound)
        except MemoryError:
            self.too_large = min(self.too_large, region.bound)
        else:
            self._push(replace(region, bound=beyond))
