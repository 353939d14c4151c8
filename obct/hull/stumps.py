"""Kernels over all the single splits of one set of rows."""

import numpy as np

from obct.hull.successors import Data, Rules, distinct_splits, right_masses
from obct.runtime.compiling import kernel, kernel_part


@kernel
def cheapest_stump(
    data: Data,
    rows: np.ndarray,
    costs: np.ndarray,
    columns: np.ndarray,
    min_rows: int,
    penalty: float,
    right: np.ndarray,
) -> tuple[float, int, int, int]:
    """The least cost, the feature or -1 for a leaf, and the classes left and right.

    `costs[k, i]` is that of predicting k for row i. `right` is scratch, with a line for each
    class: class 0's holds counts of rows, and the others' the costs relative to class 0.
    """
    n_classes, first_entry, entries = len(costs), data.first_entry, data.entries
    totals, moved = np.zeros(n_classes), np.empty(n_classes)
    base, best, leaf_label = 0.0, 0.0, 0
    for row in rows:
        base += costs[0, row]
    for label in range(0 if min_rows > 1 else 1, n_classes):
        line, total = right[label], 0.0
        line.fill(0.0)
        for row in rows:
            value = costs[label, row] - costs[0, row] if label else 1.0
            if value:
                total += value
                for entry in range(np.uint64(first_entry[row]), np.uint64(first_entry[row + 1])):
                    line[entries[entry]] += value
        totals[label] = total
        if label and total < best:
            best, leaf_label = total, label

    best -= penalty
    chosen, left_label, right_label = -1, leaf_label, leaf_label
    for column in columns:
        start, end = data.first_feature[column], data.first_feature[column + 1]
        if n_classes == 2 and min_rows <= 1 and not _can_beat(right[1, start:end], totals[1], best):
            continue
        moved.fill(0.0)
        for feature in range(end - 1, start - 1, -1):
            on_left, on_right, first, second = 0.0, 0.0, 0, 0
            for label in range(1, n_classes):
                moved[label] += right[label, feature]
                if totals[label] - moved[label] < on_left:
                    on_left, first = totals[label] - moved[label], label
                if moved[label] < on_right:
                    on_right, second = moved[label], label
            if min_rows > 1:
                moved[0] += right[0, feature]
                if min(moved[0], totals[0] - moved[0]) < min_rows:
                    continue
            if on_left + on_right < best and first != second:
                best, chosen, left_label, right_label = on_left + on_right, feature, first, second
    return base + best + penalty, chosen, left_label, right_label


@kernel_part
def _can_beat(steps: np.ndarray, total: float, best: float) -> bool:
    """With two classes most columns are passed over in this much tighter loop."""
    moved, lowest, highest = 0.0, 0.0, 0.0
    for place in range(len(steps)):
        moved += steps[np.uint64(len(steps) - 1 - place)]
        lowest, highest = min(lowest, moved), max(highest, moved)
    return min(lowest, total - highest) < best


@kernel
def stumps_within(
    data: Data,
    rules: Rules,
    members: np.ndarray,
    mass: np.ndarray,
    leaf_prices: np.ndarray,
    limit: float,
    idle_too: bool,
    right: np.ndarray,
    chosen: np.ndarray,
) -> int:
    """List in `chosen` the features whose leaves can cost `limit` or less, and count them.

    The two leaves must differ, unless `idle_too`. `right` gets the mass that each sends right.
    """
    right_masses(data, members, np.int64(0), rules.n_cells, right)
    n_kept = 0
    for place in range(distinct_splits(data, rules, mass, np.int64(0), right, chosen)):
        feature = chosen[place]
        least, least_left, least_right = np.inf, np.inf, np.inf
        for label in range(len(leaf_prices)):
            on_left, on_right = 0.0, 0.0
            for entry in range(mass.shape[1]):
                on_left += leaf_prices[label, entry] * (mass[0, entry] - right[feature, entry])
                on_right += leaf_prices[label, entry] * right[feature, entry]
            least = min(least, on_left + least_right, least_left + on_right)
            least_left, least_right = min(least_left, on_left), min(least_right, on_right)
        if (least_left + least_right if idle_too else least) <= limit:
            chosen[n_kept] = feature
            n_kept += 1
    return n_kept
