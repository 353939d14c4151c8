"""The kernel that enumerates, bottom up, every subtree that can be part of a cheap enough tree.

A subtree is known by its values: its PRICE, its COST, and then its sum in each inequality. Of a
state's subtrees with equal sums only the cheapest is kept, since it can replace any of the others.
"""

from typing import Any, NamedTuple

import numpy as np

from obct.hull.listing.graph import FEATURE, LEFT, RIGHT, Graph, Index
from obct.hull.listing.hashing import FREE, fill_slots, find_slot
from obct.runtime.compiling import kernel, kernel_part

PRICE, COST, FIRST_SUM = 0, 1, 2  # the axes of a subtree's values
DECISION = 0  # its origin is this, and then its LEFT and RIGHT subtrees in the pool


class Additions(NamedTuple):
    """What each decision adds to the values. The first four hold the leaves' terms sparsely."""

    axis: np.ndarray
    predicted: np.ndarray
    entry: np.ndarray
    coefficient: np.ndarray
    of_split: np.ndarray  # [kind of split, axis]
    kind: np.ndarray  # [feature]: one for each source that the graph tests


class Subtrees(NamedTuple):
    values: np.ndarray  # [subtree, axis]
    origin: np.ndarray  # [subtree, 3]


class Beam(NamedTuple):
    """One state's subtrees while they are collected. It has places for twice its width."""

    subtrees: Subtrees
    words: np.ndarray  # the bits of their values
    slots: np.ndarray  # a hash set of their sums
    room: np.ndarray  # [axis]: the most that one of them may have
    step: float  # the program's; with `shift`, it narrows the root's room when a tree is found
    shift: float


@kernel
def enumerate_subtrees(
    graph: Graph,
    additions: Additions,
    rooms: np.ndarray,
    beam: Beam,
    pool: Subtrees,
    stop: np.ndarray,
) -> tuple[bool, int, float]:
    """Fill `pool` with the subtrees that fit into `rooms[:, state]`, unless `stop[0]` is set.

    Returns whether it finished, the best whole tree's place in the pool or -1, and the most that
    a beam had to take off its room for the price.
    """
    n_axes, n_states = rooms.shape
    spans = np.empty((n_states, 2), np.int64)  # each state's part of the pool, sorted by price
    leaves = np.empty((graph.may_predict.shape[1], n_axes))
    n_pooled, size, narrowed = 0, 0, 0.0
    for state in range(n_states - 1, -1, -1):
        for axis in range(n_axes):
            beam.room[axis] = rooms[axis, state]
        size = _add_leaves(graph, additions, state, beam, leaves)
        if graph.first_arc[state] < graph.first_arc[state + 1]:
            size = _add_splits(graph, additions, state, beam, size, pool.values, spans, stop)
        if stop[0] or n_pooled + size > len(pool.values):
            return False, -1, narrowed
        if state > 0:
            size = _sort_and_trim(beam, size)
            if beam.room[PRICE] < rooms[PRICE, state]:
                narrowed = max(narrowed, rooms[PRICE, state] - beam.room[PRICE])
        spans[state, 0], spans[state, 1] = n_pooled, n_pooled + size
        for place in range(size):
            _copy(beam.subtrees, place, pool, n_pooled + place)
        n_pooled += size
    return True, n_pooled - 1 if size else -1, narrowed


@kernel_part
def _add_leaves(
    graph: Graph, additions: Additions, state: int, beam: Beam, leaves: np.ndarray
) -> int:
    """Start the beam with the state's leaves, and return its size. `leaves` is scratch."""
    leaves.fill(0.0)
    for term in range(len(additions.axis)):
        amount = additions.coefficient[term] * graph.tally[state, additions.entry[term]]
        leaves[additions.predicted[term], additions.axis[term]] += amount
    values, origin = beam.subtrees
    size: Any = np.int64(0)  # for a literal 0, Numba would compile `_admit` a second time
    for predicted in range(len(leaves)):
        fits = graph.may_predict[state, predicted]
        for axis in range(len(beam.room)):
            values[size, axis] = leaves[predicted, axis]
            fits &= values[size, axis] <= beam.room[axis]
        if fits:
            origin[size, DECISION] = ~predicted
            size = _admit(beam, size, state == 0)
    return size


@kernel_part
def _add_splits(
    graph: Graph,
    additions: Additions,
    state: int,
    beam: Beam,
    size: int,
    pooled: np.ndarray,
    spans: np.ndarray,
    stop: np.ndarray,
) -> int:
    """Add every split with every pair of its children's subtrees, and return the new size."""
    (values, origin), room, arcs, of_split = (
        beam.subtrees,
        beam.room,
        graph.arcs,
        additions.of_split,
    )
    for arc in range(graph.first_arc[state], graph.first_arc[state + 1]):
        kind = additions.kind[arcs[arc, FEATURE]]
        for left in range(spans[arcs[arc, LEFT], 0], spans[arcs[arc, LEFT], 1]):
            if stop[0]:
                return size
            for right in range(spans[arcs[arc, RIGHT], 0], spans[arcs[arc, RIGHT], 1]):
                axis = 0
                while axis < len(room):
                    value = of_split[kind, axis] + pooled[left, axis] + pooled[right, axis]
                    if value > room[axis]:
                        break
                    values[size, axis] = value
                    axis += 1
                if axis == PRICE:
                    break  # the later subtrees on the right have higher prices still
                if axis == len(room):
                    origin[size, DECISION], origin[size, LEFT] = arc, left
                    origin[size, RIGHT] = right
                    size = _admit(beam, size, state == 0)
    return size


@kernel_part
def _admit(beam: Beam, size: int, is_root: bool) -> int:
    """Keep the subtree just past the beam's end if it is of use, and return the new size."""
    subtrees, words, slots, room, step, shift = beam
    values = subtrees.values
    if is_root:  # a whole tree, so from now on only a better one is of interest
        room[COST] = values[size, COST] - step
        room[PRICE] = min(room[PRICE], room[COST] + shift)
        _copy(subtrees, size, subtrees, np.int64(0))
        return 1
    slot = find_slot(slots, words, size, np.int64(FIRST_SUM))
    twin = np.int64(slots[slot])
    if twin != FREE:
        if values[size, COST] < values[twin, COST]:
            _copy(subtrees, size, subtrees, twin)
        return size
    slots[slot] = size
    if size + 1 < len(values):
        return size + 1
    size = _sort_and_trim(beam, size + 1)
    fill_slots(slots, words, size, np.int64(FIRST_SUM))
    return size


@kernel_part
def _sort_and_trim(beam: Beam, size: int) -> int:
    """Sort by price and empty the slots. Past the width, drop subtrees and narrow the room."""
    values, width = beam.subtrees.values, len(beam.subtrees.values) // 2
    # In reverse order of insertion, so that no probe sequence is cut short.
    for place in range(size - 1, -1, -1):
        beam.slots[find_slot(beam.slots, beam.words, place, np.int64(FIRST_SUM))] = FREE
    if size < 2:
        return size
    order = np.argsort(values[:size, PRICE], kind="mergesort")
    if size > width:
        size = width
        beam.room[PRICE] = min(beam.room[PRICE], np.nextafter(values[order[width], PRICE], -np.inf))
    ordered = Subtrees(np.empty((size, values.shape[1])), np.empty((size, 3), Index))
    for place in range(size):
        _copy(beam.subtrees, order[place], ordered, place)
    for place in range(size):
        _copy(ordered, place, beam.subtrees, place)
    return size


@kernel_part
def _copy(subtrees: Subtrees, place: int, target: Subtrees, target_place: int) -> None:
    for axis in range(subtrees.values.shape[1]):
        target.values[target_place, axis] = subtrees.values[place, axis]
    for part in range(3):
        target.origin[target_place, part] = subtrees.origin[place, part]
