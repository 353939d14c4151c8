"""Rows from an Excel workbook."""

import io
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

from obct.data.messages import option, quoted, quoted_list, warn
from obct.data.reading.body import TOP_ROWS, Body, top_columns
from obct.data.reading.cells import Cell, DataFile, Row, check_density
from obct.data.reading.header import HEADER_WITHIN, Wanted, find_layout, mentions
from obct.data.reading.options import FileOptions
from obct.data.reading.source import library_errors
from obct.data.spelling import as_text
from obct.errors import unknown_name

# Only the filled cells, since a sheet may reach far beyond its table.
FilledRow: TypeAlias = tuple[int, dict[int, Cell]]
Sheets: TypeAlias = dict[str, Callable[[], Iterator[FilledRow]]]
_MAX_ROWS = 2**20


def excel_file(content: bytes, wanted: Wanted, options: FileOptions) -> DataFile:
    """The table on the named sheet, or else on the one that holds the `wanted` columns."""
    with library_errors("Excel"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles
        sheets = _xlsx_sheets(content) if content.startswith(b"PK") else _xls_sheets(content)
        name = _only_sheet(sheets, wanted.names) if options.sheet is None else options.sheet
        if name not in sheets:
            raise unknown_name("sheet", name, sheets)
        rows = _padded(list(sheets[name]()))
    top = rows[: TOP_ROWS + (options.header_line or 0) + (options.skip_rows or 0)]
    top_cells = top_columns(layout := find_layout(top, wanted, options), rows)
    read = partial(Body(layout, top_cells).sheet_of, rows)
    return DataFile(layout.names, read, top_cells, layout.unnamed, layout.header is not None)


def _padded(filled: list[FilledRow]) -> list[Row]:
    """Every row down to the last filled one, at one width."""
    used = sorted({at for _, cells in filled for at in cells})
    if not used:
        return []
    columns = range(used[-1] + 1) if used[-1] < 2 * len(used) + 100 else used
    check_density(len(filled), len(columns), sum(len(cells) for _, cells in filled))
    rows = {line: [cells.get(at, "") for at in columns] for line, cells in filled}
    empty: list[Cell] = [""] * len(columns)
    return [(line, rows.get(line, empty)) for line in range(filled[0][0], filled[-1][0] + 1)]


def _only_sheet(sheets: Sheets, wanted: Collection[str]) -> str:
    """Of the sheets that name the most wanted columns, the one with the most cells at its top."""
    found, sizes = {}, {}
    for name, rows in sheets.items():
        top = [[*cells.values()] for _, cells in islice(rows(), HEADER_WITHIN)]
        found[name] = max((mentions(cells, wanted) for cells in top), default=-1)
        sizes[name] = sum(map(len, top))
    naming = [name for name in sheets if found[name] == max(found.values())]
    best, *others = sorted(naming, key=sizes.__getitem__, reverse=True)
    if others and sizes[best]:
        doubt = f"The table could be on sheet {quoted(best)} or {quoted_list(others)}"
        warn(f"{doubt}; the first is read, so set {option('sheet')} if that is wrong.")
    return best


def _filled(rows: Iterable[Sequence[Any]], read: Callable[[Any], Cell]) -> Iterator[FilledRow]:
    for line, row in enumerate(rows, 1):
        if line > _MAX_ROWS:
            raise ValueError(f"it has more than {_MAX_ROWS:,} rows")
        if row:
            cells = ((at, read(cell)) for at, cell in enumerate(row) if cell.value is not None)
            if filled := {at: cell for at, cell in cells if cell != ""}:
                yield line, filled


def _cell(value: Any, number_format: str | None) -> Cell:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return as_text(value)
    if re.fullmatch("00+", number_format or "") and value == int(value):
        return f"{int(value):0{len(str(number_format))}d}"  # a code shown with its zeros
    return str(value) if isinstance(value, int) and abs(value) > 2**53 else float(value)


def _xlsx_sheets(content: bytes) -> Sheets:
    from openpyxl import load_workbook

    def rows(sheet: Any) -> Iterator[FilledRow]:
        sheet.reset_dimensions()  # some programs store a wrong size
        return _filled(sheet.rows, lambda cell: _cell(cell.value, cell.number_format))

    book = load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _xls_sheets(content: bytes) -> Sheets:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def read(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return as_text(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        shown_as = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell(cell.value, shown_as and shown_as.format_str)

    def rows(sheet: Any) -> Iterator[FilledRow]:
        return _filled(sheet.get_rows(), read)

    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}
