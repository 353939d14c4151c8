"""Depth 2 on sorted columns: try the root's cuts a batch at a time, and rule out those between."""

from obct.search.kernels.entries import is_over, leaf_size, must_stop, record, rows_of
from obct.search.kernels.intervals import copy_interval, cut_from, divide, narrow, open_interval
from obct.search.kernels.native import kernel
from obct.search.kernels.pairs import NARROW_WEIGHT
from obct.search.kernels.pointers import Pointer, as_int8, as_int16, as_int32, at
from obct.search.kernels.row_sets import list_rows
from obct.search.kernels.sorted_views import ROW, items_of, threshold_of
from obct.search.kernels.stumps import (
    LANES,
    LEFT_LEAF,
    LEFT_STUMP,
    RIGHT_WEIGHT,
    Types,
    score_lanes,
)
from obct.search.state import EQUAL, EXACT_SIZE, FREE, INFINITE, Entry, SweepScratch, View, Worker

_UNDIVIDED = LANES - 1  # the lane in which every row goes right


@kernel
def _choose_cuts(scratch: SweepScratch, view: View, n_intervals: int) -> int:
    """Share the lanes among the batch's intervals, evenly spaced in each. Returns how many."""
    n_lanes = 0
    for index in range(n_intervals):
        interval = at(scratch.batch, index)
        items, cut, last = items_of(view, interval.slot)[0], interval.first - 1, interval.last
        for parts in range((_UNDIVIDED - n_lanes) // (n_intervals - index) + 1, 1, -1):
            cut = cut_from(items, cut + 1 + (last - cut) // parts, last)
            scratch.lane_interval[n_lanes], scratch.lane_cut[n_lanes] = index, cut
            n_lanes += 1
            if cut == last:
                break
    return n_lanes


@kernel
def _mark_sides(worker: Worker, view: View, n_lanes: int) -> None:
    """Fill `sides`, in one pass over each slot for all its lanes, which are adjacent."""
    scratch = worker.sweep
    sides, cuts, order = scratch.sides, scratch.lane_cut, scratch.lane_order
    members = worker.members
    for index in range(view.n_rows):
        sides[members[index]] = -1 << _UNDIVIDED
    lane = 0
    while lane < n_lanes:
        slot, count, lanes = at(scratch.batch, scratch.lane_interval[lane]).slot, 0, 0
        while lane < n_lanes and at(scratch.batch, scratch.lane_interval[lane]).slot == slot:
            place = count
            while place and cuts[order[place - 1]] > cuts[lane]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = lane
            lanes |= 1 << lane
            lane, count = lane + 1, count + 1
        items, begin = items_of(view, slot)[0], 0
        for place in range(count):
            for index in range(begin, cuts[order[place]]):
                sides[items[index] & ROW] |= lanes
            begin = cuts[order[place]]
            lanes ^= 1 << order[place]


@kernel
def _cost_lanes(
    worker: Worker, view: View, rules: int, wanted: int, errors: Pointer, types: Types
) -> None:
    score_lanes(worker, view, rules, wanted, types)
    vectors, unit = types[2], worker.table.unit
    total = vectors[RIGHT_WEIGHT * LANES + _UNDIVIDED]
    for kind in range(4):
        for lane in range(LANES):
            right, correct = vectors[RIGHT_WEIGHT * LANES + lane], vectors[kind * LANES + lane]
            wrong = (right if kind & 1 else total - right) - correct
            errors[kind * LANES + lane] = wrong * unit if correct >= 0 else INFINITE


@kernel
def _count_errors(worker: Worker, view: View, rules: int, wanted: int, errors: Pointer) -> None:
    """The cost of each lane's leaves and stumps, by the narrowest numbers that hold them."""
    table, local, vectors = worker.table, worker.sweep.block_sums, worker.sweep.vectors
    signs, weights = table.sign, table.signed_weight
    if table.weighting == EQUAL and view.n_rows < (1 << 15) - 64:
        _cost_lanes(worker, view, rules, wanted, errors, (signs, as_int8(local), as_int16(vectors)))
    elif table.weighting == EQUAL:
        _cost_lanes(worker, view, rules, wanted, errors, (signs, as_int8(local), as_int32(vectors)))
    elif table.total_weight < NARROW_WEIGHT:
        narrow_types = weights, as_int32(local), as_int32(vectors)
        _cost_lanes(worker, view, rules, wanted, errors, narrow_types)
    else:
        _cost_lanes(worker, view, rules, wanted, errors, (weights, local, vectors))


@kernel
def _subtree(
    errors: Pointer, lane: int, side: int, budget: int, rules: int, split_cost: int
) -> tuple[int, int]:
    """The cost and the splits of the best subtree on the left (0) or right (1) of a lane's cut."""
    leaf = errors[(LEFT_LEAF + side) * LANES + lane]
    stump = errors[(LEFT_STUMP + side) * LANES + lane] + split_cost
    if budget and (rules == EXACT_SIZE or stump < leaf):
        return min(stump, INFINITE), 1
    return leaf, 0


@kernel
def _free_costs(worker: Worker, lane: int, budgets: tuple[int, int]) -> tuple[int, int]:
    errors, split_cost = worker.sweep.free_errors, worker.table.split_cost
    left = _subtree(errors, lane, 0, budgets[0], FREE, split_cost)[0]
    return left, _subtree(errors, lane, 1, budgets[1], FREE, split_cost)[0]


@kernel
def _try_batch(
    worker: Worker, entry: Entry, view: View, n_lanes: int, target: int, budgets: tuple[int, int]
) -> int:
    """Score the chosen cuts with free leaves. Returns the lanes that are scored under the entry's
    own rules: all, or those that free leaves do not rule out."""
    _mark_sides(worker, view, n_lanes)
    worker.sweep.margin = leaf_size(worker.table, entry.rules)
    _count_errors(worker, view, FREE, -1, worker.sweep.free_errors)
    if entry.rules == FREE:
        return -1
    wanted = 0
    for lane in range(n_lanes):
        left, right = _free_costs(worker, lane, budgets)
        wanted |= (left + right < target) << lane
    if wanted:
        _count_errors(worker, view, entry.rules, wanted, worker.sweep.errors)
    return wanted


@kernel
def sweep_cuts(
    worker: Worker, entry: Entry, view: View, upper: int, budgets: tuple[int, int]
) -> int:
    """Record the best tree with these budgets under its root, if it costs less than `upper`.

    Returns a lower bound on all such trees.
    """
    table, scratch, rules = worker.table, worker.sweep, entry.rules
    list_rows(table, rows_of(table, entry), worker.members)
    pending, n_pending, split_cost = scratch.pending, view.n_slots, table.split_cost
    errors = scratch.free_errors if rules == FREE else scratch.errors
    for slot in range(n_pending):
        open_interval(view, slot, leaf_size(table, rules), at(pending, n_pending - 1 - slot))
    least, all_left, all_right = INFINITE, 0, 0
    while n_pending:
        if is_over(worker, entry, upper):
            return 0
        target, n_intervals = min(upper, entry.best) - split_cost, 0
        while n_pending and n_intervals < _UNDIVIDED:
            n_pending -= 1
            interval = at(pending, n_pending)
            if interval.low == 0:
                interval.left_at_low = all_left
            if interval.high == view.n_rows:
                interval.right_at_high = all_right
            least = min(least, narrow(table, view, interval, target))
            if interval.first <= interval.last:
                copy_interval(interval, at(scratch.batch, n_intervals))
                n_intervals += 1
        if not n_intervals:
            break

        n_lanes = _choose_cuts(scratch, view, n_intervals)
        worker.work += 40 * n_lanes
        scored = _try_batch(worker, entry, view, n_lanes, target, budgets)
        if must_stop(worker):
            return 0
        all_left = _subtree(scratch.free_errors, _UNDIVIDED, 1, budgets[0], FREE, split_cost)[0]
        all_right = _free_costs(worker, _UNDIVIDED, budgets)[1]

        for lane in range(n_lanes):
            index, cut = scratch.lane_interval[lane], scratch.lane_cut[lane]
            interval, free = at(scratch.batch, index), _free_costs(worker, lane, budgets)
            left, right = free
            if scored >> lane & 1:
                left, left_splits = _subtree(errors, lane, 0, budgets[0], rules, split_cost)
                right, right_splits = _subtree(errors, lane, 1, budgets[1], rules, split_cost)
                if left + right + split_cost < entry.best:
                    threshold = threshold_of(items_of(view, interval.slot)[0], cut)
                    cost, column = left + right + split_cost, view.column[interval.slot]
                    record(entry, cost, column, threshold, -left_splits, -right_splits)
            least = min(least, left + right)
            divide(interval, at(pending, n_pending), cut, (left, right), free)
            n_pending += 1
            if lane + 1 == n_lanes or scratch.lane_interval[lane + 1] != index:
                copy_interval(interval, at(pending, n_pending))
                n_pending += 1
    return least + split_cost
