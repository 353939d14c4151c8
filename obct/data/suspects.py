"""Warnings about a column that a tree tests, although it may say nothing about new rows."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from obct.data.columns import Categories, Column, Columns, Ordered, missing_in, type_of
from obct.data.messages import column_flag, quoted, warn
from obct.data.reading.identifiers import ID_NAME, INDEX_NAME, words_of
from obct.data.spelling import as_text
from obct.errors import InputError

_NUMBER_NAME = re.compile(r"\b(no|nr|number|key|serial|(tele)?phone|mobile)$")
_SCALE_NAME = re.compile(r"\b(age|year|month|week|day|hour|minute|second|time|date)s?\b")
_SENTINEL = re.compile(r"-9|-?9+[789](\.9+)?|-(77+|88+)")
_ENOUGH_ROWS = 30  # among fewer, a column may match the target or count up by chance


def warn_of_suspects(
    columns: Columns,
    tested: Iterable[str],
    labels: np.ndarray,
    *,
    from_file: bool = False,
    strict: bool = False,
) -> None:
    """Warn of each `tested` column that may be an id, give the target away, or hold a sentinel.

    `labels` numbers each row's class. The advice names flags if the columns came `from_file`.
    With `strict` the warnings are one error.
    """
    doubts = [text for name in tested for text in _doubts(name, columns, labels, from_file)]
    if doubts and strict:
        raise InputError(f"{' '.join(doubts)} To accept a column under --strict, give its --types.")
    for text in doubts:
        warn(text)


def _doubts(name: str, columns: Columns, labels: np.ndarray, from_file: bool) -> Iterator[str]:
    column, start = columns[name], f"The tree tests {quoted(name)}, which"
    drop = f"leave it out with {column_flag('drop', name)}" if from_file else "drop it from X"
    has_rivals = len(columns) > 1  # or else dropping it is no choice
    if has_rivals and _may_be_id(name, column):
        yield f"{start} looks like an id. If it is one, it says nothing about new rows; {drop}."
    elif has_rivals and _gives_away(column, labels):
        yield (
            f"{start} may give the target away, since its values match the classes. If it is "
            f"known only once the outcome is, {drop}."
        )
    if sentinel := _sentinel(column):
        cure = f"set {column_flag('missing', name, sentinel)}" if from_file else "make it NaN"
        yield f"{start} has {sentinel} far from its other values. If that means no value, {cure}."


def _may_be_id(name: str, column: Column) -> bool:
    """Whether most values differ, and the name or the values themselves suggest an id."""
    words = words_of(name)
    is_named = ID_NAME.search(words) or INDEX_NAME.fullmatch(words) or _NUMBER_NAME.search(words)
    is_text = type_of(column) == "categorical"
    if not is_text and type_of(column) not in ("numeric", "exact"):
        return False
    values = column.ticks if isinstance(column, Ordered) else _comparable(column)
    filled = np.sort(values[~missing_in(column)])
    n_values = np.count_nonzero(filled[1:] != filled[:-1]) + 1
    if n_values < (5 if is_named else _ENOUGH_ROWS) or (filled % 1).any():
        return False
    if ID_NAME.search(words) and n_values >= _ENOUGH_ROWS:
        return True  # such as a patient's, with several rows for each
    if is_text:
        return bool(2 * n_values > len(filled))
    if n_values < len(filled) or _SCALE_NAME.search(words):
        return False
    low, high = int(filled[0]), int(filled[-1])
    counts_up = low >= 0 and high - low < 3 * len(filled) and not 1800 <= low <= high <= 2100
    like_phones = low >= 10**8 and len(str(low)) == len(str(high))
    return bool(is_named or counts_up or like_phones)


def _gives_away(column: Column, labels: np.ndarray) -> bool:
    """Whether each class, bar one, has a value of its own that marks 99 rows in 100 rightly."""
    sizes = np.bincount(labels)
    if len(labels) < _ENOUGH_ROWS or np.count_nonzero(sizes) < 2:
        return False
    values, unmarked = _comparable(column), 0
    for label in sizes.nonzero()[0]:
        in_class = labels == label
        # A value that nearly the whole class has is its median.
        middle = sizes[label] // 2
        usual = np.partition(values[in_class], middle)[middle]
        allowed = min(sizes[label], len(labels) - sizes[label]) // 100
        unmarked += np.count_nonzero((values == usual) != in_class) > allowed
        if unmarked > 1:
            return False
    return True


def _comparable(column: Column) -> np.ndarray:
    """A number for each row, equal where the values are equal or both missing."""
    if isinstance(column, Ordered):
        return np.where(column.missing, np.inf, column.ticks)
    if isinstance(column, np.ndarray) and column.dtype != object:
        return np.where(missing_in(column), np.inf, column)
    categories = Categories.of(column)
    number = {text: at for at, text in enumerate(categories.texts)}
    return np.array([number[text] for text in categories.texts])[categories.index]


def _sentinel(column: Column) -> str | None:
    """A value such as -999 at one end, further from the others than they are from each other."""
    if not isinstance(column, np.ndarray) or column.dtype.kind != "f" or np.isnan(column).all():
        return None
    for end in (np.nanmin(column), np.nanmax(column)):
        if _SENTINEL.fullmatch(as_text(end)):
            others = column[(column != end) & ~np.isnan(column)]
            if len(others) == 0:
                continue
            low, high = others.min(), others.max()
            if 0 < high - low < max(low - end, end - high) or end <= -99 < 0 <= low < high:
                return as_text(end)
    return None
