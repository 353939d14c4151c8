"""What a column's cells could be. Every count here is the same in any order of the rows."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, islice
from typing import NamedTuple

import numpy as np

from obct.data.encoding import MAX_CATEGORIES
from obct.data.reading.bands import ordered_bands
from obct.data.reading.cells import Cell, Cells
from obct.data.reading.numbers import Reading, is_missing, read_number
from obct.data.reading.times import NO_TIME, Moment, read_time
from obct.data.spelling import as_text


class Match(NamedTuple):
    """Which distinct cells fit a type, and which are odd: neither that nor missing."""

    kind: str
    fits: list[bool]
    odd: list[bool]


@dataclass(eq=False)
class Census:
    name: str
    cells: Cells
    declared: str | None = None  # by the user or a model
    stated: str | None = None  # by the file
    decimal: str | None = None  # the options, if given
    date_order: str | None = None

    def rows(self, flags: Sequence[bool]) -> int:
        """How many rows have one of the flagged distinct cells."""
        return int(np.count_nonzero(self.cells.where(flags)))

    def texts(self, flags: Iterable[bool]) -> list[str]:
        return sorted(set(map(as_text, compress(self.cells.distinct, flags))))

    def odd(self, fits: list[bool]) -> list[bool]:
        return [not (fit or gap) for fit, gap in zip(fits, self.gaps, strict=True)]

    def best(self, styles: Iterable[str], fits: Callable[[str], list[bool]]) -> list[str]:
        """The styles that the most rows fit."""
        rows = {style: self.rows(fits(style)) for style in styles}
        return [style for style in rows if rows[style] == max(rows.values())]

    @cached_property
    def numbers(self) -> list[Reading]:
        return [read_number(cell) for cell in self.cells.distinct]

    @cached_property
    def moments(self) -> list[Moment | None]:
        pairs = zip(self.cells.distinct, self.numbers, strict=True)
        return [read_time(cell) if number.is_text else None for cell, number in pairs]

    @cached_property
    def gaps(self) -> list[bool]:
        return [is_missing(cell) or str(cell).lower() in NO_TIME for cell in self.cells.distinct]

    @cached_property
    def marks(self) -> list[str]:
        marks = [self.decimal] if self.decimal else ".,"
        return self.best(
            marks, lambda mark: [each.under(mark) is not None for each in self.numbers]
        )

    @cached_property
    def bands(self) -> list[str]:
        return ordered_bands(self.texts(not gap for gap in self.gaps))

    @cached_property
    def match(self) -> Match:
        """The type that the most rows fit."""
        found = []
        for kind, fits in self._candidates():
            found.append(Match(kind, fits, self.odd(fits)))
            if not any(found[-1].odd):
                break
        return max(found, key=lambda each: self.rows(each.fits))

    @cached_property
    def n_values(self) -> float:
        """How many different cells fit the match."""
        return math.inf if self.cells.stand_ins else len(self.texts(self.match.fits))

    @cached_property
    def is_crowded(self) -> bool:
        """Whether there are more different words than a column may have categories."""
        if has_many_words(self.cells.distinct[: 2 * MAX_CATEGORIES]):  # which spares the rest
            return True
        pairs = zip(self.numbers, self.moments, strict=True)
        return len(self.texts(each.is_text and not time for each, time in pairs)) > MAX_CATEGORIES

    def as_numbers(self, mark: str) -> list[bool]:
        """Finite numbers under this decimal mark, with no unit or the commonest one."""
        units = Counter(each.unit for each in self.numbers if each.unit)
        unit = min(units, key=lambda each: (-units[each], each), default="")
        values = (each.under(mark) if each.unit in ("", unit) else None for each in self.numbers)
        return [value is not None and math.isfinite(value) for value in values]

    def _candidates(self) -> Iterator[tuple[str, list[bool]]]:
        yield "numeric", self.as_numbers(self.marks[0])
        for kind in ("date", "time", "duration"):
            yield kind, [bool(each and each.fits(kind, self.date_order)) for each in self.moments]
        bands = set(self.bands)
        yield "ordered", [as_text(cell) in bands for cell in self.cells.distinct]


def has_many_words(distinct: Sequence[Cell]) -> bool:
    """Whether these cells alone make a column crowded, whatever its other cells are."""
    if len(distinct) <= MAX_CATEGORIES:
        return False
    words = (cell for cell in distinct if read_number(cell).is_text and not read_time(cell))
    return len(set(islice(words, 2 * MAX_CATEGORIES))) > MAX_CATEGORIES
