"""New rows' columns in the form that a model's columns had in training."""

from bisect import bisect_left
from collections.abc import Collection

import numpy as np

from obct.data.columns import Categories, Column, Ordered, decimal_of, levels, missing_in, of_points
from obct.data.encoding import EncodedColumn
from obct.data.messages import warn
from obct.data.scales import Scale, interval_ends
from obct.errors import InputError


def as_categories(name: str, column: Column, known: Collection[str | None]) -> Categories:
    categories = Categories.of(column)
    if set(known) <= {"true", "false", None}:
        words: dict[str | None, str] = {"1": "true", "0": "false"}
        texts = [words.get(text, text) for text in categories.texts]
        categories = Categories(texts, categories.index)
    unseen = categories.seen().difference(known)
    _warn_of(name, categories, unseen, "they equal no category that the tree tests")
    return categories


def as_floats(name: str, column: Column) -> np.ndarray:
    categories = Categories.of(column)
    try:
        return np.array([float(text or "nan") for text in categories.texts])[categories.index]
    except ValueError as error:
        raise InputError(f"Column {name!r} must hold numbers ({error}).") from None


def on_scale(name: str, column: Column, scale: Scale) -> Ordered:
    if scale.kind == "ordered":
        return _as_levels(name, Categories.of(column), scale.levels)
    if isinstance(column, Ordered) and not column.missing.all():
        if (column.scale.noun, column.scale.frequency) == (scale.noun, scale.frequency):
            return column
        if column.scale.kind != "ordered" and scale.kind != "period":
            raise InputError(f"Column {name!r} must hold {scale.noun}, not {column.scale.noun}.")
    if isinstance(column, np.ndarray) and column.dtype.kind == "f" and scale.kind == "exact":
        numbers, index = np.unique(column, return_inverse=True)
        points = [None if np.isnan(each) else decimal_of(each) for each in numbers.tolist()]
        return of_points(scale, points)[index]
    categories, parsed = Categories.of(column), {}
    for text in sorted(filter(None, categories.seen())):
        try:
            parsed[text] = scale.point(text)
        except (ValueError, AttributeError, OverflowError):
            raise InputError(f"Column {name!r} must hold {scale.noun}, not {text!r}.") from None
    return of_points(scale, [parsed.get(text or "") for text in categories.texts])[categories.index]


def warn_of_new_gaps(tested: EncodedColumn, column: Column) -> None:
    """The printed rules say nothing of missing values where training had none."""
    if count := np.count_nonzero(missing_in(column)):
        warn(
            f"Column {tested.source!r} is missing in {count} of {len(column)} rows, but never was "
            f"in training; they count as its median, {tested.spelt(tested.fill)}."
        )


def _as_levels(name: str, categories: Categories, names: tuple[str, ...]) -> Ordered:
    position = {text: number for number, text in enumerate(names)}
    unseen = categories.seen().difference(position, {None})
    ends = list(filter(None, map(interval_ends, names))) if unseen else []
    if len(ends) == len(names) and ends == sorted(ends):
        intervals = {text: found for text in unseen if text and (found := interval_ends(text))}
        position |= {text: bisect_left(ends, found) for text, found in intervals.items()}
        # pandas writes one interval as (1, 2] or (1.0, 2.0], depending on the rest of its column.
        new: set[str | None] = {text for text, found in intervals.items() if found not in ends}
        _warn_of(name, categories, new, "they are ordered by their ends")
        unseen.difference_update(intervals)
    _warn_of(name, categories, unseen, "they have no place in its order, and count as missing")
    positions = np.array([position.get(text or "", -1) for text in categories.texts])
    return levels(names, positions[categories.index])


def _warn_of(name: str, categories: Categories, unseen: set[str | None], effect: str) -> None:
    if unseen:
        example = min(filter(None, unseen), default=None)
        warn(
            f"Column {name!r} has values that training never saw, such as "
            f"{'a missing one' if example is None else repr(example)}, in "
            f"{categories.among(unseen).sum()} of {len(categories)} rows; {effect}."
        )
