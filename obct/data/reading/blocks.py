"""Blocks of delimited text as Arrow arrays.

Arrays pass to and from NumPy as buffers, since Arrow's own conversions import pandas.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from obct.data.reading.header import Layout


def ordinary_columns(
    block: bytes, separator: str, layout: Layout, positions: Iterable[int]
) -> dict[int, pa.Array] | None:
    """The first column and those at `positions`, if each line is a row that Python would keep."""
    if not separator.isascii() or not _spaces_are_plain(block, separator):
        return None
    if b"\\" in block and b'\\"' in block:  # perhaps as R escapes a quote
        return None
    width = len(layout.names)
    for asked in (sorted({0, *positions}), range(width)):  # the others may clear a suspect row
        columns = _parsed(block, separator, width, asked)
        if columns is None or not _has_row_without_data(columns, layout.header or ()):
            return columns
        if len(columns) == width:
            break
    return None


def _has_row_without_data(columns: dict[int, pa.Array], header: Sequence[object]) -> bool:
    """Whether a row may be blank or a copy of the header."""
    named = (at for at in columns if at < len(header))
    copies = (flags(pc.ends_with(columns[at], str(header[at]))) for at in named)
    unspaced = map(pc.utf8_trim_whitespace, columns.values())
    trimmed = (pc.utf8_trim(each, " \0\ufeff\u200b") for each in unspaced)
    blanks = (np.diff(text_buffers(each)[0]) == 0 for each in trimmed)
    # The first column usually rules out every row, and spares the others.
    return any(
        all(rows.any() for rows in accumulate(by_column, np.logical_and))
        for by_column in ([blanks, copies] if header else [blanks])
    )


def _spaces_are_plain(block: bytes, separator: str) -> bool:
    """Python skips spaces at the start of a cell, which matters before a quote or between cells."""
    if separator == " ":
        return not (block.startswith(b" ") or any(odd in block for odd in (b"\t", b"  ", b"\n ")))
    if b'"' not in block or b' "' not in block:
        return True
    return not re.search(rb'(?m)(^|%b) +"' % re.escape(separator.encode()), block)


def _parsed(
    block: bytes, separator: str, width: int, positions: Sequence[int]
) -> dict[int, pa.Array] | None:
    # The added line is a row of its own unless an open quote swallows it.
    quoted = b'"' in block
    content, names = block + b"\n" * quoted, [str(at) for at in positions]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                use_threads=False,
                block_size=len(content) + 1,
                column_names=list(map(str, range(width))),
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, quote_char=quoted and '"', ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(names, pa.string()),
                include_columns=names,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if quoted and table.num_rows != np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")):
        return None
    columns = (column.chunk(0) for column in table.combine_chunks().columns)
    return {
        at: column[: table.num_rows - quoted] for at, column in zip(positions, columns, strict=True)
    }


def text_column(rows: Sequence[Any], at: int) -> pa.Array:
    """One column of the rows that Python parsed."""
    texts = [cells[at] for _, cells in rows]
    joined = "".join(texts)
    sizes = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, dtype=np.int32)
    np.cumsum(np.fromiter(sizes, np.int32, len(texts)), out=offsets[1:])
    return text_from(offsets, joined.encode())


def text_from(offsets: np.ndarray, data: Any, valid: np.ndarray | None = None) -> pa.Array:
    buffers = [None if valid is None else _bits(valid), pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)


def text_buffers(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts and the last one ends, and the bytes of them all."""
    _, offsets, data = texts.buffers()
    starts = np.frombuffer(offsets, np.int32, len(texts) + 1, 4 * texts.offset)
    return starts, np.frombuffer(data or b"", np.uint8, starts[-1])


def values(array: pa.Array, dtype: Any) -> np.ndarray:
    """The values of an array of numbers or times. Those of nulls are arbitrary."""
    size = np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1], dtype, len(array), size * array.offset)


def flags(array: pa.Array) -> np.ndarray:
    bits = np.unpackbits(np.frombuffer(array.buffers()[1], np.uint8), bitorder="little")
    return bits[array.offset : array.offset + len(array)].view(bool)


def selected(array: pa.Array, rows: np.ndarray) -> pa.Array:
    return array.filter(pa.Array.from_buffers(pa.bool_(), len(rows), [None, _bits(rows)]))


def _bits(rows: np.ndarray) -> pa.Buffer:
    return pa.py_buffer(np.packbits(rows, bitorder="little"))
