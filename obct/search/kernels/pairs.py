"""Depths 1 and 2 on a binary table, from the sums of `pair_counts`.

A vector's 16 lanes are 16 choices of the root's column. A subtree's score is the weight that it
gets right or, with one channel, that less the weight that it gets wrong. With free leaves, a
split that leaves one side empty needs no care, because a smaller tree always beats it.
"""

import numpy as np

from obct.native.bits import lowest_bit
from obct.native.kernel import kernel
from obct.native.lanes import Vector, above, larger, largest, load16, smaller, store, where, zeros16
from obct.native.pointers import Pointer, read_like
from obct.native.structures import Int32
from obct.search.kernels.bit_views import stream_of
from obct.search.kernels.entries import must_stop, raise_lower, record, rows_of
from obct.search.kernels.pair_counts import by_lead, n_channels, pack_rows, sum_pairs, sum_slots
from obct.search.kernels.row_sets import weigh_classes
from obct.search.state import ALL_ROWS, EXACT_SIZE, FREE, NARROW_WEIGHT, Entry, View, Worker

Pairs = tuple[Pointer, Pointer, bool]  # a side's, the view's, and whether the other side is meant


@kernel
def _mask_side(worker: Worker, view: View, side: int) -> Pointer:
    every, mask = stream_of(view, -1), worker.pairs.mask
    chosen = every if side == ALL_ROWS else stream_of(view, side >> 1)
    flip = (side & 1) - 1
    for index in range(view.group_start[worker.table.n_groups]):
        mask[index] = (chosen[index] ^ flip) & every[index]
    return mask


@kernel
def _update_pairs(worker: Worker, entry: Entry, view: View, side: int, sums: Pointer) -> Pairs:
    """Only a slot's smaller side is counted. The larger one is the rest of the view."""
    table, scratch = worker.table, worker.pairs
    counted, whole = read_like(sums, scratch.side_pairs), read_like(sums, scratch.view_pairs)
    if side != ALL_ROWS and (scratch.side_serial != view.serial or scratch.side | 1 != side | 1):
        scratch.side_serial = view.serial
        scratch.side = side ^ (2 * entry.n_rows > view.n_rows)
        pack_rows(worker, view, _mask_side(worker, view, scratch.side))
        sum_pairs(worker, scratch.packed, entry.rules, counted)
    if (side == ALL_ROWS or side != scratch.side) and scratch.view_serial != view.serial:
        scratch.view_serial = view.serial
        sum_pairs(worker, view, entry.rules, whole)
    own, is_rest = whole if side == ALL_ROWS else counted, side != ALL_ROWS and side != scratch.side

    stride = view.stride
    for channel in range(n_channels(table, entry.rules) if stride else 0):
        store(sums, (channel + 1) * stride - 16, zeros16(sums))
        for slot in range(view.n_slots):
            place = (channel * stride + slot) * stride + slot
            sums[channel * stride + slot] = whole[place] - own[place] if is_rest else own[place]
    return own, whole, is_rest


@kernel
def _both(pairs: Pairs, place: int) -> Vector:
    own, whole, is_rest = pairs
    return load16(whole, place) - load16(own, place) if is_rest else load16(own, place)


@kernel
def _scores_by_lead(
    worker: Worker, view: View, block: int, n_below: int, sums: Pointer, pairs: Pairs
) -> tuple[Vector, Vector, Vector, Vector]:
    """The best leaf on each root's left and right, then the best stump on one of `n_below` slots.

    A stump's worth depends only on how far one class leads the other on one of its sides.
    """
    totals, stride = worker.pairs.class_sums, view.stride
    left_high = left_low = right_high = right_low = zeros16(sums)
    for slot in range(n_below):
        right_lead = _both(pairs, slot * stride + block)
        left_lead = sums[slot] - right_lead
        right_high, right_low = larger(right_high, right_lead), smaller(right_low, right_lead)
        left_high, left_low = larger(left_high, left_lead), smaller(left_low, left_lead)
    right = load16(sums, block)
    left = (totals[0] - totals[1]) - right
    return (
        larger(left, 0 - left),
        larger(right, 0 - right),
        larger((left_high << 1) - left, left - (left_low << 1)),
        larger((right_high << 1) - right, right - (right_low << 1)),
    )


@kernel
def _scores(
    worker: Worker, entry: Entry, view: View, block: int, n_below: int, sums: Pointer, pairs: Pairs
) -> tuple[Vector, Vector, Vector, Vector]:
    """The same for any number of classes and any leaf size. What is not allowed is negative."""
    table, totals, stride = worker.table, worker.pairs.class_sums, view.stride
    n_classes, too_few, sized = table.n_classes, table.min_leaf - 1, entry.rules != FREE
    left_leaf = right_leaf = n_right = zero = zeros16(sums)
    left = right = no_tree = zero - (table.total_weight + 1)
    for label in range(n_classes):
        root_right = load16(sums, label * stride + block)
        right_leaf = larger(right_leaf, root_right)
        left_leaf = larger(left_leaf, totals[label] - root_right)
    if sized:
        n_right = load16(sums, n_classes * stride + block)
    n_left = entry.n_rows - n_right

    for slot in range(n_below):
        left_left = left_right = right_left = right_right = zero
        for label in range(n_classes):
            both = _both(pairs, (label * stride + slot) * stride + block)
            root_right = load16(sums, label * stride + block)
            slot_only = sums[label * stride + slot] - both
            right_right = larger(right_right, both)
            right_left = larger(right_left, root_right - both)
            left_right = larger(left_right, slot_only)
            left_left = larger(left_left, totals[label] - root_right - slot_only)
        on_left = larger(left, left_left + left_right)
        on_right = larger(right, right_left + right_right)
        if sized:
            both = _both(pairs, (n_classes * stride + slot) * stride + block)
            slot_only = sums[n_classes * stride + slot] - both
            on_left = where(above(smaller(slot_only, n_left - slot_only), too_few), on_left, left)
            on_right = where(above(smaller(both, n_right - both), too_few), on_right, right)
        left, right = on_left, on_right
    if sized:
        allowed = above(smaller(n_left, n_right), too_few)
        left_leaf, left = where(allowed, left_leaf, no_tree), where(allowed, left, no_tree)
    return left_leaf, right_leaf, left, right


@kernel
def _find_winners(worker: Worker, entry: Entry, view: View, side: int, sums: Pointer) -> None:
    """winners[splits] becomes the best score, and winners[4 + splits] its slot << 2 | shape."""
    table, winners = worker.table, worker.pairs.winners
    n_below, pairs = 0, (sums, sums, False)
    if entry.depth == 1:
        worker.work += view.stride * (view.stream_words + 2) >> 2
        sum_slots(table, view, _mask_side(worker, view, side), entry.rules, sums)
    else:
        worker.work += view.n_slots * view.stride * n_channels(table, entry.rules) >> 4
        n_below, pairs = view.n_slots, _update_pairs(worker, entry, view, side, sums)
    for splits in range(4):
        winners[splits] = -1
    for block in range(0, view.stride, 16):
        if by_lead(table, entry.rules):
            scores = _scores_by_lead(worker, view, block, n_below, sums, pairs)
        else:
            scores = _scores(worker, entry, view, block, n_below, sums, pairs)
        left_leaf, right_leaf, left_stump, right_stump = scores
        for shape in range(4 if n_below else 1):
            splits = 1 + (shape & 1) + (shape >> 1)
            score = left_stump if shape & 1 else left_leaf
            score += right_stump if shape & 2 else right_leaf
            if above(score, winners[splits]):
                winners[splits] = largest(score)
                lane = lowest_bit(np.uint64(above(score, winners[splits] - 1)))
                winners[4 + splits] = (block + lane) << 2 | shape


@kernel
def _record_winners(worker: Worker, entry: Entry, view: View) -> None:
    table, winners, least = worker.table, worker.pairs.winners, entry.leaf
    for splits in range(entry.budget if entry.rules == EXACT_SIZE else 1, entry.budget + 1):
        wrong = (entry.weight - winners[splits] * table.unit) >> by_lead(table, entry.rules)
        cost, choice = wrong + splits * table.split_cost, winners[4 + splits]
        if winners[splits] >= 0:
            least = min(least, cost)
            if cost < entry.best:
                record(entry, cost, view.column[choice >> 2], 0, -(choice & 1), -(choice >> 1 & 1))
        if splits < 3:
            entry.by_size[splits - 1] = least
    entry.sized = 1
    raise_lower(entry, entry.best)  # every tree was scored


@kernel
def solve_by_pairs(worker: Worker, entry: Entry, view: View, side: int) -> None:
    """Solve an entry of depth 1 or 2 whose rows are the given side of `view`."""
    table, scratch = worker.table, worker.pairs
    weigh_classes(table, rows_of(table, entry), scratch.class_sums)
    if table.total_weight < NARROW_WEIGHT:
        _find_winners(worker, entry, view, side, read_like(Int32, scratch.slot_sums))
    else:
        _find_winners(worker, entry, view, side, scratch.slot_sums)
    if must_stop(worker):
        scratch.side_serial = scratch.view_serial = 0  # the sums may be unfinished
        return
    _record_winners(worker, entry, view)
