"""Trying the splits of one slot, within the bounds known for their two sides.

Threads share work here. One that finds a side taken leaves that split for later and goes on.
"""

from obct.native.atomics import atomic_add
from obct.native.kernel import kernel, recurse
from obct.native.pointers import address_of, at, field_of
from obct.search.kernels.cache import find_entry
from obct.search.kernels.entries import is_over, leaf_size, raise_lower, record
from obct.search.kernels.intervals import bounds_at, divide, narrow, open_interval, roundest_cut
from obct.search.kernels.sorted_views import items_of, threshold_of
from obct.search.kernels.views import split_rows
from obct.search.state import FREE, INFINITE, Entry, View, Worker

UNFINISHED = -1  # in place of a bound
Sides = tuple[Entry, Entry]
_NO_BOUNDS = -1, -1


@kernel
def _find_sides(worker: Worker, entry: Entry, left_budget: int, rules: int) -> Sides:
    depth, right_budget = entry.depth - 1, entry.budget - 1 - left_budget
    left = find_entry(worker, worker.left_rows, depth, left_budget, entry.reach, rules)
    return left, find_entry(worker, worker.right_rows, depth, right_budget, entry.reach, rules)


@kernel
def _solve_sides(
    worker: Worker,
    entry: Entry,
    view: View,
    slot: int,
    sides: Sides,
    target: int,
    beyond: tuple[int, int],
) -> bool:
    """Solve both sides, or show that they cost `target` together. False if one was taken.

    `beyond` has bounds on the left and right that also hold for cuts further on, or -1. Proving
    the other side against those takes longer, but rules those cuts out too.
    """
    level, (left, right) = at(worker.levels, entry.depth), sides
    for turn in range(2):  # on binary tables the larger side goes first
        is_right = (right.n_rows > left.n_rows) == (turn != worker.table.binary)
        child, sibling = (right, left) if is_right else (left, right)
        known = beyond[0] if is_right else beyond[1]
        # The sibling costs at least its bound, so only a child under the rest can help.
        wanted = target - (known if known >= 0 else sibling.lower)
        if child.lower < min(wanted, child.best):
            visitors = field_of(child, "visitors")
            if atomic_add(visitors, 1):
                if not level.may_join:
                    atomic_add(visitors, -1)
                    return False
                level.may_join = 0
            recurse(worker.solve, worker, child, wanted, view, 2 * slot + is_right)
            atomic_add(visitors, -1)
        level.done += level.step
    return True


@kernel
def _record_sides(worker: Worker, entry: Entry, column: int, threshold: int, sides: Sides) -> int:
    left, right = sides
    cost = left.best + right.best + worker.table.split_cost
    record(entry, cost, column, threshold, address_of(left), address_of(right))
    return left.lower + right.lower


@kernel
def try_split(
    worker: Worker, entry: Entry, upper: int, view: View, slot: int, left_budget: int
) -> int:
    """Try a binary slot, or a sorted one's greedy cut. Returns a bound on its two subtrees."""
    table, column, threshold = worker.table, view.column[slot], 0
    if table.binary:
        split_rows(worker, entry, view, column, 0)
    else:
        split_rows(worker, entry, view, slot, view.greedy_cut[slot])
        threshold = threshold_of(items_of(view, slot)[0], view.greedy_cut[slot])
    sides = _find_sides(worker, entry, left_budget, entry.rules)
    target = min(upper, entry.best) - table.split_cost
    if not _solve_sides(worker, entry, view, slot, sides, target, _NO_BOUNDS):
        return UNFINISHED
    return _record_sides(worker, entry, column, threshold, sides)


@kernel
def try_cuts(
    worker: Worker, entry: Entry, upper: int, view: View, slot: int, left_budget: int, share: float
) -> int:
    """Bisect the cuts of a sorted slot. Returns a bound on the two subtrees of any of them."""
    table, level = worker.table, at(worker.levels, entry.depth)
    items, length = items_of(view, slot)
    open_interval(view, slot, leaf_size(table, entry.rules), level.intervals)
    least, n_open, done_before = INFINITE, 1, level.done
    while n_open:
        if is_over(worker, entry, upper):
            return UNFINISHED
        n_open -= 1
        interval, target = at(level.intervals, n_open), min(upper, entry.best) - table.split_cost
        least = min(least, narrow(table, view, interval, target))
        if interval.first > interval.last:
            continue
        cut = roundest_cut(items, interval)
        level.done = done_before + share * (interval.first - 1) / length

        split_rows(worker, entry, view, slot, cut)
        sides = free = _find_sides(worker, entry, left_budget, entry.rules)
        if entry.rules != FREE:
            free = _find_sides(worker, entry, left_budget, FREE)
        # The interval's ends bound both sides of this cut; kernels/intervals.py says why.
        known = bounds_at(table, view, interval, cut)
        raise_lower(sides[0], known[0])
        raise_lower(sides[1], known[1])
        raise_lower(free[0], interval.left_at_high)
        raise_lower(free[1], interval.right_at_low)
        beyond = (
            interval.left_at_high if cut < interval.last else -1,
            interval.right_at_low if cut > interval.first else -1,
        )
        solved = _solve_sides(worker, entry, view, slot, free, target, beyond)
        # A leaf size only takes trees away, so a bound without it holds with it.
        raise_lower(sides[0], free[0].lower)
        raise_lower(sides[1], free[1].lower)
        if solved and entry.rules != FREE and sides[0].lower + sides[1].lower < target:
            solved = _solve_sides(worker, entry, view, slot, sides, target, beyond)
        if not solved:
            least = UNFINISHED
            continue
        bound = _record_sides(worker, entry, view.column[slot], threshold_of(items, cut), sides)
        least = min(least, bound)
        bounds, free_bounds = (sides[0].lower, sides[1].lower), (free[0].lower, free[1].lower)
        divide(interval, at(interval, 1), cut, bounds, free_bounds)
        n_open += 2
    return least
