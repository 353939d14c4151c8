"""Tests on sets of categories, as further encoded columns.

A column of a few categories gets every subset. A larger one gets its categories in the order of a
class's share, and a test for each place at which that order can be cut in two.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, combinations
from operator import or_

import numpy as np

from obct.data.columns import Categories, Columns, type_of
from obct.data.encoding import EncodedColumn, Encoding, in_text_order

FEWEST_FOR_SETS = 4  # categories; among three, one side of any test is a single category
MOST_FOR_EVERY_SUBSET = 8  # which makes 127 tests


def many_valued(table: Columns) -> dict[str, Categories]:
    """The columns that sets can split in new ways, each category once. Missing counts as one."""
    found = {}
    for name, column in table.items():
        if type_of(column) != "categorical":
            continue
        categories = Categories.of(column)
        if len(texts := in_text_order(categories.seen())) >= FEWEST_FOR_SETS:
            number = {text: at for at, text in enumerate(texts)}
            numbers = np.array([number.get(text, 0) for text in categories.texts], np.uint16)
            found[name] = Categories(texts, numbers[categories.index])
    return found


def past_every_subset(encoding: Encoding) -> list[str]:
    """The columns of an encoding with sets that are too large to have them all."""
    complete = {column.source for column in encoding.columns if column.kind == "set"}
    return [name for name in encoding.many_valued if name not in complete]


def every_subset(table: Columns) -> list[EncodedColumn]:
    """For the small columns, the smaller side of each test that has two or more on both."""
    return [
        EncodedColumn(name, "set", categories=members)
        for name, column in many_valued(table).items()
        if (count := len(column.texts)) <= MOST_FOR_EVERY_SUBSET
        for size in range(2, count // 2 + 1)
        for members in combinations(column.texts, size)
        if 2 * size < count or column.texts[0] in members
    ]


def new_orders(
    table: Columns,
    labels: np.ndarray,
    weights: np.ndarray,
    nodes: Sequence[np.ndarray] | None = None,
    known: Iterable[EncodedColumn] = (),
) -> list[EncodedColumn]:
    """For the large columns, the orders on each node's rows, or else on all rows.

    An order keeps only the cuts that no single category and no order before it makes.
    """
    earlier, found = defaultdict(list), []
    for order in known:
        earlier[order.source].append(order)
    for name, column in many_valued(table).items():
        if len(column.texts) <= MOST_FOR_EVERY_SUBSET:
            continue
        bits = {text: 1 << at for at, text in enumerate(column.texts)}
        made = {*bits.values(), *(cut for each in earlier[name] for cut in _cuts(each, bits))}
        for rows in [slice(None)] if nodes is None else nodes:
            for order in _orders(name, column[rows], labels[rows], weights[rows]):
                cuts = dict(zip(order.thresholds, _cuts(order, bits), strict=True))
                if new := [place for place, cut in cuts.items() if cut not in made]:
                    found.append(EncodedColumn.order(name, order.categories, new))
                    made.update(cuts.values())
    return found


def _orders(
    name: str, column: Categories, labels: np.ndarray, weights: np.ndarray
) -> Iterator[EncodedColumn]:
    """One for each class, of the categories that these rows have. Equal shares are not parted."""
    classes, labels = np.unique(labels, return_inverse=True)
    cells = column.index.astype(np.intp) * len(classes) + labels
    totals = np.bincount(cells, weights, len(column.texts) * len(classes)).reshape(-1, len(classes))
    present = np.flatnonzero(totals.any(axis=1))
    # Rounded, so that the order in which weights are added up decides nothing.
    shares = (totals[present] / totals[present].sum(axis=1, keepdims=True)).round(12)
    for share in shares.T[1:] if len(classes) <= 2 else shares.T:
        order = share.argsort(kind="stable")
        places = np.flatnonzero(np.diff(share[order])) + 0.5
        yield EncodedColumn.order(
            name, [column.texts[at] for at in present[order]], places.tolist()
        )


def _cuts(order: EncodedColumn, bits: dict[str | None, int]) -> Iterator[int]:
    """For each test of an order, the bits of one side: the same for any test that parts alike."""
    every = (1 << len(bits)) - 1
    up_to = list(accumulate((bits[text] for text in order.categories), or_))
    for place in order.thresholds:
        left = up_to[int(place)]
        named = left if order.fill > place else up_to[-1] ^ left
        yield min(named, every ^ named, key=lambda side: (side.bit_count(), side))
