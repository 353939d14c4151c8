"""The dynamic programme under given prices, and the fixing of decisions by reduced cost."""

from typing import NamedTuple

import numpy as np

from obct.hull.graph import Graph
from obct.hull.program import Prices, Program
from obct.runtime.compiling import kernel


class Priced(NamedTuple):
    """A graph's cheapest subtrees."""

    per_feature: np.ndarray  # the price of a split
    inside: np.ndarray  # the price of each state's cheapest subtree
    decision: np.ndarray  # at the top of that subtree


def price(program: Program, graph: Graph, prices: Prices) -> Priced:
    per_feature = prices.split[program.source]
    priced = Priced(per_feature, np.empty(graph.n_states), np.empty(graph.n_states, np.int32))
    _price_inside(graph, np.ascontiguousarray(prices.leaf), priced)
    return priced


def price_outside(graph: Graph, priced: Priced) -> np.ndarray:
    """For each state, the least price of the rest of a tree that passes through it."""
    outside = np.full(graph.n_states, np.inf)
    _price_outside(graph, priced, outside)
    return outside


def within(graph: Graph, priced: Priced, limit: float) -> Graph:
    """The graph without the splits that are in no tree of price `limit` or less."""
    return _kept(graph, priced, price_outside(graph, priced), limit)


def without(graph: Graph, banned_features: np.ndarray) -> Graph:
    zeros = np.zeros(graph.n_states)
    return _kept(graph, Priced(1.0 * banned_features, zeros, np.empty(0, np.int32)), zeros, 0.5)


def _kept(graph: Graph, priced: Priced, outside: np.ndarray, limit: float) -> Graph:
    reached = np.zeros(graph.n_states, dtype=bool)
    arcs_kept = np.zeros(len(graph.arcs), dtype=bool)
    arc_ends = np.empty(graph.n_states, dtype=np.int64)
    _mark(graph, priced, outside, float(limit), reached, arcs_kept, arc_ends)
    states = np.flatnonzero(reached)
    renumbered = np.empty(graph.n_states, dtype=np.int32)
    renumbered[states] = np.arange(len(states))
    arcs = graph.arcs.compress(arcs_kept, axis=0)
    arcs[:, 1:] = renumbered[arcs[:, 1:]]
    first_arc = np.concatenate([[0], arc_ends[states]])
    return Graph(graph.mass.take(states, 0), graph.may_predict.take(states, 0), first_arc, arcs)


@kernel
def _price_inside(graph: Graph, leaf_prices: np.ndarray, priced: Priced) -> None:
    mass, may_predict, first_arc, arcs = graph
    per_feature, inside, decision = priced
    for state in range(len(mass) - 1, -1, -1):
        best, chosen = np.inf, -1
        for label in range(len(leaf_prices)):
            value = 0.0
            for entry in range(mass.shape[1]):
                value += leaf_prices[label, entry] * mass[state, entry]
            if value < best and may_predict[state, label]:
                best, chosen = value, ~label
        for arc in range(first_arc[state], first_arc[state + 1]):
            value = per_feature[arcs[arc, 0]] + inside[arcs[arc, 1]] + inside[arcs[arc, 2]]
            if value < best:
                best, chosen = value, arc
        inside[state], decision[state] = best, chosen


@kernel
def _price_outside(graph: Graph, priced: Priced, outside: np.ndarray) -> None:
    first_arc, arcs, inside = graph.first_arc, graph.arcs, priced.inside
    outside[0] = 0.0
    for state in range(len(outside)):
        for arc in range(first_arc[state], first_arc[state + 1]):
            above = outside[state] + priced.per_feature[arcs[arc, 0]]
            left, right = arcs[arc, 1], arcs[arc, 2]
            outside[left] = min(outside[left], above + inside[right])
            outside[right] = min(outside[right], above + inside[left])


@kernel
def _mark(
    graph: Graph,
    priced: Priced,
    outside: np.ndarray,
    limit: float,
    reached: np.ndarray,
    arcs_kept: np.ndarray,
    arc_ends: np.ndarray,
) -> None:
    first_arc, arcs, inside = graph.first_arc, graph.arcs, priced.inside
    reached[0] = True
    n_kept = 0
    for state in range(len(reached)):
        if reached[state]:
            for arc in range(first_arc[state], first_arc[state + 1]):
                left, right = arcs[arc, 1], arcs[arc, 2]
                below = priced.per_feature[arcs[arc, 0]] + inside[left] + inside[right]
                if outside[state] + below <= limit:
                    arcs_kept[arc] = reached[left] = reached[right] = True
                    n_kept += 1
        arc_ends[state] = n_kept
