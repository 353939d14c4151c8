"""A model as one SQL `CASE` expression.

A comparison with NULL is not true, so a missing value takes the `ELSE` unless a test names it.
"""

import math
import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from obct.data.messages import quoted
from obct.data.scales import Scale, from_ticks, to_ticks
from obct.errors import UnsupportedError, unknown_name
from obct.export.decisions import Among, Decision, IsMissing, Label, Test

_SPACES = (32, 9, 10, 13, 160)  # trimmed from text: space, tab, line ends and no-break space
_NUMBER = r"-?(?:\d+(?:\.\d+)?|inf)"
_NUMBER_OR_INTERVAL = re.compile(rf"{_NUMBER}|[(\[]{_NUMBER}, {_NUMBER}[)\]]")
_WHOLE = re.compile(r"(?<![\d.])(\d+)(?:\.0)?(?![\d.])")
_UTC = Scale("date", utc_offset=0, clock=True)
_NO_ZONE = Scale("date", clock=True)


class _Dialect(ABC):
    """What databases write differently. `column` is always a quoted name."""

    title: str
    name_quote = '"'
    float_type = "DOUBLE PRECISION"
    has_nan = True  # which sorts above every number
    booleans = ("FALSE", "TRUE")
    by_code_point = ""  # makes text compare so

    def name(self, name: str) -> str:
        mark = self.name_quote
        return mark + _writable(name).replace(mark, 2 * mark) + mark

    def text(self, text: str) -> str:
        return "'" + _writable(text).replace("'", "''") + "'"

    def trimmed(self, column: str) -> str:
        spaces = " || ".join(f"CHR({code})" for code in _SPACES)
        return f"TRIM(CAST({column} AS TEXT), {spaces})"

    def exact_at_most(self, column: str, limit: Decimal) -> str | None:
        """None, here and below, if the database cannot make the test exactly."""
        return f"{column} <= {_digits(limit)}"

    @abstractmethod
    def time_at_most(self, column: str, limit: Decimal, scale: Scale) -> str | None:
        """For dates, times of day and durations."""


class _SQLite(_Dialect):
    title = "SQLite"
    name_quote = "`"  # since it takes an unknown name in double quotes for a string
    float_type = "REAL"
    has_nan = False
    booleans = ("0", "1")

    def trimmed(self, column: str) -> str:
        return f"TRIM({column}, CHAR({', '.join(map(str, _SPACES))}))"

    def exact_at_most(self, column: str, limit: Decimal) -> str | None:
        if limit != int(limit) or not -(2**63) < limit < 2**63:
            return None
        return f"CAST({column} AS NUMERIC) <= {int(limit)}"

    def time_at_most(self, column: str, limit: Decimal, scale: Scale) -> str | None:
        if scale.kind == "duration":
            return f"CAST({column} AS REAL) <= {_float(float(limit))}"
        # As text, because SQLite's own functions round to milliseconds.
        value, is_date = f"REPLACE({column}, 'T', ' ')", scale.kind == "date"
        if scale.utc_offset is not None:
            full = f"REPLACE({column}, 'Z', '+00:00')"
            minute = f"STRFTIME('%Y-%m-%d %H:%M', SUBSTR({full}, 1, 16) || SUBSTR({full}, -6))"
            value = f"{minute} || SUBSTR({full}, 17)"  # a sign sorts before any digit
        # With more zeros than any value has, so that an equal value sorts first.
        whole, _, fraction = (_NO_ZONE if is_date else scale).text(limit).partition(".")
        return f"{value} <= '{whole}.{fraction:0<10}'"


class _PostgreSQL(_Dialect):
    title = "PostgreSQL"
    by_code_point = ' COLLATE "C"'

    def text(self, text: str) -> str:
        # An escape string means the same under either `standard_conforming_strings`.
        return (
            "E" + super().text(text.replace("\\", "\\\\")) if "\\" in text else super().text(text)
        )

    def time_at_most(self, column: str, limit: Decimal, scale: Scale) -> str | None:
        return f"{column} <= {_in_microseconds(limit, scale)}"


class _DuckDB(_Dialect):
    title = "DuckDB"

    def exact_at_most(self, column: str, limit: Decimal) -> str | None:
        is_held = sum(map(str.isdigit, _digits(limit))) <= 38
        return super().exact_at_most(column, limit) if is_held else None

    def time_at_most(self, column: str, limit: Decimal, scale: Scale) -> str | None:
        if (scale.kind, scale.utc_offset) == ("date", None) and to_ticks(limit, 9) % 1000:
            return f"{column} <= TIMESTAMP_NS '{_NO_ZONE.text(limit)}'"
        return f"{column} <= {_in_microseconds(limit, scale)}"


DIALECTS: dict[str, _Dialect] = {
    "sqlite": _SQLite(),
    "duckdb": _DuckDB(),
    "postgresql": _PostgreSQL(),
}


def sql_expression(root: Decision | Label, dialect: str) -> str:
    name = "postgresql" if dialect == "postgres" else dialect
    if name not in DIALECTS:
        raise unknown_name("SQL dialect", dialect, DIALECTS)
    if not isinstance(root, Decision):
        return f"CASE WHEN 1 = 1 THEN {_label(root, DIALECTS[name])} END"
    return "\n".join(_case(root, DIALECTS[name], ""))


def _case(node: Decision | Label, dialect: _Dialect, indent: str) -> Iterator[str]:
    yield f"{indent}CASE"
    while isinstance(node, Decision):
        when = f"{indent}  WHEN {_condition(node.test, dialect)} THEN"
        if isinstance(node.passed, Decision):
            yield when
            yield from _case(node.passed, dialect, indent + "    ")
        else:
            yield f"{when} {_label(node.passed, dialect)}"
        node = node.failed
    yield f"{indent}  ELSE {_label(node, dialect)}"
    yield f"{indent}END"


def _label(label: Label, dialect: _Dialect) -> str:
    if isinstance(label, bool):
        return dialect.booleans[label]
    return dialect.text(label) if isinstance(label, str) else repr(label)


def _condition(test: Test, dialect: _Dialect) -> str:
    column = dialect.name(test.column)
    if isinstance(test, Among):
        return " OR ".join(_among(test, column, dialect))
    number = f"CAST({column} AS {dialect.float_type})"
    missing = f"{column} IS NULL"
    if test.scale is None and dialect.has_nan:
        missing += f" OR {number} = 'NaN'"
    if isinstance(test, IsMissing):
        return missing
    if isinstance(test.limit, float):
        passes: str | None = f"{number} <= {_float(test.limit)}"
    else:
        assert test.scale is not None
        passes = _point_at_most(column, test.limit, test.scale, dialect)
        if passes is None:
            raise UnsupportedError(
                f"{dialect.title} cannot compare column {quoted(test.column)} exactly with "
                f"{test.scale.text(test.limit)}; use another dialect, or export Python."
            )
    return f"{passes} OR {missing}" if test.or_missing else str(passes)


def _point_at_most(column: str, limit: Decimal, scale: Scale, dialect: _Dialect) -> str | None:
    if scale.kind == "exact":
        return dialect.exact_at_most(column, limit)
    if scale.kind == "period":  # those of one frequency sort as their texts do
        return f"CAST({column} AS TEXT){dialect.by_code_point} <= {dialect.text(scale.text(limit))}"
    if scale.kind == "time" and scale.utc_offset is not None:
        raise UnsupportedError(
            f"SQL cannot compare the times of day in column {column} across time zones as the "
            "model does; remove their zone and fit again, or export Python."
        )
    return dialect.time_at_most(column, limit, scale)


def _among(test: Among, column: str, dialect: _Dialect) -> Iterator[str]:
    value, texts = dialect.trimmed(column), _spellings(test)
    # Only "true" and "false" are the same in any letter case.
    lowered = texts if set(test.known) <= {"true", "false"} else texts & {"true", "false"}
    for shown, members in ((value, texts - lowered), (f"LOWER({value})", lowered)):
        if members:
            yield f"{shown} IN ({', '.join(map(dialect.text, sorted(members)))})"
    if test.or_missing:
        yield f"COALESCE({value}, '') = ''"


def _spellings(test: Among) -> set[str]:
    """With accents stored either way, and numbers as a column of integers or of floats has them."""
    others = {unicodedata.normalize("NFD", text) for text in test.texts}
    if all(map(_NUMBER_OR_INTERVAL.fullmatch, test.known)) or set(test.known) <= {"true", "false"}:
        others |= {_WHOLE.sub(form, text) for text in test.texts for form in (r"\1", r"\1.0")}
    return {*test.texts, *others.difference(test.known)}


def _writable(text: str) -> str:
    if re.search("[\0\ud800-\udfff]", text):
        raise UnsupportedError(f"SQL cannot hold the text {quoted(text)}; export Python instead.")
    return text


def _float(number: float) -> str:
    """A literal that every database reads as this very float.

    SQLite can round to the wrong neighbour if the decimal lies halfway, so that gets more digits.
    DuckDB reads a literal as a float only if it has an exponent.
    """
    text = repr(number).removesuffix(".0")
    spacing = Fraction(math.ulp(math.nextafter(number, 0)))
    if abs(Fraction(text) - Fraction(number)) > spacing * Fraction(49, 100):
        text = f"{number:.18g}"
    return text if "e" in text or number.is_integer() else text + "e0"


def _digits(number: Decimal) -> str:
    return Scale("exact").text(number)


def _in_microseconds(limit: Decimal, scale: Scale) -> str:
    """The literal, rounded down, which changes no comparison with a whole microsecond."""
    ticks = to_ticks(limit, 6)
    if scale.kind == "duration":
        return f"INTERVAL '{ticks} microseconds'"
    if scale.kind == "time":
        return f"TIME '{scale.text(from_ticks(ticks, 6))}'"
    if scale.utc_offset is None:
        return f"TIMESTAMP '{_NO_ZONE.text(from_ticks(ticks, 6))}'"
    return f"TIMESTAMPTZ '{_UTC.text(from_ticks(ticks, 6))}'"
