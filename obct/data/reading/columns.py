"""Convert each column to the type that its rule gives it, and say what had to be assumed."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obct.data.columns import (
    Categories,
    Column,
    Ordered,
    decimals,
    integers,
    levels,
    missing_in,
    whole_numbers,
)
from obct.data.encoding import MAX_CATEGORIES
from obct.data.messages import column_flag, flag, listing, option, quoted, quoted_list, warn
from obct.data.reading.cells import Cells, DataFile, Sheet
from obct.data.reading.census import Census, Match, has_many_words
from obct.data.reading.numbers import exact_number, outgrows_float, possible_decimals, read_number
from obct.data.reading.options import DATE_ORDERS, FileOptions
from obct.data.reading.rules import DECLARED, STATED, Rule, rule_for
from obct.data.reading.times import Moment, possible_orders, read_day_number, read_time
from obct.data.reading.training import Training
from obct.data.scales import Scale
from obct.data.spelling import as_category, as_text
from obct.errors import InputError

NUMBERS, TIMES = ("numeric", "float", "exact"), ("date", "time", "duration")
_ORDER_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Doubt(NamedTuple):
    topic: str  # columns with the same one share a warning
    fact: str  # completes "The column has"
    example: str = ""  # shown for the further columns of a warning


@dataclass
class ReadColumn:
    """A column, and how it came to be read so."""

    rule: Rule
    values: Column = field(init=False)
    odd: list[str] = field(default_factory=list)  # the texts that count as missing
    odd_rows: int = 0
    other_type: str | None = None  # which a declaration could give it
    too_many_categories: bool = False
    decimal: str | None = None  # these two are set where a new file might leave them open
    date_order: str | None = None
    doubts: list[Doubt] = field(default_factory=list)

    def check_type(self, name: str, kind: str | None) -> None:
        """A few odd cells count as missing, but a column of nothing else has the wrong type."""
        if self.odd and missing_in(self.values).all():
            raise InputError(
                f"Column {quoted(name)} must be of the type {kind}, but holds only "
                f"{quoted_list(self.odd, 4)}; correct it, or list the text in {option('missing')}."
            )


@dataclass
class ColumnReader:
    file: DataFile
    sheet: Sheet
    options: FileOptions
    training: Training = field(default_factory=Training)
    model_names: Mapping[str, str] = field(default_factory=dict)  # by the name in this file

    def read(self, types: Mapping[str, str | None]) -> dict[str, ReadColumn]:
        """The columns in `types`. The rules work out the types None and "any"."""
        censuses = {
            name: self._census(name, kind)
            for name, kind in types.items()
            if name in self.sheet.columns
        }
        if again := [name for name, census in censuses.items() if self._needs_text(census)]:
            whole = self.file.read(dict.fromkeys(again, "categorical"))
            whole = whole.take(np.searchsorted(whole.lines, self.sheet.lines))
            spelt = {name: self.options.unmarked(name, whole.columns[name]) for name in again}
            self.sheet = replace(self.sheet, columns=self.sheet.columns | spelt)
            censuses |= {name: self._census(name, types[name]) for name in again}
        return {
            name: self._column(censuses.pop(name)) if name in censuses else self._stored(name)
            for name in types
        }

    def _census(self, name: str, kind: str | None) -> Census:
        order = self.options.date_order or self.file.date_orders.get(name)
        cells, declared = self.sheet.columns[name], None if kind == "any" else kind
        return Census(name, cells, declared, self.file.types.get(name), self.options.decimal, order)

    def _needs_text(self, census: Census) -> bool:
        """Whether the text that Arrow did not keep could change the rule or the values."""
        cells = census.cells
        if cells.parsed is None or cells.abandoned:
            return cells.abandoned and not census.is_crowded
        kind = rule_for(census).kind or census.declared
        if kind in ("categorical", "ordered") or (any(census.match.odd) and not census.declared):
            rows = cells.where(at in cells.stand_ins for at in range(len(cells.distinct)))
            if len(np.unique(cells.parsed[rows])) <= MAX_CATEGORIES:
                return True
        if kind == "categorical":  # too many to be used
            return False
        examples = "".join(as_text(cells.distinct[at]) for at in cells.stand_ins)
        if ":" in examples:  # Arrow counts microseconds
            moments = filter(None, census.moments)
            return kind != "date" or any(min(each.values.values()) % 1000 for each in moments)
        mark = self._decimal_mark(census)[0]
        if kind not in NUMBERS or ",."[mark == ","] in examples:
            return True
        numbers = census.texts(census.as_numbers(mark).fits)
        if cells.parsed.dtype == np.int64:
            return not all(
                each.lstrip("-").isdecimal() and abs(int(each)) < 2**63 for each in numbers
            )
        return kind == "exact" or any(outgrows_float(each, mark) for each in numbers)

    def _stored(self, name: str) -> ReadColumn:
        column = ReadColumn(STATED)
        column.values = self.sheet.typed[name]
        return column

    def _column(self, census: Census) -> ReadColumn:
        column = ReadColumn(rule := rule_for(census))
        kind = rule.kind or str(census.declared)
        if rule.evidence:
            self._doubt_rule(census, column, rule.evidence(census))
        if kind in NUMBERS:
            column.values = self._numbers(census, column, kind)
        elif kind in TIMES:
            column.values = self._times(census, column, kind)
        elif kind == "ordered" and rule is not DECLARED:
            self._note_odd(census, column, census.match)
            position = {text: at for at, text in enumerate(census.bands)}
            positions = [position.get(as_text(cell), -1) for cell in census.cells.distinct]
            column.values = levels(census.bands, np.array(positions)[census.cells.index])
        else:
            column.values = _categories(census.cells, column)
        return column

    def _doubt_rule(self, census: Census, column: ReadColumn, evidence: list[bool]) -> None:
        name, rule = census.name, column.rule
        as_codes, other = rule.kind == "numeric", census.match.kind
        column.other_type = "categorical" if as_codes else None if other == "ordered" else other
        fact = f"{rule.why} ({self.sheet.first(name, evidence)}), so it is read as "
        fact += "numbers" if as_codes else "categories"
        if column.other_type:
            wish = "keep them as codes" if as_codes else "read it by its order"
            fact += f"; to {wish}, set {column_flag('types', name, column.other_type)}"
        column.doubts.append(Doubt(rule.why, fact))

    def _note_odd(self, census: Census, column: ReadColumn, match: Match) -> None:
        if not any(match.odd):
            return
        name, noun = census.name, {"numeric": "number", "ordered": "band"}.get(match.kind)
        column.odd, column.odd_rows = census.texts(match.odd), census.rows(match.odd)
        shown, line = quoted_list(column.odd, 4), self.sheet.lines[census.cells.where(match.odd)][0]
        fact = (
            f"{shown} in {column.odd_rows:,} of {len(self.sheet.lines):,} rows, first on line "
            f"{line}. What is not a {noun or match.kind} counts as missing; to confirm that, set "
            f"{column_flag('missing', name, column.odd[0][:40])}"
        )
        column.doubts.append(Doubt("odd", fact, quoted_list(column.odd, 2)))

    def _numbers(self, census: Census, column: ReadColumn, kind: str) -> Column:
        cells, (mark, is_assumed) = census.cells, self._decimal_mark(census)
        ambiguous = [each.is_ambiguous for each in census.numbers]
        if any(ambiguous):
            column.decimal = mark
        if is_assumed:
            fact = (
                f"{self.sheet.first(census.name, ambiguous)}, which is read with {mark!r} as the "
                f"decimal mark; set {flag('decimal', ',.'[mark == ','])} if that is wrong"
            )
            column.doubts.append(Doubt(f"decimal {mark}", fact))
        match = census.as_numbers(mark)
        self._note_odd(census, column, match)
        pairs = zip(census.numbers, match.fits, strict=True)
        floats = np.array([each.under(mark) if fit else np.nan for each, fit in pairs], np.float64)
        if self.file.is_sparse and kind != "exact" and set(floats.tolist()) <= {0, 1}:
            return cells.spread(floats == 1)  # a byte for each cell, not eight
        exact = None if kind == "float" else _exact(cells, floats, mark, kind == "exact")
        return cells.spread(floats) if exact is None else exact

    def _decimal_mark(self, census: Census) -> tuple[str, bool]:
        """The column's own cells decide, then the other columns. And whether it is assumed."""
        ambiguous = census.texts(each.is_ambiguous for each in census.numbers)
        if len(census.marks) == 1 or not ambiguous:
            return census.marks[0], False
        if len(self._decimal_evidence) == 1:
            return next(iter(self._decimal_evidence)), False
        usual = "," if self.sheet.separator == ";" else "."
        mark = self.training.decimal(self.model_names.get(census.name, "")) or usual
        is_plain = mark == usual == "." and not any("," in text for text in ambiguous)
        return mark, bool(self._decimal_evidence) or not is_plain

    @cached_property
    def _all_cells(self) -> list[Cells]:
        top = {name: self.options.unmarked(name, cells) for name, cells in self.file.top.items()}
        return list((top | self.sheet.columns).values())

    @cached_property
    def _decimal_evidence(self) -> set[str]:
        allowed = [possible_decimals(map(read_number, each.distinct)) for each in self._all_cells]
        return {marks[0] for marks in allowed if len(marks) == 1}

    @cached_property
    def _order_evidence(self) -> set[str]:
        with_dates = (
            cells for cells in self._all_cells if not has_many_words(cells.distinct[:5000])
        )
        allowed = [possible_orders(list(map(read_time, each.distinct))) for each in with_dates]
        return {orders[0] for orders in allowed if len(orders) == 1}

    def _times(self, census: Census, column: ReadColumn, kind: str) -> Ordered:
        cells, name = census.cells, census.name
        moments = [
            each or (read_time(as_text(cell)) if kind == "date" else None)  # 20240131
            for each, cell in zip(census.moments, cells.distinct, strict=True)
        ]
        moments = [each if each and each.fits(kind, None) else None for each in moments]

        def doubt(flags: Iterable[object], topic: str) -> None:
            if any(found := list(map(bool, flags))):
                column.doubts.append(Doubt(topic, f"{self.sheet.first(name, found)}{topic}"))

        if kind == "date":
            pairs = zip(moments, cells.distinct, strict=True)
            days = [None if each else read_day_number(cell) for each, cell in pairs]
            doubt(days, ", which is read as a spreadsheet's count of days since 1899-12-30")
            moments = [each or day for each, day in zip(moments, days, strict=True)]
        order = self._date_order(census, column, moments)
        moments = [each if each and order in each.values else None for each in moments]
        self._note_odd(census, column, census.matching(kind, list(map(bool, moments))))

        nanoseconds = [each.values[order] if each else 0 for each in moments]
        if any(value % 1000 for value in nanoseconds):
            ticks, places = whole_numbers(nanoseconds)[cells.index], 9
        else:
            ticks, places = cells.spread(np.array([each // 1000 for each in nanoseconds])), 6
        offsets = [each.utc_offset for each in moments if each and each.utc_offset is not None]
        if offsets:
            naive = (each and each.utc_offset is None for each in moments)
            doubt(naive, " among times with a zone; those without one are taken as UTC")
        if not census.date_order:
            doubt(
                (each and each.short_year for each in moments),
                f", which is read {_ORDER_WORDS[order]}, with its year of two digits as one from "
                f"1969 to 2068; to confirm that, set {flag('date_order', order)}",
            )
        scale = Scale(kind, utc_offset=min(offsets, default=None))
        return Ordered(scale, ticks, cells.where(each is None for each in moments), places)

    def _date_order(self, census: Census, column: ReadColumn, moments: list[Moment | None]) -> str:
        """The column's own cells decide, then a model's training file, then the other columns."""
        if all(each is None or each.is_certain for each in moments):
            return "dmy"
        rows = {
            key: census.rows([bool(each and key in each.values) for each in moments])
            for key in DATE_ORDERS
        }
        best = [key for key in rows if rows[key] == max(rows.values())]
        trained = self.training.date_order(self.model_names.get(census.name, ""))
        orders = [key for key in best if key != "ymd"] or best
        ambiguous = [bool(each and each.is_ambiguous) for each in moments]
        if census.date_order:
            order = census.date_order
        elif trained and trained in best:
            order = trained
        elif len(orders) == 1:
            order = orders[0]
        elif len(self._order_evidence & set(orders)) == 1:
            (order,) = self._order_evidence & set(orders)
        else:
            slashes = all("/" in text for text in census.texts(ambiguous))
            order, other = ("mdy", "dmy")[:: 1 if slashes and self.sheet.separator != ";" else -1]
            topic = (
                f", in which day and month are ambiguous; it is read {_ORDER_WORDS[order]}, so "
                f"set {flag('date_order', other)} if that is wrong"
            )
            if any(ambiguous):
                column.doubts.append(Doubt(topic, self.sheet.first(census.name, ambiguous) + topic))
        if trained and trained != order and not census.date_order:
            fact = (
                f"its dates {_ORDER_WORDS[order]}, but the model's training file was read "
                f"{_ORDER_WORDS[trained]}"
            )
            column.doubts.append(Doubt(fact, fact))
        column.date_order = order
        return order


def warn_of_doubts(columns: Mapping[str, ReadColumn]) -> None:
    """One warning for each topic, however many columns it concerns."""
    by_topic = defaultdict(list)
    for name, column in columns.items():
        for doubt in column.doubts:
            by_topic[doubt.topic].append((name, doubt))
    for (name, doubt), *others in by_topic.values():
        also = [quoted(other) + f" ({each.example})" * bool(each.example) for other, each in others]
        more = f" The same goes for {listing(also)}." * bool(others)
        warn(f"Column {quoted(name)} has {doubt.fact}.{more}")


def _categories(cells: Cells, column: ReadColumn) -> Categories:
    texts = [as_category(cell) or None for cell in cells.distinct]
    different = set(filter(None, texts))
    column.too_many_categories = cells.parsed is not None or len(different) > MAX_CATEGORIES
    spellings = defaultdict(list)
    for text in sorted(different) if column.rule not in (DECLARED, STATED) else ():
        spellings[text.casefold()].append(text)
    if alike := next((each for each in spellings.values() if len(each) > 1), None):
        fact = f"{quoted_list(alike, 4)}, which differ only by case but are different categories"
        column.doubts.append(Doubt("case", fact, quoted_list(alike, 2)))
    return Categories(texts, cells.index.astype(np.min_scalar_type(len(texts)), copy=False))


def _exact(cells: Cells, floats: np.ndarray, mark: str, always: bool) -> Column | None:
    """The column with all its digits, or None if floats keep its values apart and whole."""
    missing = np.isnan(floats)
    filled = [None if gap else cell for cell, gap in zip(cells.distinct, missing, strict=True)]
    if not (always or any(outgrows_float(cell, mark) for cell in filled if cell)):
        return None
    points = [None if cell is None else exact_number(cell, mark) for cell in filled]
    if all(point is None or point == int(point) for point in points):
        ticks = whole_numbers([int(point or 0) for point in points])
        if ticks.dtype != object:
            return integers(cells.spread(ticks), cells.where(missing))
    merge = len(set(points) - {None}) > len(np.unique(floats[~missing]))
    large = (np.abs(floats) >= 2**53).any()
    return decimals(points)[cells.index] if always or merge or large else None
