"""Bands of numbers, such as `600-604`, `under 18`, `65+` and `(0, 5]`."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

from obct.data.reading.numbers import read_number
from obct.data.scales import interval_ends

_END = r"-?[$€£¥₹]?\d(?:[\d,.]*\d)?%?"
_BAND = re.compile(
    rf"(?:(?P<below><=?|≤|under|below|less than|up to)|(?P<above>>=?|≥|over|above|more than))? ?"
    rf"(?P<low>{_END})(?P<unit_too>k)?(?: ?(?:-|–|—|to) ?(?P<high>{_END}))?(?P<plus> ?\+)?"
    r"(?: ?(?P<unit>(?!or |and )[^\W\d]+?)s?)??"
    r"(?: (?:or|and) (?:(?P<less>less|fewer|under|below|younger)|(?P<more>[a-z]+))|(?P<up>\+))?"
)


def ordered_bands(texts: Sequence[str]) -> list[str]:
    """The texts that are bands, lowest first; none if they overlap or differ in their unit."""
    if intervals := {text: ends for text in texts if (ends := interval_ends(text))}:
        return sorted(intervals, key=lambda text: (intervals[text], text))
    bands = {text: band for text in texts if (band := _band(text))}
    ordered = sorted(bands, key=bands.__getitem__)
    widths = [high - low for low, high, _ in bands.values()]
    n_points, has_range = widths.count(0), any(0 < each < math.inf for each in widths)
    are_bands = has_range and len(widths) - n_points > max(1, n_points / 2)
    apart = all(bands[lower][1] <= bands[upper][0] for lower, upper in pairwise(ordered))
    units = {unit for _, _, unit in bands.values() if unit}
    return ordered if are_bands and apart and len(units) < 2 and min(widths) >= 0 else []


def _band(text: str) -> tuple[float, float, str] | None:
    """The lower end, the upper end and the unit."""
    if not (found := _BAND.fullmatch(text.lower())):
        return None
    low, high = (read_number(end).either for end in (found["low"], found["high"] or found["low"]))
    if low is None or high is None:
        return None
    low = -math.inf if found["below"] or found["less"] else low
    high = math.inf if any(found.group("above", "plus", "more", "up")) else high
    return low, high, found["unit"] or found["unit_too"] or ""
