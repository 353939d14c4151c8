"""What is known of a subproblem. Any thread may raise its bound or record a better tree."""

from obct.search.bits import popcount
from obct.search.kernels.atomics import atomic_max, atomic_swap
from obct.search.kernels.native import kernel
from obct.search.kernels.pointers import Pointer, address_of, array_at, field_of, item_bytes
from obct.search.kernels.row_sets import weigh_classes, weigh_group
from obct.search.state import EXACT_SIZE, FREE, INFINITE, Entry, Table, Worker


@kernel
def rows_of(table: Table, entry: Entry) -> Pointer:
    return array_at(table.all_rows, address_of(entry) + item_bytes(entry), table.n_words)


@kernel
def leaf_size(table: Table, rules: int) -> int:
    return 1 if rules == FREE else table.min_leaf


@kernel
def must_stop(worker: Worker) -> bool:
    request = worker.request
    return max(request.stop, request.pause) > request.ignored


@kernel
def is_over(worker: Worker, entry: Entry, upper: int) -> bool:
    """Whether the search of an entry has its answer, or must do without one."""
    request = worker.request
    if entry.best <= request.enough and address_of(entry) == address_of(request.root):
        return True
    return entry.lower >= min(upper, entry.best) or must_stop(worker)


@kernel
def raise_lower(entry: Entry, bound: int) -> None:
    if bound > entry.lower:
        atomic_max(field_of(entry, "lower"), bound)


@kernel
def record(entry: Entry, cost: int, column: int, threshold: int, left: int, right: int) -> None:
    if cost >= entry.best:
        return
    while atomic_swap(field_of(entry, "writing"), 1):
        pass
    if cost < entry.best:
        entry.column, entry.threshold = column, threshold
        entry.left, entry.right = left, right
        entry.best = cost
    atomic_swap(field_of(entry, "writing"), 0)


@kernel
def adopt(entry: Entry, other: Entry) -> None:
    """Record the best tree of a shallower entry with the same rows."""
    while atomic_swap(field_of(other, "writing"), 1):
        pass
    record(entry, other.best, other.column, other.threshold, other.left, other.right)
    atomic_swap(field_of(other, "writing"), 0)


@kernel
def start_entry(worker: Worker, entry: Entry) -> None:
    """Find the best leaf, and the bound that needs no search."""
    table, sums = worker.table, worker.scratch
    rows = rows_of(table, entry)
    n_rows = floor = total = n_present = 0
    for index in range(table.n_words):
        n_rows += popcount(rows[index])
    for group in range(table.n_groups):
        floor += weigh_group(table, group, rows, table.doomed, 0) * table.unit
    weigh_classes(table, rows, sums)
    most, least = -1, INFINITE
    for label in range(table.n_classes):
        cost = sums[label] * table.unit
        total += cost
        if cost > most:
            most, entry.label = cost, label
        if cost:
            n_present += 1
            least = min(least, cost)
    entry.n_rows, entry.floor, entry.weight, entry.column = n_rows, floor, total, -1
    entry.leaf = best = lower = total - most
    if entry.rules == EXACT_SIZE and entry.budget:
        fits = n_rows >= (entry.budget + 1) * table.min_leaf
        best, lower = INFINITE, floor + entry.budget * table.split_cost if fits else INFINITE
    elif n_rows >= 2 * leaf_size(table, entry.rules):
        for splits in range(1, min(entry.budget + 1, n_present)):
            unnamed_classes = (n_present - 1 - splits) * least
            lower = min(lower, max(floor, unnamed_classes) + splits * table.split_cost)
            if splits * table.split_cost >= lower:
                break
    entry.best, entry.lower = best, lower
