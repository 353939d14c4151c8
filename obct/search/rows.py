"""The rows in the order that the kernels want: by class and, where weights are few, by weight."""

import numpy as np

from obct.native.structures import Int32, UInt8, narrowed
from obct.search.state import BY_GROUP, BY_ROW, EQUAL, NARROW_WEIGHT, Table

# Each group starts a new word, so popcounts pay only while groups are few or large.
FEW_GROUPS, _MOST_GROUPS, _ROWS_FOR_A_GROUP = 8, 64, 128


def describe_rows(table: Table, labels: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
    """Fill the table's fields about rows and weights. Returns each row's position."""
    table.weighting, groups = EQUAL if weights is None else BY_ROW, labels
    group_label, group_weight = np.arange(table.n_classes), np.ones(table.n_classes, np.int64)
    most = max(table.n_classes, FEW_GROUPS, min(len(labels) // _ROWS_FOR_A_GROUP, _MOST_GROUPS))
    if weights is not None and len(distinct := np.unique(weights)) <= most:
        kinds = labels * len(distinct) + np.searchsorted(distinct, weights)
        present = np.flatnonzero(np.bincount(kinds))
        if len(present) <= most:
            table.weighting, groups = BY_GROUP, np.searchsorted(present, kinds)
            group_label, group_weight = present // len(distinct), distinct[present % len(distinct)]
    table.group_label, table.group_weight = group_label, group_weight

    sizes = np.bincount(groups, minlength=len(group_label))
    n_words = (sizes + 63) // 64
    table.group_start = group_start = np.zeros(len(sizes) + 1, np.int64)
    n_words.cumsum(out=group_start[1:])
    table.n_groups, table.n_words = len(sizes), group_start[-1]
    table.class_group = class_group = group_label.searchsorted(np.arange(table.n_classes + 1))
    table.class_start = group_start[class_group]
    narrow = np.min_scalar_type(len(sizes))  # which NumPy sorts in linear time
    table.by_group = by_group = groups.astype(narrow).argsort(kind="stable")
    padding = 64 * group_start[:-1] - (sizes.cumsum() - sizes)
    table.position = position = np.empty(len(labels), np.int64)
    position[by_group] = np.arange(len(labels)) + padding.repeat(sizes)
    table.label = label = narrowed(group_label, UInt8).repeat(64 * n_words)
    table.sign = sign = np.where(label, np.int8(-1), np.int8(1))

    table.total_weight, table.lightest, table.heaviest = len(labels), table.unit, table.unit
    table.rough_bits = table.unit.bit_length() - 1
    if weights is not None:
        table.total_weight = weights.sum()
        table.lightest *= int(weights.min())
        table.heaviest *= int(weights.max())
        table.weight = weight = np.zeros(len(label), np.int64)
        weight[position] = weights
        table.signed_weight = weight * sign
        dropped = (table.total_weight // NARROW_WEIGHT).bit_length()
        table.rough_weight = narrowed(weight >> dropped, Int32) * sign
        table.rough_bits += dropped
    return position
