"""Cut an encoding down to what one tree tests, with thresholds that are short to read."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from obct.data.columns import Columns, Ordered, missing_in
from obct.data.encoding import EncodedColumn, Encoding
from obct.data.scales import DAY
from obct.tree import Leaf, Split, Tree, splits_of

_LARGEST_FLOAT32 = float(np.finfo(np.float32).max)


class Trimmed(NamedTuple):
    tree: Tree
    encoding: Encoding
    finer_than_float32: tuple[str, ...]  # numeric columns whose tests 32-bit floats cannot hold


def trimmed(tree: Tree, encoding: Encoding, codes: np.ndarray, training: Columns) -> Trimmed:
    """A tree that treats the training rows alike, over only the columns and thresholds it tests."""
    candidates = list(encoding.columns)
    if any(candidates[split.column].had_missing for split in splits_of(tree)):
        tree = _with_plain_gaps(tree, np.arange(len(codes)), encoding, codes, training)
    tree = _with_orders_as_sets(tree, candidates)
    used: dict[int, list[int]] = {}
    for column, threshold in sorted({(split.column, split.threshold) for split in splits_of(tree)}):
        used.setdefault(column, []).append(threshold)

    def renumbered(node: Tree) -> Tree:
        if isinstance(node, Leaf):
            return Leaf(int(node.label))
        column, threshold = list(used).index(node.column), used[node.column].index(node.threshold)
        return Split(column, threshold, renumbered(node.left), renumbered(node.right))

    columns, too_fine = [], set()
    for index, thresholds in used.items():
        kept = candidates[index]
        values = training[kept.source]
        midpoints = np.asarray(kept.thresholds)[thresholds] if kept.kind == "number" else ()
        if isinstance(values, Ordered):
            ticks = values.ticks[~values.missing]
            short = tuple(_rounded(kept, *_gap(ticks, each)) for each in midpoints)
            kept = replace(kept, thresholds=short)
        elif isinstance(values, np.ndarray) and values.dtype.kind == "f":
            gaps = [(float(each), *_gap(values, each)) for each in midpoints]
            kept = replace(kept, thresholds=tuple(_shortened(*gap) for gap in gaps))
            if np.nanmax(abs(values)) > _LARGEST_FLOAT32 or any(
                np.float32(threshold) == np.float32(above)
                for threshold, (_, _, above) in zip(kept.thresholds, gaps, strict=True)
            ):
                too_fine.add(kept.source)
        columns.append(kept)
    return Trimmed(renumbered(tree), Encoding(tuple(columns)), tuple(sorted(too_fine)))


def _with_plain_gaps(
    tree: Tree, rows: np.ndarray, encoding: Encoding, codes: np.ndarray, training: Columns
) -> Tree:
    """Among tests that part the rows alike, the one that says most plainly what gaps do.

    A threshold that only parts missing values from the rest becomes "is missing". Where no missing
    value arrives, those to come are sent with the larger side.
    """
    if isinstance(tree, Leaf):
        return tree
    goes_right = codes[:, tree.column][rows] > tree.threshold
    left = _with_plain_gaps(tree.left, rows[~goes_right], encoding, codes, training)
    right = _with_plain_gaps(tree.right, rows[goes_right], encoding, codes, training)
    index, column = tree.column, encoding.columns[tree.column]
    if column.had_missing:
        first = encoding.sources.index(column.source)
        gaps_left, gaps_right, gaps_alone = range(first, first + 3)
        missing = missing_in(training[column.source][rows])
        if not missing.any():
            index = gaps_right if 2 * goes_right.sum() > len(rows) else gaps_left
        elif (missing == goes_right).all():
            return Split(gaps_alone, 0, left, right)
        elif (missing != goes_right).all():
            return Split(gaps_alone, 0, right, left)
    return Split(index, tree.threshold, left, right)


def _with_orders_as_sets(tree: Tree, columns: list[EncodedColumn]) -> Tree:
    """Each cut of an order becomes a test on its shorter side, which is added to `columns`."""
    if isinstance(tree, Leaf):
        return tree
    left, right = (_with_orders_as_sets(side, columns) for side in (tree.left, tree.right))
    if columns[tree.column].kind != "order":
        return replace(tree, left=left, right=right)
    members, is_right = columns[tree.column].shorter_side(tree.threshold)
    columns.append(members)
    return Split(len(columns) - 1, 0, *((left, right) if is_right else (right, left)))


def _gap(values: np.ndarray, midpoint: Any) -> tuple[Any, Any]:
    """The training values on either side of a threshold."""
    below, above = values.compress(values <= midpoint), values.compress(values > midpoint)
    return below.item(below.argmax()), above.item(above.argmin())


def _shortened(midpoint: float, below: float, above: float) -> float:
    """The shortest decimal near the middle of the gap."""
    for digits in range(1, 17):
        short = float(f"{midpoint:.{digits}g}")
        if below <= short < above and abs(short - midpoint) <= above / 100 - below / 100:
            return short
    return midpoint


def _rounded(column: EncodedColumn, below: int, above: int) -> int:
    """The ticks near the middle of the gap, in the largest unit that has a whole number there."""
    assert column.scale is not None
    kind, second = column.scale.kind, 10**column.places
    units, shift = [1], (column.scale.utc_offset or 0) * second
    if kind == "exact":
        units = [10**power for power in range(len(str(above - below)) - 2, -1, -1)] or units
    elif kind in ("date", "time", "duration"):
        fractions = [10**power for power in range(column.places, -1, -1)]
        units = [DAY * second, 3600 * second, 60 * second, *fractions]
    middle = (below + above) // 2
    floors = ((middle - (middle + shift) % unit, unit) for unit in units)
    return next(each for low, unit in floors for each in (low, low + unit) if below <= each < above)
