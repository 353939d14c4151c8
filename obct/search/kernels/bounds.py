"""Lower bounds on a subproblem that need no search of it. A new bound on an entry goes here.

A bound is valid if no tree that the entry allows costs less: none of at most its depth and budget
that obeys its rules, the single leaf included. A cost is the weight of the errors × `table.unit`
plus the splits × `table.split_cost`. A bound that is too high gives a false proof.
"""

from obct.native.kernel import kernel
from obct.native.pointers import Pointer, address_of, at
from obct.search.kernels.entries import entry_at, leaf_size, raise_lower, rows_of
from obct.search.kernels.row_sets import weigh_group
from obct.search.state import EXACT_SIZE, FREE, INFINITE, Entry, Table, Worker

RECENT = 64  # solved subproblems remembered at each depth
_FEW_RECENT = 8  # pair sums are so quick that no more comparisons pay


@kernel
def first_bound(table: Table, entry: Entry, class_weights: Pointer) -> int:
    """The bound that each entry starts with. It may cost about one pass over the set of rows.

    Identical rows share a leaf, so every tree pays `entry.floor`. A tree with s splits names at
    most s + 1 classes, and gets all rows of the others wrong. Those may be the same rows, so only
    the larger of the two costs counts. The bound is the least over every s.
    """
    if entry.rules == EXACT_SIZE and entry.budget:
        fits = entry.n_rows >= (entry.budget + 1) * table.min_leaf
        return entry.floor + entry.budget * table.split_cost if fits else INFINITE
    if entry.n_rows < 2 * leaf_size(table, entry.rules):  # no split is allowed
        return entry.leaf
    n_present, lightest_class, lower = 0, INFINITE, entry.leaf
    for label in range(table.n_classes):
        if class_weights[label]:
            n_present += 1
            lightest_class = min(lightest_class, class_weights[label] * table.unit)
    # Once every class can be named, a further split only adds its cost.
    for splits in range(1, min(entry.budget + 1, n_present)):
        unnamed_classes = (n_present - 1 - splits) * lightest_class
        lower = min(lower, max(entry.floor, unnamed_classes) + splits * table.split_cost)
        if splits * table.split_cost >= lower:
            break
    return lower


@kernel
def bound_before_search(worker: Worker, entry: Entry, target: int) -> None:
    """Dearer bounds, for an entry about to be searched. One that reaches `target` spares that."""
    if _is_comparable(entry):
        _bound_by_similarity(worker, entry, target)


@kernel
def affordable_depth(table: Table, entry: Entry, target: int) -> int:
    """Any deeper tree costs `target` or more, by `bound_on_deeper_trees`."""
    if entry.rules == EXACT_SIZE or target - entry.floor > entry.depth * table.split_cost:
        return entry.depth
    return (target - entry.floor - 1) // table.split_cost


@kernel
def bound_on_deeper_trees(table: Table, entry: Entry, depth: int) -> int:
    """A tree has a split for each of its levels, and pays the floor besides."""
    return entry.floor + (depth + 1) * table.split_cost


@kernel
def _is_comparable(entry: Entry) -> bool:
    """Whether a tree that the entry allows is also allowed on any other rows. A leaf size or a
    greedy split depends on the rows."""
    return entry.reach == entry.depth and entry.rules == FREE


@kernel
def remember(worker: Worker, entry: Entry) -> None:
    if _is_comparable(entry):
        level = at(worker.levels, entry.depth)
        level.recent[level.n_recent & (RECENT - 1)] = address_of(entry)
        level.n_recent += 1


@kernel
def _bound_by_similarity(worker: Worker, entry: Entry, target: int) -> None:
    """Take a recent entry of the same depth and at least this budget. Any tree of this entry is
    one of the other's too, where it costs at most the rows that only the other has more. So the
    other's bound, less the cost of those rows, holds here."""
    table, level = worker.table, at(worker.levels, entry.depth)
    rows = rows_of(table, entry)
    how_many = _FEW_RECENT if table.binary and entry.depth <= 2 else RECENT
    for age in range(1, min(level.n_recent, how_many) + 1):
        other = entry_at(level.recent[(level.n_recent - age) & (RECENT - 1)])
        bound = other.lower
        at_most = bound - max(other.weight - entry.weight, 0)
        if at_most <= entry.lower or other.budget < entry.budget:
            continue
        for group in range(table.n_groups):
            bound -= weigh_group(table, group, rows_of(table, other), rows, -1) * table.unit
            if bound <= entry.lower:
                break
        raise_lower(entry, bound)
        if bound >= target:
            return
