"""Ruling out runs of thresholds from the subtrees at their two ends.

Moving a cut takes rows from one side to the other. The side that loses them saves at most their
cost: its best tree is also allowed with the rows put back, where at worst it gets them all wrong.
The side that gains them saves nothing if leaves are free, since its best tree does as well without
them. If leaves have a least size, it still costs what the best tree with free leaves did before.
"""

from obct.native.kernel import kernel
from obct.native.pointers import Pointer
from obct.search.kernels.row_sets import most_cost
from obct.search.kernels.sorted_views import ROW, cut_above, is_cut, items_of
from obct.search.state import EQUAL, INFINITE, Interval, Table, View

OPEN_INTERVALS = 128  # of one slot at a time; a code has 31 bits, and each cut settles one


@kernel
def open_interval(view: View, slot: int, least: int, interval: Interval) -> None:
    """All the cuts of a slot that leave `least` rows on each side."""
    interval.slot, interval.low, interval.high = slot, 0, view.n_rows
    interval.first, interval.last = least, min(items_of(view, slot)[1], view.n_rows - least)
    interval.right_at_low = interval.left_at_low = 0
    interval.right_at_high = interval.left_at_high = 0


@kernel
def copy_interval(source: Interval, copy: Interval) -> None:
    copy.slot, copy.first, copy.last = source.slot, source.first, source.last
    copy.low, copy.high, copy.slots = source.low, source.high, source.slots
    copy.right_at_low, copy.left_at_low = source.right_at_low, source.left_at_low
    copy.right_at_high, copy.left_at_high = source.right_at_high, source.left_at_high


@kernel
def _cost_between(table: Table, view: View, slot: int, low: int, high: int) -> int:
    """The most that the rows between two cuts cost."""
    if table.weighting == EQUAL:
        return (high - low) * table.unit
    items, length = items_of(view, slot)
    weight = 0
    for index in range(low, min(high, length)):
        weight += table.weight[items[index] & ROW]
    return weight * table.unit + most_cost(table, max(high - length, 0))


@kernel
def _within(table: Table, items: Pointer, cut: int, step: int, slack: int) -> tuple[int, int]:
    """The last cut in one direction whose rows from `cut` on cost at most `slack`, and the rest."""
    if table.weighting == EQUAL:
        return cut + step * (slack // table.unit), slack % table.unit
    while True:
        cost = table.weight[items[cut + min(step, 0)] & ROW] * table.unit
        if cost > slack:
            return cut, slack
        cut, slack = cut + step, slack - cost


@kernel
def _trim(items: Pointer, interval: Interval) -> None:
    first, last = interval.first, interval.last
    if first <= last and not is_cut(items, last):
        last = cut_above(items, items[last] >> 32, first - 1, last)
    if first < last:
        first = cut_from(items, first, last)
    interval.first, interval.last = first, last


@kernel
def narrow(table: Table, view: View, interval: Interval, target: int) -> int:
    """Drop the cuts whose subtrees cost `target` or more together, and return a bound on those.

    Afterwards `first` and `last` are true cuts, or `first` is past `last`.
    """
    slot, items = interval.slot, items_of(view, interval.slot)[0]
    _trim(items, interval)
    first, last = interval.first, interval.last
    if first > last:
        return INFINITE
    # Every cut here has at least the rows of the smallest left and right sides.
    bound = interval.right_at_low + interval.left_at_high
    at_first = at_last = 0
    if bound < target and interval.left_at_low | interval.right_at_high:
        # The left of `first` and the right of `last` have lost rows since `low` and `high`.
        left = interval.left_at_low - _cost_between(table, view, slot, interval.low, first)
        right = interval.right_at_high - _cost_between(table, view, slot, last, interval.high)
        at_first, at_last = left + interval.right_at_low, right + interval.left_at_high
        # For a cut between them, each row inside is lost by one of those two sides only.
        inside = _cost_between(table, view, slot, first, last)
        bound = max(bound, max(left + right, at_first, at_last) - inside)
    if bound >= target:
        interval.first = last + 1
        return bound
    # An end that is over the target rules out the cuts near it, until their rows use that up.
    bound = INFINITE
    if at_first >= target:
        cut, spare = _within(table, items, first, 1, at_first - target)
        interval.first, bound = cut + 1, target + spare
    if at_last >= target:
        cut, spare = _within(table, items, last, -1, at_last - target)
        interval.last, bound = cut - 1, min(bound, target + spare)
    _trim(items, interval)
    return bound


@kernel
def cut_from(items: Pointer, wanted: int, last: int) -> int:
    """The first true cut from `wanted` on, given that `last` is one."""
    if is_cut(items, wanted):
        return wanted
    return cut_above(items, (items[wanted] >> 32) - 1, wanted, last)


@kernel
def roundest_cut(items: Pointer, interval: Interval) -> int:
    """The cut under the code with the most trailing zeros.

    Unlike the middle, this seldom moves when an interval narrows. So threads meet in the same
    subproblems, as do splits made in either order, and ties are met in one fixed order.
    """
    below, highest = items[interval.last] >> 32, items[interval.first - 1] >> 32
    while highest & (highest - 1) > below:
        highest &= highest - 1
    return cut_above(items, highest - 1, interval.first, interval.last)


@kernel
def bounds_at(table: Table, view: View, interval: Interval, cut: int) -> tuple[int, int]:
    """Lower bounds on the left and right subtrees of a cut."""
    left = interval.left_at_low - _cost_between(table, view, interval.slot, interval.low, cut)
    right = interval.right_at_high - _cost_between(table, view, interval.slot, cut, interval.high)
    return max(left, interval.left_at_high), max(right, interval.right_at_low)


@kernel
def divide(
    interval: Interval, below: Interval, cut: int, bounds: tuple[int, int], free: tuple[int, int]
) -> None:
    """Move the cuts under `cut` to `below`, and keep those above it.

    `bounds` are on its left and right subtrees, and `free` on those with free leaves.
    """
    copy_interval(interval, below)
    below.high, below.last = cut, cut - 1
    below.left_at_high, below.right_at_high = free[0], bounds[1]
    interval.low, interval.first = cut, cut + 1
    interval.left_at_low, interval.right_at_low = bounds[0], free[1]
