"""The one function that Python calls."""

from obct.native.kernel import kernel
from obct.native.pointers import address_of, array_at, at
from obct.search import state
from obct.search.kernels.bounds import affordable_depth
from obct.search.kernels.branching import solve
from obct.search.kernels.cache import find_entry, new_entry
from obct.search.kernels.entries import rows_of
from obct.search.kernels.layout import lay_out_table, lay_out_worker
from obct.search.kernels.loading import load
from obct.search.kernels.row_sets import has_row
from obct.search.kernels.sorted_views import ROW, cut_above, items_of
from obct.search.kernels.views import build_view, rank_slots, split_rows
from obct.search.state import ALL_ROWS, INFINITE, SOME_ROWS, Entry, Worker


@kernel
def _split_as_recorded(worker: Worker, entry: Entry) -> None:
    view, slot, cut = worker.views, 0, 0
    if worker.table.binary:
        slot += entry.column
    else:
        while view.column[slot] != entry.column:
            slot += 1
        items, length = items_of(view, slot)
        cut = cut_above(items, entry.threshold, 0, length)
        # The threshold may have been chosen among more rows than these.
        rows, above, below = rows_of(worker.table, entry), cut - 1, cut
        while not has_row(rows, items[above] & ROW):
            above -= 1
        while below < length and not has_row(rows, items[below] & ROW):
            below += 1
        entry.threshold = ((items[above] >> 32) - 1 + (items[below] >> 32)) >> 1
    split_rows(worker, entry, view, slot, cut)


@kernel
def _complete(worker: Worker, entry: Entry) -> None:
    """Depths 1 and 2 keep only their root's split. The rest is found again when it is wanted."""
    _split_as_recorded(worker, entry)
    left = find_entry(worker, worker.left_rows, 1, -entry.left, 1, entry.rules)
    right = find_entry(worker, worker.right_rows, 1, -entry.right, 1, entry.rules)
    solve(worker, left, INFINITE, worker.views, SOME_ROWS)
    solve(worker, right, INFINITE, worker.views, SOME_ROWS)
    entry.left, entry.right = address_of(left), address_of(right)


@kernel
def _blank_copy(worker: Worker, entry: Entry, cost: int) -> Entry:
    """The subproblem with nothing known but its columns' bounds, and which takes no tree that
    costs more than `cost`. The first that it takes does not depend on what was searched before."""
    rows = rows_of(worker.table, entry)
    depth = affordable_depth(worker.table, entry, cost + 1)
    entry = find_entry(worker, rows, depth, entry.budget, entry.reach, entry.rules)
    copy = new_entry(worker, rows, entry.depth, entry.budget, entry.reach, entry.rules)
    copy.best, copy.column_bounds = min(copy.best, cost + 1), entry.column_bounds
    return copy


@kernel
def serve(address: int, task: int) -> None:
    worker = array_at(Worker, address, 1)
    table, request = worker.table, worker.request
    if task == state.LAY_OUT_TABLE:
        lay_out_table(table, worker.arena)
    elif task == state.LAY_OUT_WORKER:
        lay_out_worker(worker)
    elif task == state.LOAD:
        load(table, worker.scratch)
    elif task == state.VIEW_TABLE:
        request.root = find_entry(worker, table.all_rows, 0, 0, 0, request.rules)
        build_view(worker, request.root, table.full_view, table.full_view)
        rank_slots(worker, request.root, table.full_view)
    elif task == state.FIND:
        depth, budget, reach = request.depth, request.budget, request.reach
        request.root = find_entry(worker, table.all_rows, depth, budget, reach, request.rules)
    elif task == state.COPY:
        request.root = _blank_copy(worker, request.root, request.enough)
    elif task == state.SOLVE:
        worker.pairs.side_serial = worker.pairs.view_serial = 0  # the rules may have changed
        for depth in range(table.depth + 1):
            at(worker.levels, depth).step = 0.0
        side = ALL_ROWS if request.root.n_rows == table.n_rows else SOME_ROWS
        solve(worker, request.root, request.upper, worker.views, side)
    elif task == state.COMPLETE:
        _complete(worker, request.root)
