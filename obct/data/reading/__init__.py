"""Read tables from files as people save them.

`formats` opens a file as a `DataFile`, whose names are known. Its rows come as a `Sheet` of
`Cells`. A `Census` counts what each column's cells could be, `rules` picks the type from that, and
`columns` converts them. `file_table` does all this for a fit, and `model_rows` for a saved model.
"""

from obct.data.messages import DataWarning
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
