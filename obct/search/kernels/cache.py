"""The subproblems met so far, found by their rows and limits.

The top of a hash picks a bucket, and each further two bits pick one of an entry's links. So the
cache never has to be rebuilt, and one compare-and-swap adds an entry.
"""

import numpy as np

from obct.native.atomics import atomic_add, atomic_max, atomic_replace
from obct.native.kernel import kernel
from obct.native.pointers import Pointer, address_of, array_at, at, field_of, item_bytes
from obct.search.kernels.bounds import first_bound
from obct.search.kernels.entries import entry_at, rows_of, start_entry
from obct.search.state import (
    CACHE_LINE,
    ENTRIES_AT_A_TIME,
    OUT_OF_MEMORY,
    ColumnBound,
    Entry,
    Worker,
)

_HALF = np.uint64(32)
_ODD = np.uint64(0x9E3779B97F4A7C15)


@kernel
def mix(digest: np.uint64, word: np.uint64) -> np.uint64:
    product = (np.uint64(digest) ^ np.uint64(word)) * _ODD
    return product ^ (product >> _HALF)


@kernel
def _claim(worker: Worker, n_bytes: int) -> int:
    """Past the limit there is a reserve, enough to unwind and to complete the best tree."""
    cache = worker.cache
    offset = atomic_add(field_of(cache, "used"), (n_bytes + CACHE_LINE - 1) & -CACHE_LINE)
    if offset + n_bytes > cache.limit:
        atomic_max(field_of(worker.request, "stop"), OUT_OF_MEMORY)
    return cache.base + offset


@kernel
def new_entry(
    worker: Worker, rows: Pointer, depth: int, budget: int, reach: int, rules: int
) -> Entry:
    """An entry that is not in the cache yet."""
    table = worker.table
    n_bytes = (item_bytes(Entry) + 8 * table.n_words + CACHE_LINE - 1) & -CACHE_LINE
    if not worker.n_free_entries:
        worker.next_entry = _claim(worker, ENTRIES_AT_A_TIME * n_bytes)
        worker.n_free_entries = ENTRIES_AT_A_TIME
    entry = entry_at(worker.next_entry)
    worker.next_entry += n_bytes
    worker.n_free_entries -= 1
    known = rows_of(table, entry)
    for index in range(table.n_words):
        known[index] = rows[index]
    entry.depth, entry.budget, entry.reach, entry.rules = depth, budget, reach, rules
    start_entry(table, entry, worker.scratch)
    entry.lower = first_bound(table, entry, worker.scratch)
    return entry


@kernel
def find_entry(
    worker: Worker, rows: Pointer, depth: int, budget: int, reach: int, rules: int
) -> Entry:
    """The entry of a subproblem, made if it is new."""
    depth = min(depth, budget)
    budget, reach = min(budget, (1 << depth) - 1), min(reach, depth)
    table, cache = worker.table, worker.cache
    n_words, salt = table.n_words, table.salt
    worker.work += 32 + n_words
    digest = np.uint64(budget << 10 | depth << 6 | reach << 2 | rules)
    for index in range(n_words):
        digest += (rows[index] ^ (rows[index] >> _HALF)) * salt[index]
    path = np.int64(mix(digest, digest >> _HALF))
    short = path >> 32

    link, made = at(cache.buckets, short & (cache.n_buckets - 1)), 0
    while True:
        offset = link[0]
        if not offset:
            if not made:
                entry = new_entry(worker, rows, depth, budget, reach, rules)
                entry.digest, made = short, (address_of(entry) - cache.base) // CACHE_LINE
            offset = atomic_replace(link, 0, made)
            if not offset:
                return entry_at(cache.base + CACHE_LINE * made)
        entry = entry_at(cache.base + CACHE_LINE * offset)
        if entry.digest == short:
            known, difference = rows_of(table, entry), np.uint64(0)
            for index in range(n_words):
                difference |= known[index] ^ rows[index]
            same_limits = entry.depth == depth and entry.budget == budget and entry.reach == reach
            if same_limits and entry.rules == rules and not difference:
                return entry
        link, path = at(entry.links, path & 3), path >> 2


@kernel
def column_bounds(worker: Worker, entry: Entry) -> Pointer:
    """The entry's ColumnBound for each column of the table."""
    base, n_columns = worker.cache.base, worker.table.n_columns
    if not entry.column_bounds:
        offset = (_claim(worker, item_bytes(ColumnBound) * n_columns) - base) // CACHE_LINE
        atomic_replace(field_of(entry, "column_bounds"), 0, offset)
    return array_at(ColumnBound, base + CACHE_LINE * entry.column_bounds, n_columns)
