"""What the recursion needs of a view, whichever its kind."""

import numpy as np

from obct.native.kernel import kernel
from obct.native.pointers import at
from obct.search.kernels.bit_views import build_bit_view
from obct.search.kernels.entries import leaf_size, rows_of
from obct.search.kernels.pair_counts import rate_bit_view
from obct.search.kernels.row_sets import add_row
from obct.search.kernels.sorted_views import ROW, build_sorted_view, items_of, rate_sorted_view
from obct.search.state import Entry, View, Worker


@kernel
def build_view(worker: Worker, entry: Entry, source: View, view: View) -> None:
    """Cut `source` down to the entry's rows."""
    view.n_rows = entry.n_rows
    if worker.table.binary:
        build_bit_view(worker, source, view, rows_of(worker.table, entry))
    else:
        build_sorted_view(worker, source, view, rows_of(worker.table, entry))


@kernel
def rank_slots(worker: Worker, entry: Entry, view: View) -> None:
    """Order the slots by the purity of their greedy cuts."""
    rows, least = rows_of(worker.table, entry), leaf_size(worker.table, entry.rules)
    if worker.table.binary:
        rate_bit_view(worker, view, rows, least)
    else:
        rate_sorted_view(worker, view, rows, least)
    for slot in range(view.n_slots):
        place = slot
        while place and view.purity[view.order[place - 1]] < view.purity[slot]:
            view.order[place] = view.order[place - 1]
            place -= 1
        view.order[place] = slot


@kernel
def split_rows(worker: Worker, entry: Entry, view: View, column_or_slot: int, cut: int) -> None:
    """Fill `worker.left_rows` and `right_rows`, by a binary column or else by a slot's cut."""
    table, left, right = worker.table, worker.left_rows, worker.right_rows
    rows, bits = rows_of(table, entry), right
    if table.binary:
        bits = at(table.column_bits, column_or_slot * table.n_words)
    else:
        items = items_of(view, column_or_slot)[0]
        worker.work += cut
        for index in range(table.n_words):
            right[index] = np.uint64(0)
        for index in range(cut):
            add_row(right, items[index] & ROW)
    for index in range(table.n_words):
        both = rows[index] & bits[index]
        left[index], right[index] = rows[index] ^ both, both
