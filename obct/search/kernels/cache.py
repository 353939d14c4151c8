"""The subproblems met so far, found by their rows, and the bounds that they give each other.

The top of a hash picks a bucket, and each further two bits pick one of an entry's links. So the
cache never has to be rebuilt, and one compare-and-swap adds an entry.
"""

import numpy as np

from obct.search.kernels.atomics import atomic_add, atomic_max, atomic_read, atomic_replace
from obct.search.kernels.entries import raise_lower, rows_of, start_entry
from obct.search.kernels.native import kernel
from obct.search.kernels.pointers import Pointer, address_of, array_at, at, field_of, item_bytes
from obct.search.kernels.row_sets import weigh_group
from obct.search.state import ENTRIES_AT_A_TIME, OUT_OF_MEMORY, Entry, Worker

RECENT = 64  # solved subproblems remembered at each depth
_HALF = np.uint64(32)
_ODD = np.uint64(0x9E3779B97F4A7C15)


@kernel
def mix(digest: np.uint64, word: np.uint64) -> np.uint64:
    product = (np.uint64(digest) ^ np.uint64(word)) * _ODD
    return product ^ (product >> _HALF)


@kernel
def entry_at(worker: Worker, address: int) -> Entry:
    return array_at(worker.request.root, address, 1)


@kernel
def _claim(worker: Worker, n_bytes: int) -> int:
    """Past the limit there is a reserve, enough to unwind and to complete the best tree."""
    cache = worker.cache
    offset = atomic_add(field_of(cache, "used"), (n_bytes + 63) & -64)
    if offset + n_bytes > cache.limit:
        atomic_max(field_of(worker.request, "stop"), OUT_OF_MEMORY)
    return cache.base + offset


@kernel
def new_entry(
    worker: Worker, rows: Pointer, depth: int, budget: int, reach: int, rules: int
) -> Entry:
    """An entry that is not in the cache yet."""
    table = worker.table
    n_bytes = (item_bytes(worker.request.root) + 8 * table.n_words + 63) & -64
    if not worker.n_free_entries:
        worker.next_entry = _claim(worker, ENTRIES_AT_A_TIME * n_bytes)
        worker.n_free_entries = ENTRIES_AT_A_TIME
    entry = entry_at(worker, worker.next_entry)
    worker.next_entry += n_bytes
    worker.n_free_entries -= 1
    known = rows_of(table, entry)
    for index in range(table.n_words):
        known[index] = rows[index]
    entry.depth, entry.budget, entry.reach, entry.rules = depth, budget, reach, rules
    start_entry(worker, entry)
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
        offset = atomic_read(link)
        if not offset:
            if not made:
                entry = new_entry(worker, rows, depth, budget, reach, rules)
                entry.digest, made = short, (address_of(entry) - cache.base) >> 6
            offset = atomic_replace(link, 0, made)
            if not offset:
                return entry_at(worker, cache.base + 64 * made)
        entry = entry_at(worker, cache.base + 64 * offset)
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
    """For each column, a lower bound on the two subtrees under any split of it."""
    base, n_columns = worker.cache.base, worker.table.n_columns
    offset = field_of(entry, "column_bounds")
    if not atomic_read(offset):
        atomic_replace(offset, 0, (_claim(worker, 8 * n_columns) - base) >> 6)
    return array_at(worker.scratch, base + 64 * atomic_read(offset), n_columns)


@kernel
def remember(worker: Worker, entry: Entry) -> None:
    level = at(worker.levels, entry.depth)
    level.recent[level.n_recent & (RECENT - 1)] = address_of(entry)
    level.n_recent += 1


@kernel
def bound_by_similarity(worker: Worker, entry: Entry, target: int, how_many: int) -> None:
    """Taking rows away from a recent subproblem saves at most their cost."""
    table, level = worker.table, at(worker.levels, entry.depth)
    rows = rows_of(table, entry)
    for age in range(1, min(level.n_recent, how_many) + 1):
        other = entry_at(worker, level.recent[(level.n_recent - age) & (RECENT - 1)])
        bound = other.lower
        if bound - max(other.weight - entry.weight, 0) <= entry.lower:
            continue
        if other.budget < entry.budget:
            continue
        for group in range(table.n_groups):
            bound -= weigh_group(table, group, rows_of(table, other), rows, -1) * table.unit
            if bound <= entry.lower:
                break
        raise_lower(entry, bound)
        if bound >= target:
            return
