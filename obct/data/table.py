"""A typed table with its labels, and its Parquet form."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from obct.errors import InputError
from obct.runtime.atomic import atomic_path

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are float arrays (NaN is missing) or object arrays of text (None is missing)."""

    columns: dict[str, np.ndarray]
    target: str
    labels: np.ndarray  # text

    def sample(self, n_rows: int) -> "Table":
        """The same `n_rows` rows every time, in file order."""
        # RandomState, because NumPy keeps its stream fixed across versions.
        rows = np.sort(np.random.RandomState(0).permutation(len(self.labels))[:n_rows])
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Table(columns, self.target, self.labels[rows])

    def save(self, path: Path) -> None:
        write_parquet(path, {**self.columns, self.target: self.labels}, {"target": self.target})

    @classmethod
    def load(cls, path: Path) -> "Table":
        stored, about = read_parquet(path)
        columns = {}
        for name in stored.column_names:
            values = stored[name]
            numeric = values.type == "double"
            columns[name] = np.array(values.to_pylist(), dtype=np.float64 if numeric else object)
        return cls(columns, about["target"], columns.pop(about["target"]))


def write_parquet(path: Path, columns: Any, about: dict[str, Any]) -> None:
    """Write columns with `about` and a format version in the file's metadata."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    table = pa.table(columns)
    stamp = json.dumps({"format_version": FORMAT_VERSION, **about}).encode()
    metadata = {**(table.schema.metadata or {}), b"obct": stamp}
    with atomic_path(path) as scratch:
        pq.write_table(table.replace_schema_metadata(metadata), scratch)


def read_parquet(path: Path) -> tuple[Any, dict[str, Any]]:
    """The Arrow table and the `about` that `write_parquet` stored."""
    import pyarrow.parquet as pq

    with pq.ParquetFile(path) as file:
        table = file.read(use_threads=False)
    about = json.loads(table.schema.metadata[b"obct"])
    if about["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer obct; upgrade to read it.")
    return table, about
