"""Kernels over all the single splits of one set of rows."""

import numpy as np

from obct.hull.shared.scanning import Scan
from obct.runtime.compiling import kernel, kernel_part

_SUM, _LEAST, _GREATEST = 0, 1, 2  # of a segment: its bins' sum, and the extremes of a suffix sum


@kernel
def cheapest_stump(
    scan: Scan,
    rows: np.ndarray,
    prices: np.ndarray,
    columns: np.ndarray,
    split_price: float,
    right: np.ndarray,
) -> tuple[float, int, int, int]:
    """The least price, the feature or -1 for a leaf, and the classes left and right.

    `prices[k, row]` is that of predicting k. `right[k, feature]` is scratch for the price of the
    right side, less its price under class 0. As that leaves line 0 free, it counts the rows.
    """
    n_classes, counts_rows = len(prices), scan.min_rows > 1
    totals, values, base = np.zeros(n_classes), np.empty(len(rows)), 0.0
    for row in rows:
        base += prices[0, row]
    for k in range(0 if counts_rows else 1, n_classes):
        for place, row in enumerate(rows):
            values[place] = prices[k, row] - prices[0, row] if k else 1.0
        totals[k] = _fill_bins(scan, rows, values, right[k])
        _sum_bins(scan, columns, right[k])
    totals[0] = 0.0
    leaf = int(totals.argmin())
    best, chosen = totals[leaf] - split_price, (-1, leaf, leaf)
    for column in columns:
        for feature in range(scan.first_feature[column], scan.first_feature[column + 1]):
            at, on_left, on_right = np.uint64(feature), 0.0, 0.0
            for k in range(1, n_classes):
                on_left = min(on_left, totals[k] - right[k, at])
                on_right = min(on_right, right[k, at])
            if on_left + on_right >= best or (
                counts_rows and min(right[0, at], len(rows) - right[0, at]) < scan.min_rows
            ):
                continue
            left_class, right_class = _best_classes(totals, right, feature)
            if left_class != right_class:  # or else only rounding made it beat the leaf
                best, chosen = on_left + on_right, (feature, left_class, right_class)
    return base + best + split_price, chosen[0], chosen[1], chosen[2]


@kernel_part
def _best_classes(totals: np.ndarray, right: np.ndarray, feature: int) -> tuple[int, int]:
    on_left, on_right, left_class, right_class = 0.0, 0.0, 0, 0
    for k in range(1, len(totals)):
        if totals[k] - right[k, feature] < on_left:
            on_left, left_class = totals[k] - right[k, feature], k
        if right[k, feature] < on_right:
            on_right, right_class = right[k, feature], k
    return left_class, right_class


@kernel_part
def _fill_bins(scan: Scan, rows: np.ndarray, values: np.ndarray, bins: np.ndarray) -> float:
    """Add up the values, one for each of `rows`, in those rows' bins. Returns their total."""
    bins.fill(0.0)
    total = 0.0
    for place, row in enumerate(rows):
        value = values[place]
        if value:
            total += value
            for entry in range(scan.first_bin[row], scan.first_bin[row + 1]):
                bins[scan.bins[entry]] += value
    return total


@kernel_part
def _sum_bins(scan: Scan, columns: np.ndarray, bins: np.ndarray) -> None:
    """Turn the bins of these columns into what each feature sends right."""
    for column in columns:
        total = 0.0
        for feature in range(
            scan.first_feature[column + 1] - 1, scan.first_feature[column] - 1, -1
        ):
            total += bins[np.uint64(feature)]
            bins[np.uint64(feature)] = total


@kernel
def sweep_stumps(
    scan: Scan,
    rows: np.ndarray,
    values: np.ndarray,
    arriving: np.ndarray,
    arriving_codes: np.ndarray,
    columns: np.ndarray,
    bins: np.ndarray,
) -> np.ndarray:
    """Entry k is the least sum of values on one side of a stump, once k further rows have arrived.

    `values` are those of `rows`, and `arriving` those of the further rows. `arriving_codes[c]` are
    their codes in `columns[c]`. A segment tree over a column's `bins` keeps its extremes in view.
    """
    totals, best = np.empty(len(arriving) + 1), np.zeros(len(arriving) + 1)
    totals[0] = _fill_bins(scan, rows, values, bins)
    for place in range(len(arriving)):
        totals[place + 1] = totals[place] + arriving[place]
    for index, column in enumerate(columns):
        segments = _segment_tree(bins[scan.first_feature[column] : scan.first_feature[column + 1]])
        for place in range(len(best)):
            code = arriving_codes[index, place - 1] if place else 0
            if code:
                segment = len(segments) // 2 + code - 1
                _set_bin(segments, segment, segments[segment, _SUM] + arriving[place - 1])
                while segment > 1:
                    segment >>= 1
                    _join(segments, np.uint64(segment))
            on_one_side = min(segments[1, _LEAST], totals[place] - segments[1, _GREATEST])
            best[place] = min(best[place], on_one_side)
    return best


@kernel_part
def _segment_tree(bins: np.ndarray) -> np.ndarray:
    """Segment s joins segments 2s and 2s + 1, and the second half of the segments are the bins."""
    size = 1
    while size < len(bins):
        size *= 2
    segments = np.zeros((2 * size, 3))
    for place in range(len(bins)):
        _set_bin(segments, size + place, bins[place])
    for segment in range(size - 1, 0, -1):
        _join(segments, np.uint64(segment))
    return segments


@kernel_part
def _set_bin(segments: np.ndarray, segment: int, value: float) -> None:
    segments[segment, _SUM] = value
    segments[segment, _LEAST], segments[segment, _GREATEST] = min(value, 0.0), max(value, 0.0)


@kernel_part
def _join(segments: np.ndarray, segment: int) -> None:
    low = segment + segment
    high = low + np.uint64(1)
    above = segments[high, _SUM]
    segments[segment, _SUM] = segments[low, _SUM] + above
    segments[segment, _LEAST] = min(segments[high, _LEAST], above + segments[low, _LEAST])
    segments[segment, _GREATEST] = max(segments[high, _GREATEST], above + segments[low, _GREATEST])
