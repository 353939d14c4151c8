"""Bands of numbers, such as `600-604`, `under 18`, `65+` and `(0, 5]`."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from obct.data.reading.numbers import read_number
from obct.data.scales import interval_ends

_END = r"-?[$€£¥₹]?\d(?:[\d,.]*\d)?%?"
_BAND = re.compile(
    rf"(?:(?P<below><=?|≤|under|below|less than|up to)|(?P<above>>=?|≥|over|above|more than))? ?"
    rf"(?P<low>{_END})(?P<unit_too>k)?(?: ?(?:-|–|—|to) ?(?P<high>{_END}))?(?P<plus> ?\+)?"
    r"(?: ?(?P<unit>(?!or |and )[^\W\d]+?)s?)??"
    r"(?: (?:or|and) (?:(?P<less>less|fewer|under|below|younger)|(?P<more>[a-z]+))|(?P<up>\+))?"
)


class _Band(NamedTuple):
    low: float
    high: float
    unit: str


def ordered_bands(texts: Sequence[str]) -> list[str]:
    """The texts that are bands, lowest first; none if they overlap or differ in their unit."""
    if intervals := {text: ends for text in texts if (ends := interval_ends(text))}:
        return sorted(intervals, key=lambda text: (intervals[text], text))
    bands = {text: band for text in texts if (band := _band(text))}
    ordered = sorted(bands, key=bands.__getitem__)
    n_ranges = sum(0 < band.high - band.low < math.inf for band in bands.values())
    n_points = sum(band.high == band.low for band in bands.values())
    apart = all(bands[lower].high <= bands[upper].low for lower, upper in pairwise(ordered))
    units = {band.unit for band in bands.values()} - {""}
    wide = len(bands) - n_points
    return (
        ordered
        if n_ranges and wide > 1 and 2 * wide > n_points and apart and len(units) < 2
        else []
    )


def _band(text: str) -> _Band | None:
    if not (found := _BAND.fullmatch(text.lower())):
        return None
    low, high = (read_number(end).either for end in (found["low"], found["high"] or found["low"]))
    if low is None or high is None:
        return None
    if found["below"] or found["less"]:
        low = -math.inf
    elif found["above"] or found["plus"] or found["more"] or found["up"]:
        high = math.inf
    return _Band(low, high, found["unit"] or found["unit_too"] or "")
