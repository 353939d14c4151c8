"""Prove the best tree: bound by the LP, fix by reduced cost, then enumerate what is left.

A budget on the columns used is no sum over decisions, so it is met by branching on columns.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from obct.hull.dual import Dual, generate_columns
from obct.hull.enumeration import enumerate_trees
from obct.hull.graph import Graph, ValuedTree
from obct.hull.pricing import price, within, without
from obct.hull.program import Program
from obct.hull.record import OutOfTimeError, Record

FIRST_WIDTH = 32
_WIDTH_GROWTH = 4
_AIMED_WIDTHS = 16  # a graph that was listed for an aim has few states
_GAP_GROWTH = 1.6
HARD_WIDTH = 128  # if this is too narrow the proof may be long, so a good tree matters


class Node(NamedTuple):
    """The trees of `graph` that use no banned source and can also afford the paid ones."""

    graph: Graph
    banned: frozenset[int]
    paid: frozenset[int]
    bound: float


def budget_branches(
    program: Program, paid: frozenset[int], over: ValuedTree
) -> Iterator[tuple[int, frozenset[int]]]:
    """A tree within the budgets lacks one of `over`'s sources: branch on the first such.

    Yields each branch's banned source, and those that it pays for.
    """
    for source in over.sources:
        if source not in paid and program.source_costs[:, source].any():
            yield source, paid
            paid |= {source}
            if not program.affords(paid):
                return


class Prover:
    """Finds the best tree of a graph, if it costs `aim` or less.

    No tree outside the graph costs less than `elsewhere`. Where that is None, nothing is proven
    and only a good tree is wanted, within `most_effort`.
    """

    def __init__(
        self,
        record: Record,
        n_bytes: float,
        elsewhere: float | None = math.inf,
        most_effort: float = math.inf,
        aim: float = math.inf,
    ) -> None:
        self.record = record
        self.program = record.program
        self.n_bytes = n_bytes
        self.elsewhere = elsewhere
        self.aim = aim
        self.most_effort = most_effort
        self.effort = 0
        self.open: list[Node] = []
        self.bound = 0.0  # of the node in hand

    def run(self, graph: Graph, floor: float = 0.0) -> None:
        """Leave the best tree in the record, given that none costs less than `floor`."""
        self.open = [Node(graph, frozenset(), frozenset(), floor)]
        while self.open and self.effort <= self.most_effort:
            node = self.open.pop()
            if not self._rules_out(node.bound):
                self.record.nodes += 1
                self.bound = node.bound
                self.open += self._children(node)

    def _children(self, node: Node) -> list[Node]:
        graph = self._allowed_graph(node)
        for dual, candidate in generate_columns(self.program, graph):
            if candidate:
                self.record.offer(candidate)
            if self._settled_by(dual.bound):
                return []
            self.record.check_time()
        if candidate and self.program.affords(node.paid | set(candidate.sources)):
            candidate = self._close_gap(graph, dual)
        if candidate is None:
            return []
        graph = within(graph, dual.priced, self.record.target + dual.shift)
        branches = budget_branches(self.program, node.paid, candidate)
        return [Node(graph, frozenset({source}), paid, self.bound) for source, paid in branches]

    def _allowed_graph(self, node: Node) -> Graph:
        program = self.program
        if not len(program.budgets):
            return node.graph
        banned = ~program.allowed_sources(node.paid)
        banned[sorted(node.banned)] = True
        return without(node.graph, banned[program.source]) if banned.any() else node.graph

    def _rules_out(self, bound: float) -> bool:
        return self.record.rules_out(bound) or self.record.rounded(bound) > self.aim

    def _settled_by(self, bound: float) -> bool:
        """Raise the bound of the node in hand, and tell whether that leaves nothing to find."""
        self.bound = max(self.bound, bound)
        # Depth first, so the oldest open node has the lowest bound.
        if self.elsewhere is not None:
            self.record.prove(min(self.open[0].bound if self.open else self.bound, self.elsewhere))
        return self._rules_out(self.bound)

    def _close_gap(self, graph: Graph, dual: Dual) -> ValuedTree | None:
        """Settle the node, or return a tree that is over a budget and must be branched on."""
        record, program = self.record, self.program
        unit = program.unit
        gap, width = max(record.rounded(self.bound) - dual.bound, unit / 2), FIRST_WIDTH
        shallower_may_help = self.aim == math.inf
        if self.aim < math.inf:
            gap, width = math.inf, _AIMED_WIDTHS * width
        while self.effort <= self.most_effort:
            aim = min(dual.bound + gap, record.target, self.aim)
            if program.whole:
                aim = math.floor(aim + 1e-6)
            found = enumerate_trees(record, graph, dual, aim, width, self.n_bytes)
            if found is None:
                return None if self.elsewhere is None else self._hand_over(graph, dual)
            self.effort += found.effort
            bound = found.bound
            if found.candidate:
                record.offer(found.candidate)
                bound = min(bound, found.candidate.values[0])
            if self._settled_by(bound):
                return None
            if found.candidate and not program.affords(set(found.candidate.sources)):
                return found.candidate
            if found.complete:
                gap = max(_GAP_GROWTH * gap, gap + unit)
                continue
            if width >= HARD_WIDTH and shallower_may_help:
                # Under tight rows the cheapest labels may hold no feasible tree at all.
                scout = Prover(record, self.n_bytes, None, min(2 * self.effort, self.most_effort))
                scout.run(graph.shallower())
                shallower_may_help = scout.effort > scout.most_effort
            width *= _WIDTH_GROWTH
        return None

    def _hand_over(self, graph: Graph, dual: Dual) -> ValuedTree | None:
        """Let the MILO solver settle a node whose labels outgrow the memory."""
        from obct.hull.integer import solve_integer  # SciPy is slow to import, and seldom needed

        record, program = self.record, self.program
        graph = within(graph, dual.priced, record.target + dual.shift)
        cost = price(program, graph, program.combined(np.eye(len(dual.factors))[0]))
        graph = within(graph, cost, record.target + record.rounding)
        answer = solve_integer(record, graph, self.n_bytes)
        if self._settled_by(answer.bound):
            return None
        if not answer.finished:
            raise OutOfTimeError
        over = answer.candidate and not program.affords(set(answer.candidate.sources))
        return answer.candidate if over else None
