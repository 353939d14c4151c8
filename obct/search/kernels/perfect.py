"""Depths 1 and 2 for two classes, when not one error can be afforded.

A stump is perfect while the classes' ranges of codes lie apart in some column, which few rows
refute. So each column is read only until its first rows have no perfect stump.

`table.extremes` has two vectors for each row and 32 columns: code + 1, and `n_codes` − code. So
both ends of a range are maxima. Row r is at index r + 1, and index 0 changes no maximum.
"""

from obct.native.kernel import kernel, opaque
from obct.native.lanes import above, larger, load32, smaller
from obct.native.pointers import Pointer, at
from obct.search.kernels.entries import raise_lower, record, rows_of
from obct.search.kernels.row_sets import has_row, list_rows
from obct.search.kernels.sorted_views import ROW, is_cut, items_of, threshold_of
from obct.search.state import Entry, Table, View, Worker

_NEVER = 4  # splits, more than depth 2 has


@kernel
def _block(table: Table, column: int) -> Pointer:
    return at(table.extremes, (column >> 5) * (64 * table.n_words + 1) * 64)


@kernel
def _longest_stump(table: Table, rows: Pointer, items: Pointer, length: int) -> int:
    """The last cut whose right side has a perfect stump."""
    second_start, n_codes, cut = 64 * table.class_start[1], table.n_codes, 0
    for column in range(0, table.n_columns, 32):
        block = _block(table, column)
        first_high = first_low = second_high = second_low = load32(block, 0)
        passed = 0
        while passed < length:
            row = items[passed] & ROW
            place = (row + 1) * 64 & opaque(-has_row(rows, row))
            first = place & opaque((row - second_start) >> 63)
            first_high = larger(first_high, load32(block, first))
            first_low = larger(first_low, load32(block, first + 32))
            second_high = larger(second_high, load32(block, place - first))
            second_low = larger(second_low, load32(block, place - first + 32))
            if not above(n_codes + 1, smaller(first_high + second_low, second_high + first_low)):
                break
            passed += 1
        cut = max(cut, passed)
    while cut and not is_cut(items, cut):
        cut -= 1
    return cut


@kernel
def _longest_leaf(table: Table, rows: Pointer, items: Pointer, length: int) -> int:
    """The last cut whose right side has one class."""
    seen = cut = 0
    for index in range(length):
        row = items[index] & ROW
        seen |= has_row(rows, row) << table.label[row]
        if seen == 3:
            break
        if is_cut(items, index + 1):
            cut = index + 1
    return cut


@kernel
def _splits_on_left(
    worker: Worker, n_first: int, n_second: int, column: int, threshold: int
) -> int:
    """How many splits the members left of a threshold need. Takes the classes in turns."""
    table, members, n_codes = worker.table, worker.members, worker.table.n_codes
    tested = at(_block(table, column), column & 31)
    for start in range(0, table.n_columns, 32):
        block = _block(table, start)
        first_high = first_low = second_high = second_low = load32(block, 0)
        any_first = any_second = 0
        for index in range(max(n_first, n_second)):
            first = (members[min(index, n_first - 1)] + 1) * 64
            second = (members[n_first + min(index, n_second - 1)] + 1) * 64
            first &= opaque((tested[first] - threshold - 2) >> 63)
            second &= opaque((tested[second] - threshold - 2) >> 63)
            any_first, any_second = any_first | first, any_second | second
            first_high = larger(first_high, load32(block, first))
            first_low = larger(first_low, load32(block, first + 32))
            second_high = larger(second_high, load32(block, second))
            second_low = larger(second_low, load32(block, second + 32))
            if not above(n_codes + 1, smaller(first_high + second_low, second_high + first_low)):
                break
        else:
            return 1 if any_first and any_second else 0
    return _NEVER


@kernel
def _offer(table: Table, entry: Entry, column: int, threshold: int, left: int, right: int) -> None:
    if 1 + left + right <= entry.budget:
        record(entry, (1 + left + right) * table.split_cost, column, threshold, -left, -right)


@kernel
def solve_perfectly(worker: Worker, entry: Entry, view: View) -> None:
    """Find the smallest tree without errors, for an entry whose rows are among those of `view`.

    A root that leaves one side empty may be recorded on the way, but a smaller tree replaces it.
    That is why this is never stopped halfway.
    """
    table = worker.table
    rows = rows_of(table, entry)
    n_first = list_rows(table, rows, worker.members)
    n_second = entry.n_rows - n_first
    possible = entry.budget > 1 or _splits_on_left(worker, n_first, n_second, 0, table.n_codes) == 1
    for slot in range(view.n_slots if possible else 0):
        items, length = items_of(view, slot)
        column, cut = view.column[slot], _longest_stump(table, rows, items, length)
        worker.work += 6 * cut + 100
        if not cut:
            continue
        threshold = threshold_of(items, cut)
        left = _splits_on_left(worker, n_first, n_second, column, threshold)
        if left == _NEVER:
            continue
        _offer(table, entry, column, threshold, left, 1)
        cut = _longest_leaf(table, rows, items, cut)
        if cut:
            threshold = threshold_of(items, cut)
            left = _splits_on_left(worker, n_first, n_second, column, threshold)
            _offer(table, entry, column, threshold, left, 0)
    # Every tree without errors was tried, and any other gets at least the lightest row wrong.
    raise_lower(entry, min(entry.best, table.lightest))
