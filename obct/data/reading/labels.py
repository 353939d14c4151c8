"""The class of each row."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from obct.data.columns import Categories
from obct.data.messages import column_flag, option, quoted, quoted_list, warn
from obct.data.reading.cells import Cell, DataFile, Sheet
from obct.data.reading.numbers import MISSING, is_missing, is_padded, read_number
from obct.data.reading.options import FileOptions
from obct.data.spelling import as_category, as_text, lookalikes
from obct.errors import InputError
from obct.problem import MAX_CLASSES
from obct.runtime.plurals import counted

_MANY_NUMBERS = 20
_ALSO_WORDS = ("none", "nil", "-", "--", "–", "—")  # marks for missing that often are a class


def read_labels(sheet: Sheet, target: str, categorical: bool) -> Categories:
    """Each row's label as text."""
    cells = sheet.columns[target]
    texts = [as_text(cell) for cell in cells.distinct]
    if not categorical and (numbers := _as_numbers(list(cells.distinct))):
        _refuse_continuous(target, {number for number in numbers if number is not None}, sheet)
        # 1 and 1.0 are one class, under the shorter spelling.
        pairs = sorted(zip(numbers, texts, strict=True), key=lambda pair: (-len(pair[1]), pair[1]))
        spelling = dict(pairs) | {None: ""}
        texts = [spelling[number] for number in numbers]

    classes = sorted(set(texts) - {""})
    if len(classes) > MAX_CLASSES:
        raise InputError(
            f"The target {quoted(target)} has {len(classes)} classes, past the limit of "
            f"{MAX_CLASSES}; group them or choose another {option('target')}."
        )
    if not categorical and (alike := quoted_list(lookalikes(classes))):
        warn(f"The labels {alike} differ only by case or spacing, but are different classes.")
    marks = [label for label in classes if is_missing(label) and label.lower() not in _ALSO_WORDS]
    if marks and not categorical:
        warn(
            f"The label {quoted_list(marks)} in {quoted(target)} is taken as a "
            f"class; set {option('missing', *marks)} to drop its rows instead."
        )
    return Categories([text or None for text in texts], cells.index)


def labelled_sheet(
    file: DataFile,
    types: Mapping[str, str | None],
    target: str | None,
    options: FileOptions,
    labels_in: Callable[[Sheet, str], Categories],
) -> tuple[Sheet, Categories]:
    """The cells less the marks for missing, in the rows that have a label; and those labels."""
    written = file.read({**types, target: "categorical"} if target else types)
    for note in written.notes:
        warn(note)
    cells = {name: options.unmarked(name, each) for name, each in written.columns.items()}
    sheet = replace(written, columns=cells)
    if not target:
        return sheet, Categories([""], np.zeros(len(sheet.lines), np.uint8))
    labels = labels_in(sheet, target)
    if (unlabelled := labels.among({None})).all():
        raise InputError(f"The target {quoted(target)} has no labels.")
    if not (count := int(unlabelled.sum())):
        return sheet, labels
    cause = ""
    if marks := sorted(set(map(as_text, written.columns[target].distinct)) & set(options.missing)):
        cause = f" --missing marks {quoted_list(marks)} as empty in every column; to mark it in"
        cause += f" one only, write {column_flag('missing', 'COLUMN', marks[0])}."
    warn(
        f"Dropped {counted(count, 'row')} with an empty label in {quoted(target)}, the first on "
        f"line {sheet.lines[unlabelled][0]}.{cause}"
    )
    return sheet.take(~unlabelled), labels[~unlabelled]


def model_labels(sheet: Sheet, target: str, classes: Sequence[object]) -> Categories:
    """Each row's label, in the spelling of the model's class if it is one of them."""
    cells, names = sheet.columns[target], [as_text(each) for each in classes]
    readings = {name: read_number(name) for name in names if not is_padded(name)}
    by_number = {each.point: name for name, each in readings.items() if each.is_number}
    by_text = {as_category(name): name for name in names} | {name: name for name in names}

    def label(cell: Cell) -> str | None:
        if found := by_text.get(as_text(cell)) or by_text.get(as_category(cell)):
            return found
        reading = read_number(cell)
        if reading is MISSING:
            return None
        return (reading.is_number and by_number.get(reading.either)) or as_text(cell)

    return Categories([label(cell) for cell in cells.distinct], cells.index)


def _as_numbers(cells: list[Cell]) -> list[float | None]:
    """The labels as numbers, with None for a missing one; empty if they are not numbers."""
    readings = [read_number(cell) for cell in cells]
    numeric = sum(each.is_number for each in readings)
    if numeric < 2 or any(each.is_text for each in readings) or any(map(is_padded, cells)):
        return []
    if any(isinstance(cell, str) and len(cell) > 15 and cell.isdecimal() for cell in cells):
        return []  # floats would merge them
    return [None if each is MISSING else each.either for each in readings]


def _refuse_continuous(target: str, numbers: set[float], sheet: Sheet) -> None:
    many, mostly_distinct = len(numbers) > _MANY_NUMBERS, len(numbers) > len(sheet.lines) / 2 > 1
    whole = all(number.is_integer() for number in numbers)
    if (many and mostly_distinct) if whole else (many or mostly_distinct):
        raise InputError(
            f"The target {quoted(target)} looks continuous, with {len(numbers)} different numbers, "
            f"but trees predict classes; group the values, or set "
            f"{column_flag('types', target, 'categorical')}."
        )
    if many:
        warn(
            f"Each of the {len(numbers)} different numbers in {quoted(target)} is taken as a class."
        )
