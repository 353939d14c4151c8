"""Delimited text, whatever its separator."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np

from obct.data.reading.body import TOP_ROWS, Body, top_columns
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
        body, first = Body(self.layout, self.top, self.separator), self.layout.first_line
        if self.source.size > SMALL_FILE:
            return self._read_large(body, types)
        lines = islice(text_lines(self.source, self.encoding), first - 1, None)
        return body.sheet_of(self._checked(list(_rows(lines, first, self.separator)), body), types)

    def _read_large(self, body: Body, types: Mapping[str, str | None]) -> Sheet:
        """Two threads collect each block's columns, while this one parses the next."""
        from obct.data.reading.collectors import Collector, parser_for

        names, numbers, collectors = self.layout.names, [np.arange(0)], {}
        for at, name in ((at, name) for at, name in enumerate(names) if name in types):
            parser = parser_for(name, self.top[name], types[name], self.separator, self.options)
            collectors[at] = Collector(parser, types[name])

        def wanted() -> list[int]:
            return [at for at, each in collectors.items() if not each.abandoned]

        with ThreadPoolExecutor(2) as workers:
            pending: Iterable[None] = ()
            for lines, column_at in self._parsed_blocks(body, wanted):
                numbers.append(lines)
                list(pending)
                pending = workers.map(lambda at, of=column_at: collectors[at].add(of(at)), wanted())
            list(pending)
        lines = np.concatenate(numbers)
        whole = {names[at]: collectors.pop(at).finish(len(lines)) for at in list(collectors)}
        return body.sheet(whole, lines)

    def _parsed_blocks(
        self, body: Body, wanted: Callable[[], list[int]]
    ) -> Iterator[tuple[np.ndarray, Callable[[int], Any]]]:
        """Arrow parses each block whose lines are all ordinary rows, and Python the others."""
        from obct.data.reading.blocks import ordinary_columns, text_column

        line, unfinished = self.layout.first_line, b""  # a row that runs on into the next block
        for more in self._blocks():
            block, unfinished = unfinished + more, b""
            if columns := ordinary_columns(block, self.separator, self.layout, wanted()):
                yield np.arange(line, line := line + len(columns[0])), columns.__getitem__
                last = block[block.rfind(b"\n", 0, -1) + 1 :].decode()
                with suppress(InputError):  # Python has a limit on the size of a cell
                    body.last = line - 1, ()
                    body.last = next(_rows([last], line - 1, self.separator))
                continue
            lines, rows = block.splitlines(keepends=True), list[Row]()
            try:
                rows.extend(_rows(map(bytes.decode, lines), line, self.separator))
                line += len(lines)
            except _OpenQuoteError as error:
                unfinished, line = b"".join(lines[error.line - line :]), error.line
            if rows := body.kept(self._checked(rows, body)):
                yield np.array([line for line, _ in rows]), partial(text_column, rows)
        if unfinished:
            raise _OpenQuoteError(line)

    def _blocks(self) -> Iterator[bytes]:
        """The lines under the header."""
        above = self.layout.first_line - 1
        size = BLOCK * min(1 + len(self.layout.names) // 100, 16)
        for block in text_blocks(self.source, self.encoding, size):
            *skipped, rest = block.split(b"\n", above)
            above -= len(skipped)
            if rest:
                yield rest

    def _checked(self, rows: list[Row], body: Body) -> list[Row]:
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
        return rows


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
