"""Delimited text, whatever its separator."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise

import numpy as np

from obct.data.reading.body import TOP_ROWS, Body, columns_of, top_columns
from obct.data.reading.cells import Cells, DataFile, Row, Sheet
from obct.data.reading.header import HEADER_WITHIN, Layout, Wanted, find_layout, mentions
from obct.data.reading.options import FileOptions
from obct.data.reading.source import Source
from obct.data.reading.text_encodings import text_blocks, text_lines
from obct.data.reading.times import read_time
from obct.errors import InputError

SMALL_FILE = 2**20  # bytes that Python reads in less time than it takes to import Arrow
BLOCK = 2**22  # bytes that Arrow parses at a time, unless the table is very wide
_TOP_CELLS = 50_000
_SEPARATORS = ",;\t|"


class _OpenQuoteError(InputError):
    def __init__(self, line: int) -> None:
        super().__init__(f"A quote on line {line} is never closed.")
        self.line = line


def delimited_file(source: Source, encoding: str, wanted: Wanted, options: FileOptions) -> DataFile:
    lines = text_lines(source, encoding)
    start = list(islice(lines, HEADER_WITHIN))
    separator, skipped = options.separator, 0
    if start and (declared := re.fullmatch(r'"?sep=(.)"?\n', start[0], re.IGNORECASE)):
        separator, skipped = separator or declared[1], 1
        del start[0]
    separator = separator or _find_separator(start, wanted.names)

    top: list[Row] = []
    enough = 2 * HEADER_WITHIN + (options.header_line or 0) + (options.skip_rows or 0)
    for row in _rows(chain(start, lines), 1 + skipped, separator):
        top.append(row)
        if len(top) >= enough + min(TOP_ROWS, _TOP_CELLS // (len(row[1]) + 1)):
            break
    layout = find_layout(top, wanted, options)
    layout = replace(layout, first_line=max(layout.first_line, 1 + skipped))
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
        body, first = Body(self.layout, self.separator), self.layout.first_line
        if self.source.size > SMALL_FILE:
            return self._read_large(body, types)
        lines = islice(text_lines(self.source, self.encoding), first - 1, None)
        rows = self._kept(list(_rows(lines, first, self.separator)), body)
        numbers = np.array([line for line, _ in rows], dtype=np.int64)
        return body.sheet(columns_of(rows, self.layout.names, types), numbers, self.top)

    def _read_large(self, body: Body, types: Mapping[str, str | None]) -> Sheet:
        """Arrow parses each block whose lines are all ordinary rows, and Python the others."""
        from obct.data.reading.blocks import ordinary_columns, text_column
        from obct.data.reading.collectors import Collectors

        names, line, numbers = self.layout.names, self.layout.first_line, [np.arange(0)]
        collectors = Collectors(names, types, self.top, self.separator, self.options)
        unfinished = b""  # a row whose quoted cell runs on into the next block
        for more in self._blocks():
            block, unfinished = unfinished + more, b""
            if columns := ordinary_columns(
                block, self.separator, self.layout, collectors.positions
            ):
                numbers.append(np.arange(line, line := line + len(columns[0])))
                last = block[block.rfind(b"\n", 0, -1) + 1 :].decode()
                with suppress(InputError):  # Python has a limit on the size of a cell
                    body.last = line - 1, ()
                    body.last = next(_rows([last], line - 1, self.separator))
                collectors.add(columns.__getitem__)
                continue
            lines = block.splitlines(keepends=True)
            rows: list[Row] = []
            try:
                rows.extend(_rows(map(bytes.decode, lines), line, self.separator))
                line += len(lines)
            except _OpenQuoteError as error:
                unfinished, line = b"".join(lines[error.line - line :]), error.line
            if rows := self._kept(rows, body):
                numbers.append(np.array([line for line, _ in rows]))
                collectors.add(partial(text_column, rows))
        if unfinished:
            raise _OpenQuoteError(line)
        row_lines = np.concatenate(numbers)
        return body.sheet(collectors.finish(len(row_lines)), row_lines, self.top)

    def _blocks(self) -> Iterator[bytes]:
        """The lines under the header."""
        above = self.layout.first_line - 1
        size = BLOCK * min(1 + len(self.layout.names) // 100, 16)
        for block in text_blocks(self.source, self.encoding, size):
            *skipped, rest = block.split(b"\n", above)
            above -= len(skipped)
            if rest:
                yield rest

    def _kept(self, rows: list[Row], body: Body) -> list[Row]:
        # A cell may have line breaks, but hardly a whole row's separators for each of them.
        per_row = max(len(self.layout.names) - 1, 1)
        for (line, cells), (following, _) in pairwise([*rows, (0, ())]):
            for cell in map(str, cells) if following != line + 1 else ():
                if (breaks := cell.count("\n")) and cell.count(self.separator) >= breaks * per_row:
                    body.notes.setdefault(
                        "quote",
                        f"A quote on line {line} is not closed until line {line + breaks}, so "
                        f"these {breaks + 1} lines are one row; remove it if they are several.",
                    )
        return body.kept(rows)


def _rows(lines: Iterable[str], first_line: int, separator: str) -> Iterator[Row]:
    """The rows in lines that each end in a line feed. A blank line has no cells."""
    line, text, ended = first_line, "", False

    def watched() -> Iterator[str]:
        nonlocal text, ended
        for text in lines:
            plain = _with_doubled_quotes(text, separator) if '\\"' in text else text
            yield plain.replace("\t", " ") if separator == " " else plain
        ended = True

    reader = csv.reader(watched(), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if ended:
                raise _OpenQuoteError(line)
            yield line, [] if len(cells) == 1 and text.isspace() else cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"Line {line} cannot be read ({error}); check its quotes.") from None


def _with_doubled_quotes(text: str, separator: str) -> str:
    """R puts a backslash before a quote in a cell. The line must be whole when read that way."""
    mark = re.escape(separator)
    cell = rf'(?:"(?:\\"|[^"])*+"|[^"{mark}]*+)'
    return (
        text.replace('\\"', '""') if re.fullmatch(rf"(?:{cell}{mark})*+{cell}\n?", text) else text
    )


def _find_separator(lines: list[str], wanted: Collection[str]) -> str:
    """The right separator reveals the wanted names, and gives most rows the same width."""
    merits = {separator: _merit(lines, separator, wanted) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    # Spaces also stand between words, so they must fit nearly every row and do clearly better.
    found, share, _ = merits[best]
    if (found and not 0 < share <= 0.9) or (lines and read_time(lines[-1].strip())):
        return best
    spaces_found, spaces_share, _ = _merit(lines, " ", wanted)
    in_header = best in next((line for line in lines if not line.isspace()), "")
    better = (spaces_found > found and not in_header) or (spaces_found >= found and share < 0.5)
    return " " if better and spaces_share > 0.7 else best


def _merit(lines: list[str], separator: str, wanted: Collection[str]) -> tuple[int, float, int]:
    rows: list[Row] = []
    with suppress(InputError):
        rows.extend(_rows(lines, 1, separator))
    split = [cells for _, cells in rows if len(cells) > 1]
    if not split:
        return max((mentions(cells, wanted) for _, cells in rows), default=0), 0, 0
    # Less the empty cell that a space leaves at the end of a line.
    widths = Counter(len(cells) - (separator == " " and cells[-1] == "") for cells in split)
    width, count = widths.most_common(1)[0]
    n_lines = sum(not line.isspace() for line in lines)
    return max(mentions(cells, wanted) for cells in split), count / max(n_lines, 1), width
