"""The rows in the order that the kernels want: by class and, where weights are few, by weight."""

import numpy as np

from obct.search.state import BY_GROUP, BY_ROW, EQUAL

# Each group starts a new word, so popcounts pay only while groups are few or large.
FEW_GROUPS, _MOST_GROUPS, _ROWS_FOR_A_GROUP = 8, 64, 128


def arrange_rows(
    labels: np.ndarray, weights: np.ndarray | None, n_classes: int
) -> tuple[int, dict[str, np.ndarray]]:
    """How the weights differ, and the arrays of `state.Table` that describe the rows."""
    weighting, groups = EQUAL if weights is None else BY_ROW, labels
    group_label, group_weight = np.arange(n_classes), np.ones(n_classes, np.int64)
    most = max(n_classes, FEW_GROUPS, min(len(labels) // _ROWS_FOR_A_GROUP, _MOST_GROUPS))
    if weights is not None and len(distinct := np.unique(weights)) <= most:
        kinds = labels * len(distinct) + np.searchsorted(distinct, weights)
        present = np.flatnonzero(np.bincount(kinds))
        if len(present) <= most:
            weighting, groups = BY_GROUP, np.searchsorted(present, kinds)
            group_label, group_weight = present // len(distinct), distinct[present % len(distinct)]

    sizes = np.bincount(groups, minlength=len(group_label))
    n_words = (sizes + 63) // 64
    group_start = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(n_words, out=group_start[1:])
    class_group = np.searchsorted(group_label, np.arange(n_classes + 1))
    by_group = np.argsort(groups.astype(np.uint8), kind="stable")
    padding = 64 * group_start[:-1] - (np.cumsum(sizes) - sizes)
    position = np.empty(len(labels), np.int64)
    position[by_group] = np.arange(len(labels)) + np.repeat(padding, sizes)
    label = np.repeat(group_label.astype(np.uint8), 64 * n_words)
    arrays = {
        "by_group": by_group,
        "position": position,
        "class_start": group_start[class_group],
        "class_group": class_group,
        "group_start": group_start,
        "group_label": group_label,
        "group_weight": group_weight,
        "label": label,
        "sign": 2 * (label == 0).view(np.int8) - np.int8(1),
    }
    if weights is not None:
        arrays["weight"] = np.zeros(len(label), np.int64)
        arrays["weight"][position] = weights
        arrays["signed_weight"] = arrays["weight"] * arrays["sign"]
    return weighting, arrays
