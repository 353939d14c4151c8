"""Weka's ARFF, in which OpenML publishes its tables."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from obct.data.reading.body import columns_of
from obct.data.reading.cells import NO_ROWS, DataFile, Row, Sheet, as_text, tidy, unique_names
from obct.data.reading.header import Wanted
from obct.data.reading.options import DATE_ORDERS
from obct.errors import InputError
from obct.runtime.plurals import counted

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_ATTRIBUTE = re.compile(rf"@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{.*\}}|\w+)", re.IGNORECASE)
_VALUE = re.compile(rf"\s*((?:\d+\s+)?(?:{_QUOTED})|[^,]*?)\s*(?:,|$)")
_SPACED_VALUE = re.compile(rf"{_QUOTED}|\S+")
_COMMENTED = re.compile(rf"((?:{_QUOTED}|\S|\s(?!%))*+)\s%")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_TYPES = {"numeric": None, "real": None, "integer": None, "date": None, "string": "text"}


def is_arff(lines: Iterable[str]) -> bool:
    return next((text for _, text in _content(lines)), "").lower().startswith("@relation")


def arff_file(lines: Iterable[str], wanted: Wanted) -> DataFile:
    content = _content(lines)
    names, kinds, zeros, orders = [], [], [], []
    for line, text in content:
        if text.lower().startswith("@data"):
            break
        if text.lower().startswith("@relation"):
            continue
        found = _ATTRIBUTE.match(text)
        if not found or not (found[2][0] == "{" or found[2].lower() in _TYPES):
            raise InputError(
                f"Line {line} is no numeric, nominal, string or date attribute of an ARFF file."
            )
        nominal = found[2][0] == "{"
        names.append(as_text(tidy(_unquoted(found[1]))))
        kinds.append("categorical" if nominal else _TYPES[found[2].lower()])
        orders.append("".join(dict.fromkeys(re.findall("[dMy]", text[found.end() :]))).lower())
        zeros.append(_unquoted(_values(found[2][1:-1])[0]) if nominal else "0")
    names = unique_names(names, [wanted.target] if wanted.target else [])
    rows = [_row(line, text, zeros) for line, text in content]
    if not rows:
        raise InputError(NO_ROWS)
    numbers = np.array([line for line, _ in rows])
    types = {name: kind for name, kind in zip(names, kinds, strict=True) if kind}
    stated = {name: each for name, each in zip(names, orders, strict=True) if each in DATE_ORDERS}
    return DataFile(
        names,
        lambda read: Sheet(columns_of(rows, names, read), numbers),
        types=types,
        date_orders=stated,
    )


def _content(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(map(str.strip, lines), 1):
        if text and not text.startswith("%"):
            commented = "%" in text and _COMMENTED.match(text)
            yield line, commented[1].rstrip() if commented else text


def _row(line: int, text: str, zeros: list[str]) -> Row:
    if text.startswith("{") and text.endswith("}"):  # sparse: what is not listed is zero
        cells = list(zeros)
        for entry in filter(None, _values(text[1:-1])):
            at, *value = entry.split(None, 1)
            if not (value and at.isdecimal() and len(at) < 10 and int(at) < len(cells)):
                raise InputError(f"Line {line} has {entry[:60]!r}, which names no attribute.")
            cells[int(at)] = _unquoted(value[0])
        return line, cells
    values = _values(text)
    if len(values) == 1 < len(zeros):  # tabs and spaces may stand for the commas
        values = _SPACED_VALUE.findall(text)
    cells = list(map(_unquoted, values))
    if len(cells) < len(zeros) or any(cells[len(zeros) :]):
        raise InputError(
            f"Line {line} has {counted(len(cells), 'value')} but the file declares "
            f"{counted(len(zeros), 'attribute')}; correct the line."
        )
    return line, cells[: len(zeros)]


def _values(text: str) -> list[str]:
    if "'" in text or '"' in text:
        return _VALUE.findall(text)[:-1] or [""]
    return [value.strip() for value in text.split(",")]


def _unquoted(value: str) -> str:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), value[1:-1])
    return "" if value == "?" else value
