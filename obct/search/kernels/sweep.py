"""Depth 2 on sorted columns: try the root's cuts a batch at a time, and rule out those between."""

from obct.native.kernel import kernel
from obct.native.lanes import store, zeros64
from obct.native.pointers import Pointer, at, read_like
from obct.native.structures import Int8, Int16, Int32
from obct.search import state
from obct.search.kernels import contenders
from obct.search.kernels.contenders import errors_at, errors_in, every_slot, items_in, set_errors
from obct.search.kernels.entries import is_over, leaf_size, must_stop, record, rows_of
from obct.search.kernels.intervals import copy_interval, cut_from, divide, narrow, open_interval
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
from obct.search.state import EQUAL, FREE, INFINITE, Entry, Interval, SweepScratch, View, Worker

_UNDIVIDED = LANES - 1  # the lane in which every row goes right
_MANY_SLOTS, _FEW_SLOTS = range(2)  # the stacks of intervals


@kernel
def _choose_cuts(scratch: SweepScratch, view: View, n_intervals: int) -> int:
    """Share the lanes among the batch's intervals, evenly spaced in each. Returns how many."""
    n_lanes = 0
    for index in range(n_intervals):
        interval = at(scratch.intervals, index)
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
        slot, count, lanes = at(scratch.intervals, scratch.lane_interval[lane]).slot, 0, 0
        while lane < n_lanes and at(scratch.intervals, scratch.lane_interval[lane]).slot == slot:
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
    worker: Worker, view: View, rules: int, wanted: int, errors: Pointer, unit: int, types: Types
) -> None:
    score_lanes(worker, view, rules, wanted, types)
    vectors = types[2]
    total = vectors[RIGHT_WEIGHT * LANES + _UNDIVIDED]
    for kind in range(4):
        for lane in range(LANES):
            right, correct = vectors[RIGHT_WEIGHT * LANES + lane], vectors[kind * LANES + lane]
            wrong = (right if kind & 1 else total - right) - correct
            errors[kind * LANES + lane] = wrong * unit if correct >= 0 else INFINITE


@kernel
def _count_errors(worker: Worker, view: View, rules: int, wanted: int, rough: bool) -> None:
    """The cost of each lane's leaves and stumps, by the narrowest numbers that hold them."""
    table, scratch = worker.table, worker.sweep
    local, vectors = scratch.block_sums, scratch.vectors
    errors = scratch.free_errors if rough else scratch.errors
    unit = 1 << table.rough_bits if rough else table.unit
    if table.weighting == EQUAL and view.n_rows < (1 << 15) - 64:
        short = table.sign, read_like(Int8, local), read_like(Int16, vectors)
        _cost_lanes(worker, view, rules, wanted, errors, unit, short)
    elif table.weighting == EQUAL:
        long = table.sign, read_like(Int8, local), read_like(Int32, vectors)
        _cost_lanes(worker, view, rules, wanted, errors, unit, long)
    elif rough or table.total_weight < state.NARROW_WEIGHT:
        narrow_types = table.rough_weight, read_like(Int32, local), read_like(Int32, vectors)
        _cost_lanes(worker, view, rules, wanted, errors, unit, narrow_types)
    else:
        wide_types = table.signed_weight, local, vectors
        _cost_lanes(worker, view, rules, wanted, errors, unit, wide_types)


@kernel
def _subtree(
    errors: Pointer, lane: int, side: int, budget: int, rules: int, split_cost: int
) -> tuple[int, int]:
    """The cost and the splits of the best subtree on the left (0) or right (1) of a lane's cut."""
    leaf = errors[(LEFT_LEAF + side) * LANES + lane]
    stump = errors[(LEFT_STUMP + side) * LANES + lane] + split_cost
    if budget and (rules == state.EXACT_SIZE or stump < leaf):
        return min(stump, INFINITE), 1
    return leaf, 0


@kernel
def _free_costs(worker: Worker, lane: int, budgets: tuple[int, int]) -> tuple[int, int]:
    errors, split_cost = worker.sweep.free_errors, worker.table.split_cost
    left = _subtree(errors, lane, 0, budgets[0], FREE, split_cost)[0]
    return left, _subtree(errors, lane, 1, budgets[1], FREE, split_cost)[0]


@kernel
def _needs_second_pass(worker: Worker, rules: int) -> bool:
    return rules != FREE or worker.table.total_weight >= state.NARROW_WEIGHT


@kernel
def _try_batch(
    worker: Worker, entry: Entry, view: View, n_lanes: int, target: int, budgets: tuple[int, int]
) -> int:
    """Score the chosen cuts with free leaves and rough weights. More trees and lighter rows
    cost no more, so that gives bounds. Score exactly the lanes that they do not rule out, and
    return the lanes with exact scores."""
    scratch = worker.sweep
    _mark_sides(worker, view, n_lanes)
    scratch.margin, scratch.noting = leaf_size(worker.table, entry.rules), scratch.tracking
    _count_errors(worker, view, FREE, -1, True)
    if scratch.tracking:
        contenders.sort_by_lane(scratch, n_lanes)
    if not _needs_second_pass(worker, entry.rules):
        return -1
    wanted = 0
    for lane in range(n_lanes):
        free = _free_costs(worker, lane, budgets)
        if free[0] + free[1] < target:
            wanted |= 1 << lane
    if wanted:
        scratch.noting = False
        _count_errors(worker, view, entry.rules, wanted, False)
    return wanted


@kernel
def _stacked(scratch: SweepScratch, stack: int, change: int) -> Interval:
    """Push (1) or pop (-1) an interval, and return it."""
    index = scratch.heights[stack] + min(change, 0)
    scratch.heights[stack] += change
    return at(scratch.intervals, LANES + stack * scratch.capacity + index)


@kernel
def _move(scratch: SweepScratch, source: Interval, copy: Interval) -> None:
    copy_interval(source, copy)
    if scratch.tracking:
        errors = errors_in(scratch, source)
        set_errors(errors_in(scratch, copy), errors, errors)


@kernel
def _fill_batch(
    worker: Worker, view: View, stack: int, target: int, budgets: tuple[int, int]
) -> tuple[int, int]:
    """Returns the number of intervals, and a bound on the trees that were ruled out on the way.

    A pass reads the slots of all its intervals, so those that need few wait for each other.
    """
    scratch, n_intervals, least = worker.sweep, 0, INFINITE
    scratch.reading, few_items = 0, items_in(scratch, -1) // 3
    while n_intervals < _UNDIVIDED:
        if not scratch.heights[stack]:
            if not 0 < scratch.heights[_FEW_SLOTS] < LANES // 2 - n_intervals:
                break
            stack = _FEW_SLOTS
        interval = _stacked(scratch, stack, -1)
        least = min(least, narrow(worker.table, view, interval, target))
        if interval.first > interval.last:
            continue
        if scratch.tracking:
            least = min(least, contenders.drop_slots(worker, interval, target, budgets))
            if stack == _MANY_SLOTS and items_in(scratch, interval.slots) < few_items:
                _move(scratch, interval, _stacked(scratch, _FEW_SLOTS, 1))
                continue
        _move(scratch, interval, at(scratch.intervals, n_intervals))
        scratch.reading |= interval.slots
        n_intervals += 1
    return n_intervals, least


@kernel
def _divide_at(
    scratch: SweepScratch, stack: int, lane: int, bounds: tuple[int, int], free: tuple[int, int]
) -> None:
    interval = at(scratch.intervals, scratch.lane_interval[lane])
    below = _stacked(scratch, stack, 1)
    divide(interval, below, scratch.lane_cut[lane], bounds, free)
    if scratch.tracking:
        errors, at_cut = errors_in(scratch, interval), errors_at(scratch, lane)
        set_errors(errors_in(scratch, below), at_cut, errors)
        set_errors(errors, errors, at_cut)


@kernel
def _start_stacks(worker: Worker, entry: Entry, view: View) -> None:
    scratch = worker.sweep
    scratch.heights[_MANY_SLOTS] = scratch.heights[_FEW_SLOTS] = 0
    scratch.tracking = view.n_rows >= worker.table.many_rows
    contenders.count_items(scratch, view)
    for slot in range(view.n_slots - 1, -1, -1):
        interval = _stacked(scratch, _MANY_SLOTS, 1)
        open_interval(view, slot, leaf_size(worker.table, entry.rules), interval)
        interval.slots = every_slot(view)
        for side in range(2 * scratch.tracking):
            store(errors_in(scratch, interval), side * LANES, zeros64(scratch.interval_errors))


@kernel
def _try_lane(
    worker: Worker, entry: Entry, view: View, lane: int, target: int, budgets: tuple[int, int]
) -> tuple[int, int]:
    """Record the tree of a lane with exact scores. Returns the costs of its two subtrees."""
    scratch, split_cost = worker.sweep, worker.table.split_cost
    errors = scratch.errors if _needs_second_pass(worker, entry.rules) else scratch.free_errors
    left, left_splits = _subtree(errors, lane, 0, budgets[0], entry.rules, split_cost)
    right, right_splits = _subtree(errors, lane, 1, budgets[1], entry.rules, split_cost)
    # With slots left out, a cut's best subtrees are known only if they beat the target.
    if left + right < target or scratch.reading == every_slot(view):
        slot = at(scratch.intervals, scratch.lane_interval[lane]).slot
        threshold = threshold_of(items_of(view, slot)[0], scratch.lane_cut[lane])
        cost = left + right + split_cost
        record(entry, cost, view.column[slot], threshold, -left_splits, -right_splits)
    return left, right


@kernel
def sweep_cuts(
    worker: Worker, entry: Entry, view: View, upper: int, budgets: tuple[int, int]
) -> int:
    """Record the best tree with these budgets under its root, if it costs less than `upper`.

    Returns a lower bound on all such trees. An interval's bounds cover only the trees of the slots
    that it still has. Those of the others were bounded when the slots were dropped.
    """
    scratch, least, split_cost = worker.sweep, INFINITE, worker.table.split_cost
    list_rows(worker.table, rows_of(worker.table, entry), worker.members)
    _start_stacks(worker, entry, view)
    while scratch.heights[_MANY_SLOTS] or scratch.heights[_FEW_SLOTS]:
        if is_over(worker, entry, upper):
            return 0
        target, stack = min(upper, entry.best) - split_cost, _MANY_SLOTS
        if scratch.heights[_FEW_SLOTS] >= 2 * LANES or not scratch.heights[_MANY_SLOTS]:
            stack = _FEW_SLOTS
        n_intervals, bound = _fill_batch(worker, view, stack, target, budgets)
        least = min(least, bound)
        if not n_intervals:
            continue
        n_lanes = _choose_cuts(scratch, view, n_intervals)
        worker.work += 40 * n_lanes
        scored = _try_batch(worker, entry, view, n_lanes, target, budgets)
        if must_stop(worker):
            return 0
        for lane in range(n_lanes):
            bounds = free = _free_costs(worker, lane, budgets)
            if scored >> lane & 1:
                bounds = _try_lane(worker, entry, view, lane, target, budgets)
            least = min(least, bounds[0] + bounds[1])
            _divide_at(scratch, stack, lane, bounds, bounds if entry.rules == FREE else free)
            index = scratch.lane_interval[lane]
            if lane + 1 == n_lanes or scratch.lane_interval[lane + 1] != index:
                _move(scratch, at(scratch.intervals, index), _stacked(scratch, stack, 1))
    return least + split_cost
