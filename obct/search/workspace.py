"""A problem in the form that the kernels read, with its cache and a worker for each thread."""

import ctypes
import os
from contextlib import suppress
from typing import Any

import numpy as np

from obct.errors import TooLargeError
from obct.native.memory import Arena, zeroed_block
from obct.native.structures import Int16, narrowed
from obct.problem import Problem
from obct.search import state
from obct.search.columns import Columns
from obct.search.compiling import SEARCH
from obct.search.costs import Costs
from obct.search.rows import describe_rows
from obct.search.state import Cache, Entry, Level, Request, Table, View, Worker

MANY_ROWS = 800  # in a smaller view, reading every column is quicker than ruling some out
_DEFAULT_CACHE_BYTES = 4 << 30
_FEWEST_BUCKETS, _MOST_BUCKETS = 1 << 8, 1 << 15


class Workspace:
    def __init__(self, problem: Problem, memory_limit_mb: float | None, threads: int) -> None:
        self.serve, self._threads = SEARCH.load(), threads
        self._blocks: list[np.ndarray] = []  # the kernels hold only addresses in them
        self.costs = Costs.of(problem)
        self.table, self.cache, self.request = Table(), Cache(), Request()
        self._describe(problem)
        self.workers: list[Worker] = []
        self.levels: list[Any] = []
        first = self._new_worker()
        self._table_block = self._lay_out(first, state.LAY_OUT_TABLE)
        self._worker_bytes = self._lay_out(first, state.LAY_OUT_WORKER).nbytes
        self._room = _room_for_cache(memory_limit_mb, self._table_block.nbytes + self._worker_bytes)
        self._limited = memory_limit_mb is not None
        self.clear_cache()
        self.serve(first, state.LOAD)
        if not self.table.binary:
            self._sort_columns()
        if self.table.n_codes:
            self._fill_extremes()
        self.request.rules = state.FREE if self.table.min_leaf == 1 else state.LEAF_SIZE
        self.serve(first, state.VIEW_TABLE)
        self._share_view(first)

    def add_workers(self) -> None:
        """One for each thread, as far as half of the memory that is left allows."""
        n_bytes, cache = self._worker_bytes, self.cache
        affordable = max(cache.limit - cache.used, 0) // 2 // n_bytes
        for _ in range(min(self._threads - 1, affordable) if self._limited else self._threads - 1):
            worker = self._new_worker()
            try:
                self._lay_out(worker, state.LAY_OUT_WORKER)
            except TooLargeError:
                del self.workers[-1], self.levels[-1]
                return
            self._share_view(worker)
            if self._limited:
                self._room, cache.limit = self._room - n_bytes, cache.limit - n_bytes

    def clear_cache(self) -> None:
        """Start with no entries. Those from before must not be read again."""
        table, cache = self.table, self.cache
        entry_bytes = ctypes.sizeof(Entry) + 8 * table.n_words + state.CACHE_LINE
        expected = (2 * table.n_columns * (1 if table.binary else 16)) ** max(table.depth - 2, 0)
        n_buckets = min(expected, _MOST_BUCKETS, max(self._room, 0) // entry_bytes)
        cache.n_buckets = 1 << max(n_buckets, _FEWEST_BUCKETS - 1).bit_length()
        cache.used = cache.n_buckets * cache.buckets.item.dtype.itemsize
        # For the greedy tree and for completing the best one, which no limit may prevent.
        n_spare = (12 << table.depth) + 4 * state.ENTRIES_AT_A_TIME * (self._threads + 1)
        reserve = cache.used + n_spare * entry_bytes + self._threads * (16 * table.n_columns + 128)
        if reserve > state.MOST_CACHE_BYTES:
            raise TooLargeError(f"The search cannot take this many rows at depth {table.depth}.")
        self._room = min(self._room, state.MOST_CACHE_BYTES - reserve)
        while True:
            try:
                block = zeroed_block(max(self._room, 0) + reserve)
                break
            except TooLargeError:
                if self._room <= 0:
                    raise
                self._room //= 2
        cache.buckets = block[: cache.used].view(cache.buckets.item.dtype)
        cache.base, cache.limit = cache.buckets.address, self._room
        for worker, levels in zip(self.workers, self.levels, strict=True):
            worker.n_free_entries = 0
            for level in levels:
                level.n_recent = 0

    def column_bits(self) -> np.ndarray:
        table = self.table
        return table.column_bits.within(self._table_block, table.n_columns, table.n_words)

    def _describe(self, problem: Problem) -> None:
        if problem.n_rows > state.MOST_ROWS:
            raise TooLargeError(f"The search takes at most {state.MOST_ROWS:,} rows.")
        table, costs = self.table, self.costs
        table.n_classes = int(problem.labels.max()) + 1
        table.depth, table.min_leaf = problem.depth, max(problem.min_leaf_rows, 1)
        table.unit, table.split_cost, table.many_rows = costs.unit, costs.split, MANY_ROWS
        self.columns = columns = Columns(problem, costs, table.n_classes, self._threads)
        codes, table.binary = columns.codes, columns.binary
        setattr(table, f"codes_{codes.dtype.type.__name__}", codes.ravel("K"))
        table.n_rows, table.n_columns = codes.shape
        table.row_step, table.column_step = (step // codes.itemsize for step in codes.strides)
        self._position = describe_rows(table, problem.labels, costs.weights)
        sorted_pair = table.n_classes == 2 and not table.binary and problem.depth > 2
        if sorted_pair and columns.largest_code < state.MOST_EXTREME:
            table.n_codes = columns.largest_code + 1

    def _new_worker(self) -> Worker:
        worker = Worker(table=self.table, cache=self.cache, request=self.request, n_views_built=1)
        worker.views = (View * (self.table.depth + 2))()
        worker.levels = levels = (Level * (self.table.depth + 1))()
        self.workers.append(worker)
        self.levels.append(levels)
        return worker

    def _lay_out(self, worker: Worker, task: int) -> np.ndarray:
        """Have the arrays measured, and then placed in a block of that size."""
        worker.arena = arena = Arena()
        self.serve(worker, task)
        block = zeroed_block(arena.used)
        arena.base, arena.used = block.ctypes.data, 0
        self.serve(worker, task)
        self._blocks.append(block)
        return block

    def _share_view(self, worker: Worker) -> None:
        view = self.table.full_view
        view.serial = 1  # which no worker gives to a view of its own
        ctypes.memmove(worker.views.address, ctypes.addressof(view), ctypes.sizeof(view))

    def _sort_columns(self) -> None:
        view, block = self.table.full_view, self._table_block
        starts = view.start.within(block, self.table.n_columns + 1).tolist()
        items = view.items.within(block, starts[-1])
        for column in self.columns.many_valued.tolist():
            items[starts[column] : starts[column + 1]][::-1].sort()

    def _fill_extremes(self) -> None:
        """The table that kernels/perfect.py describes."""
        table, codes, places = self.table, self.columns.codes, self._position + 1
        starts, n_codes = range(0, table.n_columns, 32), table.n_codes
        shape = len(starts), 64 * table.n_words + 1, 2, 32
        extremes = table.extremes.within(self._table_block, *shape)
        extremes[:, 1:] = n_codes
        for block, start in zip(extremes, starts, strict=True):
            part = narrowed(codes[:, start : start + 32], Int16)
            block[places, 0, : part.shape[1]] = part + 1
            block[places, 1, : part.shape[1]] = n_codes - part


def _room_for_cache(limit_mb: float | None, taken: int) -> int:
    if limit_mb is not None:
        return int(min(limit_mb * 2**20 - taken, state.MOST_CACHE_BYTES))
    with suppress(AttributeError, ValueError, OSError):
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        return min(_DEFAULT_CACHE_BYTES, physical // 2)
    return _DEFAULT_CACHE_BYTES
