"""Solves of one problem in the compiled search, which share a cache, and their trees."""

import ctypes
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from obct.problem import Problem
from obct.search import state
from obct.search.state import Entry, Worker
from obct.search.workspace import Workspace
from obct.tree import Leaf, Split, Tree

# A search is long after this much work, some 30 ms. Only then do other threads join it.
QUICK_WORK = 30_000_000


class Engine:
    def __init__(self, problem: Problem, memory_limit_mb: float | None, threads: int) -> None:
        self._space = space = Workspace(problem, memory_limit_mb, threads)
        self.request, self.costs, self.depth = space.request, space.costs, problem.depth
        self.usual_rules = self.request.rules
        self.is_long = False
        self._first = space.workers[0]
        self.request.ignored = state.TIME_FOR_BOUND
        # Depth 2 is one kernel call, which threads cannot share.
        self.request.work_limit = QUICK_WORK if self.depth > 2 else state.INFINITE

    @property
    def stopped(self) -> bool:
        return self.request.stop >= state.OUT_OF_TIME

    @property
    def work(self) -> int:
        """Of the first thread."""
        return self._first.work

    @property
    def out_of_work(self) -> bool:
        return self.work > self.request.work_limit

    @property
    def nodes(self) -> int:
        return sum(worker.nodes for worker in self._space.workers)

    @property
    def branching(self) -> float:
        """About how many times longer a search takes with one more level."""
        table = self._space.table
        return max(table.n_columns * (1 if table.binary else table.n_rows**0.5 / 2), 2)

    def share_done(self) -> float:
        """Of the latest solve, by the thread that is furthest behind. Any thread may ask."""
        shares = []
        for levels in self._space.levels:
            share, scale = 0.0, 1.0
            for level in reversed(levels):
                if level.step:
                    share, scale = share + scale * level.done, scale * level.step
            shares.append(share)
        return min(*shares, 1.0)

    def go_long(self) -> None:
        self.is_long, self.request.work_limit = True, state.INFINITE
        self._space.add_workers()

    def go_alone(self, work: int) -> None:
        """From here on, do at most this much work, on one thread and the same in every run."""
        if self.is_long:
            self._space.clear_cache()
        self.is_long, self.request.work_limit = False, self.work + work

    def find(self, depth: int, budget: int, reach: int, rules: int) -> Entry:
        """The entry of all rows, with its lowest `reach` levels searched in full."""
        request = self.request
        request.depth, request.budget, request.reach, request.rules = depth, budget, reach, rules
        self._space.serve(self._first, state.FIND)
        return Entry.from_address(request.root.address)

    def solve(self, entry: Entry, upper: int, enough: int = -1, alone: bool = False) -> None:
        """Look for the best tree that costs less than `upper`, or any that costs `enough`."""
        request, workers = self.request, self._space.workers
        request.root = entry
        request.upper, request.enough, request.pause = upper, enough, state.RUNNING
        if alone or not self.is_long or len(workers) == 1 or entry.depth <= 2:
            self._space.serve(self._first, state.SOLVE)
            return
        with ThreadPoolExecutor(len(workers) - 1, "obct-search") as pool:
            others = []
            try:
                for worker in workers[1:]:
                    others.append(pool.submit(self._take_part, worker))
            except RuntimeError:
                pass  # the system allows no more threads, and any number can finish the solve
            self._take_part(self._first)
        for other in others:
            other.result()

    def _take_part(self, worker: Worker) -> None:
        try:
            self._space.serve(worker, state.SOLVE)
        finally:
            self.request.pause = state.PAUSED  # the first to return has the answer

    @contextmanager
    def ignoring(self, reason: int) -> Iterator[None]:
        before, self.request.ignored = self.request.ignored, reason
        try:
            yield
        finally:
            self.request.ignored = before

    def greedy(self) -> Entry:
        """CART's tree with the best last splits. Only Ctrl-C stops this."""
        entry = self.find(self.depth, 2**self.depth - 1, 1, self.usual_rules)
        with self.ignoring(state.OUT_OF_MEMORY):
            self.solve(entry, state.INFINITE)
        return entry

    def children(self, entry: Entry) -> tuple[Entry, Entry]:
        if entry.left <= 0:
            self.request.root = entry
            self.request.enough = -1
            with self.ignoring(state.INTERRUPTED):
                self._space.serve(self._first, state.COMPLETE)
        return Entry.from_address(entry.left), Entry.from_address(entry.right)

    def split(self, entry: Entry, left: Tree, right: Tree) -> Split:
        """An entry's split in the problem's terms, once `children` was asked for."""
        if self._space.columns.flipped[entry.column]:
            left, right = right, left
        return Split(*self._test_of(entry), left, right)

    def _test_of(self, entry: Entry) -> tuple[int, int]:
        columns, column = self._space.columns, entry.column
        source = int(columns.source[column])
        if not columns.binary:
            return source, entry.threshold
        if not any(columns.threshold[column : column + 2].tolist()):
            return source, 0
        # Take the middle one of the thresholds that split these rows alike.
        bits, siblings = self._space.column_bits(), np.flatnonzero(columns.source == source)
        rows = ctypes.string_at(ctypes.addressof(entry) + ctypes.sizeof(entry), bits[0].nbytes)
        differences = (bits[siblings] ^ bits[column]) & np.frombuffer(rows, bits.dtype)
        alike = np.flatnonzero(~differences.any(axis=1))
        return source, int(alike[0] + alike[-1]) // 2

    def tree(self, entry: Entry) -> tuple[Tree, int]:
        """An entry's best tree, and its cost."""
        if entry.column < 0:
            return Leaf(entry.label), entry.leaf
        (left, left_cost), (right, right_cost) = map(self.tree, self.children(entry))
        return self.split(entry, left, right), left_cost + right_cost + self.costs.split

    def first_tree(self, entry: Entry, cost: int) -> tuple[Tree, int] | None:
        """The first of an entry's trees that cost at most this, in an order that is the same
        whatever threads have found. None if the search is stopped meanwhile."""
        if self.stopped:
            return None
        self.request.root = entry
        self.request.enough = cost
        self._space.serve(self._first, state.COPY)
        copy = Entry.from_address(self.request.root.address)
        self.solve(copy, cost + 1, cost, alone=True)
        if copy.best > cost:
            return None
        if copy.column < 0:
            return Leaf(copy.label), copy.leaf
        left, right = (self.first_tree(child, child.best) for child in self.children(copy))
        if left is None or right is None:
            return None
        return self.split(copy, left[0], right[0]), left[1] + right[1] + self.costs.split
