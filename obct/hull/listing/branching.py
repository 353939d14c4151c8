"""The best tree of a graph: bound by the LP, fix by reduced cost, and enumerate what is left.

A budget is no sum over decisions, so it is met by branching on the sources.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from obct.hull.listing.enumeration import enumerate_trees
from obct.hull.listing.graph import FEATURE, Cheapest, Graph, cheapest_subtrees, follow, within
from obct.hull.shared.column_generation import Dual, budget_branches, generate_columns
from obct.hull.shared.program import Prices, ValuedTree
from obct.hull.shared.proof import OutOfTimeError, Proof

FIRST_WIDTH = 32
HARD_WIDTH = 128  # if this is too narrow the proof may be long, so a good tree matters
_WIDTH_GROWTH = 4
_GAP_GROWTH = 1.6


class Branch(NamedTuple):
    """The trees of `graph` that do not test `banned`, and can also afford the sources in `paid`."""

    graph: Graph
    bound: float  # none of them costs less
    banned: int | None = None
    paid: frozenset[int] = frozenset()


class GraphSearch:
    """Offers the proof the best tree of a graph, if that costs `trial_cost` or less.

    No tree outside the graph costs less than `outside_bound`. Given `most_work`, the search is
    only a heuristic, and proves nothing.
    """

    def __init__(
        self,
        proof: Proof,
        n_bytes: float,
        trial_cost: float = math.inf,
        outside_bound: float = math.inf,
        most_work: float = math.inf,
    ) -> None:
        self.proof, self.program, self.n_bytes = proof, proof.program, n_bytes
        self.trial_cost, self.outside_bound, self.most_work = trial_cost, outside_bound, most_work
        self.work = 0  # arcs × width, over all the rounds of enumeration
        self.open: list[Branch] = []
        self.bound = 0.0  # of the branch in hand
        self.generated: list[ValuedTree] = []  # by column generation, in the first branch

    def run(self, graph: Graph, bound: float = 0.0) -> None:
        self.open = [Branch(graph, bound)]
        while self.open and self.work <= self.most_work:
            branch = self.open.pop()
            if not self._rules_out(branch.bound):
                self.proof.nodes += 1
                self.bound = branch.bound
                self.open += self._children(branch)

    def lp_bound(self, graph: Graph, is_enough: Callable[[float], bool]) -> Dual:
        """Column generation, with the dynamic programme to find the tree of least price."""
        proof, program, is_first = self.proof, self.program, not self.generated

        def price(multipliers: np.ndarray) -> tuple[float, ValuedTree]:
            _, inside, decision = cheapest_subtrees(proof, graph, program.prices(multipliers))
            tree = follow(program, graph, decision.item)
            if inside[0] < math.inf:
                proof.offer(tree)
                self.generated += [tree] * is_first
            return float(inside[0]) - program.shift(multipliers), tree

        priced = program.breakable(graph.arcs[:, FEATURE])
        return generate_columns(proof, price, lambda bound, _: is_enough(bound), priced)

    def _children(self, branch: Branch) -> list[Branch]:
        graph = self._allowed_graph(branch)
        dual = self.lp_bound(graph, self._is_settled_by)
        if self._rules_out(self.bound):
            return []
        cheapest = cheapest_subtrees(self.proof, graph, self.program.prices(dual.multipliers))
        over: ValuedTree | None = dual.cheapest
        if self.program.affords(branch.paid.union(dual.cheapest.sources)):
            over = self._close_gap(graph, dual, cheapest)
        if over is None:
            return []
        graph = within(graph, cheapest, self.proof.cutoff + self.program.shift(dual.multipliers))
        branches = budget_branches(self.program, branch.paid, over)
        return [Branch(graph, self.bound, banned, paid) for banned, paid in branches]

    def _allowed_graph(self, branch: Branch) -> Graph:
        program = self.program
        if not len(program.budgets):
            return branch.graph
        banned = ~program.allowed_sources(branch.paid)
        if branch.banned is not None:
            banned[branch.banned] = True
        # Under these prices, a tree is free exactly if it tests no banned source.
        prices = Prices(np.zeros_like(program.leaf_costs), 1.0 * banned)
        return within(branch.graph, cheapest_subtrees(self.proof, branch.graph, prices), 0)

    def _rules_out(self, bound: float) -> bool:
        return self.proof.rules_out(bound) or self.proof.rounded(bound) > self.trial_cost

    def _is_settled_by(self, bound: float) -> bool:
        """Raise the bound of the branch in hand, and tell whether that leaves nothing to find."""
        self.bound = max(self.bound, bound)
        if self.most_work == math.inf:
            lowest = self.open[0].bound if self.open else self.bound  # as the order is depth first
            self.proof.raise_bound(min(lowest, self.outside_bound))
        return self._rules_out(self.bound)

    def _close_gap(self, graph: Graph, dual: Dual, cheapest: Cheapest) -> ValuedTree | None:
        """Settle the branch, or return a tree that is over a budget and must be branched on."""
        proof, program, shift = self.proof, self.program, self.program.shift(dual.multipliers)
        gap, width = max(proof.rounded(self.bound) - dual.bound, program.first_gap / 2), FIRST_WIDTH
        try_shallower = self.trial_cost == math.inf
        if self.trial_cost < math.inf:  # a graph that was listed for this cost has few states
            gap, width = math.inf, 16 * FIRST_WIDTH
        while self.work <= self.most_work:
            trial_cost = proof.rounded_down(min(dual.bound + gap, proof.cutoff, self.trial_cost))
            reduced = within(graph, cheapest, trial_cost + shift)
            found = enumerate_trees(
                proof, reduced, dual.multipliers, trial_cost, width, self.n_bytes
            )
            if found is None:
                return self._hand_over(within(graph, cheapest, proof.cutoff + shift))
            self.work += len(reduced.arcs) * width
            if found.best:
                proof.offer(found.best)
            if self._is_settled_by(min(found.bound, found.best.cost if found.best else math.inf)):
                return None
            if found.best and not program.affords(found.best.sources):
                return found.best
            if found.complete:
                gap = max(_GAP_GROWTH * gap, gap + program.first_gap)
                continue
            if width >= HARD_WIDTH and try_shallower:
                # Under tight inequalities, the subtrees of least price may make no feasible tree.
                other = GraphSearch(
                    proof, self.n_bytes, most_work=min(2 * self.work, self.most_work)
                )
                other.run(graph.shallower())
                try_shallower = other.work > other.most_work
            width *= _WIDTH_GROWTH
        return None

    def _hand_over(self, graph: Graph) -> ValuedTree | None:
        """As `_close_gap`, by the MILO solver, for a branch whose subtrees outgrow the memory."""
        if self.most_work < math.inf:
            return None
        from obct.hull.listing.integer import solve_integer  # slow to import, and seldom needed

        proof, program = self.proof, self.program
        by_cost = cheapest_subtrees(proof, graph, program.prices(np.zeros_like(program.upper)))
        graph = within(graph, by_cost, proof.cutoff + proof.rounding)
        best, bound, finished = solve_integer(proof, graph, self.n_bytes)
        if self._is_settled_by(bound):
            return None
        if not finished:
            raise OutOfTimeError
        return best if best and not program.affords(best.sources) else None
