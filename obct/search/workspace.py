"""A problem in the form that the kernels read, with its cache and a worker for each thread."""

import ctypes
from typing import Any

import numpy as np

from obct.errors import TooLargeError
from obct.problem import Problem
from obct.search import state
from obct.search.columns import Columns
from obct.search.compiling import kernels
from obct.search.costs import Costs
from obct.search.memory import Block, point, room_for_cache
from obct.search.rows import arrange_rows
from obct.search.state import Cache, Entry, Level, Request, Table, View, Worker

MANY_ROWS = 800  # in a smaller view, reading every column is quicker than ruling some out
_MOST_CODES = (1 << 14) - 1  # for the sum of two to fit in 16 bits
_FEWEST_BUCKETS, _MOST_BUCKETS = 1 << 8, 1 << 15


class Workspace:
    def __init__(self, problem: Problem, memory_limit_mb: float | None, threads: int) -> None:
        self._serve, self._threads = kernels(), threads
        self._kept: list[Any] = []  # the kernels hold only addresses
        self.costs = Costs.of(problem)
        self.table, self.cache, self.request = Table(), Cache(), Request()
        self._describe(problem)
        self.workers: list[Worker] = []
        self.levels: list[Any] = []
        first = self._new_worker()
        self._table_block = self._lay_out(first, self.table.arena, state.LAY_OUT_TABLE)
        self._lay_out(first, first.arena, state.LAY_OUT_WORKER)
        self._room = room_for_cache(memory_limit_mb, self.table.arena.used + first.arena.used)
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

    def serve(self, worker: Worker, task: int) -> None:
        self._serve(ctypes.addressof(worker), task)

    def add_workers(self) -> None:
        """One for each thread, as far as half of the memory that is left allows."""
        n_bytes, cache = self.workers[0].arena.used, self.cache
        affordable = max(cache.limit - cache.used, 0) // 2 // n_bytes
        for _ in range(min(self._threads - 1, affordable) if self._limited else self._threads - 1):
            worker = self._new_worker()
            try:
                self._lay_out(worker, worker.arena, state.LAY_OUT_WORKER)
            except TooLargeError:
                del self.workers[-1], self.levels[-1]
                return
            self._share_view(worker)
            if self._limited:
                self._room, cache.limit = self._room - n_bytes, cache.limit - n_bytes

    def clear_cache(self) -> None:
        """Start with no entries. Those from before must not be read again."""
        table, cache = self.table, self.cache
        entry_bytes = ctypes.sizeof(Entry) + 8 * table.n_words + 64
        expected = (2 * table.n_columns * (1 if table.binary else 16)) ** max(table.depth - 2, 0)
        n_buckets = min(expected, _MOST_BUCKETS, max(self._room, 0) // entry_bytes)
        cache.n_buckets = 1 << max(n_buckets, _FEWEST_BUCKETS - 1).bit_length()
        cache.used = 4 * cache.n_buckets
        # For the greedy tree and for completing the best one, which no limit may prevent.
        n_spare = (12 << table.depth) + 4 * state.ENTRIES_AT_A_TIME * (self._threads + 1)
        reserve = cache.used + n_spare * entry_bytes + self._threads * (16 * table.n_columns + 128)
        while True:
            try:
                self._cache_block = Block(max(self._room, 0) + reserve)
                break
            except TooLargeError:
                if self._room <= 0:
                    raise
                self._room //= 2
        cache.base, cache.limit = self._cache_block.base, self._room
        cache.buckets.address, cache.buckets.n_bytes = cache.base, cache.used
        for worker, levels in zip(self.workers, self.levels, strict=True):
            worker.n_free_entries = 0
            for level in levels:
                level.n_recent = 0

    def column_bits(self) -> np.ndarray:
        table = self.table
        return self._table_block.array(table.column_bits, np.uint64, table.n_columns, table.n_words)

    def _describe(self, problem: Problem) -> None:
        table, costs, weights = self.table, self.costs, self.costs.weights
        table.n_classes = int(problem.labels.max()) + 1
        self.columns = columns = Columns(problem, costs, table.n_classes, self._threads)
        table.weighting, self._rows = arrange_rows(problem.labels, weights, table.n_classes)
        for name, array in {**self._rows, "codes": columns.codes}.items():
            point(getattr(table, name), array)
        table.n_rows, table.n_columns = columns.codes.shape
        table.row_step, table.column_step = columns.codes.strides
        table.code_bytes, table.binary = columns.codes.itemsize, columns.binary
        table.n_groups, table.n_words = (
            len(self._rows["group_label"]),
            self._rows["group_start"][-1],
        )
        table.depth, table.min_leaf = problem.depth, max(problem.min_leaf_rows, 1)
        table.many_rows = MANY_ROWS
        table.unit, table.split_cost = costs.unit, costs.split
        table.total_weight = problem.n_rows if weights is None else weights.sum()
        table.lightest = costs.unit * (1 if weights is None else int(weights.min()))
        table.heaviest = costs.unit * (1 if weights is None else int(weights.max()))
        dropped = (table.total_weight // state.NARROW_WEIGHT).bit_length()
        table.rough_bits = costs.unit.bit_length() - 1 + dropped
        if weights is not None and not table.binary:
            rough = (self._rows["weight"] >> dropped).astype(np.int32) * self._rows["sign"]
            self._kept.append(rough)
            point(table.rough_weight, rough)
        sorted_pair = table.n_classes == 2 and not table.binary and problem.depth > 2
        if sorted_pair and columns.largest_code < _MOST_CODES:
            table.n_codes = columns.largest_code + 1

    def _new_worker(self) -> Worker:
        worker, depth = Worker(n_views_built=1), self.table.depth
        views, levels = (View * (depth + 2))(), (Level * (depth + 1))()
        shared = {"table": self.table, "cache": self.cache, "request": self.request}
        for name, target in {**shared, "views": views, "levels": levels}.items():
            point(getattr(worker, name), target)
        self._kept.append(views)
        self.workers.append(worker)
        self.levels.append(levels)
        return worker

    def _lay_out(self, worker: Worker, arena: state.Arena, task: int) -> Block:
        self.serve(worker, task)
        block = Block(arena.used)
        arena.base = block.base
        self.serve(worker, task)
        self._kept.append(block)
        return block

    def _share_view(self, worker: Worker) -> None:
        view = self.table.full_view
        view.serial = 1  # which no worker gives to a view of its own
        ctypes.memmove(worker.views.address, ctypes.addressof(view), ctypes.sizeof(view))

    def _sort_columns(self) -> None:
        view, block = self.table.full_view, self._table_block
        starts = block.array(view.start, np.int64, self.table.n_columns + 1).tolist()
        items = block.array(view.items, np.int64, starts[-1])
        for column in self.columns.many_valued.tolist():
            items[starts[column] : starts[column + 1]][::-1].sort()

    def _fill_extremes(self) -> None:
        """The table that kernels/perfect.py describes."""
        table, codes, places = self.table, self.columns.codes, self._rows["position"] + 1
        starts, n_codes = range(0, table.n_columns, 32), table.n_codes
        shape = len(starts), 64 * table.n_words + 1, 2, 32
        extremes = self._table_block.array(table.extremes, np.int16, *shape)
        extremes[:, 1:] = n_codes
        for block, start in zip(extremes, starts, strict=True):
            part = codes[:, start : start + 32].astype(np.int16)
            block[places, 0, : part.shape[1]] = part + 1
            block[places, 1, : part.shape[1]] = n_codes - part
