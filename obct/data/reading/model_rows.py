"""The columns that a saved model needs from a new file."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.columns import Column
from obct.data.reading.cells import DataFile, Sheet, fold, listing
from obct.data.reading.columns import ColumnReader
from obct.data.reading.findings import Findings
from obct.data.reading.formats import memory_advice, open_file, read_sheet
from obct.data.reading.header import Wanted
from obct.data.reading.labels import labelled_rows, model_labels
from obct.data.reading.options import DATE_ORDERS, FileOptions, option
from obct.errors import InputError

_WIDTH, _ORDER = "columns_without_header", "date_order:"  # keys of a model's `reading`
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


def remembered(file: DataFile, date_orders: Mapping[str, str]) -> dict[str, str | int]:
    """What a model fitted to this file keeps as its `reading`."""
    reading: dict[str, str | int] = {_ORDER + name: order for name, order in date_orders.items()}
    return reading if file.has_header else reading | {_WIDTH: len(file.names)}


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
    options, findings = FileOptions(**file_options), Findings()
    known = [*training.types, *training.names, *filter(None, [training.target])]
    headerless = bool(known) and all(map(_NUMBERED.fullmatch, known))
    with memory_advice(path, "split the file into parts with fewer rows"):
        file = open_file(
            path, Wanted(set(map(fold, [*known, *also])), headerless=headerless), options
        )
        moved = _without_target(file, training, known, options) if headerless else {}
        if not file.has_header and not headerless and options.header_line is None:
            raise InputError(
                f"The file seems to have no header, but the model needs the columns "
                f"{listing([repr(name) for name in training.types or known])} by name; add "
                f"a line of names, or set {option('header_line')}."
            )
        found, further, target = {}, [], ""
        for name in training.types:
            with findings.collecting():
                found[name] = file.find(moved.get(name, name), "for the model")
        types = {**(optional or {}), **training.types}
        for name in types.keys() - training.types.keys():
            with suppress(InputError):
                found[name] = file.find(moved.get(name, name), "")
        for name in also:
            with findings.collecting():
                further.append(file.find(name, "to keep"))
        with findings.collecting():
            if labelled and moved:
                raise InputError(f"The file has no column {training.target!r} of labels.")
            target = file.find(training.target, "of labels") if labelled else ""
        findings.report()

        # A model that was fitted to floats rounds as they do.
        kinds = {
            found[name]: kind.replace("numeric", "float")
            for name, kind in types.items()
            if name in found
        }
        spelt = dict.fromkeys([*further, *filter(None, [target])], "categorical")
        sheet, labels = read_sheet(file, kinds | spelt, options), None
        if labelled:
            sheet, texts = labelled_rows(
                sheet, target, model_labels(sheet, target, training.classes)
            )
            labels = np.asarray(texts)
        orders = {found[name]: training.reading.get(_ORDER + name) for name in found}
        trained = {name: str(order) for name, order in orders.items() if order in DATE_ORDERS}
        columns = ColumnReader(file, sheet, options, findings, trained).read(kinds)
    findings.report(can_retype=False)
    return ModelRows({name: columns[found[name]] for name in found}, sheet, further, labels)


def _without_target(
    file: DataFile, training: Training, known: list[str], options: FileOptions
) -> dict[str, str]:
    """Where a model's numbered columns are in a file that lacks the target; empty if it has it."""
    number = {name: int(name.removeprefix("column")) for name in known}
    width = training.reading.get(_WIDTH, None if options.header_line == 0 else max(number.values()))
    if file.has_header or not training.target or len(file.names) + 1 != width:
        return {}
    return {name: f"column{at - (at > number[training.target])}" for name, at in number.items()}
