"""The functions that exported Python source carries along, to read values as `predict` does.

They are copied as they stand, so they may use only each other and these imports.
"""

import datetime
import re
import unicodedata
from decimal import Decimal
from fractions import Fraction
from numbers import Real


def _missing(value: object) -> bool:
    if isinstance(value, str):
        return not _text(value)
    return value is None or type(value).__name__ == "NAType" or bool(value != value)


def _text(value: object) -> str:
    """A category's one spelling."""
    text = str(value)
    if isinstance(value, Real):
        text = text.removesuffix(".0")
    elif isinstance(value, datetime.datetime):
        text = text.removesuffix(" 00:00:00")
    text = unicodedata.normalize("NFC", text.strip().strip("\0\ufeff\u200b").strip())
    return text.lower() if text.lower() in ("true", "false") else text


def _exact(value: object) -> Decimal:
    """A number with all its digits. A fraction counts as it prints."""
    is_whole_float = isinstance(value, float) and value.is_integer()
    return Decimal(f"{value:.0f}" if is_whole_float else str(value))


def _moment(value: object, zoned: bool) -> Fraction:
    """The seconds at a date or a time of day, or at its ISO 8601 text."""
    clock = r"(?:(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?)?"
    zone = r"(Z|([+-])(\d\d):?(\d\d)?:?(\d\d)?)?"
    found = re.fullmatch(rf"(\d{{4}}-\d\d-\d\d)?[T ]?{clock} ?{zone}", _text(value))
    if not found or bool(found[5]) != zoned:
        raise ValueError(f"{value!r} is no date or time with{'' if zoned else 'out'} a time zone.")
    days = datetime.date.fromisoformat(found[1]).toordinal() if found[1] else 0
    offset = _seconds(found.group(7, 8, 9))
    return 86400 * days + _seconds(found.group(2, 3, 4)) - (-offset if found[6] == "-" else offset)


def _duration(value: object) -> Fraction:
    """The seconds of a timedelta, or of text such as "3 days 04:00:00"."""
    clock = r"(?:(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?)?"
    if not (found := re.fullmatch(rf"(-?)(?:(\d+) days?)?(, | \+| |){clock}", _text(value))):
        raise ValueError(f"{value!r} is no duration.")
    sign, days, rest = -1 if found[1] else 1, int(found[2] or 0), _seconds(found.group(4, 5, 6))
    # In "-1 day, 23:00:00" and in "-1 days +23:00:00" only the days are negative.
    return sign * 86400 * days + (rest if found[3].strip() else sign * rest)


def _seconds(clock: tuple[str | None, ...]) -> Fraction:
    hours, minutes, seconds = (Fraction(part or 0) for part in clock)
    return 3600 * hours + 60 * minutes + seconds


def _interval(value: object, levels: tuple[str, ...]) -> str:
    """The level that an interval counts as: the first that is not below it, or else the last."""

    def ends(text: str) -> tuple[object, ...]:
        if not (found := re.fullmatch(r"([(\[])(-?(?:inf|\d.*)), (-?(?:inf|\d.*))([)\]])", text)):
            return ()
        low, high = (
            (1, end) if re.match(r"\d{4}-", end) else (0, Decimal(end)) for end in found.group(2, 3)
        )
        return low, found[1] == "(", high, found[4] == "]"

    if not (own := ends(_text(value))):
        return ""
    return next((level for level in levels if ends(level) >= own), levels[-1])
