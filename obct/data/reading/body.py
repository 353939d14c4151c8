"""The rows under the header: which of them are data, and their cells by column."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from obct.data.messages import option
from obct.data.reading.cells import NO_ROWS, Cell, Cells, Row, Sheet, tidy
from obct.data.reading.header import Layout, filled_width
from obct.errors import InputError
from obct.runtime.plurals import counted

TOP_ROWS = 1000  # from which a file's layout and a column's style are judged
FIXED_WIDTH = " Fixed-width text, whose cells may hold spaces, is not read; save it as CSV."
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)


@dataclass
class Body:
    """Sorts a table's rows, which may come in several parts."""

    layout: Layout
    top: Mapping[str, Cells]
    separator: str | None = None
    gaps: list[int] = field(default_factory=list)
    blank_lines: list[int] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)  # the first of each kind
    last: Row = (0, ())

    def kept(self, rows: Iterable[Row]) -> list[Row]:
        """The rows that are data, each with one cell for each name."""
        width, header = len(self.layout.names), self.layout.header
        kept: list[Row] = []
        for line, cells in rows:
            if line < self.layout.first_line:
                continue
            if not filled_width(cells):
                if not cells:
                    self.blank_lines.append(line)
                if width == 1:  # a missing value
                    kept.append((line, [""]))
                    self.last = kept[-1] if cells else self.last
                elif cells:
                    self.gaps.append(line)
            elif cells == header and len(cells) > 1:
                self.gaps.append(line)
                note = f"Line {line} repeats the header, so it and any like it are left out."
                self.notes.setdefault("header", note)
            else:
                self.last = line, cells if len(cells) == width else self._fitted(line, cells)
                kept.append(self.last)
        return kept

    def sheet(self, columns: dict[str, Cells], lines: np.ndarray) -> Sheet:
        """The sheet of the kept rows, less what follows the last row of data."""
        sheet = Sheet(columns, lines, self.separator)
        count = int(np.searchsorted(lines, self.last[0], side="right"))
        if count > 1 and self._ends_in_totals(sheet):
            count -= 1
        if count == 0:
            raise InputError(NO_ROWS)
        sheet = sheet.take(slice(count)) if count < len(lines) else sheet
        notes = list(self.notes.values())
        return replace(sheet, gaps=self.gaps, blank_lines=self.blank_lines, notes=notes)

    def sheet_of(self, rows: list[Row], wanted: Collection[str]) -> Sheet:
        """The same for all the rows at once."""
        kept = self.kept(rows)
        lines = np.array([line for line, _ in kept], dtype=np.int64)
        return self.sheet(_columns_of(kept, self.layout.names, wanted), lines)

    def _ends_in_totals(self, sheet: Sheet) -> bool:
        line, row = self.last
        filled = zip(self.layout.names, map(tidy, row), strict=False)
        name, first = next(((name, cell) for name, cell in filled if cell != ""), ("", ""))
        if not _TOTAL.fullmatch(str(first)):
            return False
        cells = sheet.columns.get(name) or self.top[name]
        above = cells.where(cell == first for cell in cells.distinct)[: len(sheet.lines) - 1]
        if not above.any():
            note = f"Line {line} starts with {first!r}, so it is left out as a row of totals."
            self.notes["totals"] = note
        return not above.any()

    def _fitted(self, line: int, cells: Sequence[Cell]) -> Sequence[Cell]:
        width, named = len(self.layout.names), self.layout.named_width
        if len(cells) < named or filled_width(cells) > width:
            raise InputError(
                f"Line {line} has {counted(len(cells), 'cell')} but the header has {named}, with "
                f"{self.separator!r} between them; correct the line, or set {option('separator')} "
                f"or {option('header_line')}.{FIXED_WIDTH * (self.separator == ' ')}"
            )
        return [*cells, *[""] * width][:width]


def _columns_of(rows: list[Row], names: Sequence[str], wanted: Collection[str]) -> dict[str, Cells]:
    return {
        name: Cells.of([cells[at] for _, cells in rows])
        for at, name in enumerate(names)
        if name in wanted
    }


def top_columns(layout: Layout, rows: list[Row]) -> dict[str, Cells]:
    """Every column's first cells. A faulty row is reported when the whole file is read."""
    body, kept = Body(layout, {}), []
    for row in rows[:TOP_ROWS]:
        with suppress(InputError):
            kept += body.kept([row])
    return _columns_of(kept, layout.names, set(layout.names))
