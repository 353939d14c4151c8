"""Numbers as people write them."""

import math
import re
from decimal import Decimal
from typing import NamedTuple

from obct.data.reading.cells import Cell

MISSING_MARKS = frozenset(
    {"", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "null", "none", "nil", "missing", "\\n"}
    | {"?", ".", "..", "-", "--", "–", "—", "#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!"}
    | {"#num!", "#name?", "#null!", "<null>"}
)
_PLAIN = re.compile(r"-?(?:\d+|(?:0|\d{4,})\.\d+|\d+\.(?:\d\d?|\d{4,}))")
_LOOKALIKES = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\xa0\u202f\u2009\u2019", "---.,   '")
_UNIT = re.compile(r"(?:^|(?<=^[-(]))([$€£¥₹]) ?| ?([$€£¥₹%])(?=\)?$)")
_GRAMMAR = {
    decimal: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:{lakhs}(?:[{group} ']\d{{3}})+)(?![eE]))"
        rf"(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"
    )
    for decimal, group, lakhs in ((".", ",", r"(?:,\d\d)+,\d{3}|"), (",", ".", ""))
}
_ACCOUNTANTS = re.compile(r"\((.+)\)|(.+)-")
_BARE = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class Reading(NamedTuple):
    """A cell's value under each decimal mark: NaN if it is missing, None if it is no number."""

    point: float | None
    comma: float | None
    unit: str = ""

    def under(self, decimal: str) -> float | None:
        return self.point if decimal == "." else self.comma

    @property
    def either(self) -> float | None:
        return self.comma if self.point is None else self.point

    @property
    def is_text(self) -> bool:
        return self.point is None and self.comma is None

    @property
    def is_number(self) -> bool:
        return not (self.is_text or self is MISSING)

    @property
    def is_ambiguous(self) -> bool:
        return self is not MISSING and None not in self[:2] and self.point != self.comma


MISSING = Reading(math.nan, math.nan)


def read_number(cell: Cell) -> Reading:
    if not isinstance(cell, str):
        return Reading(cell, cell)
    if _PLAIN.fullmatch(cell):  # nearly every cell, so it is worth its own path
        value = float(cell)
        return Reading(value, None if "." in cell else value)
    if is_missing(cell):
        return MISSING
    text, unit = _unadorned(cell)
    if text.lower().lstrip("+-") in ("inf", "infinity", "∞"):
        return Reading(math.inf, math.inf)
    return Reading(_value(text, "."), _value(text, ","), unit)


def marks_of(cell: Cell) -> list[str]:
    """The decimal marks under which a cell is a number or missing."""
    return [mark for mark in ".," if read_number(cell).under(mark) is not None]


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING_MARKS


def _value(text: str, decimal: str) -> float | None:
    return float(text.translate(_BARE[decimal])) if _GRAMMAR[decimal].fullmatch(text) else None


def _unadorned(cell: str) -> tuple[str, str]:
    """The cell with an ordinary minus sign and no unit, and that unit."""
    text, unit = cell.translate(_LOOKALIKES), ""
    if found := _UNIT.search(text):
        text, unit = text[: found.start()] + text[found.end() :], found[1] or found[2]
    if negative := _ACCOUNTANTS.fullmatch(text):
        text = "-" + (negative[1] or negative[2])
    return text, unit


def exact_number(cell: Cell, decimal: str) -> Decimal:
    """All the digits of a cell that is a number under this decimal mark."""
    return Decimal(_unadorned(str(cell))[0].translate(_BARE[decimal if type(cell) is str else "."]))


def outgrows_float(cell: Cell, decimal: str) -> bool:
    """Whether a number is whole and above 2^53, or has more digits than any float is given."""
    if not isinstance(cell, str) or len(cell) < 16 or "e" in cell.lower():
        return False
    number = exact_number(cell, decimal)
    return len(number.as_tuple().digits) > 17 or (decimal not in cell and abs(number) > 2**53)


def is_padded(cell: Cell) -> bool:
    """Whether the cell is a whole number with a leading zero, as 007 is."""
    return isinstance(cell, str) and len(cell) > 1 and cell[0] == "0" and cell.isdecimal()
