"""A model's tree as tests on a row's own values, which SQL and Python source start from."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from obct.data.encoding import EncodedColumn, Encoding
from obct.data.scales import Scale, from_ticks
from obct.data.spelling import as_text
from obct.tree import Leaf, Tree

Label: TypeAlias = str | int | float


class Among(NamedTuple):
    """Passed by a value that is spelt as one of `texts`."""

    column: str
    texts: tuple[str, ...]
    or_missing: bool
    known: tuple[str, ...]  # all of the column's categories or levels
    is_ordered: bool = False


class AtMost(NamedTuple):
    """Passed by a value up to `limit`: a float, or a point of the column's `scale`."""

    column: str
    limit: float | Decimal
    or_missing: bool
    scale: Scale | None


class IsMissing(NamedTuple):
    """For a column that is not compared as text."""

    column: str
    scale: Scale | None


Test: TypeAlias = Among | AtMost | IsMissing


class Decision(NamedTuple):
    test: Test
    passed: "Decision | Label"
    failed: "Decision | Label"


def decisions(
    tree: Tree,
    encoding: Encoding,
    categories: Mapping[str, tuple[str | None, ...]],
    classes: np.ndarray,
) -> Decision | Label:
    labels = plain_labels(classes)

    def decided(node: Tree) -> Decision | Label:
        if isinstance(node, Leaf):
            return labels[node.label]
        column, left, right = encoding.columns[node.column], decided(node.left), decided(node.right)
        if column.source in categories:
            return Decision(_on_categories(column, categories[column.source]), right, left)
        if column.scale and column.scale.kind == "ordered":
            test, passes_right = _on_levels(column, node.threshold, column.scale.levels)
            return Decision(test, right, left) if passes_right else Decision(test, left, right)
        if column.kind == "missing":
            return Decision(IsMissing(column.source, column.scale), right, left)
        limit = column.thresholds[node.threshold]
        point = from_ticks(int(limit), column.places) if column.scale else float(limit)
        or_missing = not column.sends_missing_right(node.threshold)
        return Decision(AtMost(column.source, point, or_missing, column.scale), left, right)

    return decided(tree)


def plain_labels(classes: np.ndarray) -> list[Any]:
    """The classes as Python's own numbers, booleans or text."""
    return [x if isinstance(x, int | float) else as_text(x) for x in classes.tolist()]


def _on_categories(column: EncodedColumn, known: tuple[str | None, ...]) -> Among:
    members = column.categories or (column.category,)  # which is None for the kind "missing"
    texts = [str(text) for text in members if text]
    if set(known) <= {"true", "false", None}:
        texts += [{"true": "1", "false": "0"}[text] for text in texts]
    return Among(column.source, tuple(texts), None in members, tuple(filter(None, known)))


def _on_levels(
    column: EncodedColumn, threshold: int, levels: tuple[str, ...]
) -> tuple[Among, bool]:
    """The side that missing values do not take, since unknown levels count as missing."""
    texts, is_right = levels, False
    if column.kind == "number":
        cut, is_right = (
            int(column.thresholds[threshold]) + 1,
            not column.sends_missing_right(threshold),
        )
        texts = levels[cut:] if is_right else levels[:cut]
    return Among(column.source, texts, False, levels, is_ordered=True), is_right
