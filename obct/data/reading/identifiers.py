"""Recognise columns that name rows instead of describing them: a tree can only memorise those."""

import re
from typing import NamedTuple

import numpy as np

from obct.data.columns import Categories, Column, Ordered

ID, ROW_INDEX, FREE_TEXT = "an id", "a row index", "free text"

# Each is searched for in a name's `words_of`.
_OWNERS = "user|customer|client|patient|subject|case|row|record|sample|order|loan|passenger"
ID_NAME = re.compile(
    rf"\b(id|uuid|guid|({_OWNERS})id|({_OWNERS}|account|code|serial) (no|nr|number))$|^id "
)
INDEX_NAME = re.compile(r"^((row )?(index|idx)|row( ?(names?|num|number))?|unnamed \d+)$")
CODE_NAME = re.compile(
    r"(code|\b(zip|postal|plz|cep|fips|geoid|icd|naics|sic|sku|isbn|ean|upc|account|key|cd)) ?\d*\b"
)
_FEW_VALUES, _SOME_VALUES = 5, 10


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


def sure_id(name: str, column: Column, is_unnamed_first: bool, is_words: bool) -> str | None:
    """ID, ROW_INDEX or FREE_TEXT if nearly all rows differ, and the name or the words agree."""
    words = words_of(name)
    is_index, is_named = is_unnamed_first or INDEX_NAME.search(words), ID_NAME.search(words)
    has_enough_words = is_words and 10 * len(Categories.of(column).texts) >= 9 * len(column)
    if not (is_index or is_named or has_enough_words) or not (variety := Variety.of(column)):
        return None
    if is_index and variety.values == len(column) >= (2 if is_unnamed_first else _FEW_VALUES):
        return ROW_INDEX
    if 10 * variety.values < 9 * len(column):
        return None
    if is_named and variety.values >= _FEW_VALUES:
        return ID
    if is_words and variety.values >= _SOME_VALUES:
        spaces = sum(text.count(" ") for text in Categories.of(column).seen() if text)
        return FREE_TEXT if spaces >= 2 * variety.values else ID
    return None


def has_code_name(name: str) -> bool:
    return any(pattern.search(words_of(name)) for pattern in (ID_NAME, CODE_NAME))


def words_of(name: str) -> str:
    """`PassengerId` and `passenger_ID` as `passenger id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))
