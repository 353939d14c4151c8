"""A k-d tree over a state's labels, to find those that fit under a vector of limits."""

import numpy as np

from obct.runtime.compiling import kernel, kernel_part

_BOX_SIZE = 8


@kernel_part
def order_by(keys: np.ndarray) -> np.ndarray:
    """A stable argsort. Written out because Numba takes seconds to compile its own."""
    order, merged = np.empty(len(keys), np.int64), np.empty(len(keys), np.int64)
    for place in range(len(keys)):
        order[place] = place
    run = 1
    while run < len(keys):
        for start in range(0, len(keys), 2 * run):
            middle, end = min(start + run, len(keys)), min(start + 2 * run, len(keys))
            low, high = start, middle
            for place in range(start, end):
                if high == end or (low < middle and keys[order[low]] <= keys[order[high]]):
                    merged[place] = order[low]
                    low += 1
                else:
                    merged[place] = order[high]
                    high += 1
        order, merged = merged, order
        run *= 2
    return order


@kernel
def make_boxes(
    values: np.ndarray, start: int, end: int, tightest: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Index the labels from `start` to `end` for limits that are never below `tightest`.

    Returns the labels in order, and each box's range in that order and its lowest values.
    Box b holds boxes 2b and 2b + 1.
    """
    n_labels, n_axes = end - start, values.shape[1]
    n_boxes = 2
    while n_boxes * _BOX_SIZE < 2 * n_labels:
        n_boxes *= 2
    members, moved = np.empty(n_labels, np.int64), np.empty(n_labels, np.int64)
    for place in range(n_labels):
        members[place] = start + place
    ranges, lowest = np.empty((n_boxes, 2), np.int64), np.empty((n_boxes, n_axes))
    ranges[1, 0], ranges[1, 1] = 0, n_labels
    highest, scale, keys = np.empty(n_axes), np.empty(n_axes), np.empty(n_labels)
    for box in range(1, n_boxes):
        first, last = ranges[box, 0], ranges[box, 1]
        for axis in range(n_axes):
            lowest[box, axis], highest[axis] = np.inf, -np.inf
        for place in range(first, last):
            for axis in range(n_axes):
                lowest[box, axis] = min(lowest[box, axis], values[members[place], axis])
                highest[axis] = max(highest[axis], values[members[place], axis])
        if 2 * box >= n_boxes:
            continue
        widest, widest_spread = 0, 0.0
        for axis in range(n_axes):
            spread = highest[axis] - max(lowest[box, axis], tightest[axis])
            if box == 1:
                scale[axis] = 1 / (highest[axis] - lowest[box, axis] + 1e-300)
            if spread > 0 and spread * scale[axis] > widest_spread:
                widest, widest_spread = axis, spread * scale[axis]
        for place in range(first, last):
            keys[place], moved[place] = values[members[place], widest], members[place]
        order = order_by(keys[first:last])
        for place in range(first, last):
            members[place] = moved[first + order[place - first]]
        middle = (first + last) // 2
        ranges[2 * box, 0], ranges[2 * box, 1] = first, middle
        ranges[2 * box + 1, 0], ranges[2 * box + 1, 1] = middle, last
    return members, ranges, lowest


@kernel_part
def fits(values: np.ndarray, row: int, limits: np.ndarray) -> bool:
    axis = 0
    while axis < len(limits) and values[row, axis] <= limits[axis]:
        axis += 1
    return axis == len(limits)


@kernel
def find_fitting(
    values: np.ndarray,
    boxes: tuple[np.ndarray, np.ndarray, np.ndarray],
    limits: np.ndarray,
    found: np.ndarray,
) -> int:
    """Write the labels with no value above `limits` into `found`, and count them."""
    members, ranges, lowest = boxes
    n_found, box = 0, 1
    while box:
        if fits(lowest, box, limits):
            if 2 * box < len(ranges):
                box *= 2
                continue
            for place in range(ranges[box, 0], ranges[box, 1]):
                if fits(values, members[place], limits):
                    found[n_found] = members[place]
                    n_found += 1
        while box & 1:
            box >>= 1
        box += box > 0
    return n_found
