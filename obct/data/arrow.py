"""Typed columns as an Arrow table, for storing in Parquet, and back."""

import json
from typing import Any

import numpy as np

from obct.data.columns import Column, Columns, Ordered, type_of, whole_numbers
from obct.data.scales import Scale

_KEY = b"obct"  # in the metadata of an ordered column's field


def to_arrow(columns: Columns) -> Any:
    """Floats stay floats and categories become text. An ordered column is its ticks."""
    import pyarrow as pa

    fields, arrays = [], []
    for name, column in columns.items():
        metadata = None
        if isinstance(column, Ordered):
            ticks = column.ticks.astype(str) if column.ticks.dtype == object else column.ticks
            arrays.append(pa.array(ticks, mask=column.missing))
            metadata = {
                _KEY: json.dumps({"scale": column.scale.to_json(), "places": column.places})
            }
        else:
            kind = pa.float64() if type_of(column) == "numeric" else pa.string()
            arrays.append(
                pa.array(np.asarray(column, float if kind == pa.float64() else None), kind)
            )
        fields.append(pa.field(name, arrays[-1].type, metadata=metadata))
    return pa.table(arrays, schema=pa.schema(fields))


def from_arrow(table: Any) -> dict[str, Column]:
    """The columns that `to_arrow` was given, with categories as object arrays."""
    columns: dict[str, Column] = {}
    for field, stored in zip(table.schema, table.columns, strict=True):
        values = stored.to_pylist()  # Arrow's to_numpy would import pandas
        if _KEY in (field.metadata or {}):
            about = json.loads(field.metadata[_KEY])
            ticks = whole_numbers([int(value or 0) for value in values])
            missing = np.array([value is None for value in values], bool)
            scale = Scale.from_json(about["scale"])
            columns[field.name] = Ordered(scale, ticks, missing, about["places"])
        else:
            columns[field.name] = np.array(values, np.float64 if field.type == "double" else object)
    return columns
