"""Turn typed columns into the codes that methods split on, and splits back into words."""

import json
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from typing import Any, Literal, TypeAlias

import numpy as np

from obct.data.columns import (
    Categories,
    Column,
    Columns,
    Ordered,
    as_flags,
    missing_in,
    type_of,
    whole_numbers,
)
from obct.data.ranks import ranked
from obct.data.scales import DAY, Scale, from_ticks
from obct.errors import InputError, unknown_name
from obct.runtime.threads import map_over_columns

ENCODINGS = ("all", "bucket")
MAX_CATEGORIES = 1000  # in one column; each is a column of codes
MAX_CODES = 2**31  # rows × encoded columns
OR_MISSING = " or missing"

# What would read as part of the rule around it.
_ODD_VALUE = re.compile(r'^"|\b(AND|THEN)\b| or missing$| -> ')
_ODD_NAME = re.compile(rf"{_ODD_VALUE.pattern}| (<=|>|=|!=)( |$)| is( not)? missing| in \{{")
_ODD_MEMBER = re.compile(rf"{_ODD_VALUE.pattern}|[,{{}}]")


@dataclass(frozen=True, eq=False)
class EncodedColumn:
    """One column of codes.

    The kinds "category", "set" and "missing" are 1 where the value is such, and 0 elsewhere. A
    "number" counts the thresholds that the value exceeds; on a `scale`, they and `fill` are ticks,
    as in an `Ordered` column. An "order" does the same for the value's place among `categories`.
    """

    source: str
    kind: Literal["category", "set", "missing", "number", "order"]
    category: str | None = None
    other_category: str | None = None  # set when the source has just two values
    thresholds: Sequence[Any] | np.ndarray = ()
    fill: float = 0.0  # stands in for a missing value, and so decides its side
    had_missing: bool = False
    scale: Scale | None = None
    places: int = 0
    categories: tuple[str | None, ...] = ()  # of a set or an order; None stands for missing

    @classmethod
    def order(
        cls, source: str, categories: Sequence[str | None], thresholds: Sequence[float]
    ) -> "EncodedColumn":
        """Any other category takes the middle place, and so the longer side of every test."""
        middle, listed = (len(categories) - 1) / 2, tuple(categories)
        return cls(source, "order", thresholds=tuple(thresholds), fill=middle, categories=listed)

    def shorter_side(self, threshold: int) -> tuple["EncodedColumn", bool]:
        """One test of an order as a set, and whether that set is the side that goes right."""
        cut = int(self.thresholds[threshold]) + 1
        is_right = not self.sends_missing_right(threshold)
        members = self.categories[cut:] if is_right else self.categories[:cut]
        return EncodedColumn(self.source, "set", categories=in_text_order(members)), is_right

    def __eq__(self, other: object) -> bool:
        return isinstance(other, EncodedColumn) and self.to_json() == other.to_json()

    def __hash__(self) -> int:
        return hash((self.source, self.kind, self.category))

    def encode(self, column: Column) -> np.ndarray:
        if self.kind == "missing":
            return missing_in(column)
        if self.kind == "category":
            return Categories.of(column).among({self.category})
        if self.kind == "set":
            return Categories.of(column).among(set(self.categories))
        if self.kind == "order":
            values, place = Categories.of(column), {c: at for at, c in enumerate(self.categories)}
            places = [place.get(text, self.fill) for text in values.texts]
            return np.searchsorted(self.thresholds, places)[values.index]
        if isinstance(column, Ordered):
            limits = self.thresholds
            if column.places != self.places:  # rounding down keeps each comparison as it is
                limits = [int(each) * 10**column.places // 10**self.places for each in limits]
            limits = limits if isinstance(limits, np.ndarray) else whole_numbers(limits)
            codes = np.searchsorted(limits, column.ticks)
        else:
            codes = np.searchsorted(self.thresholds, np.asarray(column))
        codes[missing_in(column)] = bisect_left(self.thresholds, self.fill)
        return codes

    def sends_missing_right(self, threshold: int) -> bool:
        return bool(self.fill > self.thresholds[threshold])

    def spelt(self, value: Any) -> str:
        """A threshold or `fill` in the column's own form, with nothing rounded."""
        if self.scale is None:
            return repr(float(value) + 0.0).removesuffix(".0")
        return self.scale.text(from_ticks(int(value), self.places))

    def describe(self, threshold: int, may_be_missing: bool = True) -> tuple[str, str]:
        """The conditions for going left and for going right."""
        name = _quoted(self.source, _ODD_NAME)
        if self.kind == "missing":
            return f"{name} is not missing", f"{name} is missing"
        if self.kind == "category":
            value, other = _quoted(str(self.category)), self.other_category
            left = f"{name} != {value}" if other is None else f"{name} = {_quoted(other)}"
            return left, f"{name} = {value}"
        if self.kind == "order":
            members, is_right = self.shorter_side(threshold)
            outside, inside = members.describe(0)
            return (outside, inside) if is_right else (inside, outside)
        if self.kind == "set":
            listed = ", ".join(_quoted(text, _ODD_MEMBER) for text in self.categories if text)
            outside, inside = f"{name} not in {{{listed}}}", f"{name} in {{{listed}}}"
            if None in self.categories:
                return f"{outside} and not missing", inside + OR_MISSING
            return outside, inside
        value = _quoted(self.spelt(self.thresholds[threshold]))
        sides = [f"{name} <= {value}", f"{name} > {value}"]
        if self.had_missing and may_be_missing:
            sides[self.sends_missing_right(threshold)] += OR_MISSING
        return sides[0], sides[1]

    def to_json(self) -> dict[str, Any]:
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        content["thresholds"] = tuple(np.asarray(self.thresholds, dtype=object).tolist())
        if not self.categories:
            del content["categories"]
        if self.scale is None:
            del content["scale"], content["places"]
        else:
            content["scale"] = self.scale.to_json()
        return content

    @classmethod
    def from_json(cls, content: dict[str, Any]) -> "EncodedColumn":
        scale = Scale.from_json(content["scale"]) if "scale" in content else None
        lists = {name: tuple(content.get(name, ())) for name in ("thresholds", "categories")}
        return cls(**{**content, **lists, "scale": scale})


@dataclass(frozen=True)
class Encoding:
    """The encoded columns of a table, in the order of `Problem.codes`."""

    columns: tuple[EncodedColumn, ...]

    @property
    def n_features(self) -> int:
        return sum(max(len(column.thresholds), 1) for column in self.columns)

    @property
    def sources(self) -> tuple[str, ...]:
        return tuple(column.source for column in self.columns)

    @property
    def many_valued(self) -> tuple[str, ...]:
        """The columns of four or more categories, which a set of them could split in more ways."""
        tests = Counter(c.source for c in self.columns if c.kind in ("category", "missing"))
        return tuple(name for name, count in tests.items() if count >= 4)

    @property
    def orders(self) -> tuple[EncodedColumn, ...]:
        return tuple(column for column in self.columns if column.kind == "order")

    def extended(
        self, codes: np.ndarray, more: Sequence[EncodedColumn], table: Columns
    ) -> tuple["Encoding", np.ndarray]:
        """This encoding and its codes of the table, with more columns at the end."""
        larger, count = Encoding((*self.columns, *more)), len(self.columns)
        wider = larger._empty_codes(len(codes))
        wider[:, :count], wider[:, count:] = codes, Encoding(tuple(more)).encode(table, len(codes))
        return larger, wider

    def encode(self, table: Columns, n_rows: int) -> np.ndarray:
        compact = {name: _compact(table[name]) for name in set(self.sources)}
        codes = self._empty_codes(n_rows)
        for index, column in enumerate(self.columns):
            codes[:, index] = column.encode(compact[column.source])
        return codes

    def _empty_codes(self, n_rows: int) -> np.ndarray:
        check_cells(n_rows, len(self.columns))
        largest = max((len(column.thresholds) for column in self.columns), default=1)
        return np.empty((n_rows, len(self.columns)), np.min_scalar_type(largest), order="F")

    def to_json(self) -> list[dict[str, Any]]:
        return [column.to_json() for column in self.columns]

    @classmethod
    def from_json(cls, columns: list[dict[str, Any]]) -> "Encoding":
        return cls(tuple(map(EncodedColumn.from_json, columns)))


# An encoded column with its codes, or with the categories that they follow from.
_Fitted: TypeAlias = tuple[EncodedColumn, np.ndarray | Categories]


def fit_encoding(
    table: Columns, labels: np.ndarray, scheme: str = "all", train: np.ndarray | None = None
) -> Encoding:
    """Categories come from the whole table, thresholds from the rows in `train` alone."""
    _check_scheme(scheme)
    rows = slice(None) if train is None else train
    columns = []
    for name, column in table.items():
        counted = column if type_of(column) == "categorical" else column[rows]
        columns += [each for each, _ in _fitted(name, counted, labels[rows], scheme)]
    check_cells(len(labels), len(columns))
    return Encoding(tuple(columns))


def encode_training(
    table: Columns, labels: np.ndarray, scheme: str = "all", threads: int = 1
) -> tuple[Encoding, np.ndarray]:
    """`fit_encoding` on all rows, and their codes, for the price of the first."""
    _check_scheme(scheme)

    def fit(name: str) -> list[_Fitted]:
        return _fitted(name, table[name], labels, scheme)

    def fill(index: int) -> None:
        column, found = fitted.pop(index)  # letting go of each as the matrix fills
        codes[:, index] = column.encode(found) if isinstance(found, Categories) else found

    with map_over_columns(threads, len(labels)) as mapped:
        fitted = dict(enumerate(chain.from_iterable(mapped(fit, table))))
        encoding = Encoding(tuple(column for column, _ in fitted.values()))
        codes = encoding._empty_codes(len(labels))
        list(mapped(fill, range(len(fitted))))
    return encoding, codes


def check_cells(n_rows: int, n_columns: int) -> None:
    if n_rows * n_columns > MAX_CODES:
        raise InputError(
            f"{n_rows:,} rows × {n_columns:,} encoded columns are past the limit of "
            f"{MAX_CODES:,} cells; leave out the columns with the most categories."
        )


def in_text_order(categories: Iterable[str | None]) -> tuple[str | None, ...]:
    """Sorted, with None for missing first."""
    return tuple(sorted(categories, key=lambda text: text or ""))


def _check_scheme(scheme: str) -> None:
    if scheme not in ENCODINGS:
        raise unknown_name("encoding", scheme, ENCODINGS)


def _quoted(text: str, odd: re.Pattern[str] = _ODD_VALUE) -> str:
    return json.dumps(text, ensure_ascii=False) if odd.search(text) else text


def _compact(column: Column) -> Column:
    return Categories.of(column) if type_of(column) == "categorical" else column


def _fitted(name: str, column: Column, labels: np.ndarray, scheme: str) -> list[_Fitted]:
    if (flags := _flags_in(column)) is not None:
        if (ones := np.count_nonzero(flags)) in (0, len(flags)):
            return []
        if scheme == "all":
            median = float(2 * ones > len(flags))
            return [(EncodedColumn(name, "number", None, None, (0.5,), median), flags)]
        column = flags.astype(np.float64)
    if type_of(column) == "categorical":
        categories = Categories.of(column)
        return [(each, categories) for each in _category_columns(name, categories.seen())]
    return _rank_columns(name, column, labels, scheme)


def _flags_in(column: Column) -> np.ndarray | None:
    """A column of only 0 and 1 as booleans, which need no ranking."""
    if not isinstance(column, np.ndarray) or column.dtype.kind not in "bf":
        return None
    return column if column.dtype == bool else as_flags(column)


def _category_columns(name: str, seen: set[str | None]) -> list[EncodedColumn]:
    categories = sorted(text for text in seen if text is not None)
    if len(categories) > MAX_CATEGORIES:
        raise InputError(
            f"Column {name!r} has {len(categories)} categories, past the limit of "
            f"{MAX_CATEGORIES}; leave it out or group its values."
        )
    if len(seen) < 2:
        return []
    if None in seen:
        indicators = [EncodedColumn(name, "category", value) for value in categories]
        return [*(indicators if len(seen) > 2 else []), EncodedColumn(name, "missing")]
    if len(categories) == 2:
        return [EncodedColumn(name, "category", categories[1], other_category=categories[0])]
    return [EncodedColumn(name, "category", value) for value in categories]


def _rank_columns(name: str, column: Column, labels: np.ndarray, scheme: str) -> list[_Fitted]:
    """One column of ranks; or with gaps, one for each side that they may take, and their own."""
    missing = missing_in(column)
    if missing.all():
        return []
    known = ~missing if missing.any() else slice(None)
    values = (column.ticks if isinstance(column, Ordered) else np.asarray(column))[known]
    distinct, ranks = ranked(values)
    if isinstance(column, Ordered):
        encoded = _between_ticks(name, column, distinct)
    else:
        encoded = _between_floats(name, distinct)
    median = distinct.item(np.bincount(ranks).cumsum().searchsorted((len(ranks) + 1) // 2))
    if median == 0 and values.dtype.kind == "f":  # 0.0 or -0.0, as stored splits have it
        median = float(np.quantile(values, 0.5, method="lower"))
    if scheme == "bucket":
        kept = _label_changes(ranks, labels[known], len(distinct))
        encoded = replace(encoded, thresholds=np.asarray(encoded.thresholds)[kept])
        ranks = np.concatenate([[0], kept.cumsum()]).astype(ranks.dtype)[ranks]

    count, fitted = len(encoded.thresholds), list[_Fitted]()
    if isinstance(known, slice):
        return [(replace(encoded, fill=median), ranks)] if count else []
    for fill, code in ((distinct.item(0), 0), (distinct.item(-1), count)) if count else ():
        codes = np.full(len(missing), code, ranks.dtype)
        codes[known] = ranks
        fitted.append((replace(encoded, fill=fill, had_missing=True), codes))
    return [*fitted, (EncodedColumn(name, "missing", scale=encoded.scale), missing)]


def _between_floats(name: str, distinct: np.ndarray) -> EncodedColumn:
    if np.isinf(distinct[[0, -1]]).any():
        raise InputError(f"Column {name!r} holds an infinite number; make it finite or missing.")
    below, above = distinct[:-1], distinct[1:]
    midpoints = below / 2
    midpoints += above / 2
    # Between neighbouring floats the midpoint can round up to the larger one.
    np.copyto(midpoints, below, where=midpoints >= above)
    return EncodedColumn(name, "number", thresholds=midpoints)


def _between_ticks(name: str, column: Ordered, distinct: np.ndarray) -> EncodedColumn:
    below, above, scale = distinct[:-1], distinct[1:], column.scale
    midpoints = (below >> 1) + (above >> 1) + (below & above & 1)  # the sum could overflow
    if scale.kind == "date":
        day = DAY * 10**column.places
        if day >= 2**63 or (distinct % day).any():
            scale = replace(scale, clock=True)
        else:
            midpoints -= midpoints % day
    return EncodedColumn(name, "number", thresholds=midpoints, scale=scale, places=column.places)


def _label_changes(ranks: np.ndarray, labels: np.ndarray, n_distinct: int) -> np.ndarray:
    """For each pair of neighbouring values, whether their rows have more than one label."""
    lowest, highest = np.full(n_distinct, labels.max()), np.zeros(n_distinct, np.int64)
    np.minimum.at(lowest, ranks, labels)
    np.maximum.at(highest, ranks, labels)
    return np.minimum(lowest[:-1], lowest[1:]) != np.maximum(highest[:-1], highest[1:])
