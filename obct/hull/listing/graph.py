"""The listed states and splits, and the dynamic programme that prices the trees among them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from obct.hull.shared.program import Prices, Program, ValuedTree
from obct.hull.shared.proof import Proof
from obct.runtime.compiling import kernel
from obct.tree import Leaf, Split, Tree

# Every stored number of a state, arc, feature or subtree has this type, and is held to its range.
Index = np.int32
MOST_INDICES = int(np.iinfo(Index).max)
FEATURE, LEFT, RIGHT = 0, 1, 2
_PRODUCTS_PER_CALL = 100_000_000  # between two looks at the clock


class Graph(NamedTuple):
    """States, the root first and parents before children. An arc is a split of a state.

    A decision is an arc's number, or `~k` for a leaf that predicts class k.
    """

    tally: np.ndarray  # [state, entry]
    may_predict: np.ndarray  # [state, class]
    first_arc: np.ndarray  # [state], and then the number of arcs
    arcs: np.ndarray  # [arc] = its FEATURE, and its LEFT and RIGHT states

    @property
    def n_states(self) -> int:
        return len(self.tally)

    @property
    def n_bytes(self) -> int:
        return sum(array.nbytes for array in self)

    def shallower(self) -> "Graph":
        """The graph without its last level."""
        level_ends = [0, 1]
        while level_ends[-1] < self.n_states:
            level_ends.append(int(self.arcs[: self.first_arc[level_ends[-1]], LEFT:].max()) + 1)
        if len(level_ends) == 2:
            return self
        n_arcs, n_states = self.first_arc[level_ends[-3]], level_ends[-2]
        first_arc = np.minimum(self.first_arc[: n_states + 1], n_arcs)
        return Graph(
            self.tally[:n_states], self.may_predict[:n_states], first_arc, self.arcs[:n_arcs]
        )


class Cheapest(NamedTuple):
    """The cheapest subtree of each state under some prices."""

    split_price: np.ndarray  # [feature]
    inside: np.ndarray  # [state]: the subtree's price, or infinity if the state has no subtree
    decision: np.ndarray  # [state]: the one at the subtree's top


def cheapest_subtrees(proof: Proof, graph: Graph, prices: Prices) -> Cheapest:
    split_price, n_states = prices.split[proof.program.feature_source], graph.n_states
    cheapest = Cheapest(split_price, np.empty(n_states), np.empty(n_states, Index))
    at_once = max(_PRODUCTS_PER_CALL // prices.leaf.size, 1)
    for end in range(n_states, 0, -at_once):
        if end < n_states:
            proof.check_time()
        _price_inside(graph, prices.leaf, cheapest, max(end - at_once, 0), end)
    return cheapest


def follow(program: Program, graph: Graph, decide: Callable[[int], int]) -> ValuedTree:
    """The tree of these decisions. Each state is asked before its left side, then its right."""
    predicted = np.zeros(program.leaf_costs.shape)
    return program.valued(_subtree(program, graph, decide, 0, predicted), predicted)


def _subtree(
    program: Program, graph: Graph, decide: Callable[[int], int], state: int, predicted: np.ndarray
) -> Tree:
    if (decision := int(decide(state))) < 0:
        predicted[~decision] += graph.tally[state]
        return Leaf(~decision)
    feature, *children = graph.arcs[decision].tolist()
    column, threshold = program.problem.features[feature].tolist()
    left, right = (_subtree(program, graph, decide, child, predicted) for child in children)
    return Split(column, threshold, left, right)


def within(graph: Graph, cheapest: Cheapest, limit: float) -> Graph:
    """The graph without the splits that are in no tree of price `limit` or less."""
    reached, kept = np.zeros(graph.n_states, dtype=bool), np.zeros(len(graph.arcs), dtype=bool)
    arc_ends = _mark(graph, cheapest, price_outside(graph, cheapest), float(limit), reached, kept)
    states = np.flatnonzero(reached)
    renumbered = np.empty(graph.n_states, dtype=Index)
    renumbered[states] = np.arange(len(states))
    arcs = graph.arcs.compress(kept, axis=0)
    arcs[:, LEFT:] = renumbered[arcs[:, LEFT:]]
    first_arc = np.concatenate([[0], arc_ends[states]])
    return Graph(graph.tally.take(states, 0), graph.may_predict.take(states, 0), first_arc, arcs)


@kernel
def _price_inside(
    graph: Graph, leaf_prices: np.ndarray, cheapest: Cheapest, start: int, end: int
) -> None:
    tally, may_predict, first_arc, arcs = graph
    split_price, inside, decision = cheapest
    for state in range(end - 1, start - 1, -1):
        best, chosen = np.inf, -1
        for predicted in range(len(leaf_prices)):
            price = 0.0
            for entry in range(tally.shape[1]):
                price += leaf_prices[predicted, entry] * tally[state, entry]
            if price < best and may_predict[state, predicted]:
                best, chosen = price, ~predicted
        for arc in range(first_arc[state], first_arc[state + 1]):
            left, right = arcs[arc, LEFT], arcs[arc, RIGHT]
            price = split_price[arcs[arc, FEATURE]] + inside[left] + inside[right]
            if price < best:
                best, chosen = price, arc
        inside[state], decision[state] = best, chosen


@kernel
def price_outside(graph: Graph, cheapest: Cheapest) -> np.ndarray:
    """For each state, the least price of the rest of a tree that passes through it."""
    first_arc, arcs, inside = graph.first_arc, graph.arcs, cheapest.inside
    outside = np.full(len(inside), np.inf)
    outside[0] = 0.0
    for state in range(len(outside)):
        for arc in range(first_arc[state], first_arc[state + 1]):
            above = outside[state] + cheapest.split_price[arcs[arc, FEATURE]]
            left, right = arcs[arc, LEFT], arcs[arc, RIGHT]
            outside[left] = min(outside[left], above + inside[right])
            outside[right] = min(outside[right], above + inside[left])
    return outside


@kernel
def _mark(
    graph: Graph,
    cheapest: Cheapest,
    outside: np.ndarray,
    limit: float,
    reached: np.ndarray,
    kept: np.ndarray,
) -> np.ndarray:
    """Mark the states and arcs that stay. Returns how many arcs stay, up to each state."""
    first_arc, arcs, inside = graph.first_arc, graph.arcs, cheapest.inside
    arc_ends, n_kept = np.empty(len(reached), np.int64), 0
    reached[0] = True
    for state in range(len(reached)):
        if reached[state]:
            for arc in range(first_arc[state], first_arc[state + 1]):
                left, right = arcs[arc, LEFT], arcs[arc, RIGHT]
                below = cheapest.split_price[arcs[arc, FEATURE]] + inside[left] + inside[right]
                if outside[state] + below <= limit:
                    kept[arc] = reached[left] = reached[right] = True
                    n_kept += 1
        arc_ends[state] = n_kept
    return arc_ends
