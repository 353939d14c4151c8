"""A study's records as Parquet tables, and all that a report is built from."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from obct.data.prepared import Prepared
from obct.data.table import read_parquet, write_parquet
from obct.records.schema import COLUMNS, upgraded

if TYPE_CHECKING:
    import pandas as pd

_COUNTS = ("train_rows", "test_rows", "features", "splits", "nodes", "cuts")
_DATASET_COLUMNS = (
    *("dataset", "rows", "columns", "features", "classes", "kind"),
    *("as_in_paper", "credit", "licence"),
)


@dataclass(frozen=True, eq=False)
class StudyResults:
    """The finished solves of a study."""

    config: dict[str, Any]
    records: "pd.DataFrame"  # with the schema's COLUMNS, for every experiment
    datasets: "pd.DataFrame"  # a row each; `as_in_paper` is false for samples and users' files
    splits: dict[tuple[str, int], Callable[[], Prepared]]  # a loader for each dataset and seed
    missing: int = 0  # solves that have not finished, in a partial report


def write_records(path: Path, records: list[dict[str, Any]], about: dict[str, Any]) -> None:
    write_parquet(path, _arrays(records), about)


def _arrays(records: list[dict[str, Any]]) -> dict[str, Any]:
    import pyarrow as pa

    arrays = {}
    for name, kind in COLUMNS.items():
        values = [record[name] for record in records]
        if kind == "json":
            values = [None if value is None else json.dumps(value) for value in values]
        kind = "int64" if name in _COUNTS else "string" if kind in ("str", "json") else kind
        arrays[name] = pa.array(values, pa.type_for_alias(kind))
    return arrays


def load_results(folder: str | Path) -> StudyResults:
    """What a study of any release collected in `folder`."""
    import pandas as pd
    import pyarrow as pa

    table, about = read_parquet(Path(folder, "records.parquet"))
    parsed = [name for name, kind in COLUMNS.items() if kind == "json"]
    rows = [
        upgraded(row | {name: json.loads(row[name]) for name in parsed if row.get(name)})
        for row in table.to_pylist()
    ]
    records = pa.table(_arrays(rows)).to_pandas().astype(dict.fromkeys(_COUNTS, "float64"))
    for name in parsed:
        records[name] = pd.Series([row[name] for row in rows], dtype=object)
    splits: dict[tuple[str, int], Callable[[], Prepared]] = {}
    for name, seed, relative in about["splits"]:
        if (path := Path(folder, about["data_folder"], relative)).exists():
            splits[name, seed] = partial(Prepared.load, path)
    datasets = pd.DataFrame(about["datasets"], columns=list(_DATASET_COLUMNS))
    return StudyResults(about["config"], records, datasets, splits, about["missing"])
