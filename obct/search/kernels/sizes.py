"""Depth 3 on a binary table for every number of splits at once, as a frontier needs.

Pair sums give a depth-2 entry's costs with one and two splits for free, and it keeps them in
`by_size`. From those, one pass over the slots gives each budget an exact bound on every column.
"""

from obct.native.atomics import atomic_max
from obct.native.kernel import kernel
from obct.native.pointers import Pointer, at
from obct.search.kernels.cache import column_bounds, find_entry
from obct.search.kernels.entries import must_stop, raise_lower, rows_of
from obct.search.kernels.pairs import solve_by_pairs
from obct.search.kernels.views import split_rows
from obct.search.state import INFINITE, Entry, View, Worker


@kernel
def _cost_with(entry: Entry, budget: int) -> int:
    if budget == 0 or entry.lower == entry.leaf:
        return entry.leaf
    return entry.best if budget == 3 else entry.by_size[budget - 1]


@kernel
def _bound_slot(worker: Worker, entry: Entry, view: View, slot: int, bounds: Pointer) -> None:
    """For each budget, the least cost of the slot's two subtrees, however they share it."""
    split_rows(worker, entry, view, view.column[slot], 0)
    left = find_entry(worker, worker.left_rows, 2, 3, 2, entry.rules)
    right = find_entry(worker, worker.right_rows, 2, 3, 2, entry.rules)
    for is_right in range(2):
        child = right if is_right else left
        if child.lower < child.leaf and not child.sized:
            worker.nodes += 1
            solve_by_pairs(worker, child, view, 2 * slot + is_right)
    for budget in range(3, 8):
        least = INFINITE
        for on_left in range(max(budget - 4, 0), min(budget, 4)):
            least = min(least, _cost_with(left, on_left) + _cost_with(right, budget - 1 - on_left))
        bounds[budget] = least


@kernel
def bound_all_sizes(worker: Worker, entry: Entry, view: View) -> None:
    """Bound the entries of depth 3 with these rows and 3 to 7 splits. Fewer make it shallower."""
    if entry.sized:
        return
    table, bounds = worker.table, worker.pairs.size_bounds
    for slot in range(view.n_slots):
        if view.purity[slot] >= 0:
            _bound_slot(worker, entry, view, slot, at(bounds, 8 * slot))
        if must_stop(worker):  # then the last costs are not those of solved entries
            return
    for budget in range(3, 8):
        other = find_entry(worker, rows_of(table, entry), 3, budget, 3, entry.rules)
        known, least = column_bounds(worker, other), INFINITE
        for slot in range(view.n_slots):
            bound = bounds[8 * slot + budget] if view.purity[slot] >= 0 else INFINITE
            atomic_max(at(known, view.column[slot]), bound)
            least = min(least, bound)
        raise_lower(other, min(least + table.split_cost, other.leaf))
        other.sized = 1
