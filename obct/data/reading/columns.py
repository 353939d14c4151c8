"""Decide whether each column holds numbers, times or categories, and read it as such."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from obct.data.columns import Categories, Column, Ordered, decimals, integers, levels, whole_numbers
from obct.data.encoding import MAX_CATEGORIES
from obct.data.reading.cells import Cell, Cells, DataFile, Sheet, as_category, as_text
from obct.data.reading.findings import Findings, Misfit
from obct.data.reading.identifiers import has_id_name
from obct.data.reading.numbers import (
    Reading,
    exact_number,
    is_code,
    is_missing,
    outgrows_float,
    possible_decimals,
    read_number,
)
from obct.data.reading.options import FileOptions, option
from obct.data.reading.times import NO_TIME, Moment, possible_orders, read_day_number, read_time
from obct.data.scales import Scale, interval_ends

_FEW_VALUES = 10  # as in 1, 2, 3, "4 or more", which is a set of categories
_MANY_TEXTS = 20  # more than typing errors and marks for missing account for
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class _NotSpeltOutError(Exception):
    """The column needs the text of cells for which Arrow kept only a value."""


class _RefusedError(Exception):
    """The column cannot be read, for a reason that is now among the findings."""


@dataclass
class ColumnReader:
    """Types a sheet's columns. What it cannot read, or reads in doubt, goes to `findings`."""

    file: DataFile
    sheet: Sheet
    options: FileOptions
    findings: Findings
    # Of day and month, by column: at first as a model's training file had it, then as found.
    date_orders: dict[str, str] = field(default_factory=dict)
    codes: set[str] = field(default_factory=set)  # the columns that mix numbers with many texts
    _readings: dict[str, list[Reading]] = field(default_factory=dict)
    _moments: dict[str, tuple[list[Moment | None], list[bool]]] = field(default_factory=dict)

    def read(self, types: Mapping[str, str | None]) -> dict[str, Column]:
        """The columns in `types` that can be read. The types None and "any" are worked out."""
        columns, again = {}, []
        for name, kind in types.items():
            try:
                columns[name] = self._column(name, kind)
            except _NotSpeltOutError:
                again.append(name)
            except _RefusedError:
                continue
        if again:
            whole = self.file.read(dict.fromkeys(again, "categorical"))
            whole = whole.take(np.searchsorted(whole.lines, self.sheet.lines))
            spelt = {name: whole.columns[name].blanked(self.options.missing) for name in again}
            self.sheet = replace(self.sheet, columns=self.sheet.columns | spelt)
            self._readings.clear()
            self._moments.clear()
            columns |= self.read({name: types[name] for name in again})
        self.findings.sort(self.file.names)
        return {name: columns[name] for name in types if name in columns}

    def _column(self, name: str, kind: str | None) -> Column:
        if name in self.sheet.typed:
            return self.sheet.typed[name]
        if kind in (None, "any"):
            if (intervals := _intervals(self.sheet.columns[name])) is not None:
                return intervals
            kind = self._type_of(name)
        if kind in ("numeric", "float", "exact"):
            return self._numbers(name, kind)
        if kind in ("date", "time", "duration"):
            return self._times(name, kind)
        cells = _spelt_out(self.sheet.columns[name])
        index = cells.index.astype(np.min_scalar_type(len(cells.distinct)), copy=False)
        return Categories([as_category(cell) or None for cell in cells.distinct], index)

    def _cells(self, name: str) -> Cells:
        return self.sheet.columns.get(name) or self.sheet.unread[name]

    def _numbers_in(self, name: str) -> list[Reading]:
        if name not in self._readings:
            self._readings[name] = [read_number(cell) for cell in self._cells(name).distinct]
        return self._readings[name]

    def _times_in(self, name: str) -> tuple[list[Moment | None], list[bool]]:
        """Each distinct cell as a time, if it is one, and whether it is missing."""
        if name not in self._moments:
            texts = list(map(as_text, self._cells(name).distinct))
            missing = [is_missing(text) or text.lower() in NO_TIME for text in texts]
            self._moments[name] = [read_time(text) for text in texts], missing
        return self._moments[name]

    def _type_of(self, name: str) -> str:
        cells, stated = self.sheet.columns[name], self.file.types.get(name)
        if stated == "categorical":
            return stated
        if stated != "text" and not self._is_padded_code(name):
            readings = self._numbers_in(name)
            numbers = [each.is_number for each in readings]
            texts = [each.is_text for each in readings]
            if cells.where(numbers).sum() > cells.where(texts).sum():
                return self._unless_categories(name, "numeric", numbers, texts)
        moments, missing = self._times_in(name)
        kinds = {each.kind for each in moments if each}
        for kind in ("date", "duration" if "duration" in kinds else "time"):
            fits = [_fits(each, kind) for each in moments]
            texts = [not (fit or gap) for fit, gap in zip(fits, missing, strict=True)]
            if cells.where(fits).sum() > cells.where(texts).sum():
                return self._unless_categories(name, kind, fits, texts)
        return "categorical"

    def _is_padded_code(self, name: str) -> bool:
        """Among fractions, a leading zero is only padding."""
        if not any(map(is_code, self.sheet.columns[name].distinct)):
            return False
        _spelt_out(self.sheet.columns[name])
        readings = self._numbers_in(name)
        return not any(each.is_number and (each.point or each.comma or 0) % 1 for each in readings)

    def _unless_categories(self, name: str, kind: str, fits: list[bool], texts: list[bool]) -> str:
        """The type of a column in which most cells fit `kind`, given the texts that do not."""
        if not any(texts):
            return kind
        cells = self.sheet.columns[name]
        rows, fitting = cells.where(texts), cells.where(fits)
        n_values = sum(fits)
        if (
            cells.parsed is not None
            and len(np.unique(cells.parsed[fitting][:9999])) > _FEW_VALUES + 1
        ):
            n_values = len(cells.index)
        elif cells.parsed is not None:
            raise _NotSpeltOutError
        often = 20 * rows.sum() >= fitting.sum() or sum(texts) > MAX_CATEGORIES
        what = "numbers" if kind == "numeric" else f"{kind}s"
        if n_values <= _FEW_VALUES and (rows.sum() > 1 or kind != "numeric"):
            _spelt_out(cells)
            self.findings.doubts[
                f" among its {what}, so it is read as categories; list that text in "
                f"{option('missing')} if it means no value."
            ][name] = self.sheet.first(name, rows)
        elif (sum(texts) > _MANY_TEXTS and often) or (has_id_name(name) and n_values > _FEW_VALUES):
            self.codes.add(name)
        else:
            return kind
        return "categorical"

    def _refuse(self, name: str, rows: np.ndarray, ending: str) -> _RefusedError:
        self.findings.refusals[ending][name] = self.sheet.first(name, rows)
        return _RefusedError()

    def _check_fit(self, name: str, texts: list[bool], expected: str) -> None:
        if any(texts):
            cells = self.sheet.columns[name]
            rows = cells.where(texts)
            odd = [as_text(cell) for cell, text in zip(cells.distinct, texts, strict=True) if text]
            example, only_first = self.sheet.first(name, rows), not rows[1:].any()
            self.findings.misfits.append(Misfit(name, example, expected, odd, only_first))
            raise _RefusedError

    def _numbers(self, name: str, kind: str) -> Column:
        cells, readings = self.sheet.columns[name], self._numbers_in(name)
        self._check_fit(name, [each.is_text for each in readings], "a number")
        mark = self.options.decimal or self._decimal_mark(name)
        if any(
            ("," if mark == "." else ".") in as_text(cells.distinct[at]) for at in cells.stand_ins
        ):
            raise _NotSpeltOutError
        values = [each.under(mark) for each in readings]
        if None in values:
            ending = f", which is not a number with {mark!r} for decimals; correct it or set "
            rows = cells.where(value is None for value in values)
            raise self._refuse(name, rows, f"{ending}{option('decimal')}.")
        units = list(dict.fromkeys(each.unit for each in readings if each.unit))
        if len(units) > 1:
            rows = cells.where(each.unit == units[1] for each in readings)
            raise self._refuse(name, rows, f" but is in {units[0]}; use one unit.")
        floats = np.array(values, dtype=np.float64)
        if np.isinf(floats).any():
            example = self.sheet.first(name, cells.where(np.isinf(floats)))
            ending = f"; correct it or list it in {option('missing')}."
            self.findings.refusals[ending][name] = f"the infinite {example}"
            raise _RefusedError
        exact = None if kind == "float" else _exact(cells, floats, mark, kind == "exact")
        return cells.spread(floats) if exact is None else exact

    @cached_property
    def _decimal_evidence(self) -> set[str]:
        """A column that allows only one decimal mark speaks for those that allow both."""
        names = [*self.sheet.columns, *self.sheet.unread]
        allowed = [possible_decimals(self._numbers_in(name)) for name in names]
        return {marks[0] for marks in allowed if len(marks) == 1}

    def _decimal_mark(self, name: str) -> str:
        cells, readings = self.sheet.columns[name], self._numbers_in(name)
        marks, separator = possible_decimals(readings), self.sheet.separator
        if len(marks) < 2:
            return min(
                marks or ".,", key=lambda mark: sum(each.under(mark) is None for each in readings)
            )
        ambiguous = cells.where(each.is_ambiguous for each in readings)
        if not ambiguous.any():
            return "."
        evidence = self._decimal_evidence
        if len(evidence) == 1:
            return next(iter(evidence))
        example = as_text(cells.distinct[cells.index[ambiguous.argmax()]])
        if "." in example and separator != ";" and not evidence:
            return "."
        if "," in example and separator in (",", ";") and not evidence:
            mark, other = (",", ".") if separator == ";" else (".", ",")
            self.findings.doubts[
                f", read with a {'decimal' if mark == ',' else 'thousands'} comma; "
                f"set {option('decimal', other)} if that is wrong."
            ][name] = self.sheet.first(name, ambiguous)
            return mark
        ending = f", which may mark decimals or thousands; set {option('decimal')} to '.' or ','."
        raise self._refuse(name, ambiguous, ending)

    def _times(self, name: str, kind: str) -> Ordered:
        cells, (moments, missing) = self.sheet.columns[name], self._times_in(name)
        if kind == "date":
            moments = self._with_day_numbers(name, moments)
        misfits = [
            not (_fits(each, kind) or gap) for each, gap in zip(moments, missing, strict=True)
        ]
        self._check_fit(name, misfits, f"a {kind}")
        if cells.parsed is not None and ":" not in as_text(cells.distinct[min(cells.stand_ins)]):
            raise _NotSpeltOutError  # Arrow took 20240131 for a number
        order = self._date_order(name, moments)
        nanoseconds = [each.values[order] if each else 0 for each in moments]
        if any(value % 1000 for value in nanoseconds):
            ticks, places = whole_numbers(nanoseconds)[_spelt_out(cells).index], 9
        else:
            ticks, places = cells.spread(np.array([each // 1000 for each in nanoseconds])), 6

        offset = next(
            (each.utc_offset for each in moments if each and each.utc_offset is not None), None
        )
        naive = [bool(each and each.utc_offset is None) for each in moments]
        if offset is not None and any(naive):
            ending = " among times with a zone; those without one are taken as UTC."
            self.findings.doubts[ending][name] = self.sheet.first(name, cells.where(naive))
        if any(short := [bool(each and each.short_year) for each in moments]):
            ending = ", whose year of two digits is read as one from 1969 to 2068"
            if order != "ymd" and not self.options.date_order:
                ending += f"; set {option('date_order', 'ymd')} if the year comes first"
            self.findings.doubts[f"{ending}."][name] = self.sheet.first(name, cells.where(short))
        return Ordered(Scale(kind, utc_offset=offset), ticks, cells.where(missing), places)

    def _with_day_numbers(self, name: str, moments: list[Moment | None]) -> list[Moment | None]:
        cells = self.sheet.columns[name]
        pairs = list(zip(moments, cells.distinct, strict=True))
        counted = [None if each else read_day_number(cell) for each, cell in pairs]
        if any(counted):
            ending = ", which is read as a spreadsheet's count of days since 1899-12-30."
            rows = _spelt_out(cells).where(map(bool, counted))
            self.findings.doubts[ending][name] = self.sheet.first(name, rows)
        return [each or day for each, day in zip(moments, counted, strict=True)]

    @cached_property
    def _order_evidence(self) -> set[str]:
        evidence: set[str] = set()
        for name in [*self.sheet.columns, *self.sheet.unread]:
            if any(map(read_time, self._cells(name).distinct[:3])):
                orders = possible_orders(self._times_in(name)[0])
                evidence.update(orders if len(orders) == 1 else ())
        return evidence

    def _date_order(self, name: str, moments: Sequence[Moment | None]) -> str:
        """The column's own cells decide, then a model's training file, then the other columns."""
        cells = self.sheet.columns[name]
        given = self.options.date_order or self.file.date_orders.get(name)
        if all(each is None or each.is_certain for each in moments):
            return "dmy"
        orders, trained = [given] if given else possible_orders(moments), self.date_orders.get(name)
        order = orders[0] if orders else next(iter(next(filter(None, moments)).values))
        if not given and trained and all(trained in each.values for each in moments if each):
            order = trained
        elif len(orders) > 1 and len(self._order_evidence & set(orders)) == 1:
            (order,) = self._order_evidence & set(orders)
        elif len(orders) > 1 and any(
            doubtful := [bool(each and each.is_ambiguous) for each in moments]
        ):
            american = "/" in as_text(cells.distinct[doubtful.index(True)])
            order, other = ("mdy", "dmy")[:: 1 if american and self.sheet.separator != ";" else -1]
            self.findings.doubts[
                f", in which day and month are ambiguous; it is read {_ORDER_WORDS[order]}, so "
                f"set {option('date_order', other)} if that is wrong."
            ][name] = self.sheet.first(name, cells.where(doubtful))
        if any(unfit := [bool(each and order not in each.values) for each in moments]):
            ending = (
                f", which is no date with the {_ORDER_WORDS[order]}; write all dates in one "
                f"order, and name it in {option('date_order')}."
            )
            raise self._refuse(name, cells.where(unfit), ending)
        if trained not in (None, order) and not given:
            ending = f", but the model's training file was read {_ORDER_WORDS[trained or order]}."
            self.findings.doubts[ending][name] = f"its dates {_ORDER_WORDS[order]}"
        self.date_orders[name] = order
        return order


def _fits(moment: Moment | None, kind: str) -> bool:
    return moment is not None and (
        moment.kind == kind or (moment.kind, kind) == ("time", "duration")
    )


def _intervals(cells: Cells) -> Ordered | None:
    """The column in order if it holds only intervals, as `pd.cut` writes them."""
    ends = {}
    for text in (as_text(cell) for cell in cells.distinct if not is_missing(cell)):
        if (found := interval_ends(text)) is None:
            return None
        ends[text] = found
    if not ends:
        return None
    position = {
        text: at for at, text in enumerate(sorted(ends, key=lambda each: (ends[each], each)))
    }
    positions = np.array([position.get(as_text(cell), -1) for cell in cells.distinct])
    return levels(list(position), positions[cells.index])


def _spelt_out(cells: Cells) -> Cells:
    if cells.parsed is not None:
        raise _NotSpeltOutError
    return cells


def _exact(cells: Cells, floats: np.ndarray, mark: str, always: bool) -> Column | None:
    """The column with all its digits, or None if floats keep its values apart and whole."""
    missing = np.isnan(floats)
    filled: list[Cell | None] = [
        None if gap else cell for cell, gap in zip(cells.distinct, missing.tolist(), strict=True)
    ]
    if not (always or any(outgrows_float(cell, mark) for cell in filled if cell)):
        return None
    points = [None if cell is None else exact_number(cell, mark) for cell in filled]
    whole = all(point is None or point == int(point) for point in points)
    if whole and (cells.parsed is None or cells.parsed.dtype == np.int64):
        ticks = whole_numbers([int(point or 0) for point in points])
        if ticks.dtype != object:
            return integers(cells.spread(ticks), cells.where(missing))
    index = _spelt_out(cells).index
    merge = len(set(points) - {None}) > len(np.unique(floats[~missing]))
    large = (np.abs(floats) >= 2**53).any()
    return decimals(points)[index] if always or merge or large else None
