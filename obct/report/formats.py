"""The file formats of a table."""

import csv
import io
import math
import re
from typing import Any

from obct.report.content import Cell, ReportTable, one_line
from obct.report.latex import to_latex
from obct.report.runs import titled

_MARKDOWN_SPECIAL = re.compile(r"[\\`*_\[\]<>|&~$#!@]|:(?=//)|(?<=www)\.")


def to_csv(table: ReportTable) -> str:
    rows: list[list[Any]]
    if table.tidy:
        rows = [list(table.tidy[0]), *(list(row.values()) for row in table.tidy)]
    else:
        rows = [list(table.columns)]
        rows += [
            [" ".join(filter(None, (c.text, c.note))) if c.value is None else c.value for c in row]
            for row in table.rows
        ]
    if marks := table.provenance.marks:
        column = ["mark", *_row_marks(rows[1:], marks)]
        rows = [[*row, mark] for row, mark in zip(rows, column, strict=True)]
    if presets := table.provenance.presets:
        rows = [[*row, presets if index else "solver_preset"] for index, row in enumerate(rows)]
    output = io.StringIO()
    csv.writer(output).writerows([_csv_field(value) for value in row] for row in rows)
    return output.getvalue()


def _row_marks(rows: list[list[Any]], marks: dict[str, str]) -> list[str]:
    """The marked methods that each row names; or all of them, in a table whose rows name none."""
    named = [[method for method in marks if method in row] for row in rows]
    if not any(named):
        named = [list(marks)] * len(rows)
    return ["; ".join(titled(method, marks[method]) for method in own) for own in named]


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
