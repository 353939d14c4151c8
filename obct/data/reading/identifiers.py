"""Recognise columns that name rows instead of describing them: a tree can only memorise those."""

import re
from collections.abc import Collection, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from obct.data.columns import Categories, Column, Ordered
from obct.data.encoding import MAX_CATEGORIES
from obct.data.reading.cells import Cell
from obct.data.reading.numbers import is_code, read_number
from obct.data.reading.times import read_time

ID, ROW_INDEX, FREE_TEXT = "an id", "a row index", "free text"
CROWDED = "too many categories"

_OWNERS = "user|customer|client|patient|subject|case|row|record|sample|order|loan|passenger"
_ID_NAME = re.compile(
    rf"(^| )(id|uuid|guid|({_OWNERS})id|({_OWNERS}|account|code|serial) (no|nr|number))$|^id "
)
_NUMBER_NAME = re.compile(r"(^| )(no|nr|number|key)$")  # also said of counts
_INDEX_NAME = re.compile(r"(row )?(index|idx)|row( ?(names?|num|number))?|unnamed \d+")
_SCALE_NAME = re.compile(r"(^| )(age|year|month|week|day|hour|minute|second|time|date)s?( |$)")
_FEW_ROWS, _SOME_ROWS, _MANY_ROWS = 5, 10, 100


def identifier_kind(name: str, values: Column) -> str | None:
    """ID, ROW_INDEX or FREE_TEXT if a typed column looks like one, or else None."""
    if isinstance(values, Ordered):
        whole = values.scale.kind == "exact" and values.places == 0
        return _number_kind(_words(name), values.ticks[~values.missing]) if whole else None
    if isinstance(values, np.ndarray) and values.dtype != object:
        return None if values.dtype == bool else _number_kind(_words(name), values)
    categories = Categories.of(values)
    if len(categories.texts) < _FEW_ROWS:
        return None
    n_filled = len(categories) - int(categories.among({None}).sum())
    if 2 * len(categories.texts) <= n_filled:
        return None
    return _text_kind(name, list(filter(None, categories.seen())), n_filled)


def has_id_name(name: str) -> bool:
    return _ID_NAME.search(_words(name)) is not None


def is_crowded(distinct: Sequence[Cell]) -> bool:
    """Whether these cells alone rule out numbers, times and categories, whatever follows them."""
    if len(distinct) <= MAX_CATEGORIES:
        return False
    only_digits = all(
        not isinstance(cell, str) or cell.isdecimal() or not cell for cell in distinct
    )
    words = (
        cell
        for cell in distinct
        if (only_digits and is_code(cell)) or (read_number(cell).is_text and not read_time(cell))
    )
    return len(set(islice(words, 2 * MAX_CATEGORIES))) > MAX_CATEGORIES


def _text_kind(name: str, distinct: Collection[str], n_filled: int) -> str | None:
    """The same for categories, from the distinct ones and the number of rows that have one."""
    count, words = len(distinct), _words(name)
    if count < _FEW_ROWS or 2 * count <= n_filled:
        return None
    if count >= _SOME_ROWS and sum(text.count(" ") for text in distinct) >= 2 * count:
        return FREE_TEXT if count >= min(0.9 * n_filled, _MANY_ROWS) else None
    named = _ID_NAME.search(words) or _NUMBER_NAME.search(words)
    enough = _FEW_ROWS if named else _SOME_ROWS
    return ID if count >= min(max(0.9 * n_filled, enough), _MANY_ROWS) else None


def _number_kind(words: str, values: np.ndarray) -> str | None:
    named, indexed = _ID_NAME.search(words), _INDEX_NAME.fullmatch(words)
    if named or indexed or _NUMBER_NAME.search(words):
        filled = values[values == values]
        if len(filled) >= _FEW_ROWS and not (filled % 1).any():
            ordered = np.sort(filled)
            count = 1 + np.count_nonzero(ordered[1:] != ordered[:-1])
            if count == len(filled) or (named and count > min(len(filled) / 2, MAX_CATEGORIES)):
                return ROW_INDEX if indexed else ID
    return ROW_INDEX if _counts_rows(values) and not _SCALE_NAME.search(words) else None


def _counts_rows(values: np.ndarray) -> bool:
    if len(values) < _SOME_ROWS or values[1] != values[0] + 1 or values[0] % 1:
        return False
    years = values[0] >= 1800 and values[-1] <= 2100
    return not years and 0 <= values[0] < 1e15 and bool((np.diff(values) == 1).all())


def _words(name: str) -> str:
    """`PassengerId` and `passenger_ID` as `passenger id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


ID_NAME, INDEX_NAME, words_of = _ID_NAME, _INDEX_NAME, _words


class Variety(NamedTuple):
    """How many different texts or whole numbers a column has, and in how many rows."""

    values: int
    rows: int
    span: tuple[int, int] | None = None  # the lowest and highest, of whole numbers

    @classmethod
    def of(cls, column: Column) -> "Variety | None":
        """None for what is never an id, such as fractions and dates."""
        if isinstance(column, Ordered):
            if column.scale.kind != "exact" or column.places:
                return None
            numbers = column.ticks[~column.missing]
        elif isinstance(column, np.ndarray) and column.dtype != object:
            numbers = column[column == column]
        else:
            texts = Categories.of(column)
            return cls(len(texts.seen() - {None}), int(np.count_nonzero(~texts.among({None}))))
        if len(numbers) == 0 or (numbers.dtype.kind == "f" and (np.rint(numbers) != numbers).any()):
            return None
        numbers = np.sort(numbers)
        values = 1 + int(np.count_nonzero(numbers[1:] != numbers[:-1]))
        return cls(values, len(numbers), (int(numbers[0]), int(numbers[-1])))
