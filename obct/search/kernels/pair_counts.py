"""The weight on the right of each slot of a binary view, and of each pair of slots.

Sums are kept in channels. Usually a channel is a class, and one more counts the rows where leaves
have a least size. Two classes with free leaves need only one: the lead of the first class.
"""

import numpy as np

from obct.native.bits import lowest_bit, popcount
from obct.native.kernel import kernel
from obct.native.lanes import above, load16, popcounts, store, where, widened, zeros16, zeros64
from obct.native.pointers import Pointer, at, read_like
from obct.native.structures import Int16
from obct.search.kernels.bit_views import stream_of
from obct.search.kernels.entries import must_stop
from obct.search.kernels.row_sets import weigh_classes
from obct.search.state import BY_ROW, EQUAL, FREE, LEAF_SIZE, Table, View, Worker

CHUNK = 64  # words counted at a time, so that they stay in the first-level cache


@kernel
def by_lead(table: Table, rules: int) -> bool:
    return table.n_classes == 2 and rules == FREE


@kernel
def n_channels(table: Table, rules: int) -> int:
    return 1 if by_lead(table, rules) else table.n_classes + (rules != FREE)


@kernel
def _groups_of(table: Table, rules: int, channel: int) -> tuple[int, int]:
    if by_lead(table, rules) or channel == table.n_classes:
        return 0, table.n_groups
    return table.class_group[channel], table.class_group[channel + 1]


@kernel
def _factor(table: Table, rules: int, channel: int, group: int) -> int:
    """What each row of a group adds to a channel, but for a weight of its own."""
    if channel == table.n_classes:
        return 1
    behind = by_lead(table, rules) and table.group_label[group] == 1
    return -table.group_weight[group] if behind else table.group_weight[group]


@kernel
def _bits(word: int) -> np.uint64:
    return np.uint64(word & 0xFFFFFFFF)


@kernel
def sum_slots(table: Table, view: View, mask: Pointer, rules: int, sums: Pointer) -> None:
    """sums[channel, slot] becomes that of the masked rows on the slot's right."""
    matrix, stride = view.matrix, view.stride
    for channel in range(n_channels(table, rules)):
        first, last = _groups_of(table, rules, channel)
        for block in range(0, stride, 16):
            total = zeros16(sums)
            for group in range(first, last):
                counts, weights = zeros16(matrix), zeros16(sums)
                for index in range(view.group_start[group], view.group_start[group + 1]):
                    words = load16(matrix, index * stride + block)
                    if table.weighting != BY_ROW or channel == table.n_classes:
                        counts += popcounts(words & mask[index])
                        continue
                    rows = _bits(mask[index])
                    while rows:
                        row = lowest_bit(rows)
                        added = weights + view.row_weight[32 * index + row]
                        weights = where(above((words >> row) & 1, 0), added, weights)
                        rows &= rows - np.uint64(1)
                total += (widened(counts, total) + weights) * _factor(table, rules, channel, group)
            store(sums, channel * stride + block, total)


@kernel
def rate_bit_view(worker: Worker, view: View, rows: Pointer, least: int) -> None:
    """Find the purity of each slot's split."""
    table, totals, sums = worker.table, worker.pairs.class_sums, worker.pairs.slot_sums
    weigh_classes(table, rows, totals)
    sum_slots(table, view, stream_of(view, -1), LEAF_SIZE, sums)
    for slot in range(view.n_slots):
        left = right = left_squares = right_squares = 0.0
        for label in range(table.n_classes):
            moved = sums[label * view.stride + slot]
            right += moved
            left += totals[label] - moved
            right_squares += float(moved) * moved
            left_squares += float(totals[label] - moved) * (totals[label] - moved)
        n_right = sums[table.n_classes * view.stride + slot]
        purity = right_squares / max(right, 1.0) + left_squares / max(left, 1.0)
        view.purity[slot] = purity if min(view.n_rows - n_right, n_right) >= least else -1.0


@kernel
def _plan_moves(mask: Pointer, n_words: int, moves: Pointer) -> None:
    """The bits that move down by 1, 2, 4, 8 and 16 places to close the gaps in each word."""
    for start in range(0, n_words, 16):
        kept = load16(mask, start)
        gaps = (kept ^ -1) << 1
        for stage in range(5):
            odd = gaps
            for shift in range(5):
                odd = odd ^ (odd << (1 << shift))
            moving = odd & kept
            store(moves, 5 * start + 16 * stage, moving)
            kept = (kept ^ moving) | (moving >> (1 << stage))
            gaps = gaps & (odd ^ -1)


@kernel
def pack_rows(worker: Worker, view: View, mask: Pointer) -> None:
    """Put the masked rows of a view in `worker.pairs.packed`, with the same slots."""
    table, packed, moves = worker.table, worker.pairs.packed, worker.pairs.moves
    matrix, out, stride = view.matrix, packed.matrix, view.stride
    packed.n_slots, packed.stride = view.n_slots, stride
    _plan_moves(mask, view.group_start[table.n_groups], moves)
    filled = 0
    for group in range(table.n_groups):
        for index in range(view.group_start[group], view.group_start[group + 1]):
            rows, shift = mask[index], filled & 31
            if not rows:
                continue
            plan, place = at(moves, 5 * (index & -16) + (index & 15)), (filled >> 5) * stride
            by_1, by_2, by_4, by_8, by_16 = plan[0], plan[16], plan[32], plan[48], plan[64]
            for block in range(0, stride, 16):
                bits = load16(matrix, index * stride + block) & rows
                bits = (bits & ~by_1) | ((bits & by_1) >> 1)
                bits = (bits & ~by_2) | ((bits & by_2) >> 2)
                bits = (bits & ~by_4) | ((bits & by_4) >> 4)
                bits = (bits & ~by_8) | ((bits & by_8) >> 8)
                bits = (bits & ~by_16) | ((bits & by_16) >> 16)
                held = load16(out, place + block) & ((1 << shift) - 1)
                store(out, place + block, held | (bits << shift))
                store(out, place + stride + block, bits >> 1 >> (31 - shift))
            rest, row = _bits(rows if table.weighting == BY_ROW else 0), filled
            while rest:
                packed.row_weight[row] = view.row_weight[32 * index + lowest_bit(rest)]
                rest &= rest - np.uint64(1)
                row += 1
            filled += popcount(_bits(rows))
        packed.group_size[group] = filled - 32 * packed.group_start[group]
        filled = (filled + 31) & -32
        packed.group_start[group + 1] = filled >> 5


@kernel
def _count_chunk(
    table: Table, view: View, rules: int, channel: int, start: int, end: int, out: Pointer
) -> None:
    """Add the pairs of some words to `out`, by popcounts. The channel's first words replace it."""
    matrix, stride = view.matrix, view.stride
    first_group, last_group = _groups_of(table, rules, channel)
    adding = start > view.group_start[first_group]
    for slot in range(0, view.n_slots, 4):
        for block in range(0, stride, 16):
            place = slot * stride + block
            first = second = third = fourth = zeros16(out)
            if adding:
                first, second = load16(out, place), load16(out, place + stride)
                third, fourth = load16(out, place + 2 * stride), load16(out, place + 3 * stride)
            for group in range(first_group, last_group):
                one = two = three = four = zeros16(matrix)
                begin = max(start, view.group_start[group])
                for index in range(begin, min(end, view.group_start[group + 1])):
                    roots = load16(matrix, index * stride + block)
                    words = at(matrix, index * stride + slot)
                    one += popcounts(roots & words[0])
                    two += popcounts(roots & words[1])
                    three += popcounts(roots & words[2])
                    four += popcounts(roots & words[3])
                factor = _factor(table, rules, channel, group)
                first += widened(one, first) * factor
                second += widened(two, first) * factor
                third += widened(three, first) * factor
                fourth += widened(four, first) * factor
            store(out, place, first)
            store(out, place + stride, second)
            store(out, place + 2 * stride, third)
            store(out, place + 3 * stride, fourth)


@kernel
def _list_chunk(worker: Worker, view: View, rules: int, channel: int, start: int, end: int) -> int:
    """Write out the rows of some words: their weights, and their slots as bits, 64 to a word.

    `present` gets each word's rows. Returns how many there are.
    """
    table, scratch, n_rows = worker.table, worker.pairs, 0
    pieces = read_like(Int16, scratch.row_bits)
    first_group, last_group = _groups_of(table, rules, channel)
    for group in range(first_group, last_group):
        factor, begin = _factor(table, rules, channel, group), view.group_start[group]
        for index in range(max(start, begin), min(end, view.group_start[group + 1])):
            size = min(view.group_size[group] - 32 * (index - begin), 32)
            first = 32 * (index - start)
            scratch.present[index - start] = (1 << size) - 1
            n_rows += size
            for row in range(size):
                scratch.signed_weight[first + row] = factor * view.row_weight[32 * index + row]
            for block in range(view.stride >> 4):
                words = load16(view.matrix, index * view.stride + 16 * block)
                own = at(pieces, 4 * ((block >> 2) * 32 * CHUNK + first) + (block & 3))
                for row in range(size):
                    own[4 * row] = above(words & 1, 0)
                    words = words >> 1
    return n_rows


@kernel
def _weigh_chunk(
    worker: Worker, view: View, rules: int, channel: int, start: int, end: int, out: Pointer
) -> None:
    """The same as `_count_chunk` where each row has its own weight. A slot adds up the rows on its
    right or, if those are most, takes the others from the sum of all."""
    scratch, matrix, stride = worker.pairs, view.matrix, view.stride
    listed, weights = scratch.listed, scratch.signed_weight
    adding = start > view.group_start[_groups_of(worker.table, rules, channel)[0]]
    n_rows = _list_chunk(worker, view, rules, channel, start, end)
    whole = read_like(out, scratch.row_sums)
    part = at(whole, stride + 64)
    for slot in range(-1, view.n_slots):
        n_right = n_listed = 0
        for index in range(start, end if slot >= 0 else start):
            n_right += popcount(_bits(matrix[index * stride + slot]))
        flip = -1 if 2 * n_right > n_rows else 0
        for index in range(start, end):
            word = matrix[index * stride + slot] ^ flip if slot >= 0 else -1
            rows = np.uint64(word & scratch.present[index - start])
            while rows:
                listed[n_listed] = 32 * (index - start) + lowest_bit(rows)
                n_listed += 1
                rows &= rows - np.uint64(1)
        for block in range(0, stride, 64):
            slots, sums = at(scratch.row_bits, (block >> 6) * 32 * CHUNK), zeros64(out)
            for index in range(n_listed):
                sums = where(slots[listed[index]], sums + weights[listed[index]], sums)
            store(part if slot >= 0 else whole, block, sums)
        for block in range(0, stride if slot >= 0 else 0, 16):
            added = load16(whole, block) - load16(part, block) if flip else load16(part, block)
            if adding:
                added += load16(out, slot * stride + block)
            store(out, slot * stride + block, added)


@kernel
def sum_pairs(worker: Worker, view: View, rules: int, pairs: Pointer) -> None:
    """pairs[channel, i, j] becomes the sum of the view's rows on the right of both i and j."""
    table, size = worker.table, view.stride * view.stride
    for channel in range(n_channels(table, rules)):
        out = at(pairs, channel * size)
        if channel == table.n_classes and table.weighting == EQUAL:
            for place in range(0, view.n_slots * view.stride, 16):
                rows = zeros16(pairs)
                for label in range(table.n_classes):
                    rows += load16(pairs, label * size + place)
                store(out, place, rows)
            continue
        first, last = _groups_of(table, rules, channel)
        begin, end = view.group_start[first], view.group_start[last]
        by_row = table.weighting == BY_ROW and channel < table.n_classes
        worker.work += view.n_slots * view.stride * ((end - begin) * (1 + 3 * by_row) + 2) >> 5
        for start in range(begin, max(end, begin + 1), CHUNK):
            if must_stop(worker):
                return
            if by_row:
                _weigh_chunk(worker, view, rules, channel, start, min(start + CHUNK, end), out)
            else:
                _count_chunk(table, view, rules, channel, start, min(start + CHUNK, end), out)
