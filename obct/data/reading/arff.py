"""Weka's ARFF, in which OpenML publishes its tables, and KEEL's dialect of it."""

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from obct.data.reading.cells import NO_ROWS, Cells, DataFile, Sheet, check_density, unique_names
from obct.data.reading.header import Wanted
from obct.data.reading.options import DATE_ORDERS
from obct.data.spelling import tidy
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
    first = next((text for _, text in _content(lines)), "")
    return bool(re.match(r"@relation(?![,;|])", first, re.IGNORECASE))


def arff_file(lines: Iterable[str], wanted: Wanted) -> DataFile:
    content = _content(lines)
    names, kinds, zeros, orders = [], [], [], []
    for line, text in content:
        if text.lower().startswith("@data"):
            break
        if text.lower().startswith(("@relation", "@input", "@output")):
            continue
        found = _ATTRIBUTE.match(text)
        if not found or not (found[2][0] == "{" or found[2].lower() in _TYPES):
            raise InputError(
                f"Line {line} is no numeric, nominal, string or date attribute of an ARFF file."
            )
        nominal = found[2][0] == "{"
        names.append(tidy(_unquoted(found[1])))
        kinds.append("categorical" if nominal else _TYPES[found[2].lower()])
        orders.append("".join(dict.fromkeys(re.findall("[dMy]", text[found.end() :]))).lower())
        zeros.append(_unquoted(_values(found[2][1:-1])[0]) if nominal else "0")
    names = unique_names(names, wanted.target)
    numbers: list[int] = []
    stored: dict[str, tuple[list[int], list[str]]] = {name: ([], []) for name in names}
    for row, (line, text) in enumerate(content):
        numbers.append(line)
        for at, cell in _row(line, text, len(names)).items():
            stored[names[at]][0].append(row)
            stored[names[at]][1].append(cell)
    if not numbers:
        raise InputError(NO_ROWS)

    def read(types: Mapping[str, str | None]) -> Sheet:
        check_density(len(numbers), len(types), sum(len(stored[name][0]) for name in types))
        columns = {
            name: Cells.sparse(len(numbers), *stored[name], zero)
            for name, zero in zip(names, zeros, strict=True)
            if name in types
        }
        return Sheet(columns, np.array(numbers))

    types = {name: kind for name, kind in zip(names, kinds, strict=True) if kind}
    stated = {name: each for name, each in zip(names, orders, strict=True) if each in DATE_ORDERS}
    is_sparse = any(len(rows) < len(numbers) for rows, _ in stored.values())
    return DataFile(names, read, types=types, date_orders=stated, is_sparse=is_sparse)


def _content(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for line, text in enumerate(map(str.strip, lines), 1):
        if text and not text.startswith("%"):
            commented = "%" in text and _COMMENTED.match(text)
            yield line, commented[1].rstrip() if commented else text


def _row(line: int, text: str, width: int) -> dict[int, str]:
    """The cells by their position. In a sparse row, what is not listed is zero."""
    if text.startswith("{") and text.endswith("}"):
        listed = {}
        for entry in filter(None, _values(text[1:-1])):
            at, *value = entry.split(None, 1)
            if not (value and at.isdecimal() and len(at) < 10 and int(at) < width):
                raise InputError(f"Line {line} has {entry[:60]!r}, which names no attribute.")
            listed[int(at)] = _unquoted(value[0])
        return listed
    values = _values(text)
    if len(values) == 1 < width:  # tabs and spaces may stand for the commas
        values = _SPACED_VALUE.findall(text)
    cells = list(map(_unquoted, values))
    if len(cells) < width or any(cells[width:]):
        raise InputError(
            f"Line {line} has {counted(len(cells), 'value')} but the file declares "
            f"{counted(width, 'attribute')}; correct the line."
        )
    return dict(enumerate(cells[:width]))


def _values(text: str) -> list[str]:
    if "'" in text or '"' in text:
        return _VALUE.findall(text)[:-1] or [""]
    return [value.strip() for value in text.split(",")]


def _unquoted(value: str) -> str:
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), value[1:-1])
    return "" if value in ("?", "<null>") else value
