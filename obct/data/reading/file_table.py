"""The labelled table in a file, to fit a tree to."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.columns import Categories, Column, missing_in, type_of
from obct.data.encoding import MAX_CATEGORIES
from obct.data.reading.cells import DataFile, as_category, as_text, fold, listing, warn
from obct.data.reading.columns import ColumnReader
from obct.data.reading.findings import Findings
from obct.data.reading.formats import memory_advice, open_file, read_sheet
from obct.data.reading.header import Wanted
from obct.data.reading.identifiers import CROWDED, ID, ROW_INDEX, identifier_kind
from obct.data.reading.labels import labelled_rows, read_labels
from obct.data.reading.model_rows import remembered
from obct.data.reading.numbers import read_number
from obct.data.reading.options import TYPES, FileOptions, declare, flag_with, option
from obct.data.reading.times import DAY_NUMBERS
from obct.data.table import Table
from obct.errors import InputError, unknown_name


@dataclass(frozen=True, eq=False)
class FileTable(Table):
    """A table, and how it came out of its file."""

    classes: np.ndarray  # the distinct labels, sorted
    class_index: np.ndarray  # into `classes`, for each row
    left_out: dict[str, str]  # unasked, each with its reason
    dropped: tuple[str, ...]  # as asked
    missing_marks: tuple[str, ...]
    reading: dict[str, str | int]  # what else a model needs to read new files in the same way


def read_table(
    path: str | Path,
    target: str,
    *,
    types: Mapping[str, str] | None = None,
    drop: Iterable[str] = (),
    keep: Collection[str] = (),
    **file_options: Any,
) -> FileTable:
    """The table in a file, less ids and free text unless `types` or `keep` names them.

    `file_options` are the fields of FileOptions.
    """
    options, findings = FileOptions(**file_options), Findings()
    with memory_advice(path, f"use fewer rows, or leave out columns with {option('drop')}"):
        file = open_file(path, Wanted({fold(target)}, target), options)
        target, kinds, dropped = _choose_columns(
            file, target, types or {}, drop, keep, options, findings
        )
        as_written = kinds.pop(target) == "categorical"
        sheet = read_sheet(file, {**kinds, target: "categorical"}, options)
        labels = Categories([""], np.zeros(len(sheet.lines), np.uint8))  # should they be refused
        with findings.collecting():
            sheet, labels = labelled_rows(sheet, target, read_labels(sheet, target, as_written))

        for name in file.unnamed & sheet.columns.keys() & kinds.keys():
            if not any(cell != "" for cell in sheet.columns[name].distinct):
                del kinds[name]
        if not kinds:
            raise InputError(f"The file has no column to split on besides the target {target!r}.")
        reader = ColumnReader(file, sheet, options, findings)
        columns = reader.read({name: kinds[name] for name in kinds if name not in sheet.crowded})
        _suspect_second_header(reader, columns, target)
        left_out = _review(reader, columns, kinds)
    findings.report()
    if left_out:
        warn(_left_out_sentence(left_out, columns))

    classes = sorted(filter(None, labels.seen()))
    position = {label: at for at, label in enumerate(classes)}
    class_index = np.array([position.get(text or "", 0) for text in labels.texts])[labels.index]
    kept = {name: column for name, column in columns.items() if name not in left_out}
    return FileTable(
        *(kept, target, np.asarray(labels), np.array(classes, dtype=object), class_index),
        *(left_out, dropped, options.missing, remembered(file, reader.date_orders)),
    )


def _choose_columns(
    file: DataFile,
    target: str,
    types: Mapping[str, str],
    drop: Iterable[str],
    keep: Collection[str],
    options: FileOptions,
    findings: Findings,
) -> tuple[str, dict[str, str | None], tuple[str, ...]]:
    """The target, the columns to read with their types, and those to drop."""
    found = None
    with findings.collecting():
        found = _target_column(file, target, options)
    if found is None and not file.has_header:  # then no other name can be right
        findings.report()
    kinds: dict[str, str | None] = dict.fromkeys(file.names)
    for name in file.names:
        if fold(name) in map(fold, keep):
            kinds[name] = "any"
    for name, kind in types.items():
        with findings.collecting():
            if kind not in TYPES:
                raise unknown_name("column type", kind, TYPES)
            kinds[file.find(name, "to give a type")] = kind
    dropped = set()
    for name in drop:
        with findings.collecting():
            if (column := file.find(name, "to drop")) == found:
                raise InputError(f"The target {found!r} cannot be dropped.")
            dropped.add(column)
    if found is None:
        findings.report()
    kept = {name: kind for name, kind in kinds.items() if name not in dropped}
    return found or target, kept, tuple(name for name in kinds if name in dropped)


def _target_column(file: DataFile, target: str, options: FileOptions) -> str:
    unexpected = not file.has_header and options.header_line is None
    try:
        found = file.find(target, f"to be the {option('target')}")
    except InputError as error:
        if unexpected or any(read_number(name).is_number for name in file.names):
            raise InputError(_no_header_advice(file, target, error)) from None
        if len(file.names) == 1:
            cause = f"the header is a single cell; set {option('separator')}"
            raise InputError(f"There is no column {target!r}, and {cause}.") from None
        raise
    if unexpected:
        warn(f"The first row is read as data, not as names; set {option('header_line')} if not.")
    return found


def _no_header_advice(file: DataFile, target: str, error: InputError) -> str:
    names = file.shown_names
    holding = [
        at
        for at, name in enumerate(names, 1)
        if name in file.top and fold(target) in map(fold, file.top[name].distinct)
    ]
    name = f"column{holding[-1] if holding else len(names)}"
    flags = f"--header-line 0 {flag_with('--target', name)}"
    which = f"the column that holds {target!r}" if holding else "the last column"
    advice = f"set header_line to 0 and target to {name} ({flags}) to predict {which}"
    if file.has_header:
        return f"{error} If the file has no header, {advice}."
    return (
        f"There is no column {target!r}, since the file seems to have no header; {advice}, "
        f"or give the line of the names in {option('header_line')}."
    )


def _suspect_second_header(
    reader: ColumnReader, columns: Mapping[str, Column], target: str
) -> None:
    """Text in the first row alone, above every column of numbers, is a line of names or units."""
    findings, sheet = reader.findings, reader.sheet
    ordered = [column for column in columns.values() if type_of(column) != "categorical"]
    if (
        findings.misfits
        and reader.file.top
        and all(each.only_first_row for each in findings.misfits)
        and all(missing_in(column[:1])[0] for column in ordered)
    ):
        line, cells = str(sheet.lines[0]), sheet.columns[target]
        name = as_text(cells.distinct[cells.index[0]])
        findings.problems.append(
            f"Line {line} has text where the other rows have numbers, like a second header; remove "
            f"it, or if it holds the names set {option('header_line', line)} and "
            f"{option('target', name)}."
        )
        if len(findings.misfits) > 1:
            findings.misfits.clear()


def _review(
    reader: ColumnReader, columns: Mapping[str, Column], kinds: Mapping[str, str | None]
) -> dict[str, str]:
    """The columns to leave out, each with its reason. The others may get a word as well."""
    findings, left_out = reader.findings, {}
    for name, kind in kinds.items():
        if name in reader.sheet.crowded:
            start = reader.sheet.unread[name]
            texts = [as_category(cell) or None for cell in start.distinct]
            left_out[name] = _reason(reader, name, Categories(texts, start.index)) or CROWDED
        elif name not in columns:
            continue
        elif kind is None and (reason := _reason(reader, name, columns[name])):
            left_out[name] = reason
        elif kind == "categorical" and _is_crowded(columns[name]):
            findings.problems.append(_past_limit(name))
        elif missing_in(columns[name]).all():
            findings.doubts["."][name] = "no values"
        elif kind is None and _may_be_day_numbers(name, columns[name]):
            ending = f"; if they are dates, {declare(name, 'date')}."
            findings.doubts[ending][name] = "numbers like a spreadsheet's counts of days"
        elif name in reader.codes:
            findings.doubts[", so it is read as categories."][name] = "many texts among its values"

    if left_out and all(name in left_out or kind == "any" for name, kind in kinds.items()):
        # Nothing else is left, so these must be what the user meant.
        usable = _within_limit(left_out, columns)
        for name in usable:
            del left_out[name]
            warn(
                f"Column {name!r} looks like an id, which predicts nothing, but is kept since "
                f"there is no other kind; to leave it out use {option('drop', name)}."
            )
        if not usable:
            findings.problems.append(
                f"The file has no column to split on within the limit of {MAX_CATEGORIES} "
                f"categories, only {_with_reasons(left_out)}; group the values or add columns."
            )
    return left_out


def _reason(reader: ColumnReader, name: str, column: Column) -> str | None:
    file = reader.file
    if file.has_header and name == file.names[0] and name in file.unnamed and _all_differ(column):
        return ROW_INDEX
    if reason := identifier_kind(name, column):
        return reason
    if name in reader.codes and 2 * len(Categories.of(column).seen()) > len(column):
        return ID
    return CROWDED if _is_crowded(column) else None


def _may_be_day_numbers(name: str, column: Column) -> bool:
    if not (isinstance(column, np.ndarray) and re.search(r"(?i:\bdate)|Date|_(?i:date)", name)):
        return False
    return bool(DAY_NUMBERS[0] <= np.nanmin(column) and np.nanmax(column) <= DAY_NUMBERS[1])


def _all_differ(column: Column) -> bool:
    if isinstance(column, Categories):
        return len(column.seen()) == len(column) > 1
    ordered = np.sort(column if isinstance(column, np.ndarray) else column.ticks)
    return len(ordered) > 1 and bool((ordered[1:] > ordered[:-1]).all())


def _is_crowded(column: Column) -> bool:
    many = isinstance(column, Categories) and len(column.texts) > MAX_CATEGORIES
    return many and len(Categories.of(column).seen() - {None}) > MAX_CATEGORIES


def _within_limit(names: Iterable[str], columns: Mapping[str, Column]) -> list[str]:
    return [name for name in names if name in columns and not _is_crowded(columns[name])]


def _past_limit(name: str) -> str:
    return (
        f"Column {name!r} is past the limit of {MAX_CATEGORIES} categories; group its values, "
        f"or leave it out with {option('drop', name)}."
    )


def _with_reasons(left_out: Mapping[str, str]) -> str:
    return listing([f"{name!r} ({reason})" for name, reason in left_out.items()], 50)


def _left_out_sentence(left_out: Mapping[str, str], columns: Mapping[str, Column]) -> str:
    usable = _within_limit(left_out, columns)
    example = [
        f"{name}={type_of(columns[name]).replace('exact', 'numeric')}" for name in usable[:1]
    ]
    limit = f" of at most {MAX_CATEGORIES} categories," * (len(usable) < len(left_out))
    return (
        f"Left out {_with_reasons(left_out)}, from which a tree could only memorise rows; "
        f"to keep a column{limit} declare it in {option('types', *example)}."
    )
