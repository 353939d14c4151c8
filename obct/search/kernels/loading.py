"""Reading the table into the form that the search works on."""

import numpy as np

from obct.native.bits import popcount
from obct.native.kernel import kernel
from obct.native.pointers import Pointer, address_of, at
from obct.search.kernels.cache import mix
from obct.search.kernels.layout import COMPARED_ROWS, hash_table_size
from obct.search.kernels.row_sets import add_row, weight_of
from obct.search.state import Table


@kernel
def _code_of(table: Table, row: int, column: int) -> int:
    index = row * table.row_step + column * table.column_step
    if address_of(table.codes_uint8):
        return table.codes_uint8[index]
    return table.codes_uint16[index] if address_of(table.codes_uint16) else table.codes_int32[index]


@kernel
def _pack_columns(table: Table) -> None:
    """Take a word's rows at a time, so that the codes stay in the cache in either memory order."""
    first, row_step = 0, table.row_step
    for index in range(table.n_words):
        rows, n_rows = at(table.by_group, first), popcount(table.all_rows[index])
        for column in range(table.n_columns):
            codes, word = at(table.codes_uint8, column * table.column_step), 0  # all are 0 or 1
            for bit in range(n_rows - 1, -1, -1):
                word = 2 * word + codes[rows[bit] * row_step]
            table.column_bits[column * table.n_words + index] = word
        first += n_rows


@kernel
def _list_columns(table: Table) -> None:
    """The items of each column's rows above code 0, the last position first. Python sorts them."""
    view, filled = table.full_view, 0
    items, by_group, position = view.items, table.by_group, table.position
    for column in range(table.n_columns):
        for index in range(table.n_rows - 1, -1, -1):
            code = _code_of(table, by_group[index], column)
            items[filled] = code << 32 | position[by_group[index]]
            filled += code != 0
        items[filled] = 0
        filled += 1
        view.start[column + 1] = filled


@kernel
def _are_identical(table: Table, row: int, other: int) -> bool:
    for column in range(table.n_columns):
        if _code_of(table, row, column) != _code_of(table, other, column):
            return False
    return True


@kernel
def _mark_outvoted_rows(table: Table, scratch: Pointer) -> None:
    """Among identical rows, mark all but the heaviest class. They share a leaf, and no label gets
    less of them wrong. That stays true if only some of the table's rows are compared."""
    n_rows, size = min(table.n_rows, COMPARED_ROWS), hash_table_size(table)
    seen, first_like = scratch, at(scratch, size)
    last_label, running = at(first_like, n_rows), at(first_like, 2 * n_rows)
    heaviest, winner = at(first_like, 3 * n_rows), at(first_like, 4 * n_rows)
    digests = first_like  # each is read before its place is filled
    for column in range(table.n_columns):
        for row in range(n_rows):
            digests[row] = 33 * digests[row] + _code_of(table, row, column)
    for index in range(table.n_rows):
        row = table.by_group[index]
        if row >= n_rows:
            continue
        place = np.int64(mix(np.uint64(digests[row]), np.uint64(digests[row] >> 32))) & (size - 1)
        while seen[place] and not _are_identical(table, row, seen[place] - 1):
            place = (place + 1) & (size - 1)
        if not seen[place]:
            seen[place] = row + 1
        first = first_like[row] = seen[place] - 1
        label = table.label[table.position[row]]
        if last_label[first] != label:
            last_label[first], running[first] = label, 0
        running[first] += weight_of(table, table.position[row])
        if running[first] > heaviest[first]:
            heaviest[first], winner[first] = running[first], label
    for row in range(n_rows):
        if winner[first_like[row]] != table.label[table.position[row]]:
            add_row(table.outvoted, table.position[row])


@kernel
def load(table: Table, scratch: Pointer) -> None:
    for index in range(table.n_words):
        table.salt[index] = mix(mix(np.uint64(index), np.uint64(1)), np.uint64(2)) | np.uint64(1)
    for row in range(table.n_rows):
        add_row(table.all_rows, table.position[row])
    if table.binary:
        _pack_columns(table)
    else:
        _list_columns(table)
    _mark_outvoted_rows(table, scratch)
    view = table.full_view
    view.n_slots = table.n_columns
    for column in range(table.n_columns):
        view.column[column] = column
