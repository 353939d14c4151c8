"""Each value's rank among a column's distinct values: `np.unique`, but quicker on long columns."""

import numpy as np

_SHORT = 20_000  # rows, up to which np.unique is as quick
_SAMPLE = 4096
_BLOCK = 1 << 15  # rows whose temporary arrays stay in the processor's cache


def ranked(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values in order, and each row's position among them. None may be NaN."""
    if len(values) > _SHORT and values.dtype != object:
        lowest = float(values.min())
        span = float(values.max()) - lowest
        if 1e-100 < span < 1e100:
            return _by_table(values, lowest, span) or _by_sorting(values, lowest, span)
    distinct, ranks = np.unique(values, return_inverse=True)
    return distinct, ranks.astype(np.min_scalar_type(len(distinct)))


def _blocks(n_rows: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, n_rows, _BLOCK)]


def _by_table(
    values: np.ndarray, lowest: float, span: float
) -> tuple[np.ndarray, np.ndarray] | None:
    """Without sorting, if each value has a cell of its own on a grid, as rounded numbers have."""
    sample = np.unique(values[:: len(values) // _SAMPLE].astype(np.float64))
    step = 0.9 * float(np.diff(sample).min(initial=span))
    if span > step * 2 * len(values):
        return None

    def cells(rows: slice) -> np.ndarray:
        return ((values[rows] - lowest) * (1 / step)).astype(np.intp)

    table = np.zeros(int(span / step) + 2, values.dtype)
    used = np.zeros(len(table), bool)
    for rows in _blocks(len(values)):
        found = cells(rows)
        table[found], used[found] = values[rows], True
    distinct = table[used]
    positions = np.zeros(len(table), np.min_scalar_type(len(distinct)))
    positions[used] = np.arange(len(distinct))
    ranks: np.ndarray = np.empty(len(values), positions.dtype)
    for rows in _blocks(len(values)):
        ranks[rows] = positions.take(cells(rows))
        if (distinct.take(ranks[rows]) != values[rows]).any():
            return None
    return distinct, ranks


def _by_sorting(values: np.ndarray, lowest: float, span: float) -> tuple[np.ndarray, np.ndarray]:
    """A rough value and its row share one word, because `sort` is much quicker than `argsort`."""
    row_bits = len(values).bit_length()
    order = np.arange(len(values))
    for rows in _blocks(len(values)):
        rough = (values[rows] - lowest) * (2 ** (62 - row_bits) / span)
        order[rows] |= rough.astype(np.int64) << row_bits
    order.sort()
    order &= (1 << row_bits) - 1
    ascending = values.take(order)
    if (ascending[1:] < ascending[:-1]).any():
        settled = ascending.argsort(kind="stable")  # quick on what is nearly in order
        order, ascending = order.take(settled), ascending.take(settled)
    is_new = np.concatenate([[True], ascending[1:] != ascending[:-1]])
    distinct = ascending[is_new]
    is_new[0] = False
    ranks = np.empty(len(values), np.min_scalar_type(len(distinct)))
    ranks[order] = is_new.cumsum(dtype=ranks.dtype)
    return distinct, ranks
