"""The file formats of a table."""

import csv
import io
import math
import re
from collections.abc import Iterable
from typing import Any

from obct.report.content import Cell, ReportTable, one_line
from obct.report.latex import to_latex

_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]<>|&~$#!@]|:(?=//)|(?<=www)\.")


def to_csv(table: ReportTable) -> str:
    rows: list[Iterable[Any]]
    if table.tidy:
        rows = [table.tidy[0], *(row.values() for row in table.tidy)]
    else:
        rows = [table.columns]
        rows += [
            [" ".join(filter(None, (c.text, c.note))) if c.value is None else c.value for c in row]
            for row in table.rows
        ]
    if presets := table.provenance.presets:
        rows = [[*row, presets if index else "solver_preset"] for index, row in enumerate(rows)]
    output = io.StringIO()
    csv.writer(output).writerows([_csv_field(value) for value in row] for row in rows)
    return output.getvalue()


def _csv_field(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.10g}"
    if isinstance(value, str) and re.match(r"[\t\r\n]|\s*[=+\-@]", value):
        return f"'{value}"  # or a spreadsheet would run it as a formula
    return value


def to_markdown(table: ReportTable) -> str:
    left = len(table.columns) if table.prose else table.labels
    rows = [
        [_escaped(column) for column in table.columns],
        [":--" if index < left else "--:" for index in range(len(table.columns))],
        *([_marked_up(cell) for cell in row] for row in table.rows),
    ]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return f"### {_escaped(table.title)}\n\n{body}\n\n{_escaped(table.footnote)}\n"


def _escaped(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", one_line(text))


def _marked_up(cell: Cell) -> str:
    text = f"**{_escaped(cell.text)}**" if cell.style == "best" else _escaped(cell.text)
    return f"{text} *{_escaped(cell.note)}*" if cell.note else text


FORMATS = {"csv": to_csv, "md": to_markdown, "tex": to_latex}
