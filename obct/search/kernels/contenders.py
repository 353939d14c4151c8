"""The slots that can still hold a stump of a better tree, under the root cuts of one interval.

Most columns are far behind the best, so a sweep rules them out long before it rules out the
interval, and then need not read them. Bit s of a mask stands for slots s, s + 64, and so on.

`errors` are two vectors with a lane for each bit: no stump of those slots gets less weight wrong
on the left, and on the right. An interval keeps them for its smallest left and right sides. They
hold for all its cuts, since a stump gets no less wrong on more rows, or with exact weights.
"""

from obct.native.kernel import kernel
from obct.native.lanes import (
    Vector,
    above,
    largest,
    load64,
    smaller,
    store,
    total_of,
    where,
    widened,
    zeros64,
)
from obct.native.pointers import Pointer, address_of, at, item_bytes
from obct.search.state import INFINITE, Interval, SweepScratch, Table, View, Worker

BITS = 64
_NEVER = 1 << 30  # above any rough weight


@kernel
def every_slot(view: View) -> int:
    return -1 if view.n_slots >= BITS else (1 << view.n_slots) - 1


@kernel
def count_items(scratch: SweepScratch, view: View) -> None:
    store(scratch.item_counts, 0, zeros64(scratch.item_counts))
    for slot in range(view.n_slots):
        scratch.item_counts[slot % BITS] += (view.start[slot + 1] - view.start[slot]) >> 2


@kernel
def items_in(scratch: SweepScratch, slots: int) -> int:
    """In fours, after `count_items`."""
    return total_of(where(slots, load64(scratch.item_counts, 0), 0))


@kernel
def note_slot(scratch: SweepScratch, slot: int, left: Vector, right: Vector) -> None:
    """Keep the weight that a slot's stumps get wrong at least, on the sides of each lane's cut."""
    if not scratch.noting:
        return
    noted = at(scratch.slot_errors, (slot % BITS) * 2 * BITS)
    on_left, on_right = widened(left, zeros64(noted)), widened(right, zeros64(noted))
    if slot >= BITS:
        on_left = smaller(on_left, load64(noted, 0))
        on_right = smaller(on_right, load64(noted, BITS))
    store(noted, 0, on_left)
    store(noted, BITS, on_right)


@kernel
def sort_by_lane(scratch: SweepScratch, n_lanes: int) -> None:
    """Turn what was noted into the `errors` of each lane."""
    for bit in range(BITS):
        if scratch.reading >> bit & 1:
            noted, errors = at(scratch.slot_errors, bit * 2 * BITS), at(scratch.lane_errors, bit)
            for lane in range(n_lanes):
                errors[lane * 2 * BITS] = noted[lane]
                errors[lane * 2 * BITS + BITS] = noted[BITS + lane]


@kernel
def errors_at(scratch: SweepScratch, lane: int) -> Pointer:
    return at(scratch.lane_errors, lane * 2 * BITS)


@kernel
def errors_in(scratch: SweepScratch, interval: Interval) -> Pointer:
    index = (address_of(interval) - address_of(scratch.intervals)) // item_bytes(interval)
    return at(scratch.interval_errors, index * 2 * BITS)


@kernel
def set_errors(errors: Pointer, on_left: Pointer, on_right: Pointer) -> None:
    store(errors, 0, load64(on_left, 0))
    store(errors, BITS, load64(on_right, BITS))


@kernel
def _too_costly(table: Table, errors: Pointer, side: int, cost: int) -> int:
    """The slots whose stumps on this side cost at least this much."""
    weight = ((cost - table.split_cost - 1) >> table.rough_bits) + 1
    return ~above(min(max(weight, 0), _NEVER), load64(errors, side * BITS))


@kernel
def _cheapest_stump(table: Table, errors: Pointer, side: int, slots: int) -> int:
    """A bound on the cost of any stump of these slots on this side."""
    weight = -largest(where(slots, 0 - load64(errors, side * BITS), -_NEVER))
    return (weight << table.rough_bits) + table.split_cost


@kernel
def drop_slots(worker: Worker, interval: Interval, target: int, budgets: tuple[int, int]) -> int:
    """Drop each slot whose stump on one side, with the bound on the other side, always costs
    `target` or more. Returns a bound on the trees that test a dropped slot under the root."""
    table, errors = worker.table, errors_in(worker.sweep, interval)
    other_side = interval.right_at_low, interval.left_at_high
    dropped, least = interval.slots, INFINITE
    for side in range(2):
        if budgets[side]:
            dropped &= _too_costly(table, errors, side, target - other_side[side])
    for side in range(2):
        if budgets[side] and dropped:
            least = min(least, _cheapest_stump(table, errors, side, dropped) + other_side[side])
    interval.slots ^= dropped
    return least
