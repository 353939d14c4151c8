"""Kernels over all the single splits of one set of rows."""

import numpy as np

from obct.hull.successors import Data, Rules, distinct_splits, right_masses
from obct.runtime.compiling import kernel, kernel_part

_SUM, _LEAST, _GREATEST = 0, 1, 2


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
def sweep_stumps(
    data: Data,
    rows: np.ndarray,
    values: np.ndarray,
    arrivals: np.ndarray,
    arrivals_codes: np.ndarray,
    columns: np.ndarray,
    steps: np.ndarray,
) -> np.ndarray:
    """Entry k is the least sum of `values` on one side of a stump, after k rows have arrived.

    `arrivals_codes[c]` holds their codes in `columns[c]`, and `steps` is scratch. A segment tree
    over a column's thresholds keeps the least and the greatest sum to the right of any of them.
    """
    steps.fill(0.0)
    totals, best = np.zeros(len(arrivals) + 1), np.zeros(len(arrivals) + 1)
    for row in rows:
        totals[0] += values[row]
        for entry in range(np.uint64(data.first_entry[row]), np.uint64(data.first_entry[row + 1])):
            steps[data.entries[entry]] += values[row]
    arriving = np.empty(len(arrivals))
    for place in range(len(arrivals)):
        arriving[place] = values[arrivals[place]]
        totals[place + 1] = totals[place] + arriving[place]

    for index in range(len(columns)):
        start, end = data.first_feature[columns[index]], data.first_feature[columns[index] + 1]
        size = 1
        while size < end - start:
            size *= 2
        segments = np.zeros((2 * size, 3))
        for threshold in range(end - start):
            _set_step(segments, size + threshold, steps[start + threshold])
        for node in range(size - 1, 0, -1):
            _join(segments, np.uint64(node))
        for place in range(len(best)):
            code = arrivals_codes[index, place - 1] if place else 0
            if code:
                node = size + code - 1
                _set_step(segments, node, segments[node, _SUM] + arriving[place - 1])
                while node > 1:
                    node >>= 1
                    _join(segments, np.uint64(node))
            on_one_side = min(segments[1, _LEAST], totals[place] - segments[1, _GREATEST])
            best[place] = min(best[place], on_one_side)
    return best


@kernel_part
def _set_step(segments: np.ndarray, node: int, value: float) -> None:
    segments[node, _SUM] = value
    segments[node, _LEAST], segments[node, _GREATEST] = min(value, 0.0), max(value, 0.0)


@kernel_part
def _join(segments: np.ndarray, node: int) -> None:
    low = node + node
    high = low + np.uint64(1)
    above = segments[high, _SUM]
    segments[node, _SUM] = segments[low, _SUM] + above
    segments[node, _LEAST] = min(segments[high, _LEAST], above + segments[low, _LEAST])
    segments[node, _GREATEST] = max(segments[high, _GREATEST], above + segments[low, _GREATEST])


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
