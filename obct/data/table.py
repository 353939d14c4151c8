"""A typed table with its labels, and its Parquet form."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.arrow import from_arrow, to_arrow
from obct.data.columns import Column
from obct.errors import InputError
from obct.runtime.atomic import atomic_path

FORMAT_VERSION = 2


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[str, Column]
    target: str
    labels: np.ndarray  # text

    def sample(self, n_rows: int) -> "Table":
        """The same `n_rows` rows every time, in file order."""
        # RandomState, because NumPy keeps its stream fixed across versions.
        rows = np.sort(np.random.RandomState(0).permutation(len(self.labels))[:n_rows])
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Table(columns, self.target, self.labels[rows])

    def save(self, path: Path) -> None:
        stored = to_arrow({**self.columns, self.target: self.labels})
        write_parquet(path, stored, {"target": self.target})

    @classmethod
    def load(cls, path: Path) -> "Table":
        stored, about = read_parquet(path)
        columns = from_arrow(stored)
        labels = np.asarray(columns.pop(about["target"]))
        return cls(columns, about["target"], labels)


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
