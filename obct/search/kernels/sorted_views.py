"""Views of a table with numeric columns: each column's rows in order."""

from obct.native.kernel import kernel, opaque
from obct.native.pointers import Pointer, at, read_like
from obct.native.structures import Float
from obct.search.kernels.entries import leaf_size, raise_lower, record, rows_of
from obct.search.kernels.row_sets import has_row, weigh_classes, weight_of
from obct.search.state import Entry, View, Worker

ROW = 0xFFFFFFFF  # the part of an item that holds its row


@kernel
def items_of(view: View, slot: int) -> tuple[Pointer, int]:
    """A slot's items, and how many come before the closing one."""
    return at(view.items, view.start[slot]), view.start[slot + 1] - view.start[slot] - 1


@kernel
def is_cut(items: Pointer, cut: int) -> bool:
    return (items[cut - 1] ^ items[cut]) > ROW


@kernel
def threshold_of(items: Pointer, cut: int) -> int:
    """The middle one of the thresholds that make this cut."""
    return ((items[cut - 1] >> 32) - 1 + (items[cut] >> 32)) >> 1


@kernel
def cut_above(items: Pointer, code: int, low: int, high: int) -> int:
    """How many items have a code above `code`, which is known to be from `low` to `high`."""
    size = high - low
    while size > 0:  # without a branch on the items, which could not be predicted
        half = size >> 1
        low += (size - half) & opaque((code - (items[low + half] >> 32)) >> 63)
        size = half
    return low


@kernel
def build_sorted_view(worker: Worker, source: View, view: View, rows: Pointer) -> None:
    """Fill `view` with `rows`, from the columns of `source`, which may be `view` itself."""
    given, kept = source.items, view.items
    worker.work += source.start[source.n_slots] >> 1
    n_slots = filled = begin = 0
    for candidate in range(source.n_slots):
        start, end = filled, source.start[candidate + 1] - 1
        for index in range(begin, end):
            item = given[index]
            kept[filled] = item
            filled += has_row(rows, item & ROW)
        begin, closing = end + 1, given[end]
        if filled - start == view.n_rows:
            closing = kept[filled - 1]
            while filled > start and (kept[filled - 1] ^ closing) <= ROW:
                filled -= 1
        if filled > start:
            kept[filled] = closing
            filled += 1
            view.column[n_slots] = source.column[candidate]
            n_slots += 1
            view.start[n_slots] = filled
    view.n_slots = n_slots


@kernel
def rate_sorted_view(worker: Worker, view: View, rows: Pointer, least: int) -> None:
    """Find each slot's greedy cut."""
    table, totals, n_classes = worker.table, worker.scratch, worker.table.n_classes
    weigh_classes(table, rows, totals)
    moved = read_like(Float, at(totals, n_classes))
    worker.work += 4 * view.start[view.n_slots]
    for slot in range(view.n_slots):
        items, length = items_of(view, slot)
        right = left = right_squares = left_squares = 0.0
        for label in range(n_classes):
            moved[label] = 0.0
            left += totals[label]
            left_squares += float(totals[label]) * totals[label]
        best, best_cut = -1.0, 0
        for cut in range(1, min(length, view.n_rows - least) + 1):
            row = items[cut - 1] & ROW
            label, weight = table.label[row], float(weight_of(table, row))
            right_squares += weight * (2 * moved[label] + weight)
            left_squares -= weight * (2 * (totals[label] - moved[label]) - weight)
            moved[label] += weight
            right += weight
            left -= weight
            if is_cut(items, cut) and cut >= least:
                # A side's purity cannot pass its weight, though rounding could make it seem to.
                purity = min(right_squares / max(right, 1.0), right)
                purity += max(min(left_squares / max(left, 1.0), left), 0.0)
                if purity > best:
                    best, best_cut = purity, cut
        view.purity[slot], view.greedy_cut[slot] = best, best_cut


@kernel
def solve_stump(worker: Worker, entry: Entry, view: View) -> None:
    """Solve an entry of depth 1 whose rows are those of `view`."""
    table, totals, n_classes = worker.table, worker.scratch, worker.table.n_classes
    weigh_classes(table, rows_of(table, entry), totals)
    moved, labels, least = at(totals, n_classes), table.label, leaf_size(table, entry.rules)
    worker.work += 2 * view.start[view.n_slots]
    for slot in range(view.n_slots):
        items, length = items_of(view, slot)
        for label in range(n_classes):
            moved[label] = 0
        best, best_cut, right = -1, 0, 0
        for cut in range(1, min(length, view.n_rows - least) + 1):
            row = items[cut - 1] & ROW
            moved[labels[row]] += weight_of(table, row)
            right, left = max(right, moved[labels[row]]), 0
            for label in range(n_classes if is_cut(items, cut) else 0):
                left = max(left, totals[label] - moved[label])
            correct = left + right
            if (correct > best) & is_cut(items, cut) & (cut >= least):
                best, best_cut = correct, cut
        if best_cut:
            cost = entry.weight - best * table.unit + table.split_cost
            record(entry, cost, view.column[slot], threshold_of(items, best_cut), 0, 0)
    raise_lower(entry, entry.best)  # every stump was scored
