"""Write columns in the format that a file's suffix says, with every text kept as text."""

import csv
import io
import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from obct.data.reading.cells import unique_names
from obct.data.spelling import as_text
from obct.errors import InputError
from obct.runtime.atomic import atomic_path

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@].", re.DOTALL)
_NUMBER = re.compile(r"[+-][\d.,]+([eE][+-]?\d+)?")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LENGTH = 2**20, 2**14, 32_767
# Other suffixes get CSV, but these would promise a format that is not written.
_NOT_WRITTEN = re.compile(
    r"\.(xls[mb]?|ods|dta|z?sav|por|sas7bdat|xpt|arff|rds|rdata|pkl|h5|orc|avro|sqlite|db|xml|html"
    r"|pdf|zip|zst|7z|tar)"
)


class OutputColumn(NamedTuple):
    name: str
    distinct: Sequence[str | float | None]  # None for an empty cell
    places: np.ndarray  # in `distinct`, for each row

    def cells(self, spell: Callable[[Any], Any] = lambda value: value) -> list[Any]:
        return np.array(list(map(spell, self.distinct)), dtype=object)[self.places].tolist()


def check_suffix(path: Path) -> None:
    suffix, packed = _suffixes(path)
    if _NOT_WRITTEN.fullmatch(suffix) or (packed and suffix in _BINARY):
        raise InputError(
            f"Cannot write {path}, since obct does not write that format; use .csv, .tsv, .json, "
            f".jsonl, {', '.join(_BINARY)}."
        )


def write_table(path: Path, columns: Sequence[OutputColumn], verbatim: bool) -> None:
    suffix, packed = _suffixes(path)
    with atomic_path(path) as scratch:
        if suffix in _BINARY:
            _BINARY[suffix](scratch, _named_apart(columns))
            return
        if suffix in (".json", ".jsonl", ".ndjson"):
            text = _json(_named_apart(columns), one_per_line=suffix != ".json")
        else:
            spell = csv_text if verbatim else inert_text
            text = delimited(columns, spell, "\t" if suffix in (".tsv", ".tab") else ",")
        content = text.encode()
        scratch.write_bytes(
            import_module(_PACKERS[packed]).compress(content) if packed else content
        )


def delimited(
    columns: Sequence[OutputColumn], spell: Callable[[Any], str], separator: str = ","
) -> str:
    text = io.StringIO()
    cells = [[spell(column.name), *column.cells(spell)] for column in columns]
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(zip(*cells, strict=True))
    return text.getvalue()


def csv_text(value: str | float | None) -> str:
    return f"{value:.6g}" if isinstance(value, float) else as_text(value or "")


def inert_text(value: str | float | None) -> str:
    """The value as a cell that a spreadsheet will not run as a formula."""
    text = csv_text(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _suffixes(path: Path) -> tuple[str, str]:
    """That of the format, and that of the compression if there is one."""
    suffix = path.suffix.lower()
    return (Path(path.stem).suffix.lower(), suffix) if suffix in _PACKERS else (suffix, "")


def _named_apart(columns: Sequence[OutputColumn]) -> list[OutputColumn]:
    names = unique_names([column.name for column in columns], None)
    return [column._replace(name=name) for column, name in zip(columns, names, strict=True)]


def _json(columns: Sequence[OutputColumn], one_per_line: bool) -> str:
    names, rows = (
        [each.name for each in columns],
        zip(*(each.cells() for each in columns), strict=True),
    )
    records = [json.dumps(dict(zip(names, row, strict=True)), ensure_ascii=False) for row in rows]
    return "\n".join(records) + "\n" if one_per_line else "[\n" + ",\n".join(records) + "\n]\n"


def _write_arrow(path: Path, columns: Sequence[OutputColumn], is_parquet: bool) -> None:
    import pyarrow as pa
    import pyarrow.feather
    import pyarrow.parquet

    table = pa.table({each.name: pa.array(each.distinct).take(each.places) for each in columns})
    (pyarrow.parquet.write_table if is_parquet else pyarrow.feather.write_feather)(table, path)


def _write_workbook(path: Path, columns: Sequence[OutputColumn]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    texts = (value for each in columns for value in (each.name, *each.distinct))
    longest = max(len(text) for text in texts if isinstance(text, str))
    too_large = len(columns[0].places) >= _SHEET_ROWS or len(columns) > _SHEET_COLUMNS
    if too_large or longest > _CELL_LENGTH:
        raise InputError("The table or a cell is too large for a sheet; write .csv or .parquet.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("predictions")

    def cell(value: str | float | None) -> Any:
        if not isinstance(value, str):
            return value
        # Excel's own escape for what XML cannot hold.
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda odd: f"_x{ord(odd[0]):04X}_", value))
        text.data_type = "s"  # or else "=1+1" would be a formula
        return text

    for row in zip(*([each.name, *each.cells()] for each in columns), strict=True):
        sheet.append(list(map(cell, row)))
    book.save(path)


_PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_BINARY: dict[str, Callable[[Path, Sequence[OutputColumn]], None]] = {
    ".xlsx": _write_workbook,
    ".parquet": partial(_write_arrow, is_parquet=True),
    ".pq": partial(_write_arrow, is_parquet=True),
    ".feather": partial(_write_arrow, is_parquet=False),
    ".arrow": partial(_write_arrow, is_parquet=False),
}
