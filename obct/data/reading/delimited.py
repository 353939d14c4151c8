"""Delimited text, whatever its separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import TextIO

import numpy as np

from obct.data.reading.body import TOP_ROWS, Body, columns_of, top_columns
from obct.data.reading.cells import Cells, DataFile, Row, Sheet
from obct.data.reading.header import HEADER_WITHIN, Layout, Wanted, find_layout, mentions
from obct.data.reading.options import FileOptions
from obct.data.reading.source import Source
from obct.errors import InputError

SMALL_FILE = 2**20  # bytes that Python reads in less time than it takes to import Arrow
BLOCK = 2**22  # characters that Arrow parses at a time, unless the table is very wide
_TOP_CHARACTERS = 2**18
_SEPARATORS = ",;\t|"


@contextmanager
def open_text(source: Source, encoding: str) -> Iterator[TextIO]:
    """The text, with every kind of line end as a line feed."""
    with io.TextIOWrapper(source.open(), encoding) as stream:
        if stream.read(1) != "\ufeff":
            stream.seek(0)
        yield stream


def delimited_file(source: Source, encoding: str, wanted: Wanted, options: FileOptions) -> DataFile:
    with open_text(source, encoding) as stream:
        text = _next_block(stream, _TOP_CHARACTERS)
        missing_lines = 2 * HEADER_WITHIN + (options.header_line or 0) - text.count("\n")
        text += "".join(islice(stream, max(missing_lines, 0))).removesuffix("\x1a")
        separator = options.separator
        if declared := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
            separator, text = separator or declared[1], text[declared.end() :]
        separator = separator or _find_separator(text, wanted.names)
        rows = _rows(text, stream, 1, separator)
        top = list(islice(rows, TOP_ROWS + (options.header_line or 0)))
    layout = find_layout(top[bool(declared) :], wanted, options.header_line)
    if declared and layout.first_line == 1:
        layout = replace(layout, first_line=2)
    reader = _Reader(source, encoding, separator, layout, top_columns(layout, top), options)
    return DataFile(layout.names, reader.read, reader.top, layout.unnamed, bool(layout.header))


@dataclass(frozen=True)
class _Reader:
    source: Source
    encoding: str
    separator: str
    layout: Layout
    top: dict[str, Cells]
    options: FileOptions

    def read(self, types: Mapping[str, str | None]) -> Sheet:
        body, line = Body(self.layout, self.separator), self.layout.first_line
        with open_text(self.source, self.encoding) as stream:
            for _ in range(line - 1):
                stream.readline()
            if self.source.size > SMALL_FILE:
                return self._read_large(stream, body, types)
            rows = self._kept(_next_block(stream, -1), stream, line, body)[0]
        lines = np.array([line for line, _ in rows], dtype=np.int64)
        return body.sheet(columns_of(rows, self.layout.names, types), lines, self.top)

    def _read_large(self, stream: TextIO, body: Body, types: Mapping[str, str | None]) -> Sheet:
        """Arrow parses each block whose lines are all ordinary rows, and Python the others."""
        from obct.data.reading.blocks import ordinary_columns, text_column
        from obct.data.reading.collectors import Collectors

        names, line, lines = self.layout.names, self.layout.first_line, [np.arange(0)]
        collectors = Collectors(names, types, self.top, self.separator, self.options)
        while block := _next_block(stream, BLOCK * min(1 + len(names) // 100, 16)):
            if columns := ordinary_columns(block, self.separator, self.layout):
                lines.append(np.arange(line, line := line + len(columns[0])))
                body.last = line - 1, [column[-1].as_py() for column in columns]
                collectors.add(columns.__getitem__)
                continue
            rows, line = self._kept(block, stream, line, body)
            lines.append(np.array([line for line, _ in rows], dtype=np.int64))
            if rows:
                collectors.add(partial(text_column, rows))
        whole, crowded = collectors.finish()
        sheet = body.sheet(whole, np.concatenate(lines), self.top | crowded)
        return replace(sheet, crowded=frozenset(crowded))

    def _kept(self, block: str, stream: TextIO, line: int, body: Body) -> tuple[list[Row], int]:
        """The data rows that start in the block, and the line that follows them."""
        rows = list(_rows(block, stream, line, self.separator))
        if not rows:
            return [], line
        if '"' in block:
            self._note_stray_quote(rows, body)
        line, cells = rows[-1]
        return body.kept(rows), line + 1 + "".join(map(str, cells)).count("\n")

    def _note_stray_quote(self, rows: list[Row], body: Body) -> None:
        """A cell may have line breaks, but hardly a whole row's separators for each of them."""
        per_row = max(len(self.layout.names) - 1, 1)
        for (line, cells), (following, _) in pairwise([*rows, (0, ())]):
            for cell in map(str, cells) if following != line + 1 else ():
                if (breaks := cell.count("\n")) and cell.count(self.separator) >= breaks * per_row:
                    body.notes.setdefault(
                        "quote",
                        f"A quote on line {line} is not closed until line {line + breaks}, so "
                        f"these {breaks + 1} lines are one row; remove it if they are several.",
                    )


def _next_block(stream: TextIO, size: int) -> str:
    return (stream.read(size) + stream.readline()).removesuffix("\x1a")


def _rows(block: str, rest: Iterable[str], first_line: int, separator: str) -> Iterator[Row]:
    """The rows that start in the block. A quoted cell may run on into the `rest` of the lines."""
    if separator == " ":
        block = block.replace("\t", " ")
    lines, done = io.StringIO(block, newline="\n").readlines(), 0

    def unclosed() -> Iterator[str]:
        raise InputError(f"A quote on line {first_line + done} is never closed.")
        yield

    reader = csv.reader(chain(lines, rest, unclosed()), delimiter=separator, skipinitialspace=True)
    try:
        while done < len(lines):
            cells = next(reader)
            yield first_line + done, [] if len(cells) == 1 and lines[done].isspace() else cells
            done = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Line {first_line + done} cannot be read ({error}); check its quotes."
        ) from None


def _find_separator(text: str, wanted: Collection[str]) -> str:
    """The right separator reveals the wanted names, and gives most rows the same width."""
    merits = {separator: _merit(text, separator, wanted) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    # Spaces also stand between words, so they must fit nearly every row and do clearly better.
    found, share, _ = merits[best]
    if share > 0.9 and found:
        return best
    spaces_found, spaces_share, _ = _merit(text, " ", wanted)
    in_header = best in text.lstrip().partition("\n")[0]
    better = (spaces_found > found and not in_header) or (spaces_found >= found and share < 0.5)
    return " " if better and spaces_share > 0.7 else best


def _merit(text: str, separator: str, wanted: Collection[str]) -> tuple[int, float, int]:
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(islice(_rows(text, (), 1, separator), HEADER_WITHIN))
    split = [cells for _, cells in rows if len(cells) > 1]
    if not split:
        return max((mentions(cells, wanted) for _, cells in rows), default=0), 0, 0
    # Less the empty cell that a space leaves at the end of a line.
    widths = Counter(len(cells) - (separator == " " and cells[-1] == "") for cells in split)
    width, count = widths.most_common(1)[0]
    n_lines = sum(bool(line.strip()) for line in text.split("\n", HEADER_WITHIN)[:HEADER_WITHIN])
    return max(mentions(cells, wanted) for cells in split), count / max(n_lines, 1), width
