"""The recursion: bound a subproblem, then hand it to a shallow kernel or try each of its slots.

Start reading at `solve`, the last function.
"""

import math

from obct.native.atomics import atomic_max
from obct.native.kernel import kernel, own_address, recurse
from obct.native.pointers import at
from obct.search.kernels.bounds import (
    affordable_depth,
    bound_before_search,
    bound_on_deeper_trees,
    remember,
)
from obct.search.kernels.cache import column_bounds, find_entry
from obct.search.kernels.entries import adopt, is_over, must_stop, raise_lower, rows_of
from obct.search.kernels.pairs import solve_by_pairs
from obct.search.kernels.perfect import solve_perfectly
from obct.search.kernels.sizes import bound_all_sizes
from obct.search.kernels.sorted_views import items_of, solve_stump
from obct.search.kernels.splits import UNFINISHED, try_cuts, try_split
from obct.search.kernels.sweep import sweep_cuts
from obct.search.kernels.views import build_view, rank_slots
from obct.search.state import ALL_ROWS, FREE, INFINITE, PAUSED, SOME_ROWS, Entry, View, Worker

_WORK_OF_A_NODE = 100


@kernel
def _left_budgets(entry: Entry) -> tuple[int, int]:
    """The range of splits that the left subtree may be given; the right one gets the rest."""
    most = (1 << (entry.depth - 1)) - 1
    return max(entry.budget - 1 - most, 0), min(entry.budget - 1, most) + 1


@kernel
def _solve_shallow(worker: Worker, entry: Entry, upper: int, view: View, side: int) -> None:
    """Depths 1 and 2, which need no recursion."""
    table = worker.table
    if table.n_codes and min(upper, entry.best) <= table.lightest and entry.rules == FREE:
        solve_perfectly(worker, entry, view)
        return
    if side == SOME_ROWS or (side != ALL_ROWS and not table.binary):
        build_view(worker, entry, view, at(view, 1))
        view, side = at(view, 1), ALL_ROWS
    if table.binary:
        solve_by_pairs(worker, entry, view, side)
    elif entry.depth == 1:
        solve_stump(worker, entry, view)
    else:
        least = INFINITE
        start, end = _left_budgets(entry)
        for budget in range(start, end):
            budgets = budget, entry.budget - 1 - budget
            least = min(least, sweep_cuts(worker, entry, view, upper, budgets))
        raise_lower(entry, min(least, entry.best))


@kernel
def _expected_cuts(worker: Worker, view: View, slot: int) -> float:
    """A guess at how many of a slot's cuts will be tried, for the share that is done."""
    if worker.table.binary:
        return 1.0
    items, length = items_of(view, slot)
    return math.sqrt(min(length, (items[0] >> 32) - (items[length] >> 32)))


@kernel
def _try_slot(worker: Worker, entry: Entry, upper: int, view: View, slot: int, share: float) -> int:
    """Returns a bound on the two subtrees under any of the slot's splits, or UNFINISHED."""
    table, level = worker.table, at(worker.levels, entry.depth)
    start, end = _left_budgets(entry)
    bisecting = entry.reach == entry.depth and not table.binary
    least, done_before, share = INFINITE, level.done, share / (end - start)
    level.step = share / (2 * _expected_cuts(worker, view, slot) if bisecting else 2)
    for budget in range(start, end):
        if is_over(worker, entry, upper):
            return UNFINISHED
        if bisecting:
            least = min(least, try_cuts(worker, entry, upper, view, slot, budget, share))
        else:
            least = min(least, try_split(worker, entry, upper, view, slot, budget))
        level.done = done_before + (budget + 1 - start) * share
    return least


@kernel
def _try_slots(worker: Worker, entry: Entry, upper: int, view: View) -> int:
    """The same for all slots. Those that any thread has ruled out are passed over."""
    table, level, least = worker.table, at(worker.levels, entry.depth), INFINITE
    level.done = 0.0
    if entry.reach < entry.depth:
        if view.n_slots and view.purity[view.order[0]] >= 0:
            least = _try_slot(worker, entry, upper, view, view.order[0], 1.0)
        return least
    bounds, n_cuts = column_bounds(worker, entry), 0.0
    for slot in range(view.n_slots):
        n_cuts += _expected_cuts(worker, view, slot)
    for rank in range(view.n_slots):
        slot = view.order[rank]
        if view.purity[slot] < 0:  # from here on, no slot leaves enough rows on both sides
            break
        known, share = at(bounds, view.column[slot]), _expected_cuts(worker, view, slot) / n_cuts
        bound = known[0]
        if bound + table.split_cost >= min(upper, entry.best):
            level.done += share
        else:
            bound = _try_slot(worker, entry, upper, view, slot, share)
            atomic_max(known, bound)
            if is_over(worker, entry, upper):
                return UNFINISHED
        least = min(least, bound)
    return least


@kernel
def _branch(worker: Worker, entry: Entry, upper: int, view: View) -> None:
    """Go through the slots until none is left to another thread. A round that finds nothing to do
    lets the next one join a thread in its subproblem, where the two share the work likewise."""
    level = at(worker.levels, entry.depth)
    level.may_join = 0
    while not is_over(worker, entry, upper):
        nodes = worker.nodes
        least = _try_slots(worker, entry, upper, view)
        if least != UNFINISHED:
            # A tree is a leaf, which costs `entry.best` or more, or has one of these splits.
            raise_lower(entry, min(least + worker.table.split_cost, entry.best))
            break
        level.may_join = worker.nodes == nodes
    if not must_stop(worker):
        level.step = 0.0


@kernel
def solve(worker: Worker, entry: Entry, upper: int, view: View, side: int) -> None:
    """Raise `entry.lower` until it meets `entry.best` or `upper`, unless told to stop.

    The entry's rows are the given side of `view`, and the views after that one are free.
    """
    worker.solve = own_address()
    table, target = worker.table, min(upper, entry.best)
    if is_over(worker, entry, target):
        return
    depth = affordable_depth(table, entry, target)
    if depth < entry.depth:  # only shallower trees can beat the target
        rows = rows_of(table, entry)
        shallow = find_entry(worker, rows, depth, entry.budget, entry.reach, entry.rules)
        recurse(worker.solve, worker, shallow, target, view, side)
        adopt(entry, shallow)
        raise_lower(entry, min(shallow.lower, bound_on_deeper_trees(table, entry, depth)))
        return

    bound_before_search(worker, entry, target)
    if entry.lower >= target:
        return
    if worker.work > worker.request.work_limit:
        worker.request.pause = PAUSED
    if must_stop(worker):
        return
    worker.nodes += 1
    worker.work += _WORK_OF_A_NODE
    if entry.reach == depth <= 2:
        _solve_shallow(worker, entry, upper, view, side)
    else:
        if side != ALL_ROWS:
            build_view(worker, entry, view, at(view, 1))
            view = at(view, 1)
            rank_slots(worker, entry, view)
        if worker.request.all_sizes and table.binary and entry.reach == depth == 3:
            bound_all_sizes(worker, entry, view)
        _branch(worker, entry, upper, view)
    remember(worker, entry)
