"""Branch and bound without listing every state: first on columns, then on the root's threshold.

Each region has multipliers of its own. Only under a single root that they cannot rule out are
states listed, and then only the cheap ones.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from obct.hull.branching import Prover, budget_branches
from obct.hull.graph import ValuedTree
from obct.hull.lagrangian import Ascent, ascend
from obct.hull.oracle import Cuts, Oracle, Part, Tariff
from obct.hull.record import Record
from obct.hull.scout import Scout
from obct.hull.shortlist import shortlist
from obct.tree import Leaf, Split, Tree

_CLOSE = 0.2  # multipliers are good once better ones could close only this share of the gap
_WIDEST = 0.25  # no bound is tried on cuts that span more than this share of the rows
_FEW_SOURCES = 32
_SCOUTING_INTERVAL = 500_000  # rows priced, and it grows


@dataclass(frozen=True)
class Region:
    """The trees of `part`, or those of them whose root is one of `roots`."""

    part: Part
    bound: float
    roots: Cuts | None = None
    ascent: Ascent | None = None  # its own if it has been priced, or else its parent's
    priced: bool = False


class RegionSearch:
    """The region with the lowest bound comes first, so the proven bound keeps rising."""

    def __init__(self, record: Record, n_bytes: float, search_finishes: bool = True) -> None:
        self.record, self.program, self.n_bytes = record, record.program, n_bytes
        self.oracle, self.scout = Oracle(record), Scout(record, n_bytes)
        self.oracle.share_of_time = 1.0 if search_finishes else 1 / 8
        self.open: list[tuple[float, int, Region]] = []
        self.order = count()
        self.too_large = math.inf  # the lowest bound of a region that did not fit in memory
        self.leaves = [record.consider(Leaf(k)) for k in range(self.program.problem.n_classes)]
        self.known = list(self.leaves)

    def run(self, floor: float, hint: Tree | None) -> None:
        """Leave the best tree in the record, given that none costs less than `floor`."""
        record, everything = self.record, self.oracle.everything()
        record.prove(floor)
        if hint:
            self.known.append(record.consider(hint))
            self.scout.remember(hint)
        # Shallow trees come first, since a short time limit may allow no others.
        self._scout(min(self.program.depth, 2))
        if self.program.depth > 2 and self.program.rows_on_leaves:
            self.known += self.scout.price_coarsely(self.leaves)
        for depth in range(3, self.program.depth + 1):
            self._scout(depth)
        next_scouting = 1.0
        self._push(Region(everything, floor))
        while self.open:
            region = heapq.heappop(self.open)[-1]
            if record.rules_out(region.bound):
                break
            record.prove(min(region.bound, self.too_large))
            if self.program.depth > 2 and self.oracle.rows_priced >= next_scouting:
                next_scouting = 1.3 * self.oracle.rows_priced + _SCOUTING_INTERVAL
                self._scout(self.program.depth)
            record.nodes += 1
            if region.roots is None:
                self._price_all_roots(region)
            elif region.priced:
                self._enumerate(region, region.roots)
            else:
                self._price_roots(region, region.roots)
        if not record.rules_out(self.too_large):
            raise MemoryError

    def _scout(self, depth: int) -> None:
        before = None
        while before != self.record.cost:
            before = self.record.cost
            self.known += self.scout.improve(depth)
            if depth <= 2:
                return

    def _push(self, region: Region) -> None:
        if self.program.depth and not self.record.rules_out(region.bound):
            heapq.heappush(self.open, (region.bound, next(self.order), region))

    def _elsewhere(self) -> float:
        return min(self.open[0][0] if self.open else math.inf, self.too_large)

    def _is_close(self, best: Ascent, ceiling: float) -> bool:
        target = self.record.target
        if best.bound <= target < ceiling:
            return False
        return ceiling - best.bound <= _CLOSE * abs(target - best.bound)

    def _price_all_roots(self, region: Region) -> None:
        record, program, part = self.record, self.program, region.part

        def price(tariff: Tariff) -> tuple[float, Tree]:
            least, tree = self.oracle.cheapest(part, tariff)
            self.scout.remember(tree)
            return least, tree

        def is_enough(best: Ascent, ceiling: float) -> bool:
            record.prove(min(best.bound, self._elsewhere()))
            return record.rules_out(best.bound) or self._is_close(best, ceiling)

        allowed = part.allowed & program.allowed_sources(part.paid)
        known = [valued for valued in self.known if allowed[list(valued.sources)].all()]
        best = ascend(self.oracle, price, None, known, is_enough)
        self.known += [best.cheapest]
        region = replace(region, bound=max(region.bound, best.bound), ascent=best)
        if record.rules_out(region.bound):
            return
        for valued in (best.cheapest, *best.mixed):
            if not program.affords(part.paid | set(valued.sources)):
                for smaller in self._within_budgets(part, allowed, valued):
                    self._push(replace(region, part=smaller))
                return
        for cuts in self.oracle.cuts(part):
            self._push(replace(region, roots=cuts))

    def _within_budgets(self, part: Part, allowed: np.ndarray, over: ValuedTree) -> list[Part]:
        program = self.program
        costly = np.flatnonzero(allowed & program.source_costs.any(axis=0)).tolist()
        choices = [part.paid | {source} for source in costly if source not in part.paid]
        # If only one more source fits, searching each is cheaper than banning them one by one.
        if len(choices) <= _FEW_SOURCES and not any(
            set(np.flatnonzero(program.allowed_sources(paid))).intersection(costly) - paid
            for paid in choices
        ):
            return [part._replace(paid=paid) for paid in choices]
        return [
            part._replace(allowed=allowed & (np.arange(len(allowed)) != source), paid=paid)
            for source, paid in budget_branches(program, part.paid, over)
        ]

    def _price_roots(self, region: Region, roots: Cuts) -> None:
        """Rule all the roots out with the parent's multipliers, or else price the middle one."""
        oracle, record, part, parent = self.oracle, self.record, region.part, region.ascent
        assert parent is not None
        if 0 < roots.span <= _WIDEST * len(part.rows):
            bounds = self._bounds_on(part, roots, parent)
            region = replace(region, bound=max(region.bound, float(bounds.min())))
            if record.rules_out(region.bound):
                return
            roots = roots.only(bounds <= record.target + record.rounding)
        middle, sides = roots.halves()

        def is_enough(best: Ascent, ceiling: float) -> bool:
            # The further the middle is ruled out, the more of its neighbours go with it.
            return (not sides and record.rules_out(best.bound)) or self._is_close(best, ceiling)

        def known() -> Iterator[ValuedTree]:
            yield from self.leaves
            for tree, *_ in parent.mixed:
                if isinstance(tree, Split) and tree.column == roots.column:
                    yield record.consider(replace(tree, threshold=int(middle.thresholds[0])))

        best = ascend(oracle, oracle.divider(part, middle), parent.factors, known(), is_enough)
        if not record.rules_out(best.bound):
            self.scout.remember(best.cheapest.tree)
        self._push(Region(part, max(region.bound, best.bound), middle, best, priced=True))
        for side in sides:
            self._push(replace(region, roots=side, ascent=best))

    def _bounds_on(self, part: Part, roots: Cuts, parent: Ascent) -> np.ndarray:
        """On the cost of the trees under each root."""
        oracle, tariff = self.oracle, self.oracle.tariff(parent.factors)
        prices = np.full(len(roots.sizes), -math.inf)
        if oracle.can_sweep(part):
            prices = tariff.split + oracle.sweep(part, roots, tariff).sum(axis=0)
        if not oracle.can_sweep(part) or self.program.min_rows > 1:
            shared = oracle.bound_over(part, roots, tariff, parent.cheapest.tree)
            prices = np.maximum(prices, shared)
        return prices - tariff.shift

    def _enumerate(self, region: Region, root: Cuts) -> None:
        """Look at every tree with this root, or at depths past 2 at the next slice of costs."""
        record, program, own = self.record, self.program, region.ascent
        assert own is not None
        aim = record.target
        if program.depth > 2:
            aim = min(aim, region.bound + max(region.bound - own.bound, 2 * program.unit))
            aim = math.floor(aim + 1e-6) if program.whole else aim
        tariff = self.oracle.tariff(own.factors)
        most_arcs = self.n_bytes / 2 / (48 * tariff.leaf.shape[1] + 200)
        limit = aim + record.rounding + tariff.shift
        elsewhere = min(self._elsewhere(), aim + program.step)
        try:
            graph = shortlist(self.oracle, region.part, root, tariff, limit, most_arcs)
            # Without a tree there is no aim, and the gap must grow from the bound.
            within = aim if record.tree else math.inf
            Prover(record, self.n_bytes / 2, elsewhere, aim=within).run(graph, region.bound)
        except MemoryError:
            self.too_large = min(self.too_large, region.bound)
        else:
            self._push(replace(region, bound=aim + program.step))
