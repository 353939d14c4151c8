"""Kernels that find what every split of a set of rows sends right, in one pass over the rows."""

from typing import NamedTuple

import numpy as np

from obct.hull.shared.program import Program
from obct.native.bits import lowest_bit
from obct.runtime.compiling import kernel


class Scan(NamedTuple):
    """The table as the kernels read it.

    A row is in one bin for each column where its code is not 0: the last feature that sends it
    right. So a feature sends right its own bin and the later ones of its column.
    """

    first_bin: np.ndarray  # [row]: where its part of `bins` starts; and then the length of `bins`
    bins: np.ndarray  # 32 bits hold MOST_FEATURES; no sign spares Numba a test on each index
    first_feature: np.ndarray  # [column], and then the number of features
    cell: np.ndarray  # this and the next three are the table's
    copies: np.ndarray
    weight: np.ndarray
    n_cells: int
    min_rows: int  # on each side of a split


def scan_of(program: Program) -> Scan:
    codes, cell, copies, weight, n_cells, _ = program.table
    first_feature = np.concatenate([[0], np.cumsum(program.problem.thresholds_per_column)])
    rows, columns = np.nonzero(codes)
    bins = (first_feature[columns] + codes[rows, columns].astype(np.int64) - 1).astype(np.uint32)
    first_bin = np.searchsorted(rows, np.arange(len(cell) + 1)).astype(np.uint64)
    return Scan(first_bin, bins, first_feature, cell, copies, weight, n_cells, program.min_rows)


def as_bits(members: np.ndarray) -> np.ndarray:
    """[set, row] as [set, word], where row r is bit r % 64 of word r // 64."""
    as_bytes = np.zeros((len(members), -(-members.shape[1] // 64) * 8), dtype=np.uint8)
    as_bytes[:, : -(-members.shape[1] // 8)] = np.packbits(members, axis=1, bitorder="little")
    return as_bytes.view("<u8")


@kernel
def right_tallies(scan: Scan, members: np.ndarray, right: np.ndarray) -> int:
    """Fill `right[feature]` for the rows in the bits `members`, and return the work done."""
    right.fill(0.0)
    weighted, work = right.shape[1] > scan.n_cells, right.size
    for word in range(len(members)):
        bits = members[word]
        while bits:
            row = 64 * word + lowest_bit(bits)
            bits &= bits - np.uint64(1)
            start, end = scan.first_bin[row], scan.first_bin[row + 1]
            for half in range(1 + weighted):
                entry = np.uint64(scan.cell[row] + half * scan.n_cells)
                amount = scan.weight[row] if half else scan.copies[row]
                for place in range(start, end):
                    right[scan.bins[place], entry] += amount
            work += int(np.int64(end - start))
    for column in range(len(scan.first_feature) - 1):
        first, last = scan.first_feature[column], scan.first_feature[column + 1] - 1
        for part in range(right.shape[1] if last > first else 0):
            total = 0.0
            for feature in range(last, first - 1, -1):
                total += right[np.uint64(feature), part]
                right[np.uint64(feature), part] = total
    return work


@kernel
def distinct_splits(scan: Scan, tally: np.ndarray, right: np.ndarray, chosen: np.ndarray) -> int:
    """List in `chosen` the features that leave enough rows on each side, and count them.

    Of those that split a column's rows in the same way, only the first is listed.
    """
    n_rows, n_chosen = 0.0, 0
    for cell in range(scan.n_cells):
        n_rows += tally[cell]
    for column in range(len(scan.first_feature) - 1):
        previous = -1.0
        for feature in range(scan.first_feature[column], scan.first_feature[column + 1]):
            n_right = 0.0
            for cell in range(scan.n_cells):
                n_right += right[np.uint64(feature), cell]
            if n_right != previous and min(n_right, n_rows - n_right) >= scan.min_rows:
                chosen[n_chosen] = feature
                n_chosen += 1
            previous = n_right
    return n_chosen
