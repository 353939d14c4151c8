"""One round of enumeration, on the part of a graph that fixing by reduced cost leaves."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from obct.hull.listing import subtrees
from obct.hull.listing.graph import FEATURE, Graph, Index, cheapest_subtrees, follow, price_outside
from obct.hull.listing.hashing import empty_slots
from obct.hull.listing.subtrees import COST, FIRST_SUM, PRICE, Additions, Beam, Subtrees
from obct.hull.shared.program import ROUNDING, Prices, Program, ValuedTree
from obct.hull.shared.proof import Proof

_MOST_BYTES = 2**31  # which also keeps the pool within the range of an Index


class Round(NamedTuple):
    best: ValuedTree | None  # of the trees met that keep to the inequalities
    bound: float  # on the cost of any tree that is better than that
    complete: bool  # no subtree was dropped for want of width


def enumerate_trees(
    proof: Proof,
    graph: Graph,
    multipliers: np.ndarray,
    trial_cost: float,
    width: int,
    n_bytes: float,
) -> Round | None:
    """Look at every tree that might cost `trial_cost` or less. None if the memory is too small.

    Each state keeps its `width` subtrees of least price.
    """
    program = proof.program
    tracked = np.flatnonzero(program.breakable(graph.arcs[:, FEATURE]))
    n_axes, width = FIRST_SUM + len(tracked), max(width, program.problem.n_classes)
    # The rooms, the splits' additions and the beam take about as much as this many subtrees.
    reserved = graph.n_states + min(len(graph.arcs), program.n_sources) + 4 * width
    capacity = min(n_bytes, _MOST_BYTES) // (8 * n_axes + 12) - reserved
    if capacity < max(2 * width, reserved):
        return None
    prices, shift = program.prices(multipliers), program.shift(multipliers)
    # The price is limited by `trial_cost`, but the cost only by the cutoff: a tree in between
    # proves nothing, yet it is an improvement.
    limits = np.array([trial_cost + shift, proof.cutoff + proof.rounding, *program.upper[tracked]])
    rooms = _rooms(proof, graph, multipliers, tracked, limits)
    pool = _empty(int(min(capacity, (graph.n_states + 2) * width)), n_axes)
    found, step = _empty(2 * width, n_axes), program.step - proof.rounding
    words, slots = found.values.view(np.uint64), empty_slots(2 * width)
    beam = Beam(found, words, slots, np.empty(n_axes), step, shift)
    additions = _additions(program, graph, prices, tracked)
    finished, best, narrowed = _run(proof, graph, additions, rooms, beam, pool)
    if not finished:
        return None
    # A tree with a dropped subtree has a price above its limit less `narrowed`.
    bound = trial_cost - narrowed if narrowed else trial_cost + program.step
    return Round(_tree_at(program, graph, pool, best) if best >= 0 else None, bound, not narrowed)


def _empty(n_subtrees: int, n_axes: int) -> Subtrees:
    return Subtrees(np.empty((n_subtrees, n_axes)), np.empty((n_subtrees, 3), Index))


def _rooms(
    proof: Proof, graph: Graph, multipliers: np.ndarray, tracked: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """[axis, state]: a whole tree's limit, less the least that the rest of the tree adds."""
    program, rooms = proof.program, np.empty((len(limits), graph.n_states))
    for axis, limit in enumerate(limits):
        proof.check_time()
        factors = multipliers if axis == PRICE else np.zeros_like(multipliers)
        if axis >= FIRST_SUM:
            factors[tracked[axis - FIRST_SUM]] = 1
        prices = program.prices(factors, with_cost=axis < FIRST_SUM)
        margin = ROUNDING * (
            (axis < FIRST_SUM) * program.most_cost + factors @ program.largest_sums
        )
        rooms[axis] = limit + margin - price_outside(graph, cheapest_subtrees(proof, graph, prices))
    rooms[:, 0] = limits
    return rooms


def _additions(program: Program, graph: Graph, prices: Prices, tracked: np.ndarray) -> Additions:
    axis_of = np.full(len(program.upper), -1)
    axis_of[tracked] = FIRST_SUM + np.arange(len(tracked))
    inequality, place, coefficient = program.on_leaves  # all of which are tracked
    every = np.arange(prices.leaf.size)
    axis = np.concatenate([np.repeat([PRICE, COST], len(every)), axis_of[inequality]])
    predicted, entry = np.divmod(np.concatenate([every, every, place]), program.table.n_entries)
    coefficient = np.concatenate([prices.leaf.ravel(), program.leaf_costs.ravel(), coefficient])

    tested = np.zeros(program.n_sources, dtype=bool)
    tested[program.feature_source[graph.arcs[:, FEATURE]]] = True
    kind = np.cumsum(tested) - 1
    of_split = np.zeros((tested.sum(), FIRST_SUM + len(tracked)))
    of_split[:, PRICE], of_split[:, COST] = prices.split[tested], program.penalty
    inequality, source, sign = program.on_splits
    met = tested[source] & (axis_of[inequality] >= 0)
    of_split[kind[source[met]], axis_of[inequality[met]]] = sign[met]
    return Additions(axis, predicted, entry, coefficient, of_split, kind[program.feature_source])


def _run(proof: Proof, *arguments: object) -> tuple[bool, int, float]:
    """Run the kernel in a thread, so that this one can see the clock and Ctrl-C."""
    stop = np.zeros(1, dtype=np.int64)
    with ThreadPoolExecutor(1) as executor:
        try:
            running = executor.submit(subtrees.enumerate_subtrees, *arguments, stop)
            while not wait([running], timeout=0.02).done:
                proof.check_time()
            return running.result()
        finally:
            stop[0] = 1


def _tree_at(program: Program, graph: Graph, pool: Subtrees, root: int) -> ValuedTree:
    pending = [root]

    def decide(_state: int) -> int:
        decision, left, right = pool.origin[pending.pop()].tolist()
        if decision >= 0:
            pending.extend((right, left))
        return decision

    return follow(program, graph, decide)
