"""What the points of an ordered column stand for, and how each is written.

A point is an exact decimal: the number itself, seconds (since 1970, since midnight, or of a
duration), a period's ordinal, or a position among levels.
"""

from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

import numpy as np

KINDS = ("exact", "date", "time", "duration", "period", "ordered")
DAY = 86_400


@dataclass(frozen=True)
class Scale:
    kind: str
    levels: tuple[str, ...] = ()  # of ordered categories, lowest first
    frequency: str | None = None  # of periods, as pandas names it
    utc_offset: int | None = None  # seconds, where dates or times have a time zone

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
        return f"{np.datetime64(days, 'D')} {clock}{zone}".removesuffix(" 00:00:00")

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value not in (None, ())}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Scale":
        return cls(**{**fields, "levels": tuple(fields.get("levels", ()))})


def to_ticks(point: Decimal, places: int) -> int:
    """The point × 10 ** places, rounded down. Decimal's own arithmetic would keep 28 digits."""
    numerator, denominator = point.as_integer_ratio()
    return numerator * 10**places // denominator


def from_ticks(ticks: int, places: int) -> Decimal:
    return Decimal(f"{ticks}e-{places}")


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
