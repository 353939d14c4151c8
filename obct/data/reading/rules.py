"""The rules that decide a column's type. The first that applies counts.

docs/files.md has the same table.
"""

import re
from collections.abc import Callable
from itertools import compress
from operator import attrgetter
from typing import NamedTuple

from obct.data.encoding import MAX_CATEGORIES
from obct.data.reading.census import Census
from obct.data.reading.identifiers import CODE_NAME, words_of
from obct.data.reading.numbers import is_padded
from obct.data.reading.options import DATE_ORDERS

_FEW_NUMBERS = 10  # as in 1, 2, 3, "4 or more", which is a set of categories
_MANY_TEXTS = 20  # more than typing errors and marks for missing account for


class Rule(NamedTuple):
    why: str  # completes "The column has"
    applies: Callable[[Census], object]
    kind: str | None  # None for the declared type
    # If the rule is an assumption: the distinct cells that a warning takes its example from.
    evidence: Callable[[Census], list[bool]] | None = None


_odd, _fitting = attrgetter("match.odd"), attrgetter("match.fits")


def _padded(census: Census) -> list[bool]:
    return [is_padded(cell) for cell in census.cells.distinct]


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


def _is_padded_code(census: Census) -> bool:
    return bool(CODE_NAME.search(words_of(census.name))) and _has_leading_zeros(census)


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
    dates = list(filter(None, compress(census.moments, census.match.fits)))
    return not any(all(order in each.values for each in dates) for order in DATE_ORDERS)


DECLARED = Rule("a declared type", lambda census: census.declared, None)
STATED = Rule("a type in the file", lambda census: census.stated == "categorical", "categorical")
WORDS = Rule("words", _is_words, "categorical")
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
    Rule("leading zeros and the name of a code", _is_padded_code, "categorical", _padded),
    Rule("few numbers and some text", _is_few_numbers_and_text, "categorical", _odd),
    Rule("a mixture that no type fits", _is_mixture, "categorical", _odd),
    Rule("dates in both orders of day and month", _needs_two_orders, "categorical", _fitting),
    Rule("numbers with leading zeros", _has_leading_zeros, "numeric", _padded),
    Rule("numbers", lambda census: census.match.kind == "numeric", "numeric"),
    Rule("dates", lambda census: census.match.kind == "date", "date"),
    Rule("times of day", lambda census: census.match.kind == "time", "time"),
    Rule("durations", lambda census: census.match.kind == "duration", "duration"),
    Rule("bands of numbers", lambda census: census.match.kind == "ordered", "ordered"),
)


def rule_for(census: Census) -> Rule:
    return next(rule for rule in RULES if rule.applies(census))
