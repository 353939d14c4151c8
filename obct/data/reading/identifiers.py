"""Recognise columns that name rows instead of describing them: a tree can only memorise those."""

import re

import numpy as np

from obct.data.columns import Categories, Column, Ordered, missing_in, type_of

# Each is searched for in a name's `words_of`.
_OWNERS = "user|customer|client|patient|subject|case|row|record|sample|order|loan|passenger"
ID_NAME = re.compile(
    rf"\b(id|uuid|guid|({_OWNERS})id|({_OWNERS}|account|code|serial) (no|nr|number))$|^id "
)
INDEX_NAME = re.compile(r"^((row )?(index|idx)|row( ?(names?|num|number))?|unnamed \d+)$")
CODE_NAME = re.compile(
    rf"{ID_NAME.pattern}|(code|\b(zip|postal|plz|fips|icd|sku|isbn|ean|account|key|cd)) ?\d*\b"
)


def sure_id(name: str, column: Column, is_unnamed_first: bool, is_words: bool) -> str | None:
    """What the column is, if nine rows in ten differ and its name or its words say so."""
    is_index = is_unnamed_first or INDEX_NAME.search(words_of(name))
    is_named = ID_NAME.search(words_of(name))
    if isinstance(column, Categories) and 10 * len(column.texts) >= 9 * len(column):
        count = len(texts := set(filter(None, column.seen())))
    elif (is_index or is_named) and type_of(column) in ("numeric", "exact"):
        numbers = np.asarray(column.ticks if isinstance(column, Ordered) else column)
        count = 0 if (numbers % 1 > 0).any() else len(np.unique(numbers[~missing_in(column)]))
    else:
        return None
    if is_index and count == len(column) >= (2 if is_unnamed_first else 5):
        return "a row index"
    if count < max(0.9 * len(column), 5 if is_named else 10) or not (is_named or is_words):
        return None
    return "free text" if is_words and "".join(texts).count(" ") >= 2 * count else "an id"


def words_of(name: str) -> str:
    """`PassengerId` and `passenger_ID` as `passenger id`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))
