"""Convert each column to the type that its rule gives it, and say what had to be assumed."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from obct.data import columns
from obct.data.columns import Categories, Column, Ordered
from obct.data.encoding import MAX_CATEGORIES
from obct.data.messages import column_flag, flag, listing, option, quoted, quoted_list, warn
from obct.data.reading.cells import Cell, Cells, DataFile, Sheet
from obct.data.reading.census import Census
from obct.data.reading.numbers import exact_number, marks_of, outgrows_float
from obct.data.reading.options import FileOptions
from obct.data.reading.rules import DECLARED, STATED, Rule, rule_for
from obct.data.reading.times import orders_of, read_day_number, read_time
from obct.data.scales import Scale
from obct.data.spelling import as_category, as_text, lookalikes
from obct.errors import InputError

_NUMBERS, _TIMES = ("numeric", "float", "exact"), ("date", "time", "duration")
_STYLES = {".": "with a decimal point", ",": "with a decimal comma"}
_STYLES |= {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


@dataclass
class ReadColumn:
    """A column, and how it came to be read so."""

    rule: Rule
    values: Column = field(default_factory=lambda: np.zeros(0))
    odd: list[str] = field(default_factory=list)  # the texts that count as missing
    other_type: str | None = None  # which a declaration could give it
    too_many_categories: bool = False
    remembered: dict[str, str | int] = field(default_factory=dict)  # by a model, for new files
    doubts: dict[str, str] = field(default_factory=dict)  # by topic; each follows "The column has"


@dataclass
class ColumnReader:
    file: DataFile
    sheet: Sheet
    options: FileOptions
    trained: Mapping[str, Mapping[str, object]] = field(default_factory=dict)  # as `remembered`
    _evidence: dict[object, set[str]] = field(default_factory=dict)

    def read(self, types: Mapping[str, str | None]) -> dict[str, ReadColumn]:
        """The columns in `types`. The rules work out the types None and "any"."""
        untyped = [name for name in types if name not in self.sheet.typed]
        censuses = {name: self._census(name, types[name]) for name in untyped}
        if again := [name for name in untyped if self._needs_text(censuses[name])]:
            whole = self.file.read(dict.fromkeys(again, "categorical"))
            whole = whole.take(np.searchsorted(whole.lines, self.sheet.lines))
            spelt = {name: self.options.unmarked(name, whole.columns[name]) for name in again}
            self.sheet = replace(self.sheet, columns=self.sheet.columns | spelt)
            censuses |= {name: self._census(name, types[name]) for name in again}
        found = {name: self._column(censuses.pop(name)) for name in untyped}
        found |= {name: ReadColumn(STATED, values) for name, values in self.sheet.typed.items()}
        return {name: found[name] for name in types}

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
        if kind == "categorical" or (any(census.match.odd) and not census.declared):
            rows = cells.where(at in cells.stand_ins for at in range(len(cells.distinct)))
            # With more values it can be neither bands nor categories, and the rule stands.
            if (
                is_few := len(np.unique(cells.parsed[rows])) <= MAX_CATEGORIES
            ) or kind == "categorical":
                return is_few
        examples = "".join(as_text(cells.distinct[at]) for at in cells.stand_ins)
        if ":" in examples:  # Arrow counts microseconds
            moments = filter(None, census.moments)
            return kind != "date" or any(min(each.values.values()) % 1000 for each in moments)
        mark = self._decimal_mark(census, ReadColumn(STATED))
        numbers = census.texts(census.as_numbers(mark))
        if cells.parsed.dtype == np.int64:
            held = all(
                each.lstrip("-").isdecimal() and abs(float(each)) < 2**63 for each in numbers
            )
        else:
            held = kind != "exact" and not any(outgrows_float(each, mark) for each in numbers)
        return not held or kind not in _NUMBERS or ",."[mark == ","] in examples

    def _column(self, census: Census) -> ReadColumn:
        column, name, cells = ReadColumn(rule := rule_for(census)), census.name, census.cells
        kind = rule.kind or str(census.declared)
        if rule.evidence:
            other, read_as = census.match.kind, "categories; for its order"
            if kind == "numeric":
                other, read_as = "categorical", "numbers; to keep them as codes"
            column.other_type = other = other.replace("ordered", "numeric")
            fact = f"{rule.why} ({self.sheet.first(name, rule.evidence(census))}), so it is read as"
            column.doubts[rule.why] = f"{fact} {read_as}, set {column_flag('types', name, other)}"
        if kind in _NUMBERS:
            fits = self._numbers(census, column, kind)
        elif kind in _TIMES:
            fits = self._times(census, column, kind)
        elif kind == "ordered" and rule is not DECLARED:
            fits, position = census.match.fits, {text: at for at, text in enumerate(census.bands)}
            positions = np.array([position.get(as_text(cell), -1) for cell in cells.distinct])
            column.values = columns.levels(census.bands, positions[cells.index])
        else:
            return _as_categories(cells, column)
        if any(odd := census.odd(fits)):
            column.odd, column.remembered["odd_rows"] = census.texts(odd), census.rows(odd)
            noun = "number" if kind in _NUMBERS else kind.replace("ordered", "band")
            if not any(fits) and "odd_rows" not in self.trained.get(name, {}):
                raise InputError(
                    f"Column {quoted(name)} has {self.sheet.first(name, odd)}, and no cell that is "
                    f"a {noun}; correct it, or list the text in {option('missing')}."
                )
            shown = f"{quoted_list(column.odd, 4)} in {census.rows(odd):,} of {len(cells.index):,}"
            line, mark = self.sheet.lines[cells.where(odd)][0], column.odd[0][:40]
            column.doubts["odd"] = (
                f"{shown} rows, first on line {line}. What is not a {noun} counts as missing; to "
                f"confirm that, set {column_flag('missing', name, mark)}"
            )
        return column

    def _doubt(self, name: str, column: ReadColumn, flags: Iterable[object], topic: str) -> None:
        if any(found := list(map(bool, flags))):
            column.doubts[topic] = f"{self.sheet.first(name, found)}, {topic}"

    def _other_columns_say(self, allows: Callable[[Cell], Collection[str]]) -> set[str]:
        """The decimal marks or date orders that are the only one that some column allows."""
        if allows not in self._evidence:
            top = {name: self.options.unmarked(name, each) for name, each in self.file.top.items()}
            allowed = []
            for cells in (top | self.sheet.columns).values():
                styles = set(_STYLES) - {"ymd"}
                for cell in cells.distinct:
                    if not (styles := styles.intersection(allows(cell))):
                        break
                allowed += list(styles) * (len(styles) == 1)
            self._evidence[allows] = set(allowed)
        return self._evidence[allows]

    def _decimal_mark(self, census: Census, column: ReadColumn) -> str:
        """The column's own cells decide, then the other columns, then a model's training file."""
        ambiguous, marks = [each.is_ambiguous for each in census.numbers], census.marks
        if not any(ambiguous):
            return marks[0]
        if len(marks) > 1:
            marks = sorted(self._other_columns_say(marks_of))
        if len(marks) != 1:
            usual = "," if self.sheet.separator == ";" else "."
            trained = self.trained.get(census.name, {}).get("decimal")
            mark = str(trained) if trained in (".", ",") else usual
            if marks or "," in (mark, usual) or "," in "".join(census.texts(ambiguous)):
                other = flag("decimal", ",."[mark == ","])
                topic = f"which is read {_STYLES[mark]}; set {other} if that is wrong"
                self._doubt(census.name, column, ambiguous, topic)
            marks = [mark]
        column.remembered["decimal"] = marks[0]
        return marks[0]

    def _numbers(self, census: Census, column: ReadColumn, kind: str) -> list[bool]:
        cells, mark = census.cells, self._decimal_mark(census, column)
        fits = census.as_numbers(mark)
        pairs = zip(census.numbers, fits, strict=True)
        floats = np.array([each.under(mark) if fit else np.nan for each, fit in pairs], np.float64)
        exact = None if kind == "float" else _exact(cells, floats, mark, kind == "exact")
        as_bytes = self.file.is_sparse and set(floats.tolist()) <= {0, 1}
        plain = floats == 1 if as_bytes else floats
        column.values = cells.spread(plain) if exact is None else exact
        return fits

    def _times(self, census: Census, column: ReadColumn, kind: str) -> list[bool]:
        cells, name, moments = census.cells, census.name, census.moments
        if kind == "date":  # which makes numbers dates too
            days = list(map(read_day_number, cells.distinct))
            self._doubt(name, column, days, "which is read as a count of days since 1899-12-30")
            triples = zip(moments, days, cells.distinct, strict=True)
            moments = [each or day or read_time(as_text(cell)) for each, day, cell in triples]
        moments = [each if each and each.fits(kind, None) else None for each in moments]
        order = self._date_order(census, column, [each.values if each else {} for each in moments])
        moments = [each if each and order in each.values else None for each in moments]
        nanoseconds = [each.values[order] if each else 0 for each in moments]
        if any(value % 1000 for value in nanoseconds):
            ticks, places = columns.whole_numbers(nanoseconds)[cells.index], 9
        else:
            ticks, places = cells.spread(np.array([each // 1000 for each in nanoseconds])), 6
        offsets = {each.utc_offset for each in moments if each and each.utc_offset is not None}
        naive = (offsets and each and each.utc_offset is None for each in moments)
        self._doubt(name, column, naive, "which is taken as UTC among times with a zone")
        short = (not census.date_order and each and each.short_year for each in moments)
        topic = f"which is read {_STYLES[order]}, with a year of two digits from 1969 to 2068"
        self._doubt(name, column, short, f"{topic}; confirm it with {flag('date_order', order)}")
        scale = Scale(kind, utc_offset=min(offsets, default=None))
        column.values = Ordered(scale, ticks, cells.where(not each for each in moments), places)
        return list(map(bool, moments))

    def _date_order(self, census: Census, column: ReadColumn, days: list[Mapping[str, int]]) -> str:
        """The column's own cells decide, then a model's training file, then the other columns."""
        if all(len(each) != 1 and len(set(each.values())) < 2 for each in days):
            return "dmy"  # any would do
        best = census.best(("mdy", "dmy", "ymd"), lambda key: [key in each for each in days])
        trained = self.trained.get(census.name, {}).get("date_order")
        given = census.date_order or (str(trained) if trained in best else None)
        orders = [given] if given else [key for key in best if key != "ymd"] or best
        if len(orders) > 1:
            orders = sorted(self._other_columns_say(orders_of))
        if len(orders) != 1:
            ambiguous = [each.get("dmy") != each.get("mdy") for each in days]
            american = all("/" in text for text in census.texts(ambiguous))
            orders = ["mdy", "dmy"][:: 1 if american and self.sheet.separator != ";" else -1]
            topic = f"in which day and month are ambiguous; it is read {_STYLES[orders[0]]}"
            topic += f", so set {flag('date_order', orders[1])} if that is wrong"
            self._doubt(census.name, column, ambiguous, topic)
        if trained in ("mdy", "dmy", "ymd") and not given:
            topic = f"but the model's training file was read {_STYLES[str(trained)]}"
            column.doubts[topic] = f"its dates {_STYLES[orders[0]]}, {topic}"
        column.remembered["date_order"] = orders[0]
        return orders[0]


def warn_of_doubts(found: Mapping[str, ReadColumn]) -> None:
    """One warning for each topic, however many columns it concerns."""
    for topic in dict.fromkeys(topic for each in found.values() for topic in each.doubts):
        name, *others = (name for name, each in found.items() if topic in each.doubts)
        odd = {each: f" ({quoted_list(found[each].odd, 2)})" * (topic == "odd") for each in others}
        more = f" The same goes for {listing(quoted(each) + odd[each] for each in others)}."
        warn(f"Column {quoted(name)} has {found[name].doubts[topic]}.{more * bool(others)}")


def _as_categories(cells: Cells, column: ReadColumn) -> ReadColumn:
    texts = [as_category(cell) or None for cell in cells.distinct]
    different = sorted(set(filter(None, texts)))
    column.too_many_categories = cells.parsed is not None or len(different) > MAX_CATEGORIES
    column.values = Categories(
        texts, cells.index.astype(np.min_scalar_type(len(texts)), copy=False)
    )
    may_warn = column.rule not in (DECLARED, STATED) and not column.too_many_categories
    if may_warn and (alike := quoted_list(lookalikes(different), 4)):
        fact = f"{alike}, which differ only by case or spacing"
        column.doubts["case"] = f"{fact} but are different categories"
    return column


def _exact(cells: Cells, floats: np.ndarray, mark: str, always: bool) -> Column | None:
    """The column with all its digits, or None if floats keep its values apart and whole."""
    missing = np.isnan(floats)
    filled = [None if gap else cell for cell, gap in zip(cells.distinct, missing, strict=True)]
    if not (always or any(outgrows_float(cell, mark) for cell in filled if cell)):
        return None
    points = [None if cell is None else exact_number(cell, mark) for cell in filled]
    if all(point is None or (point == int(point) and abs(point) < 2**63) for point in points):
        ticks = np.array([int(point or 0) for point in points], np.int64)
        return columns.integers(cells.spread(ticks), cells.where(missing))
    merge = len(set(points) - {None}) > len(np.unique(floats[~missing]))
    large = (np.abs(floats) >= 2**53).any()
    return columns.decimals(points)[cells.index] if always or merge or large else None
