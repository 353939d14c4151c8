"""What is known of a subproblem. Any thread may raise its bound or record a better tree."""

from obct.native.atomics import atomic_max, atomic_swap
from obct.native.bits import popcount
from obct.native.kernel import kernel
from obct.native.pointers import Pointer, address_of, array_at, field_of, item_bytes
from obct.search.kernels.row_sets import weigh_classes, weigh_group
from obct.search.state import EXACT_SIZE, FREE, INFINITE, Entry, Table, Worker


@kernel
def entry_at(address: int) -> Entry:
    return array_at(Entry, address, 1)


@kernel
def rows_of(table: Table, entry: Entry) -> Pointer:
    return array_at(table.all_rows, address_of(entry) + item_bytes(Entry), table.n_words)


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
    """The only way in which a kernel gives an entry a bound, once it is in the cache."""
    if bound > entry.lower:
        atomic_max(field_of(entry, "lower"), bound)


@kernel
def record(entry: Entry, cost: int, column: int, threshold: int, left: int, right: int) -> None:
    """Keep this tree if it is the entry's best so far."""
    if cost >= entry.best:
        return
    while atomic_swap(field_of(entry, "writing"), 1):
        pass
    if cost < entry.best:
        entry.column, entry.threshold = column, threshold
        entry.left, entry.right = left, right
        entry.best = cost
    entry.writing = 0


@kernel
def adopt(entry: Entry, other: Entry) -> None:
    """Record the best tree of a shallower entry with the same rows."""
    while atomic_swap(field_of(other, "writing"), 1):
        pass
    record(entry, other.best, other.column, other.threshold, other.left, other.right)
    other.writing = 0


@kernel
def start_entry(table: Table, entry: Entry, class_weights: Pointer) -> None:
    """Count and weigh a new entry's rows, and find its best leaf. Fills `class_weights` too."""
    rows = rows_of(table, entry)
    n_rows = outvoted = total = 0
    for index in range(table.n_words):
        n_rows += popcount(rows[index])
    for group in range(table.n_groups):
        outvoted += weigh_group(table, group, rows, table.outvoted, 0)
    weigh_classes(table, rows, class_weights)
    for label in range(table.n_classes):
        total += class_weights[label]
        if class_weights[label] > class_weights[entry.label]:
            entry.label = label
    entry.n_rows, entry.floor, entry.weight = n_rows, outvoted * table.unit, total * table.unit
    entry.leaf, entry.column = (total - class_weights[entry.label]) * table.unit, -1
    entry.best = INFINITE if entry.rules == EXACT_SIZE and entry.budget else entry.leaf
