"""The labelled table in a file, to fit a tree to."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.columns import Categories, missing_in, type_of
from obct.data.encoding import MAX_CATEGORIES
from obct.data.messages import column_flag, flag, listing, option, quoted, strictly, warn
from obct.data.reading.body import FIXED_WIDTH
from obct.data.reading.cells import DataFile
from obct.data.reading.columns import ColumnReader, ReadColumn, warn_of_doubts
from obct.data.reading.formats import memory_advice, open_file
from obct.data.reading.header import Wanted
from obct.data.reading.identifiers import sure_id
from obct.data.reading.labels import labelled_sheet, read_labels
from obct.data.reading.model_rows import WIDTH
from obct.data.reading.numbers import read_number
from obct.data.reading.options import TYPES, FileOptions
from obct.data.reading.rules import STATED, WORDS
from obct.data.spelling import fold
from obct.data.table import Table
from obct.errors import InputError, unknown_name

_Kinds = dict[str, str | None]  # None where the rules decide; "any" if it must be kept, too


@dataclass(frozen=True, eq=False)
class FileTable(Table):
    """A table, and how it came out of its file."""

    classes: np.ndarray  # the distinct labels, sorted
    class_index: np.ndarray  # into `classes`, for each row
    names: list[str]  # of all the file's columns
    found: dict[str, ReadColumn]  # all but the target and the dropped ones
    left_out: dict[str, str]  # unasked, each with its reason
    dropped: tuple[str, ...]  # as asked
    missing_marks: tuple[str, ...]
    reading: dict[str, Any]  # what else a model needs to read files in the same way


def read_table(
    path: str | Path,
    target: str | None,
    *,
    types: Mapping[str, str] | None = None,
    drop: Iterable[str] = (),
    keep: Collection[str] = (),
    **file_options: Any,
) -> FileTable:
    """The table in a file, less ids and free text unless `types` or `keep` names them.

    `file_options` are the fields of FileOptions. Without a target, every row has the label "".
    """
    options = FileOptions(**file_options)
    with strictly(options.strict), memory_advice(path, f"use fewer rows, or {option('drop')}"):
        file = open_file(path, Wanted({fold(target)} if target else (), target), options)
        target = None if target is None else _target_column(file, target, options)
        kinds = _declared(file, types or {}, keep)
        dropped = {file.find(name, "to drop") for name in drop}
        if target in dropped:
            raise InputError(f"The target {quoted(target)} cannot be dropped.")
        as_written = kinds.get(target or "") == "categorical"
        kinds = {name: kind for name, kind in kinds.items() if name not in {target, *dropped}}
        labels_in = partial(read_labels, categorical=as_written)
        sheet, labels = labelled_sheet(file, kinds, target, options, labels_in)
        for name in file.unnamed & kinds.keys():
            if not any(cell != "" for cell in sheet.columns[name].distinct):
                del kinds[name]
        found = ColumnReader(file, sheet, options).read(kinds)
        left_out = _review(file, found, kinds)
        _report(found, left_out, target)

    kept = {name: each for name, each in found.items() if name not in left_out}
    classes = sorted(filter(None, labels.seen()))
    position = {label: at for at, label in enumerate(classes)}
    class_index = np.array([position.get(text or "", 0) for text in labels.texts])[labels.index]
    reading = {} if file.has_header else {WIDTH: len(file.names)}
    facts = {f"{key}:{name}": fact for name in kept for key, fact in kept[name].remembered.items()}
    return FileTable(
        columns={name: each.values for name, each in kept.items()},
        target=target or "",
        labels=np.asarray(labels),
        classes=np.array(classes, dtype=object),
        class_index=class_index,
        names=list(file.names),
        found=found,
        left_out=left_out,
        dropped=tuple(name for name in file.names if name in dropped),
        missing_marks=options.missing,
        reading=reading | facts,
    )


def _declared(file: DataFile, types: Mapping[str, str], keep: Collection[str]) -> _Kinds:
    kinds = {name: "any" if fold(name) in map(fold, keep) else None for name in file.names}
    for name, kind in types.items():
        if kind not in TYPES:
            raise unknown_name("column type", kind, TYPES)
        kinds[file.find(name, "to give a type")] = kind
    return kinds


def _target_column(file: DataFile, target: str, options: FileOptions) -> str:
    unexpected = not file.has_header and options.header_line is None
    try:
        found = file.find(target, f"to be the {option('target')}")
    except InputError as error:
        advice = ""
        if unexpected or any(read_number(name).is_number for name in file.names):
            flags = f"--header-line 0 {flag('target', f'column{len(file.shown_names)}')}"
            advice = f" If the file has no header, predict its last column with {flags}."
        elif len(file.names) == 1:
            advice = f" The header is one cell; set {option('separator')}.{FIXED_WIDTH}"
        raise InputError(f"{error}{advice}") from None
    if unexpected:
        warn(f"The first row is read as data, not as names; set {option('header_line')} if not.")
    return found


def _review(file: DataFile, found: Mapping[str, ReadColumn], kinds: _Kinds) -> dict[str, str]:
    """The columns to leave out, each with its reason."""
    ids, crowded = {}, {}
    for name, column in found.items():
        kind, values = kinds[name], column.values
        is_first = file.has_header and name == file.names[0] and name in file.unnamed
        is_words = column.rule in (WORDS, STATED) and isinstance(values, Categories)
        if column.too_many_categories and kind == "categorical":
            raise InputError(
                f"Column {quoted(name)} is past the limit of {MAX_CATEGORIES} categories; group "
                f"its values, or leave it out with {column_flag('drop', name)}."
            )
        if column.too_many_categories and kind is None:
            crowded[name] = "too many categories"
        elif missing_in(values[:1]).all() and missing_in(values).all():
            column.doubts["empty"] = "no values"
        elif kind is None and (reason := sure_id(name, values, is_first, is_words)):
            ids[name], column.other_type = reason, type_of(values).replace("exact", "numeric")
    if all(name in ids or name in crowded or kind == "any" for name, kind in kinds.items()):
        for name in ids:  # nothing else is left, so these must be what the user meant
            found[name].doubts["id"] = "values like an id's, but is kept for want of any other"
        return crowded
    return {name: reason for name in found if (reason := ids.get(name) or crowded.get(name))}


def _report(found: Mapping[str, ReadColumn], left_out: dict[str, str], target: str | None) -> None:
    reasons = listing(f"{quoted(name)} ({reason})" for name, reason in left_out.items())
    if target and len(left_out) == len(found):
        limit = f"within the limit of {MAX_CATEGORIES} categories, only {reasons}"
        raise InputError(f"The file has no column to split on {limit if reasons else 'at all'}.")
    warn_of_doubts({name: each for name, each in found.items() if name not in left_out})
    kinds = {name: found[name].other_type for name in left_out}
    flags = [column_flag("types", name, kind) for name, kind in kinds.items() if kind]
    advice = f"; to keep a column declare it in types ({flags[0]})" if flags else ""
    if reasons:
        warn(f"Left out {reasons}, from which a tree could only memorise rows{advice}.")
