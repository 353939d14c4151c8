"""The rules that decide a column's type. The first that applies counts.

docs/files.md has the same table.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from obct.data.encoding import MAX_CATEGORIES
from obct.data.reading.census import Census
from obct.data.reading.identifiers import has_code_name
from obct.data.reading.numbers import is_padded
from obct.data.reading.times import possible_orders

_FEW_NUMBERS = 10  # as in 1, 2, 3, "4 or more", which is a set of categories
_MANY_TEXTS = 20  # more than typing errors and marks for missing account for


class Rule(NamedTuple):
    why: str  # completes "The column has"
    applies: Callable[[Census], object]
    kind: str | None  # None for the declared type
    # If the rule is an assumption: the distinct cells that a warning takes its example from.
    evidence: Callable[[Census], list[bool]] | None = None


def _padded(census: Census) -> list[bool]:
    return [is_padded(cell) for cell in census.cells.distinct]


def _odd(census: Census) -> list[bool]:
    return census.match.odd


def _fitting(census: Census) -> list[bool]:
    return census.match.fits


def _is_words(census: Census) -> bool:
    fitting, odd = census.rows(census.match.fits), census.rows(census.match.odd)
    return fitting == 0 or (4 * fitting < odd and not _has_one_word(census))


def _has_one_word(census: Census) -> bool:
    """A single text among the values loses nothing as missing, however many rows have it."""
    return len(census.texts(census.match.odd)) == 1 < census.n_values


def _has_leading_zeros(census: Census) -> bool:
    """Among fractions a leading zero can only be padding."""
    whole = all(each.point == each.comma for each in census.numbers if each.is_number)
    return census.match.kind == "numeric" and whole and any(_padded(census))


def _is_few_numbers_and_text(census: Census) -> bool:
    few = census.match.kind == "numeric" and census.n_values <= _FEW_NUMBERS
    return few and census.rows(census.match.odd) > 1


def _is_mixture(census: Census) -> bool:
    """Whether the odd cells are too many to be slips, or so like the rest that it is in doubt."""
    fitting, odd = census.rows(census.match.fits), census.rows(census.match.odd)
    if 20 * odd <= fitting + odd or _has_one_word(census):
        return False
    texts = census.texts(census.match.odd)
    shapes = set(map(_shape, census.texts(census.match.fits)))
    alike = sum(_shape(text) in shapes for text in texts)  # as the score 0:75 is like a time
    return odd >= fitting or len(texts) > _MANY_TEXTS or alike > 1


def _shape(text: str) -> str:
    return re.sub(r"\d+", "0", text)


def _needs_two_orders(census: Census) -> bool:
    dates = [each for each, fit in zip(census.moments, census.match.fits, strict=True) if fit]
    return census.match.kind == "date" and not possible_orders(dates)


def _matches(kind: str) -> Callable[[Census], bool]:
    return lambda census: census.match.kind == kind


DECLARED = Rule("a declared type", lambda census: census.declared, None)
STATED = Rule("a type in the file", lambda census: census.stated == "categorical", "categorical")
WORDS = Rule("words", _is_words, "categorical")
CODES = Rule(
    "leading zeros and the name of a code",
    lambda census: has_code_name(census.name) and _has_leading_zeros(census),
    "categorical",
    _padded,
)
RULES = (
    DECLARED,
    STATED,
    Rule(f"over {MAX_CATEGORIES:,} different words", lambda each: each.is_crowded, "categorical"),
    WORDS,
    Rule(
        "numbers that the file stores as text",
        lambda census: census.stated == "text" and census.match.kind == "numeric",
        "categorical",
        _fitting,
    ),
    CODES,
    Rule("few numbers and some text", _is_few_numbers_and_text, "categorical", _odd),
    Rule("a mixture that no type fits", _is_mixture, "categorical", _odd),
    Rule("dates in both orders of day and month", _needs_two_orders, "categorical", _fitting),
    Rule("numbers with leading zeros", _has_leading_zeros, "numeric", _padded),
    Rule("numbers", _matches("numeric"), "numeric"),
    Rule("dates", _matches("date"), "date"),
    Rule("times of day", _matches("time"), "time"),
    Rule("durations", _matches("duration"), "duration"),
    Rule("bands of numbers", _matches("ordered"), "ordered"),
)


def rule_for(census: Census) -> Rule:
    return next(rule for rule in RULES if rule.applies(census))
