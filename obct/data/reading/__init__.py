"""Read CSV, TSV, ARFF, Parquet and Excel files as people save them.

`formats` opens a file as a `DataFile`, whose names are known. Its rows come as a `Sheet` of
`Cells`, which `columns` types. `file_table` does this for fitting, `model_rows` for a model.
"""

from obct.data.reading.cells import DataWarning
from obct.data.reading.file_table import FileTable, read_table
from obct.data.reading.model_rows import ModelRows, Training, read_rows
from obct.data.reading.options import FileOptions

__all__ = [
    "DataWarning",
    "FileOptions",
    "FileTable",
    "ModelRows",
    "Training",
    "read_rows",
    "read_table",
]
