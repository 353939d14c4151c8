"""Giving every array of `state` that Python does not hand over its size and its place."""

from obct.native.kernel import kernel
from obct.native.memory import Arena
from obct.native.pointers import allocate, at
from obct.search.kernels.bounds import RECENT
from obct.search.kernels.contenders import BITS
from obct.search.kernels.intervals import OPEN_INTERVALS
from obct.search.kernels.pair_counts import CHUNK
from obct.search.kernels.stumps import HEADER, LANES
from obct.search.state import BY_ROW, Table, View, Worker

# Contradictions are looked for among this many rows. More would cost more than they save.
COMPARED_ROWS = 1 << 15


@kernel
def hash_table_size(table: Table) -> int:
    size = 2
    while size < 2 * min(table.n_rows, COMPARED_ROWS):
        size *= 2
    return size


@kernel
def _widest_stride(table: Table) -> int:
    return (table.n_columns + 15) & -16


@kernel
def _lay_out_view(table: Table, arena: Arena, view: View) -> None:
    n_columns, n_words = table.n_columns, table.n_words + 1
    view.column = allocate(arena, view.column, n_columns)
    view.purity = allocate(arena, view.purity, n_columns)
    view.order = allocate(arena, view.order, n_columns)
    if table.binary:
        view.fingerprint = allocate(arena, view.fingerprint, n_columns)
        view.group_start = allocate(arena, view.group_start, table.n_groups + 1)
        view.group_size = allocate(arena, view.group_size, table.n_groups)
        view.streams = allocate(arena, view.streams, (n_columns + 2) * n_words)
        view.matrix = allocate(arena, view.matrix, 2 * n_words * _widest_stride(table))
        if table.weighting == BY_ROW:
            view.row_weight = allocate(arena, view.row_weight, 64 * n_words)
    else:
        view.greedy_cut = allocate(arena, view.greedy_cut, n_columns)
        view.start = allocate(arena, view.start, n_columns + 1)
        view.items = allocate(arena, view.items, n_columns * (table.n_rows + 1) + 1)


@kernel
def lay_out_table(table: Table, arena: Arena) -> None:
    n_words = table.n_words
    table.salt = allocate(arena, table.salt, n_words)
    table.all_rows = allocate(arena, table.all_rows, n_words)
    table.outvoted = allocate(arena, table.outvoted, n_words)
    table.column_bits = allocate(arena, table.column_bits, table.binary * table.n_columns * n_words)
    n_vectors = 2 * ((table.n_columns + 31) >> 5) * (64 * n_words + 1) if table.n_codes else 0
    table.extremes = allocate(arena, table.extremes, 32 * n_vectors)
    _lay_out_view(table, arena, table.full_view)


@kernel
def _lay_out_pairs(worker: Worker) -> None:
    table, arena, own = worker.table, worker.arena, worker.pairs
    stride, n_halves = _widest_stride(table), 2 * table.n_words + 16
    n_sums = (table.n_classes + 1) * stride
    own.mask = allocate(arena, own.mask, n_halves)
    own.moves = allocate(arena, own.moves, 5 * n_halves)
    own.winners = allocate(arena, own.winners, 8)
    own.size_bounds = allocate(arena, own.size_bounds, 8 * table.n_columns)
    own.class_sums = allocate(arena, own.class_sums, table.n_classes)
    own.slot_sums = allocate(arena, own.slot_sums, n_sums)
    own.side_pairs = allocate(arena, own.side_pairs, n_sums * stride)
    own.view_pairs = allocate(arena, own.view_pairs, n_sums * stride)
    _lay_out_view(table, arena, own.packed)
    if table.weighting == BY_ROW:
        own.row_bits = allocate(arena, own.row_bits, ((stride + 63) >> 6) * 32 * CHUNK)
        own.present = allocate(arena, own.present, CHUNK)
        own.signed_weight = allocate(arena, own.signed_weight, 32 * CHUNK)
        own.listed = allocate(arena, own.listed, 32 * CHUNK)
        own.row_sums = allocate(arena, own.row_sums, 2 * (stride + 64))


@kernel
def _lay_out_sweep(worker: Worker) -> None:
    table, arena, own = worker.table, worker.arena, worker.sweep
    worker.members = allocate(arena, worker.members, table.n_rows)
    own.lane_interval = allocate(arena, own.lane_interval, LANES)
    own.lane_cut = allocate(arena, own.lane_cut, LANES)
    own.lane_order = allocate(arena, own.lane_order, LANES)
    own.free_errors = allocate(arena, own.free_errors, 4 * LANES)
    own.errors = allocate(arena, own.errors, 4 * LANES)
    own.sides = allocate(arena, own.sides, 64 * table.n_words)
    own.vectors = allocate(arena, own.vectors, (HEADER + 6 * table.n_classes) * LANES)
    own.block_sums = allocate(arena, own.block_sums, table.n_classes * LANES)
    # A batch at least halves its intervals, and leaves no more than one batch behind on its stack.
    n_halvings = 1
    while table.n_rows >> n_halvings:
        n_halvings += 1
    own.capacity = table.n_columns + LANES * (n_halvings + 4)
    tracked = table.n_rows >= table.many_rows
    n_intervals = LANES + own.capacity * (3 if tracked else 1)  # the second can inherit the first
    own.intervals = allocate(arena, own.intervals, n_intervals)
    own.interval_errors = allocate(arena, own.interval_errors, 2 * BITS * n_intervals * tracked)
    own.slot_errors = allocate(arena, own.slot_errors, 2 * BITS * LANES * tracked)
    own.lane_errors = allocate(arena, own.lane_errors, 2 * BITS * LANES * tracked)
    own.item_counts = allocate(arena, own.item_counts, BITS)


@kernel
def lay_out_worker(worker: Worker) -> None:
    """Its first view is left for a copy of the table's."""
    table, arena = worker.table, worker.arena
    worker.left_rows = allocate(arena, worker.left_rows, table.n_words)
    worker.right_rows = allocate(arena, worker.right_rows, table.n_words)
    for depth in range(table.depth + 1):
        level = at(worker.levels, depth)
        level.recent = allocate(arena, level.recent, RECENT)
        if depth > 2 and not table.binary:
            level.intervals = allocate(arena, level.intervals, OPEN_INTERVALS)
    for index in range(1, max(table.depth, 2)):  # a subproblem of depth 0 needs no view
        _lay_out_view(table, arena, at(worker.views, index))
    if table.binary:
        _lay_out_pairs(worker)
    else:
        _lay_out_sweep(worker)
    for_loading = hash_table_size(table) + 5 * min(table.n_rows, COMPARED_ROWS)
    worker.scratch = allocate(arena, worker.scratch, for_loading + 2 * table.n_classes)
