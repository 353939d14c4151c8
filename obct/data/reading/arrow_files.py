"""Parquet and Feather files, whose own types are trusted."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from obct.data.columns import Column, dates, integers, type_of
from obct.data.reading.blocks import flags, values
from obct.data.reading.cells import NO_ROWS, Cell, Cells, DataFile, Sheet, unique_names
from obct.data.reading.options import FileOptions
from obct.data.reading.source import Source, library_errors
from obct.data.spelling import as_text, tidy
from obct.errors import InputError


def arrow_file(name: str, source: Source, target: str | None, options: FileOptions) -> DataFile:
    with library_errors(name):
        schema, n_rows, column_at = (_parquet if name == "Parquet" else _feather)(source)
        names = unique_names(list(map(tidy, schema.names)), target)
    if n_rows == 0:
        raise InputError(NO_ROWS)
    # Less the row numbers of pandas.
    position = {each: at for at, each in enumerate(names) if not each.startswith("__index_level_")}

    @library_errors(name)
    def read(types: Mapping[str, str | None]) -> Sheet:
        sheet = Sheet({}, np.arange(1, n_rows + 1))
        for each, kind in types.items():
            stored, field = column_at(position[each]).combine_chunks(), schema.field(position[each])
            stored.validate(full=True)
            if len(stored) != n_rows:
                raise ValueError("its columns differ in length")
            column = None if kind == "categorical" else _typed(stored, field, options.marks(each))
            found = None if column is None else type_of(column).replace("numeric", "float")
            if column is not None and (kind in (None, "any", found) or kind == type_of(column)):
                sheet.typed[each] = column
            else:
                sheet.columns[each] = _cells(stored)
        pa.default_memory_pool().release_unused()
        return sheet

    texts = [each for each, at in position.items() if not _is_number(schema.field(at).type)]
    return DataFile(list(position), read, types=dict.fromkeys(texts, "text"))


def _parquet(source: Source) -> tuple[pa.Schema, int, Callable[[int], pa.ChunkedArray]]:
    import pyarrow.parquet as pq

    with source.open() as stream:
        schema, metadata = (file := pq.ParquetFile(stream)).schema_arrow, file.metadata

    def column_at(at: int) -> pa.ChunkedArray:
        with source.open() as stream:
            file, name = (
                pq.ParquetFile(stream, metadata=metadata, pre_buffer=False),
                schema[at].name,
            )
            return file.read([name], use_threads=False)[
                schema.get_all_field_indices(name).index(at)
            ]

    return schema, metadata.num_rows, column_at


def _feather(source: Source) -> tuple[pa.Schema, int, Callable[[int], pa.ChunkedArray]]:
    import pyarrow.feather

    table = pyarrow.feather.read_table(pa.BufferReader(source.start(source.size)))
    table.validate(full=True)
    return table.schema, table.num_rows, table.column


def _is_number(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _typed(stored: pa.Array, field: pa.Field, marks: Sequence[str]) -> Column | None:
    """The column as the file types it, or None if its cells must be read one by one."""
    kind, is_a, missing = stored.type, pa.types, flags(stored.is_null())
    # Periods and intervals are known by name only once pandas has registered them.
    extension = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    is_extension = getattr(kind, "extension_name", extension).startswith("pandas.")
    if is_extension or (is_a.is_dictionary(kind) and kind.ordered):
        return _as_a_frame_has_it(stored, field, marks)
    if marks or not (_is_number(kind) or is_a.is_temporal(kind)):
        return None
    # The common types do without pandas, which takes longer to import than they do to read.
    if is_a.is_integer(kind):
        return integers(values(stored, str(kind)), missing)
    if is_a.is_floating(kind):
        floats = np.where(missing, np.nan, values(_as_doubles(stored), np.float64))
        return None if np.isinf(floats).any() else floats
    if is_a.is_date(kind) or (is_a.is_timestamp(kind) and not kind.tz):
        stamps = stored.cast(pa.timestamp(getattr(kind, "unit", "ms")))
        ticks = np.where(missing, np.iinfo(np.int64).min, values(stamps, np.int64))
        return dates(ticks.view(f"M8[{stamps.type.unit}]"))
    return _as_a_frame_has_it(stored, field, marks)


def _as_a_frame_has_it(stored: pa.Array, field: pa.Field, marks: Sequence[str]) -> Column:
    import pandas as pd

    from obct.data.series import typed

    pa.array(pd.PeriodIndex([], freq="D"))  # which registers its types
    kind = pa.ipc.read_schema(pa.schema([field]).serialize())[0].type
    if isinstance(kind, pa.BaseExtensionType):
        stored = kind.wrap_array(getattr(stored, "storage", stored))
    series = pd.Series(pd.arrays.ArrowExtensionArray(stored))
    if pa.types.is_dictionary(kind):
        series = stored.to_pandas()
        series = series.cat.remove_categories(
            [c for c in series.cat.categories if as_text(c) in marks]
        )
    return typed(series, field.name)


def _as_doubles(stored: pa.Array) -> pa.Array:
    """A 32-bit float goes through text, so that 0.1 does not become 0.10000000149."""
    return (stored.cast(pa.string()) if stored.type == pa.float32() else stored).cast(pa.float64())


def _cells(stored: pa.Array) -> Cells:
    stored = _as_doubles(stored) if pa.types.is_floating(stored.type) else stored
    read = _number if _is_number(stored.type) else lambda value: tidy(as_text(value))
    if pa.types.is_nested(getattr(stored.type, "storage_type", stored.type)):
        return Cells.of(["" if value is None else read(value) for value in stored.to_pylist()])
    encoded = getattr(stored, "storage", stored).dictionary_encode()
    distinct = ["" if value is None else read(value) for value in encoded.dictionary.to_pylist()]
    index = values(encoded.indices.cast(pa.int32()), np.int32)
    index = np.where(flags(encoded.indices.is_null()), np.int32(len(distinct)), index)
    return Cells([*distinct, ""], index).take(slice(None))  # without the entries that no row has


def _number(value: Any) -> Cell:
    if math.isnan(value):
        return ""
    if isinstance(value, float) or (abs(value) <= 2**53 and Decimal(repr(float(value))) == value):
        return float(value)
    return f"{Decimal(value):f}"
