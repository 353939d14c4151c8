"""The best leaf and stump on both sides of 63 cuts at once, in one pass over each sorted column.

A vector has a lane for each cut, and `sides[row]` has a bit for each lane in which the row goes
right. In the last lane every row does. Columns are read in blocks. A block's sums come first,
and only if they leave room for a better stump in some lane is it read again, cut by cut. Such
an upper bound on the weight that a stump gets right is called a ceiling.

Three pointers set the types. `steps` has each row's weight, negative past the first class.
`local` is wide enough for a block's sums, and `vectors` for the view's.
"""

from obct.native.kernel import kernel, opaque
from obct.native.lanes import (
    Vector,
    above,
    larger,
    last_lane,
    load64,
    smaller,
    store,
    where,
    widened,
    zeros64,
)
from obct.native.pointers import Pointer, at, item_bytes
from obct.native.structures import Int8
from obct.search.kernels.contenders import BITS, note_slot
from obct.search.kernels.entries import leaf_size, must_stop
from obct.search.kernels.sorted_views import ROW, is_cut, items_of
from obct.search.state import EXACT_SIZE, FREE, View, Worker

LANES = 64
# The vectors that are returned: the weight that each subtree gets right, or -1 if there is none.
LEFT_LEAF, RIGHT_LEAF, LEFT_STUMP, RIGHT_STUMP, RIGHT_WEIGHT, HEADER = range(6)
# After this header, each class has three vectors on the left and three on the right: its weight
# among the items that are passed, among those ahead, and in the block in hand.
_PASSED, _AHEAD, _IN_BLOCK = 0, LANES, 2 * LANES
_BLOCK = 48  # rows; twice their number fits in a byte

Types = tuple[Pointer, Pointer, Pointer]  # steps, local, vectors


@kernel
def _size_of(steps: Pointer, row: int) -> int:
    return 1 if item_bytes(steps) == 1 else abs(steps[row])


@kernel
def _lead_in(sides: Pointer, items: Pointer, begin: int, end: int, types: Types) -> Vector:
    """How far the first class leads the second among some items, on each lane's right."""
    steps, local, vectors = types
    lead = zeros64(local)
    for index in range(begin, end):
        row = items[index] & ROW
        lead = where(sides[row], lead + steps[row], lead)
    return widened(lead, zeros64(vectors))


@kernel
def _classes_in(
    sides: Pointer, items: Pointer, begin: int, end: int, types: Types
) -> tuple[Vector, Vector]:
    """The weight of each of two classes among some items, on each lane's right."""
    steps, local, vectors = types
    lead = weight = zeros64(local)
    for index in range(begin, end):
        row = items[index] & ROW
        lead = where(sides[row], lead + steps[row], lead)
        weight = where(sides[row], weight + _size_of(steps, row), weight)
    zero = zeros64(vectors)
    second = widened(weight - lead, zero) >> 1
    return widened(weight, zero) - second, second


@kernel
def _extreme_leads(
    sides: Pointer, items: Pointer, begin: int, end: int, types: Types
) -> tuple[Vector, Vector, Vector, Vector]:
    """The highest and lowest lead at a cut in a block that has one, on the left and the right."""
    steps, local, vectors = types
    right = both = zeros64(local)
    left_low = right_low = right + ((1 << (8 * item_bytes(local) - 2)) - 1)
    left_high = right_high = 0 - left_low
    for index in range(begin, end):
        row = items[index] & ROW
        right = where(sides[row], right + steps[row], right)
        both += steps[row]
        left, cut = both - right, opaque((ROW - (items[index] ^ items[index + 1])) >> 63)
        left_high = where(cut, larger(left_high, left), left_high)
        left_low = where(cut, smaller(left_low, left), left_low)
        right_high = where(cut, larger(right_high, right), right_high)
        right_low = where(cut, smaller(right_low, right), right_low)
    zero = zeros64(vectors)
    return (
        widened(left_high, zero),
        widened(left_low, zero),
        widened(right_high, zero),
        widened(right_low, zero),
    )


@kernel
def _sweep_two_classes(worker: Worker, view: View, types: Types) -> None:
    """A stump's worth depends only on how far one class leads the other on one of its sides."""
    sides, margin, vectors = worker.sweep.sides, worker.sweep.margin, types[2]
    first = second = zeros64(vectors)
    for begin in range(0, view.n_rows, _BLOCK):
        more = _classes_in(sides, worker.members, begin, min(begin + _BLOCK, view.n_rows), types)
        first, second = first + more[0], second + more[1]
    left_first, left_second = last_lane(first) - first, last_lane(second) - second
    left_best, right_best = larger(left_first, left_second), larger(first, second)
    store(vectors, LEFT_LEAF * LANES, left_best)
    store(vectors, RIGHT_LEAF * LANES, right_best)
    store(vectors, RIGHT_WEIGHT * LANES, first + second)

    left_total, right_total = left_first + left_second, first + second
    for slot in range(view.n_slots):
        if must_stop(worker):
            return
        if not worker.sweep.reading >> (slot % BITS) & 1:
            continue
        items, length = items_of(view, slot)
        worker.work += length * item_bytes(types[1]) + 64
        length = min(length, view.n_rows - margin)
        # What a stump gets right if it gives the first class to the items that are passed.
        left, right, end = left_second, second, 0
        left_ceiling = load64(vectors, LEFT_LEAF * LANES)
        right_ceiling = load64(vectors, RIGHT_LEAF * LANES)
        while end < length:
            begin, end = end, min(end + _BLOCK, length, length if end >= margin - 1 else margin - 1)
            if end < margin or items[begin] ^ items[end - 1] <= ROW:  # at most its end is a cut
                lead = _lead_in(sides, items, begin, end, types)
                left, right = left + (last_lane(lead) - lead), right + lead
                if end < margin or not is_cut(items, end):
                    continue
                on_left = larger(left, left_total - left)
                on_right = larger(right, right_total - right)
            else:
                # At best, the block's rows of one class all come before those of the other.
                up, down = _classes_in(sides, items, begin, end, types)
                left_up, left_down = last_lane(up) - up, last_lane(down) - down
                on_left = larger(left + left_up, left_total - left + left_down)
                on_right = larger(right + up, right_total - right + down)
                if above(on_left, left_best) | above(on_right, right_best):
                    leads = _extreme_leads(sides, items, begin, end, types)
                    on_left = larger(left + leads[0], left_total - left - leads[1])
                    on_right = larger(right + leads[2], right_total - right - leads[3])
                left, right = left + (left_up - left_down), right + (up - down)
            # These are exact, or else ceilings that are no higher than the best in any lane.
            left_best, right_best = larger(left_best, on_left), larger(right_best, on_right)
            left_ceiling = larger(left_ceiling, on_left)
            right_ceiling = larger(right_ceiling, on_right)
        note_slot(worker.sweep, slot, left_total - left_ceiling, right_total - right_ceiling)
    store(vectors, LEFT_STUMP * LANES, left_best)
    store(vectors, RIGHT_STUMP * LANES, right_best)


@kernel
def _sum_block(worker: Worker, items: Pointer, begin: int, end: int, types: Types) -> Vector:
    """Fill each class's `_IN_BLOCK` vectors. Returns the number of rows on the right."""
    steps, local, vectors = types
    n_classes, labels, sides = worker.table.n_classes, worker.table.label, worker.sweep.sides
    n_right = zeros64(Int8)
    for index in range(begin, end):
        row = items[index] & ROW
        place = labels[row] * LANES
        sums = load64(local, place)
        store(local, place, where(sides[row], sums + _size_of(steps, row), sums))
        n_right = where(sides[row], n_right + 1, n_right)
    for label in range(n_classes):
        right = widened(load64(local, label * LANES), zeros64(vectors))
        store(local, label * LANES, zeros64(local))
        store(_vectors_of(vectors, label, 0), _IN_BLOCK, last_lane(right) - right)
        store(_vectors_of(vectors, label, 1), _IN_BLOCK, right)
    return widened(n_right, zeros64(vectors))


@kernel
def _vectors_of(vectors: Pointer, label: int, side: int) -> Pointer:
    return at(vectors, (HEADER + 6 * label + 3 * side) * LANES)


@kernel
def _pass_block(vectors: Pointer, n_classes: int) -> None:
    for index in range(2 * n_classes):
        own = _vectors_of(vectors, 0, index)
        store(own, _PASSED, load64(own, _PASSED) + load64(own, _IN_BLOCK))
        store(own, _AHEAD, load64(own, _AHEAD) - load64(own, _IN_BLOCK))


@kernel
def _block_ceiling(vectors: Pointer, n_classes: int, side: int) -> Vector:
    """No stump with two different labels and its cut in the block gets more right: at best, each
    of its leaves has all of the block's rows of its own class."""
    own = _vectors_of(vectors, 0, side)
    most_passed, most_ahead = load64(own, _PASSED) + load64(own, _IN_BLOCK), load64(own, _AHEAD)
    ceiling = zeros64(vectors)
    for label in range(1, n_classes):
        own = _vectors_of(vectors, label, side)
        passed, ahead = load64(own, _PASSED) + load64(own, _IN_BLOCK), load64(own, _AHEAD)
        ceiling = larger(ceiling, larger(passed + most_ahead, most_passed + ahead))
        most_passed, most_ahead = larger(most_passed, passed), larger(most_ahead, ahead)
    return ceiling


@kernel
def _largest_class(vectors: Pointer, n_classes: int, side: int, kind: int) -> Vector:
    most = zeros64(vectors)
    for label in range(n_classes):
        most = larger(most, load64(_vectors_of(vectors, label, side), kind))
    return most


@kernel
def _try_block(
    worker: Worker,
    view: View,
    items: Pointer,
    block: tuple[int, int],
    least: int,
    counts: tuple[Vector, Vector],
    types: Types,
) -> None:
    """Try each cut of a block, and pass it. `counts` are the right's rows, all and passed."""
    steps, _, vectors = types
    n_classes, labels, sides = worker.table.n_classes, worker.table.label, worker.sweep.sides
    zero, (n_right, n_passed) = zeros64(vectors), counts
    left_best = load64(vectors, LEFT_STUMP * LANES)
    right_best = load64(vectors, RIGHT_STUMP * LANES)
    left_passed = _largest_class(vectors, n_classes, 0, _PASSED)
    right_passed = _largest_class(vectors, n_classes, 1, _PASSED)
    for cut in range(block[0] + 1, block[1] + 1):
        row = items[cut - 1] & ROW
        lefts, rights = _vectors_of(vectors, labels[row], 0), _vectors_of(vectors, labels[row], 1)
        on_right = where(sides[row], _size_of(steps, row), zero)
        on_left = _size_of(steps, row) - on_right
        left, right = load64(lefts, _PASSED) + on_left, load64(rights, _PASSED) + on_right
        store(lefts, _PASSED, left)
        store(rights, _PASSED, right)
        store(lefts, _AHEAD, load64(lefts, _AHEAD) - on_left)
        store(rights, _AHEAD, load64(rights, _AHEAD) - on_right)
        left_passed, right_passed = larger(left_passed, left), larger(right_passed, right)
        n_passed = where(sides[row], n_passed + 1, n_passed)
        if not is_cut(items, cut) or min(cut, view.n_rows - cut) < worker.sweep.margin:
            continue
        left = larger(left_best, left_passed + _largest_class(vectors, n_classes, 0, _AHEAD))
        right = larger(right_best, right_passed + _largest_class(vectors, n_classes, 1, _AHEAD))
        if least:
            n_ahead = n_right - n_passed
            smallest = smaller(cut - n_passed, (view.n_rows - cut) - n_ahead)
            left = where(above(least, smallest), left_best, left)
            right = where(above(least, smaller(n_passed, n_ahead)), right_best, right)
        left_best, right_best = left, right
    store(vectors, LEFT_STUMP * LANES, left_best)
    store(vectors, RIGHT_STUMP * LANES, right_best)


@kernel
def _start_sweep(worker: Worker, view: View, rules: int, wanted: int, types: Types) -> Vector:
    """Sum the classes and score the leaves. Returns the number of rows on the right."""
    n_classes, vectors = worker.table.n_classes, types[2]
    n_right = right_weight = zero = zeros64(vectors)
    for index in range(2 * n_classes):
        store(_vectors_of(vectors, 0, index), _PASSED, zero)
        store(_vectors_of(vectors, 0, index), _AHEAD, zero)
    for begin in range(0, view.n_rows, _BLOCK):
        end = min(begin + _BLOCK, view.n_rows)
        n_right += _sum_block(worker, worker.members, begin, end, types)
        _pass_block(vectors, n_classes)
    for label in range(n_classes):
        right_weight += load64(_vectors_of(vectors, label, 1), _PASSED)
        for side in range(2):
            store(_vectors_of(vectors, label, side), _AHEAD, zero)
    store(vectors, RIGHT_WEIGHT * LANES, right_weight)
    for side in range(2):
        leaf = _largest_class(vectors, n_classes, side, _PASSED)
        store(vectors, (LEFT_LEAF + side) * LANES, leaf)
        # A lane that is not wanted starts with a stump that none can beat.
        start = where(wanted, zero - 1 if rules == EXACT_SIZE else leaf, last_lane(right_weight))
        store(vectors, (LEFT_STUMP + side) * LANES, start)
    return n_right


@kernel
def _sweep(worker: Worker, view: View, rules: int, wanted: int, types: Types) -> None:
    """For any number of classes and any leaf size."""
    n_classes, vectors = worker.table.n_classes, types[2]
    least = 0 if rules == FREE else leaf_size(worker.table, rules)
    n_right = _start_sweep(worker, view, rules, wanted, types)
    n_left = view.n_rows - n_right
    for slot in range(view.n_slots):
        if must_stop(worker):
            return
        if not worker.sweep.reading >> (slot % BITS) & 1:
            continue
        for index in range(2 * n_classes):
            own = _vectors_of(vectors, 0, index)
            store(own, _AHEAD, load64(own, _PASSED) + load64(own, _AHEAD))
            store(own, _PASSED, zeros64(vectors))
        items, length = items_of(view, slot)
        worker.work += 3 * length * item_bytes(types[1]) + 128
        n_passed = zeros64(vectors)
        left_ceiling = load64(vectors, LEFT_LEAF * LANES)
        right_ceiling = load64(vectors, RIGHT_LEAF * LANES)
        for begin in range(0, length, _BLOCK):
            end = min(begin + _BLOCK, length)
            n_after = n_passed + _sum_block(worker, items, begin, end, types)
            # An exact size may need a stump with one label twice, which has no ceiling.
            open_lanes = -1 if rules == EXACT_SIZE else 0
            if items[begin] ^ items[end] > ROW:  # the block has a cut
                left = _block_ceiling(vectors, n_classes, 0)
                right = _block_ceiling(vectors, n_classes, 1)
                left_ceiling = larger(left_ceiling, left)
                right_ceiling = larger(right_ceiling, right)
                # No cut in the block leaves more rows than `room` in a stump's smaller leaf.
                room = smaller(end - n_after, n_left - (begin - n_passed))
                best = load64(vectors, LEFT_STUMP * LANES)
                open_lanes |= above(left, best) & ~above(least, room)
                room = smaller(n_after, n_right - n_passed)
                best = load64(vectors, RIGHT_STUMP * LANES)
                open_lanes |= above(right, best) & ~above(least, room)
            if open_lanes:
                _try_block(worker, view, items, (begin, end), least, (n_right, n_passed), types)
            else:
                _pass_block(vectors, n_classes)
            n_passed = n_after
        right = load64(vectors, RIGHT_WEIGHT * LANES)
        left_ceiling = smaller(left_ceiling, load64(vectors, LEFT_STUMP * LANES))
        right_ceiling = smaller(right_ceiling, load64(vectors, RIGHT_STUMP * LANES))
        left = last_lane(right) - right
        note_slot(worker.sweep, slot, left - left_ceiling, right - right_ceiling)


@kernel
def score_lanes(worker: Worker, view: View, rules: int, wanted: int, types: Types) -> None:
    """Fill the header of `vectors`, at least in the `wanted` lanes. `members` lists the rows."""
    worker.work += 2 * view.n_rows
    if worker.table.n_classes == 2 and rules == FREE:
        _sweep_two_classes(worker, view, types)
    else:
        _sweep(worker, view, rules, wanted, types)
