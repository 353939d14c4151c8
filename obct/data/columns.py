"""Typed columns: what files and frames become, and what the encoder takes.

A typed column is one of:

- a float64 array, in which NaN is missing, or a bool array for the numbers 0 and 1;
- `Categories`, or the object array of text that it stands for, in which None is missing;
- `Ordered`, for whatever has an order that floats cannot hold or print.

Each has a length, and `column[rows]` selects rows.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from obct.data.scales import Scale, from_ticks, to_ticks
from obct.errors import InputError

LARGEST_WHOLE_FLOAT = 2**53  # up to here a float holds every integer
MAX_DIGITS = 400  # of an exact number, on each side of the point
_PLACES = {"s": 0, "ms": 3, "us": 6, "ns": 9, "ps": 12, "fs": 15, "as": 18}


@dataclass(frozen=True, eq=False)
class Categories:
    """Text without an order. `texts` may repeat, be unused, and hold None for missing."""

    texts: Sequence[str | None]
    index: np.ndarray  # into `texts`, for each row

    @classmethod
    def of(cls, column: "Column") -> "Categories":
        """Any column as categories, each value spelt as a rule would spell it."""
        if isinstance(column, Categories):
            return column
        if isinstance(column, Ordered):
            ticks, index = np.unique(column.ticks, return_inverse=True)
            texts = [column.scale.text(from_ticks(each, column.places)) for each in ticks.tolist()]
            return cls([*texts, None], np.where(column.missing, len(texts), index))
        if column.dtype.kind in "bf":
            numbers, index = np.unique(column + 0.0, return_inverse=True)
            return cls([None if np.isnan(x) else str(x).removesuffix(".0") for x in numbers], index)
        cells = column.tolist()
        position = {cell: number for number, cell in enumerate(dict.fromkeys(cells))}
        narrow = np.min_scalar_type(len(position))
        return cls(
            list(position), np.fromiter(map(position.__getitem__, cells), narrow, len(cells))
        )

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, rows: Any) -> "Categories":
        return Categories(self.texts, self.index[rows])

    def __iter__(self) -> Iterator[str | None]:
        return iter(self.tolist())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.texts, dtype=dtype or object)[self.index]

    def tolist(self) -> list[str | None]:
        return np.asarray(self).tolist()

    def seen(self) -> set[str | None]:
        """The texts that some row has."""
        if len(self.texts) == 2 and 0 < np.count_nonzero(self.index) < len(self):
            return set(self.texts)
        used = np.zeros(len(self.texts), bool)
        used[self.index] = True
        return {self.texts[each] for each in used.nonzero()[0].tolist()}

    def among(self, texts: Any) -> np.ndarray:
        """For each row, whether its text is one of these."""
        found = [number for number, text in enumerate(self.texts) if text in texts]
        if len(found) == 1:
            return self.index == found[0]
        flags = np.zeros(len(self.texts), bool)
        flags[found] = True
        return flags[self.index]


@dataclass(frozen=True, eq=False)
class Ordered:
    """Values at exact points of a scale: a row's point is its `ticks` / 10 ** `places`."""

    scale: Scale
    ticks: np.ndarray  # int64, or objects where that is too narrow; 0 where missing
    missing: np.ndarray
    places: int = 0

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, rows: Any) -> "Ordered":
        return replace(self, ticks=self.ticks[rows], missing=self.missing[rows])

    def tolist(self) -> list[str | None]:
        return Categories.of(self).tolist()


Column: TypeAlias = np.ndarray | Categories | Ordered
Columns: TypeAlias = Mapping[str, Column]


def type_of(column: Column) -> str:
    """Either "numeric", "categorical", or the kind of an ordered column's scale."""
    if isinstance(column, Ordered):
        return column.scale.kind
    is_numeric = isinstance(column, np.ndarray) and column.dtype.kind in "bf"
    return "numeric" if is_numeric else "categorical"


def missing_in(column: Column) -> np.ndarray:
    if isinstance(column, Ordered):
        return column.missing
    if isinstance(column, np.ndarray) and column.dtype.kind in "bf":
        return np.isnan(column)
    return Categories.of(column).among({None})


def as_flags(numbers: np.ndarray) -> np.ndarray | None:
    """The numbers as booleans, if all are 0 or 1."""
    if not set(numbers.flat[:8].tolist()) <= {0, 1}:  # which usually settles it
        return None
    flags = numbers == 1
    return flags if np.count_nonzero(flags) == np.count_nonzero(numbers != 0) else None


def dates(values: np.ndarray, utc_offset: int | None = None) -> Ordered:
    """From datetime64. With an offset in seconds they are UTC, and are printed at that offset."""
    return _of_seconds(Scale("date", utc_offset=utc_offset), values)


def times(values: np.ndarray) -> Ordered:
    """Times of day, from the timedelta64 since midnight."""
    return _of_seconds(Scale("time"), values)


def durations(values: np.ndarray) -> Ordered:
    """From timedelta64."""
    return _of_seconds(Scale("duration"), values)


def levels(names: Sequence[str], positions: np.ndarray) -> Ordered:
    """Ordered categories, from each row's position among `names`, or -1 for missing."""
    scale = Scale("ordered", levels=tuple(names))
    return Ordered(scale, np.maximum(positions, 0).astype(np.int64), positions < 0)


def integers(values: np.ndarray, missing: np.ndarray | None = None) -> np.ndarray | Ordered:
    """Floats if they hold these integers, and otherwise exact numbers."""
    if missing is not None:
        values = np.where(missing, 0, values)
    lowest, highest = int(values.min(initial=0)), int(values.max(initial=0))
    if max(-lowest, highest) <= LARGEST_WHOLE_FLOAT:
        floats = values.astype(np.float64)
        return floats if missing is None else np.where(missing, np.nan, floats)
    ticks = values.astype(np.int64 if lowest >= -(2**63) and highest < 2**63 else object)
    return Ordered(
        Scale("exact"), ticks, np.zeros(len(ticks), bool) if missing is None else missing
    )


def decimals(values: Sequence[Decimal | int | None]) -> np.ndarray | Ordered:
    """Floats if each of these prints as itself from a float, and otherwise exact numbers."""
    points = [None if value is None else Decimal(value) for value in values]
    floats = np.array([np.nan if point is None else float(point) for point in points])
    if all(
        point is None or (abs(near) <= LARGEST_WHOLE_FLOAT and Decimal(repr(near)) == point)
        for point, near in zip(points, floats.tolist(), strict=True)
    ):
        return floats
    return of_points(Scale("exact"), points)


def decimal_of(number: float) -> Decimal:
    """A fraction as it prints, and a whole number with all its digits."""
    return Decimal(int(number) if number.is_integer() else repr(number))


def of_points(scale: Scale, points: Sequence[Decimal | None]) -> Ordered:
    """The column with these points on a scale."""
    places = 0
    for point in filter(None, points):
        exponent = point.as_tuple().exponent
        if not isinstance(exponent, int):
            raise InputError("A number is infinite; make it finite or missing.")
        if max(-exponent, point.adjusted()) > MAX_DIGITS:
            raise InputError(f"{point:.6g} is past the limit of {MAX_DIGITS} digits.")
        places = max(places, -exponent)
    ticks = whole_numbers([0 if point is None else to_ticks(point, places) for point in points])
    return Ordered(scale, ticks, np.array([point is None for point in points], bool), places)


def whole_numbers(values: Sequence[int]) -> np.ndarray:
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def _of_seconds(scale: Scale, values: np.ndarray) -> Ordered:
    unit = np.datetime_data(values.dtype)[0]
    unit = unit if unit in _PLACES else "s"
    missing = np.isnat(values)
    ticks = values.astype(f"{values.dtype.kind}8[{unit}]").view(np.int64)
    ticks[missing] = 0
    return Ordered(scale, ticks, missing, _PLACES[unit])
