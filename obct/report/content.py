"""What a report is made of. All text here is plain; each format escapes it when writing."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from obct.export.outline import Node
from obct.report.provenance import Provenance, provenance_of
from obct.report.runs import Run
from obct.report.study import StudyRuns
from obct.report.summaries import Summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ABSENT = "–"
_CONTROL = re.compile(r"[\x00-\x1f\x7f\x85\u2028\u2029]+")


@dataclass(frozen=True)
class Cell:
    text: str
    note: str = ""  # set smaller, after the text; "; " separates its lines
    style: str = ""  # best, faint, or a verdict: held, failed, undecided
    value: float | str | None = None  # for CSV: the unrounded figure, or a name without its mark

    @classmethod
    def of_method(cls, study: StudyRuns, method: str) -> "Cell":
        return cls(study.title(method), value=method)


@dataclass(frozen=True)
class Block:
    name: str  # the file's stem; never from a user's text
    title: str
    rule: str
    runs: Sequence[Run] = field(default=(), kw_only=True)  # the solves that it is made from
    cautions: Sequence[str] = field(default=(), kw_only=True)

    @cached_property
    def provenance(self) -> Provenance:
        return provenance_of(self.runs)

    @property
    def warnings(self) -> list[str]:
        return [*self.provenance.cautions, *self.cautions]

    @property
    def footnote(self) -> str:
        """All that goes under it, for a format that cannot fold the rule away."""
        source = self.provenance.text and f"{self.provenance.text}."
        return " ".join(filter(None, [source, *self.warnings, self.rule]))


@dataclass(frozen=True)
class ReportTable(Block):
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    labels: int = 1  # leading columns that name the row
    keys: int = 0  # leading columns that identify the row, where the labels alone do not
    prose: bool = False  # cells hold sentences
    tidy: Sequence[dict[str, Any]] = ()  # the CSV's rows, where a cell holds several figures
    folded: bool = False


@dataclass(frozen=True)
class Chart(Block):
    draw: Callable[["Figure"], None]


@dataclass(frozen=True)
class Headline:
    sentence: str
    basis: str  # the data that it rests on
    chart: Chart


@dataclass(frozen=True)
class Finding:
    figure: str
    headline: str
    detail: str


@dataclass(frozen=True)
class Drawing:
    title: str
    caption: str
    root: Node


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    introduction: str
    blocks: Sequence[ReportTable | Chart] = ()
    findings: Sequence[Finding] = ()
    drawings: dict[str, list[Drawing]] = field(default_factory=dict)


def one_line(text: str) -> str:
    return _CONTROL.sub(" ", text)


def figure_text(value: float, spec: str = ".2f", unit: str = "") -> str:
    if math.isnan(value):
        return ABSENT
    if math.isinf(value):
        return "∞"
    sign = "+" * spec.startswith("+")  # z, which drops the sign of −0.00, must follow it
    return format(value, f"{sign}z{spec.removeprefix('+')}").replace("-", "−") + unit


def number(
    value: float, spec: str = ".2f", unit: str = "", note: str = "", style: str = ""
) -> Cell:
    return Cell(figure_text(value, spec, unit), note, style, value)


def count(value: float) -> Cell:
    return number(value, ",.0f")


def spread(deviation: float, spec: str = ".2f") -> str:
    return "" if math.isnan(deviation) else f"± {deviation:{spec}}"


def seconds_text(seconds: float) -> str:
    return figure_text(seconds, ".3f" if seconds < 0.1 else ".2f" if seconds < 100 else ".0f")


def factor_text(factor: float) -> str:
    """Two significant digits, which is all that a ratio of times has."""
    rounded = float(f"{factor:.2g}")
    return f"{rounded:,.0f}×" if rounded >= 10 else f"{rounded:#.2g}×"


_STATUS_WORDS = {"out_of_memory": "memory", "unsupported": "n/a", "time_limit": "limit"}


def status_text(status: str) -> str:
    return _STATUS_WORDS.get(status, status)


def outcome_text(summary: Summary) -> str:
    """Seconds, a gap in brackets, or why there is neither."""
    if summary.measure == "gap":
        return f"({figure_text(summary.value, '.1f')}%)"
    if summary.measure == "seconds":
        return seconds_text(summary.value)
    return status_text(summary.measure)


def published_text(summary: Summary) -> str:
    """As `outcome_text`, with the paper's digits."""
    figure = f"{summary.relation}{summary.value:.2f}"
    texts = {"gap": f"({figure}%)", "seconds": figure}
    return texts.get(summary.measure, status_text(summary.measure))


def beside_published(cell: Cell, published: str) -> Cell:
    return replace(cell, note=f"{cell.note}; paper {published}".lstrip("; "))
