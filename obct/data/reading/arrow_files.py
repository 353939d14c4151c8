"""Parquet, Feather and whatever else comes as Arrow arrays, whose own types are trusted."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from obct.data.columns import Column, dates, decimals, durations, integers, levels, times
from obct.data.reading.blocks import flags, values
from obct.data.reading.cells import NO_ROWS, Cell, Cells, DataFile, Sheet, unique_names
from obct.data.reading.header import Wanted
from obct.data.reading.options import FileOptions
from obct.data.reading.source import Source, library_errors
from obct.data.spelling import as_category, as_text, tidy
from obct.errors import InputError


def parquet_file(source: Source, wanted: Wanted, options: FileOptions) -> DataFile:
    import pyarrow.parquet as pq

    with library_errors("Parquet"), source.open() as stream:
        file = pq.ParquetFile(stream)
        schema, metadata = file.schema_arrow, file.metadata

    def array_at(at: int, kind: str | None) -> pa.Array:
        name = schema.field(at).name
        with source.open() as stream:
            file = pq.ParquetFile(stream, metadata=metadata, pre_buffer=False)
            copies = file.read([name], use_threads=False)
        return copies.column(schema.get_all_field_indices(name).index(at)).combine_chunks()

    return arrow_file("Parquet", schema, metadata.num_rows, array_at, wanted, options)


def feather_file(source: Source, wanted: Wanted, options: FileOptions) -> DataFile:
    import pyarrow.feather

    with library_errors("Feather"):
        content = pa.BufferReader(source.start(source.size))
        table = pyarrow.feather.read_table(content, use_threads=False)
        table.validate(full=True)

    def array_at(at: int, kind: str | None) -> pa.Array:
        return table.column(at).combine_chunks()

    return arrow_file("Feather", table.schema, table.num_rows, array_at, wanted, options)


def arrow_file(
    format_name: str,
    schema: pa.Schema,
    n_rows: int,
    array_at: Callable[[int, str | None], pa.Array],  # takes a position and the type asked for
    wanted: Wanted,
    options: FileOptions,
) -> DataFile:
    if n_rows == 0:
        raise InputError(NO_ROWS)
    with library_errors(format_name):
        names = unique_names(list(map(tidy, schema.names)), wanted.target)
    # Less the row numbers of pandas.
    position = {name: at for at, name in enumerate(names) if not name.startswith("__index_level_")}

    def read(types: Mapping[str, str | None]) -> Sheet:
        columns, typed = {}, {}
        with library_errors(format_name):
            for name, kind in types.items():
                stored, field = array_at(position[name], kind), schema.field(position[name])
                stored.validate(full=True)
                if len(stored) != n_rows:
                    raise ValueError("its columns differ in length")
                if (column := _typed(stored, field, kind, options.marks(name))) is not None:
                    typed[name] = column
                else:
                    columns[name] = _cells(stored)
        pa.default_memory_pool().release_unused()
        return Sheet(columns, np.arange(1, n_rows + 1), typed=typed)

    kinds = {name: schema.field(at).type for name, at in position.items()}
    stated = {name: "text" for name, kind in kinds.items() if not _is_number(kind)}
    return DataFile(list(position), read, types=stated)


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
    earliest = pc.min(stamps).cast(pa.timestamp("s", stamps.type.tz), safe=False).as_py()
    return int(earliest.utcoffset().total_seconds()) if earliest else 0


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
