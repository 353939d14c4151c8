"""Read CSV, TSV, ARFF, Parquet and Excel files as people save them.

`formats` opens a file as a `DataFile`, whose names are known. Its rows come as a `Sheet` of
`Cells`, which `columns` types. `file_table` does this for fitting, `model_rows` for a model.
"""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from obct.data.columns import Column
from obct.data.reading.cells import DataWarning, Sheet
from obct.data.reading.file_table import FileTable, read_table
from obct.data.reading.model_rows import ModelRows, Training, read_rows
from obct.data.reading.options import FileOptions

__all__ = [
    "DataWarning",
    "FileOptions",
    "FileTable",
    "ModelRows",
    "Training",
    "read_columns",
    "read_rows",
    "read_table",
]


def read_columns(
    path: str | Path, types: Mapping[str, str], *, others: Collection[str] = (), **file_options: Any
) -> tuple[dict[str, Column], Sheet]:
    """The columns in `types`, and the sheet that they came from. `others` help find the header."""
    rows = read_rows(path, Training(types, others), **file_options)
    return rows.columns, rows.sheet
