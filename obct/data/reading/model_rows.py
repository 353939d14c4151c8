"""The columns that a saved model needs from a new file."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.columns import Column
from obct.data.messages import option, quoted, quoted_list, strictly
from obct.data.reading.cells import DataFile, Sheet
from obct.data.reading.columns import ColumnReader, warn_of_doubts
from obct.data.reading.formats import memory_advice, open_file
from obct.data.reading.header import Wanted
from obct.data.reading.labels import labelled_sheet, model_labels
from obct.data.reading.options import FileOptions
from obct.data.spelling import fold
from obct.errors import InputError

WIDTH = "columns_without_header"  # a key of a model's `reading`; the others are FACT:COLUMN
_NUMBERED = re.compile(r"column([1-9]\d{0,8})")


@dataclass(frozen=True)
class Training:
    """What a model knows of the table that it was fitted to."""

    types: Mapping[str, str]  # of the columns that it tests
    names: Collection[str] = ()
    target: str = ""
    classes: Sequence[object] = ()
    reading: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class ModelRows:
    columns: dict[str, Column]
    sheet: Sheet  # with the cells of the further columns
    also: list[str]  # their names in the file
    labels: np.ndarray | None

    @property
    def n_rows(self) -> int:
        return len(self.sheet.lines)


def read_rows(
    path: str | Path,
    training: Training,
    *,
    labelled: bool = False,
    also: Collection[str] = (),
    optional: Mapping[str, str] | None = None,
    **file_options: Any,
) -> ModelRows:
    """The tested columns, with the cells of `also`, and if asked only the rows with a label.

    The `optional` columns are read as the given types, if the file has them.
    """
    options = FileOptions(**file_options)
    known = [*training.types, *training.names, *filter(None, [training.target])]
    headerless = bool(known) and all(map(_NUMBERED.fullmatch, known))
    names, needed = set(map(fold, [*known, *also])), training.target if labelled else None
    with strictly(options.strict), memory_advice(path, "split the file into parts with fewer rows"):
        file = open_file(path, Wanted(names, needed, headerless), options)
        moved = _without_target(file, training, known, options) if headerless else {}
        if not file.has_header and not headerless and options.header_line is None:
            raise InputError(
                f"The file seems to have no header, but the model needs the columns "
                f"{quoted_list(training.types or known)} by name; add a line of names, or set "
                f"{option('header_line')}."
            )
        if labelled and moved:
            raise InputError(f"The file has no column {quoted(training.target)} of labels.")
        found = {name: file.find(moved.get(name, name), "for the model") for name in training.types}
        types = {**(optional or {}), **training.types}
        for name in types.keys() - training.types.keys():
            with suppress(InputError):
                found[name] = file.find(moved.get(name, name), "")
        further = [file.find(name, "to keep") for name in also]
        target = file.find(training.target, "of labels") if labelled else None
        pairs = (mark.partition("=") for mark in options.missing)  # COLUMN=TEXT moves with it
        marks = [moved.get(name, name) + sign + text for name, sign, text in pairs]
        options = replace(options, missing=tuple(marks))

        # A model that was fitted to floats rounds as they do.
        kinds = {found[name]: types[name].replace("numeric", "float") for name in found}
        spelt = kinds | dict.fromkeys(further, "categorical")
        labels_in = partial(model_labels, classes=training.classes)
        sheet, labels = labelled_sheet(file, spelt, target, options, labels_in)
        trained: dict[str, dict[str, object]] = {name: {} for name in kinds}
        for key, value in training.reading.items():
            if (parts := key.split(":", 1))[-1] in found:
                trained[found[parts[-1]]][parts[0]] = value
        columns = ColumnReader(file, sheet, options, trained).read(kinds)
        warn_of_doubts(columns)
    values = {name: columns[found[name]].values for name in found}
    return ModelRows(values, sheet, further, np.asarray(labels) if labelled else None)


def _without_target(
    file: DataFile, training: Training, known: list[str], options: FileOptions
) -> dict[str, str]:
    """Where a model's numbered columns are in a file that lacks the target; empty if it has it."""
    number = {name: int(name.removeprefix("column")) for name in known}
    width = training.reading.get(WIDTH, None if options.header_line == 0 else max(number.values()))
    if file.has_header or not training.target or len(file.names) + 1 != width:
        return {}
    return {name: f"column{at - (at > number[training.target])}" for name, at in number.items()}
