"""Views of a binary table: each column's bits, packed again without the absent rows."""

import numpy as np

from obct.native.bits import lowest_bit, popcount
from obct.native.kernel import extract_bits, kernel
from obct.native.lanes import store, zeros16
from obct.native.pointers import Pointer, at, read_like
from obct.native.structures import Int32
from obct.search.kernels.cache import mix
from obct.search.state import BY_ROW, Table, View, Worker

_ONE = np.uint64(1)


@kernel
def stream_of(view: View, slot: int) -> Pointer:
    """A slot's bits as 32-bit words. Slot -1 has every row."""
    return read_like(Int32, at(view.streams, (slot + 1) * view.stream_words))


@kernel
def _compact(table: Table, view: View, bits: Pointer, rows: Pointer, stream: Pointer) -> None:
    """Write the `bits` of `rows` to `stream` without gaps, but for those between groups."""
    held, filled = np.uint64(0), 0
    for group in range(table.n_groups):
        for index in range(table.group_start[group], table.group_start[group + 1]):
            packed, shift = extract_bits(bits[index], rows[index]), np.uint64(filled & 63)
            held |= packed << shift
            stream[filled >> 6] = held
            after = filled + popcount(rows[index])
            spilled = packed >> _ONE >> (np.uint64(63) - shift)
            held = spilled if (after ^ filled) >> 6 else held
            filled = after
        stream[filled >> 6] = held
        after = (filled + 31) & -32
        held = np.uint64(0) if (after ^ filled) >> 6 else held
        filled = after
        view.group_start[group + 1] = filled >> 5


@kernel
def _is_new_split(view: View, stream: Pointer) -> bool:
    """Whether the stream parts the rows, and unlike every slot and every slot's complement."""
    every, n_words = view.streams, view.stream_words
    flip = np.uint64(0) - (stream[0] & _ONE)
    digest = seen = np.uint64(0)
    for index in range(n_words):
        word = stream[index] ^ (every[index] & flip)
        seen |= word
        digest = mix(digest, word)
    if not seen:
        return False
    for slot in range(view.n_slots):
        if view.fingerprint[slot] == digest:
            other, difference = at(every, (slot + 1) * n_words), np.uint64(0)
            flip = np.uint64(0) - ((stream[0] ^ other[0]) & _ONE)
            for index in range(n_words):
                difference |= stream[index] ^ other[index] ^ (every[index] & flip)
            if not difference:
                return False
    view.fingerprint[view.n_slots] = digest
    return True


@kernel
def _copy_weights(table: Table, view: View, rows: Pointer) -> None:
    for group in range(table.n_groups):
        filled = 32 * view.group_start[group]
        for index in range(table.group_start[group], table.group_start[group + 1]):
            word = rows[index]
            while word:
                view.row_weight[filled] = table.weight[64 * index + lowest_bit(word)]
                filled += 1
                word &= word - _ONE
        view.group_size[group] = filled - 32 * view.group_start[group]


@kernel
def build_bit_view(worker: Worker, source: View, view: View, rows: Pointer) -> None:
    """Fill `view` with `rows`, from the columns of `source`, which may be `view` itself."""
    table, n_candidates = worker.table, source.n_slots
    worker.work += n_candidates * (2 * table.n_words + 16)
    _compact(table, view, rows, rows, view.streams)
    n_halves = view.group_start[table.n_groups]
    view.stream_words = (n_halves + 1) >> 1
    view.n_slots = 0
    for candidate in range(n_candidates):
        column = source.column[candidate]
        stream = at(view.streams, (view.n_slots + 1) * view.stream_words)
        _compact(table, view, at(table.column_bits, column * table.n_words), rows, stream)
        if _is_new_split(view, stream):
            view.column[view.n_slots] = column
            view.n_slots += 1

    n_slots, matrix, streams = view.n_slots, view.matrix, stream_of(view, 0)
    stride, step = (n_slots + 15) & -16, 2 * view.stream_words
    for index in range(n_halves if n_slots else 0):
        store(matrix, (index + 1) * stride - 16, zeros16(matrix))
        for slot in range(n_slots):
            matrix[index * stride + slot] = streams[slot * step + index]
    if table.weighting == BY_ROW:
        _copy_weights(table, view, rows)
    worker.n_views_built += 1
    view.stride, view.serial = stride, worker.n_views_built
