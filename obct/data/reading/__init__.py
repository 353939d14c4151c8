"""Read CSV, TSV, Parquet and Excel files as people save them."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.encoding import MAX_CATEGORIES
from obct.data.reading.cells import DataWarning, Sheet, find_column, warn
from obct.data.reading.columns import typed_columns
from obct.data.reading.delimited import delimited_rows
from obct.data.reading.excel import excel_rows
from obct.data.reading.labels import read_labels
from obct.data.reading.layout import lay_out
from obct.data.reading.numbers import read_number
from obct.data.reading.options import TYPES, FileOptions, declare, option
from obct.data.reading.parquet import parquet_sheet
from obct.data.table import Table
from obct.errors import InputError, unknown_name

__all__ = ["DataWarning", "FileOptions", "read_columns", "read_table"]

_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?\b.*|\d\d?([-/. ])(\d\d?|[A-Za-z]{3})\2\d{4}\b.*")
_ID_NAME = re.compile(r"(?i:(^|[\W_])(id|no|nr|number|key|index)\.?$)|[a-z]I[Dd]$")


@dataclass(frozen=True, eq=False)
class FileTable(Table):
    """A table, and how it came out of its file."""

    left_out: dict[str, str] = field(default_factory=dict)  # unasked, each with its reason
    dropped: tuple[str, ...] = ()  # as asked
    missing_marks: tuple[str, ...] = ()


def read_table(
    path: str | Path,
    target: str,
    *,
    types: Mapping[str, str] | None = None,
    drop: Iterable[str] = (),
    **file_options: Any,
) -> FileTable:
    """The labelled table in a file. `file_options` are the fields of FileOptions."""
    options = FileOptions(**file_options)
    sheet = read_sheet(path, [target], options)
    target = _target_column(target, sheet)
    declared = {}
    for name, kind in (types or {}).items():
        if kind not in TYPES:
            raise unknown_name("column type", kind, TYPES)
        declared[find_column(name, sheet.columns, "to give a type")] = kind
    dropped = {find_column(name, sheet.columns, "to drop") for name in drop}
    if target in dropped:
        raise InputError(f"The target {target!r} cannot be dropped.")

    labels = read_labels(sheet, target, declared.get(target) == "categorical")
    if (unlabelled := labels == "").any():
        count = int(unlabelled.sum())
        warn(
            f"Dropped {count} row{'s' * (count > 1)} with an empty label in {target!r}, "
            f"the first on line {sheet.lines[unlabelled][0]}."
        )
        sheet, labels = sheet.take(~unlabelled), labels[~unlabelled]

    kept = {name: declared.get(name) for name in sheet.columns if name not in {target, *dropped}}
    if not kept:
        raise InputError(f"The file has no column to split on besides the target {target!r}.")
    columns = typed_columns(sheet, kept, options.decimal)
    for name, values in columns.items():
        _review(name, values, declared=name in declared)
    return FileTable(columns, target, labels, {}, tuple(sorted(dropped)), options.missing)


def read_columns(
    path: str | Path, types: Mapping[str, str], *, others: Collection[str] = (), **file_options: Any
) -> tuple[dict[str, np.ndarray], Sheet]:
    """The columns in `types`, and the sheet that they came from. `others` help find the header."""
    options = FileOptions(**file_options)
    sheet = read_sheet(path, [*types, *others], options)
    found = {name: find_column(name, sheet.columns, "for the model") for name in types}
    columns = typed_columns(sheet, {found[name]: types[name] for name in types}, options.decimal)
    return {name: columns[found[name]] for name in types}, sheet


def read_sheet(path: str | Path, wanted: Collection[str], options: FileOptions) -> Sheet:
    """The file's cells. Its first bytes tell the format, since names are often wrong."""
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if content.startswith(b"PAR1\x15"):
        sheet = parquet_sheet(content)
    elif content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet = lay_out(excel_rows(content, wanted, options.sheet), wanted, options.header_line)
    else:
        rows, separator = delimited_rows(content, wanted, options)
        sheet = lay_out(rows, wanted, options.header_line, separator)
    columns = {name: cells.blanked(options.missing) for name, cells in sheet.columns.items()}
    return replace(sheet, columns=columns)


def _target_column(target: str, sheet: Sheet) -> str:
    try:
        return find_column(target, sheet.columns, f"to be the {option('target')}")
    except InputError:
        if len(sheet.columns) == 1:
            cause = f"the header is a single cell; set {option('separator')}"
        elif any(read_number(name).is_number for name in sheet.columns):
            fixes = f"correct {option('target')} or set {option('header_line')}"
            cause = f"the header looks like data; {fixes}"
        else:
            raise
        raise InputError(f"There is no column {target!r}, and {cause}.") from None


def _review(name: str, values: np.ndarray, declared: bool) -> None:
    """Speak up about a column from which a tree can learn nothing that lasts."""
    leave_out = f"leave it out with {option('drop', name)}"
    if values.dtype.kind == "f":
        distinct = np.unique(values)
        counts_rows = len(values) >= 10 and (np.diff(values) == 1).all()
        id_like = counts_rows or (_ID_NAME.search(name) and (distinct % 1 == 0).all())
        id_like = id_like and len(distinct) == len(values) >= 5
    else:
        categories = set(values.tolist()) - {None}
        if len(categories) > MAX_CATEGORIES:
            digits = all(text.isdecimal() for text in categories)
            raise InputError(
                f"Column {name!r} has {len(categories)} different values, like an id, past the "
                f"limit of {MAX_CATEGORIES} categories; {leave_out}"
                f"{f', or {declare(name, TYPES[0])}' * digits}."
            )
        if not categories:
            warn(f"Column {name!r} has no values.")
        elif not declared and all(map(_DATE.fullmatch, categories)):
            warn(
                f"Column {name!r} holds dates, read as categories; derive a number or {leave_out}."
            )
            return
        id_like = len(categories) >= max(0.9 * len(values), 5 if _ID_NAME.search(name) else 10)
    if id_like and not declared:
        warn(f"Column {name!r} looks like an id, which predicts nothing; {leave_out}.")
