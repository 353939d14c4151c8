"""One round of label enumeration on the part of the graph that reduced costs leave."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from obct.hull import labels
from obct.hull.dual import Dual
from obct.hull.graph import Graph, ValuedTree, follow
from obct.hull.hashing import empty_slots
from obct.hull.pricing import price, price_outside, within
from obct.hull.program import ROUNDING, Program
from obct.hull.record import Record

_MOST_LABEL_BYTES = 2**31


class Round(NamedTuple):
    candidate: ValuedTree | None  # the best tree met that keeps to the side rows
    bound: float  # on the cost of any tree that is better than `candidate`
    complete: bool  # no label was dropped for want of width
    effort: int  # a measure of the work that, unlike time, is the same in every run


def enumerate_trees(
    record: Record, graph: Graph, dual: Dual, aim: float, width: int, n_bytes: float
) -> Round | None:
    """Look at every tree that might cost `aim` or less. None if the labels do not fit."""
    program = record.program
    graph = within(graph, dual.priced, aim + dual.shift)
    factors = np.vstack([dual.factors, np.eye(len(dual.factors))])
    # Trees that cost more than the aim prove nothing, but may beat the incumbent.
    limits = np.concatenate([[aim + dual.shift, record.target + record.rounding], program.upper])
    width = max(width, program.problem.n_classes)

    label_bytes = 8 * len(limits) + 12
    n_bytes = min(n_bytes, _MOST_LABEL_BYTES) - (graph.n_states + 4 * width) * label_bytes
    capacity = int(min(n_bytes // label_bytes, (graph.n_states + 2) * width))
    if capacity < 2 * width:
        return None
    pool = labels.Labels(np.empty((capacity, len(limits))), np.empty((capacity, 3), np.int32))
    values = np.empty((2 * width, len(limits)))
    beam = labels.Beam(
        values, values.view(np.uint64), np.empty((2 * width, 3), np.int32), empty_slots(2 * width)
    )
    rooms = _rooms(record, graph, factors, limits)
    tightening = labels.Aim(program.step - record.rounding, dual.shift)
    ending, best, dropped = _run(
        record, graph, program.combined(factors), program.source, rooms, tightening, beam, pool
    )
    if ending == labels.FULL:
        return None
    candidate = None
    if best >= 0:
        candidate = follow(program, graph, lambda label: tuple(pool.origin[label].tolist()), best)
    complete = dropped == np.inf
    bound = aim + (program.step if complete else dropped)
    return Round(candidate, bound, complete, len(graph.arcs) * width)


def _rooms(record: Record, graph: Graph, factors: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """For each state and function, the most that a subtree there can add within the limit."""
    program: Program = record.program
    rooms = np.empty((graph.n_states, len(limits)))
    margins = ROUNDING * (factors @ program.reach)
    for axis, limit in enumerate(limits):
        record.check_time()
        outside = price_outside(graph, price(program, graph, program.combined(factors[axis])))
        rooms[:, axis] = limit + margins[axis] - outside
    rooms[0] = limits
    return rooms


def _run(record: Record, *arguments: object) -> tuple[int, int, float]:
    """Run the kernel in a thread, so that this one can see the clock and Ctrl-C."""
    stop = np.zeros(1, dtype=np.int64)
    with ThreadPoolExecutor(1) as executor:
        try:
            running = executor.submit(labels.enumerate_labels, *arguments, stop)
            while not wait([running], timeout=0.02).done:
                record.check_time()
            return running.result()
        finally:
            stop[0] = 1
