"""Dates, times of day and durations as people write them."""

import datetime
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

from obct.data.reading.cells import Cell
from obct.data.reading.numbers import is_missing, read_number
from obct.data.reading.options import DATE_ORDERS

SECOND = 10**9
DAY = 86_400 * SECOND
DAY_NUMBERS = (10_000, 70_000)  # of spreadsheets, from 1927 to 2091
NO_TIME = frozenset({"nat", "0000-00-00", "0000-00-00 00:00:00"})  # besides the marks of numbers

_MONTH_NAMES = (
    *("january", "february", "march", "april", "may", "june", "july", "august"),
    *("september", "october", "november", "december"),
)
_MONTHS = {
    name[:length]: number for number, name in enumerate(_MONTH_NAMES, 1) for length in (3, 4, 9)
}
_YEAR = r"(?P<year>(?:19|20)\d\d)"
_CLOCK = r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?(?: ?([ap])\.?m\.?)?"
_ZONE = r"(?: ?(z|utc|gmt)| ?(?:utc|gmt)?([+-])([01]\d)(?::?([0-5]\d))?)?"
_DATE_AND_CLOCK = re.compile(rf"(.{{6,}}?)(?:t|,? +){_CLOCK}{_ZONE}")
_TIME = re.compile(_CLOCK)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_LAST = re.compile(r"(\d\d?)([-/]|\. ?)(\d\d?)\2(\d{4}|\d\d)")
_DAY, _NAME, _SHORT = r"(?P<day>\d\d?)", r"(?P<month>[a-z]{3,9})", r"(?P<year>\d{4}|\d\d)"
_DATES = [  # whose order is in no doubt. A month or a quarter is its first day.
    re.compile(pattern)
    for pattern in (
        rf"(?P<year>\d{{4}})([-/.])(?P<month>\d\d?)\2{_DAY}",
        rf"(?P<year>\d{{4}})年(?P<month>\d\d?)月{_DAY}日",
        rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)",
        rf"{_DAY}(?:st|nd|rd|th|\.)?[- /]?{_NAME}\.?,?[- /]?{_SHORT}",
        rf"{_NAME}\.?[- /]{_DAY}(?:st|nd|rd|th)?,?[- /]{_SHORT}",
        rf"{_YEAR}(?:[-/m](?P<month>\d\d)|[- ]?q(?P<quarter>[1-4]))",
        rf"(?:(?P<month>\d\d)[-/]|q(?P<quarter>[1-4])[-/ ]){_YEAR}",
        rf"{_NAME}[- ](?P<year>(?:19|20)\d\d|(?<=-)\d\d)",
    )
]
_COMPACT_CLOCK = re.compile(r"^(\d{8}t\d\d)(\d\d)(\d\d)")
_CLOCK_BEFORE_YEAR = re.compile(r"^(.+?) +(\d\d?) (\d\d:.+) (\d{4})$")  # as C's ctime has it
_SPAN = re.compile(
    r"(?:(-?\d{1,6}) days?(?:,? \+?|$))?(?:(-?)(\d{1,7}):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?)?"
)
_ISO_SPAN = re.compile(
    r"(-?)p(?=.*\d)(?:(\d{1,6})d)?"
    r"(?:t(?:(\d{1,7})h)?(?:(\d{1,9})m)?(?:(\d{1,11})(?:\.(\d{1,9}))?s)?)?"
)
_EPOCH = datetime.date(1970, 1, 1).toordinal()


class Moment(NamedTuple):
    """A cell's nanoseconds, since 1970 for a date, under each order of day and month that fits."""

    kind: str  # "date", "time" or "duration"; a time can also be read as a duration
    values: Mapping[str, int]
    utc_offset: int | None = None  # in seconds; with one, the values are in UTC
    short_year: bool = False

    def fits(self, kind: str, order: str | None) -> bool:
        is_kind = self.kind == kind or (self.kind, kind) == ("time", "duration")
        return is_kind and (order is None or order in self.values)


def read_time(cell: Cell) -> Moment | None:
    if not isinstance(cell, str) or not 3 < len(cell) < 60:
        return None
    text = cell.lower().replace("\u202f", " ").replace("\xa0", " ")
    if text[8:9] == "t":
        text = _COMPACT_CLOCK.sub(r"\1:\2:\3", text)
    elif text[-5:-4] == " ":
        text = _CLOCK_BEFORE_YEAR.sub(r"\1 \2 \4 \3", text)
    if found := _DATE_AND_CLOCK.fullmatch(text):
        day, clock = _read_date(found[1]), _clock(*found.groups()[1:6])
        if day and clock is not None:
            utc, sign, hours, minutes = found.groups()[6:]
            offset = int(f"{sign or ''}1") * _nanoseconds(hours, minutes)
            values = {order: value + clock - offset for order, value in day.values.items()}
            return Moment(
                day.kind, values, offset // SECOND if utc or sign else None, day.short_year
            )
    if (found := _TIME.fullmatch(text)) and (clock := _clock(*found.groups())) is not None:
        return _certain("time", clock)
    return _read_date(text) or _read_duration(text)


def orders_of(cell: Cell) -> Collection[str]:
    """The orders of day and month that a cell allows. A gap allows all."""
    return found.values if (found := read_time(cell)) else DATE_ORDERS * is_missing(cell)


def read_day_number(cell: Cell) -> Moment | None:
    """A date as a spreadsheet counts it, to the second."""
    days = read_number(cell).point
    if days is None or not DAY_NUMBERS[0] <= days <= DAY_NUMBERS[1]:
        return None
    return _certain("date", round((days - 25_569) * 86_400) * SECOND)


def _certain(kind: str, value: int, short_year: bool = False) -> Moment:
    return Moment(kind, dict.fromkeys(DATE_ORDERS, value), None, short_year)


def _nanoseconds(
    hours: str | None, minutes: str | None, seconds: str | None = None, fraction: str | None = None
) -> int:
    whole = 3600 * int(hours or 0) + 60 * int(minutes or 0) + int(seconds or 0)
    return whole * SECOND + int((fraction or "").ljust(9, "0"))


def _clock(*parts: str) -> int | None:
    hours, minutes, seconds, fraction, half = parts
    if int(hours) > (12 if half else 23):
        return None
    value = _nanoseconds(hours, minutes, seconds, fraction)
    return value % (DAY // 2) + (half == "p") * DAY // 2 if half else value


@lru_cache(2**14)  # the times of one day share it
def _read_date(text: str) -> Moment | None:
    if text in ("1899-12-30", "1899-12-31"):  # the day that spreadsheets give a bare time
        return _certain("time", 0)
    text = _WEEKDAY.sub("", text)
    if found := _YEAR_LAST.fullmatch(text):
        first, _, second, last = found.groups()
        orders = {"mdy": (last, first, second), "dmy": (last, second, first)}
        if len(first) == len(last) == 2:
            orders["ymd"] = (first, second, last)
        values = {key: at for key, parts in orders.items() if (at := _day(*parts)) is not None}
        return Moment("date", values, short_year=len(last) == 2) if values else None
    if not (found := next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None)):
        return None
    named = found.groupdict()
    month = named["month"] or str(3 * int(named["quarter"]) - 2)
    value = _day(named["year"], month, named.get("day", "1"))
    return None if value is None else _certain("date", value, len(named["year"]) == 2)


def _day(year: str, month: str, day: str) -> int | None:
    century = 0 if len(year) > 2 else 1900 if int(year) > 68 else 2000  # as strptime has it
    try:
        date = datetime.date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return None
    return (date.toordinal() - _EPOCH) * DAY


def _read_duration(text: str) -> Moment | None:
    if found := _SPAN.fullmatch(text):
        days, sign, *clock = found.groups()
        return _certain(
            "duration", int(days or 0) * DAY + int(f"{sign or ''}1") * _nanoseconds(*clock)
        )
    if "t" in text and (found := _ISO_SPAN.fullmatch(text)):  # P1D alone may be a product's code
        sign, days, *clock = found.groups()
        return _certain("duration", int(f"{sign}1") * (int(days or 0) * DAY + _nanoseconds(*clock)))
    return None
