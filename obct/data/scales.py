"""What the points of an ordered column stand for, and how each is written.

A point is an exact decimal: the number itself, seconds (since 1970, since midnight, or of a
duration), a period's ordinal, or a position among levels.
"""

import datetime
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

KINDS = ("exact", "date", "time", "duration", "period", "ordered")
DAY = 86_400

_CLOCK = r"(\d\d?):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,18}))?)?"
_ZONED_CLOCK = re.compile(rf"{_CLOCK} ?(Z|[+-]\d\d(?::?\d\d){{0,2}})?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d)(?:[T ](.+))?")
# As printed here, or by Python or pandas, in whose "-1 days +23:00:00" only the days are negative.
_DURATION = re.compile(r"(-?)(?:(\d+) days?)?(, | \+| |)(\d.*)?")
_END = r"-?inf|-?\d+(?:\.\d+)?(?:e[+-]\d{1,3})?|\d{4}-\d\d-\d\d[^,]*"
_INTERVAL = re.compile(rf"([(\[])({_END}), ({_END})([)\]])")


@dataclass(frozen=True)
class Scale:
    kind: str
    levels: tuple[str, ...] = ()  # of ordered categories, lowest first
    frequency: str | None = None  # of periods, as pandas names it
    utc_offset: int | None = None  # seconds, where dates or times have a time zone
    clock: bool = False  # dates are written with their time even at midnight

    def text(self, point: Decimal) -> str:
        """The value at a point, in its own form and with nothing rounded."""
        if self.kind == "ordered":
            return self.levels[int(point)]
        if self.kind == "period":
            import pandas as pd

            return str(pd.Period(ordinal=int(point), freq=self.frequency))
        if self.kind == "exact":
            return _plain(point)
        if self.kind == "duration":
            days, clock = _days_and_clock(point.copy_abs())
            parts = [f"{days} day{'s' * (days != 1)}"] * bool(days)
            return "-" * (point < 0) + " ".join(parts + [clock] * (clock != "00:00:00" or not days))
        days, clock = _days_and_clock(point, self.utc_offset or 0)
        zone = "" if self.utc_offset is None else _zone(self.utc_offset)
        if self.kind == "time":
            return clock + zone
        text = f"{np.datetime64(days, 'D')} {clock}{zone}"
        return text if self.clock else text.removesuffix(" 00:00:00")

    def point(self, text: str) -> Decimal:
        """The reverse of `text`, for any scale but that of levels. Raises ValueError."""
        if self.kind == "period":
            import pandas as pd

            return Decimal(pd.Period(text, freq=self.frequency).ordinal)
        if self.kind == "exact":
            if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", text):
                raise ValueError(text)
            return Decimal(text)
        if self.kind == "duration":
            return _duration_point(text)
        days, clock = 0, text
        if self.kind == "date":
            date, clock = _parts(_DATE, text)
            days = (datetime.date.fromisoformat(date) - datetime.date(1970, 1, 1)).days
        point, is_zoned = clock_point(clock or "00:00", days)
        if is_zoned != (self.utc_offset is not None):
            raise ValueError(text)
        return point

    @property
    def noun(self) -> str:
        """What a column on this scale holds, for a message."""
        if self.kind in ("date", "time"):
            return f"{self.kind}s with{'out' * (self.utc_offset is None)} a time zone"
        return {"exact": "numbers", "ordered": "categories"}.get(self.kind, f"{self.kind}s")

    def to_json(self) -> dict[str, Any]:
        unset = vars(Scale(""))
        return {name: value for name, value in vars(self).items() if value != unset[name]}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Scale":
        return cls(**{**fields, "levels": tuple(fields.get("levels", ()))})


def to_ticks(point: Decimal, places: int) -> int:
    """The point × 10 ** places, rounded down. Decimal's own arithmetic would keep 28 digits."""
    numerator, denominator = point.as_integer_ratio()
    return numerator * 10**places // denominator


def from_ticks(ticks: int, places: int) -> Decimal:
    return Decimal(f"{ticks}e-{places}")


def clock_point(text: str, days: int = 0) -> tuple[Decimal, bool]:
    """The seconds at a time of day after so many days, in UTC if it has a zone; and if it has."""
    hours, minutes, seconds, fraction, zone = _parts(_ZONED_CLOCK, text)
    whole = days * DAY + int(hours) * 3600 + int(minutes) * 60 + int(seconds or 0)
    for part, unit in zip(re.findall(r"\d\d", zone), (3600, 60, 1), strict=False):
        whole -= int(zone[0] + part) * unit
    return from_ticks(whole * 10 ** len(fraction) + int(fraction or 0), len(fraction)), bool(zone)


def interval_ends(text: str) -> tuple[object, ...] | None:
    """What orders an interval of numbers or dates among others."""
    if not (found := _INTERVAL.fullmatch(text)):
        return None
    low, high = (
        (1, end) if end[:4].isdigit() and end[4:5] == "-" else (0, Decimal(end))
        for end in found.group(2, 3)
    )
    return low, found[1] == "(", high, found[4] == "]"


def _duration_point(text: str) -> Decimal:
    sign, days, joint, clock = _parts(_DURATION, text)
    if not days and not clock:
        raise ValueError(text)
    if joint in (", ", " +"):
        return clock_point(clock, int(sign + days))[0]
    point = clock_point(clock or "00:00", int(days or 0))[0]
    return point.copy_negate() if sign else point


def _parts(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    if not (found := pattern.fullmatch(text)):
        raise ValueError(text)
    return found.groups("")


def _plain(point: Decimal) -> str:
    text = f"{point:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def _days_and_clock(seconds: Decimal, shift: int = 0) -> tuple[int, str]:
    places = len(_plain(seconds).partition(".")[2])
    whole, fraction = divmod(to_ticks(seconds, places), 10**places)
    days, rest = divmod(whole + shift, DAY)
    clock = f"{rest // 3600:02}:{rest // 60 % 60:02}:{rest % 60:02}"
    return days, f"{clock}.{fraction:0{places}}" if fraction else clock


def _zone(offset: int) -> str:
    return "+-"[offset < 0] + _days_and_clock(Decimal(abs(offset)))[1].removesuffix(":00")
