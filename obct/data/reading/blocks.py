"""Blocks of delimited text as Arrow arrays.

Arrays pass to and from NumPy as buffers, since Arrow's own conversions import pandas.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from obct.data.reading.header import Layout


def ordinary_columns(block: str, separator: str, layout: Layout) -> list[pa.Array] | None:
    """The block's columns as text, or None unless each line is a row that Python would keep."""
    if not separator.isascii() or (
        '"' in block and separator != " " and _quote_after_space(block, separator)
    ):
        return None
    # The added line is a row of its own unless an open quote swallows it.
    content = block.encode() + (b"\n" if block.endswith("\n") else b"\n\n")
    if separator == " " and ("\t" in block or "  " in block or b"\n " in b"\n" + content):
        return None
    names = [str(at) for at in range(len(layout.names))]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(content) + 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.string())
            ),
        )
    except pa.ArrowInvalid:
        return None
    n_lines = int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n"))) - 1
    if table.num_rows != n_lines + 1:
        return None
    columns = [column.chunk(0).slice(0, n_lines) for column in table.combine_chunks().columns]
    header = zip(columns, layout.header or (), strict=False)
    copies = (flags(pc.ends_with(column, str(cell))) for column, cell in header)
    return None if _in_any_row(map(_blank, columns)) or _in_any_row(copies) else columns


def _quote_after_space(block: str, separator: str) -> bool:
    """Python skips spaces before a quoted cell, where Arrow takes the quote as a letter."""
    return ' "' in block and re.search(rf'(?m)(^|{re.escape(separator)}) +"', block) is not None


def _in_any_row(flags_by_column: Iterable[np.ndarray]) -> bool:
    """Whether a row is flagged in every column. The first column usually settles it."""
    rows = None
    for column in flags_by_column:
        rows = column if rows is None else rows & column
        if not rows.any():
            return False
    return rows is not None


def _blank(texts: pa.Array) -> np.ndarray:
    offsets, data = text_buffers(texts)
    blank = offsets[1:] == offsets[:-1]
    if blank.all():
        return blank
    last = data.take(offsets[1:] - 1, mode="clip")
    if (((last <= ord(" ")) | (last > ord("~"))) & ~blank).any():
        return flags(pc.match_substring_regex(texts, r"^[\s\pZ\pC]*$"))
    return blank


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
