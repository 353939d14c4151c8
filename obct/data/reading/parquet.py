"""Columns from a Parquet file, whose own types are trusted."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from obct.data.columns import Column, dates, decimals, durations, integers, levels, times
from obct.data.reading.blocks import flags, values
from obct.data.reading.cells import (
    NO_ROWS,
    Cell,
    Cells,
    DataFile,
    Sheet,
    as_category,
    as_text,
    tidy,
    unique_names,
)
from obct.data.reading.header import Wanted
from obct.data.reading.source import Source
from obct.errors import InputError


def parquet_file(source: Source, wanted: Wanted, missing: Sequence[str]) -> DataFile:
    with _opened(source) as file:
        schema, n_rows = file.schema_arrow, file.metadata.num_rows
    if n_rows == 0:
        raise InputError(NO_ROWS)
    given = [as_text(tidy(name)) for name in schema.names]
    names = unique_names(given, [wanted.target] if wanted.target else [])
    # Less the row numbers of pandas.
    position = {name: at for at, name in enumerate(names) if not name.startswith("__index_level_")}

    def read(types: Mapping[str, str | None]) -> Sheet:
        sheet = Sheet({}, np.arange(1, n_rows + 1))
        with _opened(source) as file:
            for name, kind in types.items():
                field = schema.field(position[name])
                copy = schema.get_all_field_indices(field.name).index(position[name])
                stored = file.read([field.name], use_threads=False).column(copy).combine_chunks()
                if (column := _typed(stored, field, kind, missing)) is not None:
                    sheet.typed[name] = column
                else:
                    sheet.columns[name] = _cells(stored)
        pa.default_memory_pool().release_unused()
        return sheet

    texts = [name for name, at in position.items() if not _is_number(schema.field(at).type)]
    return DataFile(list(position), read, types=dict.fromkeys(texts, "text"))


@contextmanager
def _opened(source: Source) -> Iterator[pq.ParquetFile]:
    try:
        with source.open() as stream:
            yield pq.ParquetFile(stream, pre_buffer=False)
    except (MemoryError, InputError):
        raise
    except (pa.ArrowException, OSError, OverflowError, ValueError) as error:
        raise InputError(f"The file is not readable Parquet ({error}).") from error


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _typed(
    stored: pa.Array, field: pa.Field, kind: str | None, marks: Sequence[str]
) -> Column | None:
    """The column as the file types it, or None if its cells must be read one by one."""
    is_a, free = pa.types, kind in (None, "any")
    if kind == "categorical":
        return None
    if is_a.is_dictionary(stored.type):
        return _levels(stored, marks) if free and stored.type.ordered else None
    if _is_pandas_type(field) and (free or kind in ("period", "ordered")):
        return _through_pandas(stored, field)
    if _is_number(stored.type):
        numbers = free or kind in ("numeric", "exact", "float")
        return _numbers(stored, kind == "float") if numbers and not marks else None
    if marks:
        return None
    if (is_a.is_timestamp(stored.type) or is_a.is_date(stored.type)) and (free or kind == "date"):
        stamps = stored if is_a.is_timestamp(stored.type) else stored.cast(pa.timestamp("ms"))
        return dates(_ticks(stamps, "M8"), _utc_offset(stamps))
    if is_a.is_time(stored.type) and (free or kind == "time"):
        return times(_ticks(stored.cast(pa.time64("ns")), "m8"))
    if is_a.is_duration(stored.type) and (free or kind == "duration"):
        return durations(_ticks(stored, "m8"))
    return None


def _is_pandas_type(field: pa.Field) -> bool:
    """Periods and intervals, which are known by name only once pandas has registered them."""
    name = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    return getattr(field.type, "extension_name", name).startswith("pandas.")


def _through_pandas(stored: pa.Array, field: pa.Field) -> Column:
    import pandas as pd

    from obct.data.series import typed

    pa.array(pd.PeriodIndex([], freq="D"))  # which registers them
    kind = pa.ipc.read_schema(pa.schema([field]).serialize())[0].type
    table = pa.table({"values": kind.wrap_array(getattr(stored, "storage", stored))})
    return typed(table.to_pandas()["values"], field.name)


def _ticks(stored: pa.Array, kind: str) -> np.ndarray:
    ticks = np.where(flags(stored.is_null()), np.iinfo(np.int64).min, values(stored, np.int64))
    return ticks.view(f"{kind}[{stored.type.unit}]")


def _utc_offset(stamps: pa.Array) -> int | None:
    if stamps.type.tz is None:
        return None
    first = stamps.drop_null()[:1].cast(pa.timestamp("s", stamps.type.tz), safe=False).to_pylist()
    return int(first[0].utcoffset().total_seconds()) if first else 0


def _levels(stored: pa.Array, marks: Sequence[str]) -> Column:
    texts = [as_category(value) for value in stored.dictionary.to_pylist()]
    names = list(dict.fromkeys(text for text in texts if text and text not in marks))
    position = {name: at for at, name in enumerate(names)}
    return levels(
        names, np.array([*(position.get(text, -1) for text in texts), -1])[_index(stored)]
    )


def _index(encoded: pa.Array) -> np.ndarray:
    """Each row's position in the dictionary, or the position after it for a null."""
    index = values(encoded.indices.cast(pa.int32()), np.int32)
    return np.where(flags(encoded.indices.is_null()), np.int32(len(encoded.dictionary)), index)


def _numbers(stored: pa.Array, as_floats: bool) -> Column | None:
    missing, kind = flags(stored.is_null()), stored.type
    if pa.types.is_integer(kind) and not as_floats:
        return integers(values(stored, str(kind)), missing)
    if pa.types.is_decimal(kind) and kind.precision > 15 and not as_floats:
        encoded = stored.dictionary_encode()
        return decimals([*encoded.dictionary.to_pylist(), None])[_index(encoded)]
    if pa.types.is_float32(kind) or pa.types.is_decimal(kind):
        stored = stored.cast(pa.string())  # so that 0.1 does not become 0.10000000149
    floats = np.where(missing, np.nan, values(stored.cast(pa.float64(), safe=False), np.float64))
    return None if np.isinf(floats).any() else floats


def _cells(stored: pa.Array) -> Cells:
    if pa.types.is_float32(stored.type):
        stored = stored.cast(pa.string()).cast(pa.float64())
    read = _number if _is_number(stored.type) else lambda value: tidy(as_text(value))
    try:
        encoded = stored.dictionary_encode()
    except pa.ArrowNotImplementedError:  # such as lists
        return Cells.of(["" if value is None else read(value) for value in stored.to_pylist()])
    distinct = [*encoded.dictionary.to_pylist(), None]
    cells = Cells(["" if value is None else read(value) for value in distinct], _index(encoded))
    return cells.take(slice(None))  # without the entries that no row has


def _number(value: Any) -> Cell:
    if math.isnan(value):
        return ""
    if isinstance(value, float) or (abs(value) <= 2**53 and Decimal(repr(float(value))) == value):
        return float(value)
    return f"{Decimal(value):f}"
