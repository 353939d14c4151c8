"""Sets of rows, and what they weigh."""

import numpy as np

from obct.native.bits import lowest_bit, popcount
from obct.native.kernel import kernel
from obct.native.lanes import load64, total_of, where, zeros64
from obct.native.pointers import Pointer
from obct.search.state import BY_ROW, EQUAL, INFINITE, Table


@kernel
def has_row(rows: Pointer, row: int) -> np.int64:
    return (np.int64(rows[row >> 6]) >> (row & 63)) & 1


@kernel
def add_row(rows: Pointer, row: int) -> None:
    rows[row >> 6] |= np.uint64(1) << np.uint64(row & 63)


@kernel
def weight_of(table: Table, row: int) -> int:
    return 1 if table.weighting == EQUAL else table.weight[row]


@kernel
def most_cost(table: Table, n_rows: int) -> int:
    """No set of this many rows costs more."""
    return INFINITE if float(n_rows) * table.heaviest > INFINITE else n_rows * table.heaviest


@kernel
def weigh_group(table: Table, group: int, rows: Pointer, others: Pointer, flip: int) -> int:
    """The weight of a group's rows that are in both sets or, if `flip` is -1, only the first."""
    start, end = table.group_start[group], table.group_start[group + 1]
    if table.weighting == BY_ROW:
        sums = zeros64(table.weight)
        for index in range(start, end):
            word = np.int64(rows[index] & (others[index] ^ np.uint64(flip)))
            sums = where(word, sums + load64(table.weight, 64 * index), sums)
        return total_of(sums)
    count = 0
    for index in range(start, end):
        count += popcount(rows[index] & (others[index] ^ np.uint64(flip)))
    return count * table.group_weight[group]


@kernel
def weigh_classes(table: Table, rows: Pointer, sums: Pointer) -> None:
    for label in range(table.n_classes):
        sums[label] = 0
    for group in range(table.n_groups):
        sums[table.group_label[group]] += weigh_group(table, group, rows, rows, 0)


@kernel
def list_rows(table: Table, rows: Pointer, listed: Pointer) -> int:
    """Returns where the last class starts in the list."""
    count = start = 0
    for label in range(table.n_classes):
        start = count
        for index in range(table.class_start[label], table.class_start[label + 1]):
            word = rows[index]
            while word:
                listed[count] = 64 * index + lowest_bit(word)
                count += 1
                word &= word - np.uint64(1)
    return start
