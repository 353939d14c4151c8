"""The labelled table in a file, to fit a tree to."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from obct.data.columns import Categories, missing_in, type_of
from obct.data.encoding import MAX_CATEGORIES
from obct.data.messages import column_flag, flag, listing, option, quoted, strictly, warn
from obct.data.reading.body import FIXED_WIDTH
from obct.data.reading.cells import DataFile
from obct.data.reading.columns import ColumnReader, Doubt, ReadColumn, warn_of_doubts
from obct.data.reading.formats import memory_advice, open_file, read_sheet
from obct.data.reading.header import Wanted
from obct.data.reading.identifiers import ID, ID_NAME, sure_id, words_of
from obct.data.reading.labels import labelled_rows, read_labels
from obct.data.reading.numbers import read_number
from obct.data.reading.options import TYPES, FileOptions
from obct.data.reading.rules import STATED, WORDS
from obct.data.reading.training import DATE_ORDER, DECIMAL, ODD_ROWS, WIDTH
from obct.data.spelling import fold
from obct.data.table import Table
from obct.errors import InputError, unknown_name

_TOO_MANY = "too many categories"


@dataclass(frozen=True, eq=False)
class FileTable(Table):
    """A table, and how it came out of its file."""

    classes: np.ndarray  # the distinct labels, sorted
    class_index: np.ndarray  # into `classes`, for each row
    left_out: dict[str, str]  # unasked, each with its reason
    dropped: tuple[str, ...]  # as asked
    missing_marks: tuple[str, ...]
    reading: dict[str, Any]  # what else a model needs to read files in the same way


class FileColumns(NamedTuple):
    file: DataFile
    target: str | None
    labels: Categories | None
    columns: dict[str, ReadColumn]  # all but the target and the dropped ones
    left_out: dict[str, str]
    dropped: tuple[str, ...]
    n_rows: int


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
    options = FileOptions(**file_options)
    with strictly(options.strict):
        file, found, labels, columns, left_out, dropped, _ = read_columns(
            path, target, types or {}, drop, keep, options
        )
        assert found is not None and labels is not None
        kept = {name: each for name, each in columns.items() if name not in left_out}
        if left_out and not kept:
            raise InputError(
                f"The file has no column to split on within the limit of {MAX_CATEGORIES} "
                f"categories, only {_with_reasons(left_out)}; group the values or add columns."
            )
        if not kept:
            raise InputError(f"The file has no column to split on besides {quoted(found)}.")
        warn_of_doubts(kept)
        warn_of_left_out(left_out, columns)

    classes = sorted(filter(None, labels.seen()))
    position = {label: at for at, label in enumerate(classes)}
    return FileTable(
        columns={name: each.values for name, each in kept.items()},
        target=found,
        labels=np.asarray(labels),
        classes=np.array(classes, dtype=object),
        class_index=np.array([position.get(text or "", 0) for text in labels.texts])[labels.index],
        left_out=left_out,
        dropped=dropped,
        missing_marks=options.missing,
        reading=_remembered(file, kept),
    )


def read_columns(
    path: str | Path,
    target: str | None,
    types: Mapping[str, str],
    drop: Iterable[str],
    keep: Collection[str],
    options: FileOptions,
) -> FileColumns:
    """Every column with the rule that typed it, over the rows that have a label."""
    with memory_advice(path, f"use fewer rows, or leave out columns with {option('drop')}"):
        named = [*types, *drop] if target is None else [target]
        file = open_file(path, Wanted(set(map(fold, named)), target), options)
        target = None if target is None else _target_column(file, target, options)
        kinds, dropped = _choose_columns(file, target, types, drop, keep)
        _check_marks(file, options)
        if target is None:
            sheet, labels = read_sheet(file, kinds, None, options)[0], None
        else:
            as_written = kinds.pop(target) == "categorical"
            sheet, marked = read_sheet(file, {**kinds, target: "categorical"}, target, options)
            labels = read_labels(sheet, target, as_written)
            sheet, labels = labelled_rows(sheet, target, labels, marked)
        for name in file.unnamed & kinds.keys():
            if not any(cell != "" for cell in sheet.columns[name].distinct):
                del kinds[name]
        columns = ColumnReader(file, sheet, options).read(kinds)
        left_out = _review(file, columns, kinds)
    return FileColumns(file, target, labels, columns, left_out, dropped, len(sheet.lines))


def _choose_columns(
    file: DataFile,
    target: str | None,
    types: Mapping[str, str],
    drop: Iterable[str],
    keep: Collection[str],
) -> tuple[dict[str, str | None], tuple[str, ...]]:
    """The columns to read with their types, and those to drop."""
    kept = set(map(fold, keep))
    kinds = {name: "any" if fold(name) in kept else None for name in file.names}
    for name, kind in types.items():
        if kind not in TYPES:
            raise unknown_name("column type", kind, TYPES)
        kinds[file.find(name, "to give a type")] = kind
    dropped = {file.find(name, "to drop") for name in drop}
    if target in dropped:
        raise InputError(f"The target {quoted(target)} cannot be dropped.")
    chosen = {name: kind for name, kind in kinds.items() if name not in dropped}
    return chosen, tuple(name for name in kinds if name in dropped)


def _check_marks(file: DataFile, options: FileOptions) -> None:
    for mark in options.missing:
        if "=" in mark[1:-1] and mark[0].isalpha():
            alone = FileOptions(missing=(mark,))
            if not any(map(alone.own_marks, file.names)):
                warn(f"{flag('missing', mark)} names no column, so all of it is taken as a text.")


def _target_column(file: DataFile, target: str, options: FileOptions) -> str:
    unexpected = not file.has_header and options.header_line is None
    try:
        found = file.find(target, f"to be the {option('target')}")
    except InputError as error:
        if unexpected or any(read_number(name).is_number for name in file.names):
            last = flag("target", f"column{len(file.shown_names)}")
            raise InputError(
                f"{error} If the file has no header, predict its last column with --header-line 0 "
                f"{last}; otherwise give the line of the names in {option('header_line')}."
            ) from None
        if len(file.names) == 1:
            raise InputError(
                f"There is no column {quoted(target)}, and the header is a single cell; set "
                f"{option('separator')}.{FIXED_WIDTH * (' ' in file.names[0])}"
            ) from None
        raise
    if unexpected:
        warn(f"The first row is read as data, not as names; set {option('header_line')} if not.")
    return found


def _review(
    file: DataFile, columns: Mapping[str, ReadColumn], kinds: Mapping[str, str | None]
) -> dict[str, str]:
    """The columns to leave out, each with its reason."""
    left_out = {}
    for name, column in columns.items():
        kind, values = kinds[name], column.values
        if column.too_many_categories and kind == "categorical":
            raise InputError(
                f"Column {quoted(name)} is past the limit of {MAX_CATEGORIES} categories; group "
                f"its values, or leave it out with {column_flag('drop', name)}."
            )
        if column.too_many_categories and kind is None:
            left_out[name] = ID if ID_NAME.search(words_of(name)) else _TOO_MANY
        elif missing_in(values[:1]).all() and missing_in(values).all():
            column.check_type(name, kind)
            column.doubts.append(Doubt("empty", "no values"))
        elif kind is None:
            is_first = file.has_header and name == file.names[0] and name in file.unnamed
            is_words = column.rule in (WORDS, STATED) and isinstance(values, Categories)
            if reason := sure_id(name, values, is_first, is_words):
                left_out[name] = reason
    if all(name in left_out or kind == "any" for name, kind in kinds.items()):
        # Nothing else is left, so these must be what the user meant.
        for name in [name for name in left_out if not columns[name].too_many_categories]:
            del left_out[name]
            fact = "values like an id's, but is kept since the file has no other kind of column"
            columns[name].doubts.append(Doubt("id", fact))
    return left_out


def _remembered(file: DataFile, columns: Mapping[str, ReadColumn]) -> dict[str, Any]:
    reading: dict[str, Any] = {} if file.has_header else {WIDTH: len(file.names)}
    for name, each in columns.items():
        facts = {DATE_ORDER: each.date_order, DECIMAL: each.decimal, ODD_ROWS: each.odd_rows}
        reading |= {key + name: value for key, value in facts.items() if value}
    return reading


def _with_reasons(left_out: Mapping[str, str]) -> str:
    return listing(f"{quoted(name)} ({reason})" for name, reason in left_out.items())


def type_to_keep(column: ReadColumn) -> str | None:
    """The type to declare for a column that is left out, if any would keep it."""
    if column.too_many_categories:
        return column.other_type
    return type_of(column.values).replace("exact", "numeric")


def warn_of_left_out(left_out: Mapping[str, str], columns: Mapping[str, ReadColumn]) -> None:
    kinds = {name: type_to_keep(columns[name]) for name in left_out}
    flags = [column_flag("types", name, kind) for name, kind in kinds.items() if kind]
    advice = f"; to keep a column declare it in types ({flags[0]})" if flags else ""
    if names := _with_reasons(left_out):
        warn(f"Left out {names}, from which a tree could only memorise rows{advice}.")
