"""The kernel that enumerates, bottom up, every subtree that can be part of a cheap enough tree.

A label is a subtree's values: its price under the multipliers, its cost, then each side row.
Of labels with equal side rows only the cheapest is kept, which is what makes this affordable.
"""

from typing import NamedTuple

import numpy as np

from obct.hull.boxes import find_fitting, fits, make_boxes, order_by
from obct.hull.graph import Graph
from obct.hull.hashing import fill_slots, find_slot
from obct.hull.program import Prices
from obct.runtime.compiling import kernel, kernel_part

PRICE, COST, FIRST_ROW = 0, 1, 2
DONE, FULL, STOPPED = 0, 1, 2
_WORTH_INDEXING = 64


class Labels(NamedTuple):
    values: np.ndarray
    origin: np.ndarray  # [label] = decision, left label, right label


class Beam(NamedTuple):
    """One state's labels while they are collected. It has places for twice its width."""

    values: np.ndarray
    words: np.ndarray  # `values` as bits
    origin: np.ndarray
    slots: np.ndarray


class Aim(NamedTuple):
    """How the limits tighten when a whole tree is found."""

    step: float
    shift: float


@kernel
def enumerate_labels(
    graph: Graph,
    prices: Prices,
    source: np.ndarray,
    rooms: np.ndarray,
    aim: Aim,
    beam: Beam,
    pool: Labels,
    stop: np.ndarray,
) -> tuple[int, int, float]:
    """Fill `pool` with the labels that fit into their state's row of `rooms`.

    Returns how it ended, the label of the best whole tree or -1, and the least amount by which
    a label that the beam dropped stayed under its limit on the price, negated.
    """
    mass, may_predict, first_arc, arcs = graph
    n_axes, width = rooms.shape[1], len(beam.values) // 2
    values = pool.values
    spans = np.empty((len(mass), 2), np.int64)
    room, limits = np.empty(n_axes), np.empty(n_axes)
    found = np.empty(width, np.int64)
    boxes = (found, spans, rooms)  # stands in until the first index is made
    n_pooled, dropped = 0, np.inf

    for state in range(len(mass) - 1, -1, -1):
        for axis in range(n_axes):
            room[axis] = rooms[state, axis]
        size = np.int64(0)
        for label in range(may_predict.shape[1]):
            for axis in range(n_axes):
                value = 0.0
                for entry in range(mass.shape[1]):
                    value += prices.leaf[axis, label, entry] * mass[state, entry]
                beam.values[size, axis] = value
            if may_predict[state, label]:
                beam.origin[size, 0] = ~label
                size = _admit(beam, size, room, state == 0, aim)

        for arc in range(first_arc[state], first_arc[state + 1]):
            paid = source[arcs[arc, 0]]
            left, left_end = spans[arcs[arc, 1], 0], spans[arcs[arc, 1], 1]
            right, right_end = spans[arcs[arc, 2], 0], spans[arcs[arc, 2], 1]
            if left == left_end or right == right_end:
                continue
            spare = room[PRICE] - prices.split[PRICE, paid]
            left_end = _end_of_cheap(values, left, left_end, spare - values[right, PRICE])
            right_end = _end_of_cheap(values, right, right_end, spare - values[left, PRICE])
            indexed = min(left_end - left, right_end - right) >= _WORTH_INDEXING
            if indexed:
                for axis in range(n_axes):
                    highest = -np.inf
                    for first in range(left, left_end):
                        highest = max(highest, values[first, axis])
                    limits[axis] = room[axis] - prices.split[axis, paid] - highest
                boxes = make_boxes(values, right, right_end, limits)

            for first in range(left, left_end):
                if stop[0]:
                    return STOPPED, -1, dropped
                for axis in range(n_axes):
                    limits[axis] = room[axis] - prices.split[axis, paid] - values[first, axis]
                if values[right, PRICE] > limits[PRICE]:
                    break
                if indexed:
                    n_found = find_fitting(values, boxes, limits, found)
                else:
                    n_found = 0
                    for second in range(right, right_end):
                        if values[second, PRICE] > limits[PRICE]:
                            break
                        found[n_found] = second
                        n_found += 1
                for place in range(n_found):
                    second = found[place]
                    for axis in range(n_axes):
                        beam.values[size, axis] = (
                            prices.split[axis, paid] + values[first, axis] + values[second, axis]
                        )
                    beam.origin[size, 0], beam.origin[size, 1] = arc, first
                    beam.origin[size, 2] = second
                    size = _admit(beam, size, room, state == 0, aim)

        if n_pooled + size > len(values):
            return FULL, -1, dropped
        if state > 0:
            size = _sort_and_trim(beam, size, room)
            if room[PRICE] < rooms[state, PRICE]:
                dropped = min(dropped, room[PRICE] - rooms[state, PRICE])
        spans[state, 0], spans[state, 1] = n_pooled, n_pooled + size
        for place in range(size):
            _copy(beam.values, beam.origin, place, values, pool.origin, n_pooled)
            n_pooled += 1
    return DONE, n_pooled - 1 if spans[0, 1] > spans[0, 0] else -1, dropped


@kernel_part
def _admit(beam: Beam, size: int, room: np.ndarray, is_root: bool, aim: Aim) -> int:
    """Keep the label written just past the beam's end if it is of use. Returns the new size."""
    values, words, origin, slots = beam
    if not fits(values, size, room):
        return size
    if is_root:
        room[COST] = values[size, COST] - aim.step
        room[PRICE] = min(room[PRICE], room[COST] + aim.shift)
        _copy(values, origin, size, values, origin, np.int64(0))
        return 1
    slot = find_slot(slots, words, size, np.int64(FIRST_ROW))
    twin = np.int64(slots[slot])
    if twin >= 0:
        if values[size, COST] < values[twin, COST]:
            _copy(values, origin, size, values, origin, twin)
        return size
    slots[slot] = size
    if size + 1 < len(values):
        return size + 1
    size = _sort_and_trim(beam, size + 1, room)
    fill_slots(slots, words, size, np.int64(FIRST_ROW))
    return size


@kernel_part
def _sort_and_trim(beam: Beam, size: int, room: np.ndarray) -> int:
    """Sort by price and empty the slots. Past the width, drop labels and shrink the room."""
    values, words, origin, slots = beam
    # In reverse order of insertion, so that no probe sequence is cut short.
    for row in range(size - 1, -1, -1):
        slots[find_slot(slots, words, row, np.int64(FIRST_ROW))] = -1
    if size < 2:
        return size
    keys = np.empty(size)
    for row in range(size):
        keys[row] = values[row, PRICE]
    order = order_by(keys)
    width = len(values) // 2
    if size > width:
        size = width
        room[PRICE] = min(room[PRICE], np.nextafter(keys[order[width]], -np.inf))
    sorted_values, sorted_origin = np.empty((size, len(room))), np.empty((size, 3), np.int32)
    for row in range(size):
        _copy(values, origin, order[row], sorted_values, sorted_origin, row)
    for row in range(size):
        _copy(sorted_values, sorted_origin, row, values, origin, row)
    return size


@kernel_part
def _copy(
    values: np.ndarray,
    origin: np.ndarray,
    row: int,
    to_values: np.ndarray,
    to_origin: np.ndarray,
    to_row: int,
) -> None:
    for axis in range(values.shape[1]):
        to_values[to_row, axis] = values[row, axis]
    for part in range(3):
        to_origin[to_row, part] = origin[row, part]


@kernel_part
def _end_of_cheap(values: np.ndarray, start: int, end: int, limit: float) -> int:
    while start < end:
        middle = (start + end) // 2
        if values[middle, PRICE] <= limit:
            start = middle + 1
        else:
            end = middle
    return end
