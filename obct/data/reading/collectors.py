"""Gather a large file's columns block by block. Arrow parses the cells that leave no doubt."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from obct.data.reading.blocks import flags, selected, text_buffers, text_from, values
from obct.data.reading.cells import Cell, Cells, tidy
from obct.data.reading.census import has_many_words
from obct.data.reading.numbers import read_number
from obct.data.reading.options import FileOptions
from obct.data.spelling import as_text

# Gives each cell's style, from 1, or 0 if Python must read it; and the values of the others.
# To a `Census`, the cells of one style must be alike in all but their value.
Parser: TypeAlias = Callable[[pa.Array], tuple[np.ndarray, np.ndarray]]

_NUMBER = r"^-?\d+(\.\d+)?([eE][+-]?\d+)?$"
_LARGE_INTEGER = r"^-?([1-9]\d{16,17}|[1-8]\d{18}|9[1-9]\d{14})$"  # above 2^53, within 2^63
_STAMP = r"^(19|20)\d\d-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d(:\d\d(\.\d{1,6})?)?"
_ZONE = r"(Z|[+-]\d\d:?\d\d)"
_SWAPPED_MARKS = np.frombuffer(bytes.maketrans(b".,", b",."), np.uint8)


class Collector:
    def __init__(self, parser: Parser | None, kind: str | None) -> None:
        self.parser, self.may_give_up, self.abandoned = parser, kind is None, False
        self.position: dict[str | int, int] = {}  # of each spelt text, and of each style
        self.examples: dict[int, str] = {}
        self.indexes: list[np.ndarray] = []
        self.parsed = bytearray()  # grows in place, where joining arrays would need them twice
        self.dtype, self.checked = np.dtype(float), 0

    def add(self, texts: pa.Array) -> None:
        if self.parser is None:
            index = self._positions(texts)
        else:
            styles, parsed = self.parser(texts)
            self.parsed += parsed.view(np.uint8).data
            self.dtype = parsed.dtype
            index = np.zeros(len(texts), dtype=np.int32)
            for style in range(int(styles.min()), int(styles.max()) + 1):
                if not (rows := styles == style).any():
                    continue
                if style == 0:
                    index[rows] = self._positions(selected(texts, rows))
                    continue
                at = self.position.setdefault(style, len(self.position))
                self.examples.setdefault(at, texts[int(rows.argmax())].as_py())
                index += rows * np.int32(at)
        self.indexes.append(index.astype(np.min_scalar_type(len(self.position)), copy=False))
        if self.may_give_up and len(self.position) > 4 * self.checked:
            self.checked, self.abandoned = len(self.position), has_many_words(self._distinct(5000))

    def finish(self, n_rows: int) -> Cells:
        unread = np.zeros(n_rows - sum(map(len, self.indexes)), np.uint8)
        index = np.concatenate([*self.indexes, unread])
        pa.default_memory_pool().release_unused()
        parsed = np.frombuffer(self.parsed, self.dtype) if self.examples else None
        if self.abandoned:
            return Cells(self._distinct(), index, abandoned=True)
        return Cells(self._distinct(), index, parsed, frozenset(self.examples))

    def _distinct(self, last: int = 0) -> list[Cell]:
        cells = list(enumerate(self.position))[-last:]
        return [tidy(self.examples.get(at) or str(cell)) for at, cell in cells]

    def _positions(self, texts: pa.Array) -> np.ndarray:
        encoded, position = texts.dictionary_encode(), self.position
        known = [
            position.setdefault(text, len(position)) for text in encoded.dictionary.to_pylist()
        ]
        return np.array(known, np.min_scalar_type(len(position))).take(
            values(encoded.indices, np.int32)
        )


def parser_for(
    name: str, top: Cells, kind: str | None, separator: str, options: FileOptions
) -> Parser | None:
    """The parser that suits a column's first cells. A poor choice costs only time."""
    if kind in ("any", "categorical", "ordered", "period"):
        return None
    texts, missing = [as_text(cell) for cell in top.distinct[:50]], options.marks(name)
    for zone in ("", _ZONE):
        if 2 * sum(bool(re.match(f"{_STAMP}{zone}$", text)) for text in texts) > len(texts):
            stamps = partial(
                _matching, f"{_STAMP}{zone}$", pa.timestamp("us", "UTC" if zone else None), missing
            )
            return partial(_by_zone, stamps, []) if zone else stamps
    if 2 * sum(bool(re.match(_LARGE_INTEGER, text)) for text in texts) > len(texts):
        return partial(_matching, _LARGE_INTEGER, pa.int64(), missing)
    readings = [read_number(text) for text in texts]
    numbers = [each for each in readings if each.is_number]
    if len(numbers) < sum(each.is_text for each in readings):
        return None
    marks = [mark for mark in ".," if all(each.under(mark) is not None for each in numbers)]
    mark = options.decimal or (marks[0] if len(marks) == 1 else "," if separator == ";" else ".")
    marked = [read_number(text).under(each) for text in missing for each in ".,"]
    return partial(_numbers, mark, [value for value in marked if value is not None])


def _matching(
    pattern: str, kind: pa.DataType, missing: Sequence[str], texts: pa.Array
) -> tuple[np.ndarray, np.ndarray]:
    plain = flags(pc.match_substring_regex(texts, pattern))
    for mark in missing:
        plain &= ~flags(pc.starts_with(texts, mark)) if mark else True
    with suppress(pa.ArrowInvalid):  # such as 30 February
        parsed = text_from(*text_buffers(texts), plain).cast(kind)
        return plain.view(np.int8), values(parsed, np.int64)
    return np.zeros(len(texts), np.int8), np.zeros(len(texts), np.int64)


def _by_zone(stamps: Parser, zones: list[str], texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Each time zone is a style. `zones` numbers them from one block to the next."""
    plain, parsed = stamps(texts)
    styles, left = np.zeros(len(texts), np.int16), plain.astype(bool)
    while left.any():
        zone = re.findall(f"{_ZONE}$", texts[int(left.argmax())].as_py())[0]
        zones += [zone] * (zone not in zones)
        rows = left & flags(pc.ends_with(texts, zone))
        styles[rows] = zones.index(zone) + 1
        left &= ~rows
    return styles, parsed


def _numbers(mark: str, missing: list[float], texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Style 1 has no decimal mark, 2 has one, in 3 it could mark thousands, and 4 is as 007."""
    offsets, data = text_buffers(texts)
    if (data == ord(" ")).any():
        offsets, data = text_buffers(pc.ascii_trim_whitespace(texts))
    if len(data) == 0:
        return np.zeros(len(texts), np.int8), np.zeros(len(texts))
    if mark == ",":
        data = _SWAPPED_MARKS.take(data)
    starts, ends = offsets[:-1].astype(np.intp), offsets[1:].astype(np.intp)
    sizes, first = ends - starts, data.take(starts, mode="clip")
    plain = (sizes > 0) & (data.take(ends - 1, mode="clip") - np.uint8(ord("0")) < 10)
    padded = (first == ord("0")) & (sizes > 1) & (data.take(starts + 1, mode="clip") != ord("."))
    if padded.any():
        plain &= ~padded | flags(pc.ascii_is_decimal(text_from(offsets, data)))
    try:
        parsed = text_from(offsets, data, plain).cast(pa.float64())
    except pa.ArrowInvalid:
        plain &= flags(pc.match_substring_regex(text_from(offsets, data), _NUMBER))
        parsed = text_from(offsets, data, plain).cast(pa.float64())
    numbers = values(parsed, np.float64)
    size = np.abs(numbers)
    plain &= size < 2**53
    for value in missing:
        plain &= numbers != value
    if sizes.max() > 18:
        plain &= ~_too_many_digits(data, ends, sizes - (first == ord("-")) - 1, size)

    styles = plain.astype(np.int8)
    styles[padded & plain] = 4
    if points := np.count_nonzero(data == ord(".")):
        pointed = plain.copy()
        if points != np.count_nonzero(sizes) or points != np.count_nonzero(plain):
            pointed &= flags(pc.match_substring(text_from(offsets, data), "."))
        styles += pointed
        thousands = (sizes > 4) & (data.take(ends - 4, mode="clip") == ord("."))
        if thousands.any():
            digits = data.take(ends - 2, mode="clip") <= ord("9")  # so no exponent
            styles += pointed & thousands & digits & (size >= 1) & (size < 1000)
    return styles, numbers


def _too_many_digits(
    data: np.ndarray, ends: np.ndarray, digits: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """Which numbers without an exponent have more digits than a float is ever written with."""
    with np.errstate(all="ignore"):
        excess = (digits + np.minimum(np.floor(np.log10(size)), 0) > 17) & (size > 0)
    for back in (2, 3, 4, 5) if excess.any() else ():
        excess &= data.take(ends - back, mode="clip") | np.uint8(32) != ord("e")
    return excess
