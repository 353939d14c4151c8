"""Gather a study's records into tables, and load them for a report."""

import json
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

from obct.data.table import read_parquet, write_parquet
from obct.errors import InputError
from obct.records.schema import COLUMNS, read_record
from obct.runtime.atomic import write_json
from obct.study import attempts
from obct.study.job import Job
from obct.study.plan import Study
from obct.study.sources import read_summary

if TYPE_CHECKING:
    from obct.records.results import StudyResults

_COUNTS = ("train_rows", "test_rows", "features", "splits", "nodes", "cuts")
_DATASET_COLUMNS = (
    *("dataset", "rows", "columns", "features", "classes", "kind"),
    *("as_in_paper", "credit", "licence"),
)


def current_record(job: Job) -> dict[str, Any] | None:
    """The job's record if it has finished. One made from anything else is refused."""
    for path in (Path(job.record), attempts.Attempts(job).spare):
        try:
            record = read_record(path)
        except FileNotFoundError:
            continue
        stored = record.get("fingerprint") or {}
        if stale := [key for key, value in job.fingerprint.items() if stored.get(key) != value]:
            raise InputError(
                f"{path} is stale: it was made with other {' and '.join(stale)}; "
                "delete it to solve again."
            )
        return record
    return None


def collect(study: Study, folder: Path, partial: bool = False) -> None:
    """Write runs.parquet (the main grid), records.parquet (every experiment) and config.json."""
    found = [(job, current_record(job)) for job in study.jobs]
    missing = [job for job, record in found if record is None]
    if missing and not partial:
        raise InputError(f"{len(missing)} solves have no record, such as {missing[0].record}.")
    records = [record for _, record in found if record]
    runs = [record for record in records if record["experiment"] == "main"]
    # Where the grid holds the reference method, its solves are the reference too.
    names = (study.reference_method, "auto")
    reference = next((name for name in names if name in study.config["methods"]), None)
    records += [run | {"experiment": "optimum"} for run in runs if run["method"] == reference]

    summaries = filter(None, map(read_summary, map(study.table_path, study.sources)))
    config: dict[str, Any] = study.config | ({"solver": study.solver} if study.uses_solver else {})
    about = {
        "config": config,
        "missing": len(missing),
        "datasets": [row | {"features": row["features"][config["encoding"]]} for row in summaries],
        "splits": [
            [name, seed, str(Path(study.split_file(name, seed).path).relative_to(study.folder))]
            for name in study.sources
            for seed in config["seeds"]
        ],
        "data_folder": ".." if partial else ".",
    }
    write_json(folder / "config.json", {"format_version": 1, "config": config})
    write_parquet(folder / "records.parquet", _arrays(records), about)
    write_parquet(folder / "runs.parquet", _arrays(runs), {})
    if not partial:
        # From now on a deleted record is solved again, not restored.
        for job in study.jobs:
            attempts.Attempts(job).forget()
        if not any(path.is_file() for path in (study.folder / attempts.FOLDER).rglob("*")):
            shutil.rmtree(study.folder / attempts.FOLDER, ignore_errors=True)


def _arrays(records: list[dict[str, Any]]) -> dict[str, Any]:
    import pyarrow as pa

    arrays = {}
    for name, kind in COLUMNS.items():
        values = [record.get(name) for record in records]
        if kind == "json":
            values = [None if value is None else json.dumps(value) for value in values]
        kind = "int64" if name in _COUNTS else "string" if kind in ("str", "json") else kind
        arrays[name] = pa.array(values, pa.type_for_alias(kind))
    return arrays


def load_results(folder: Path) -> "StudyResults":
    import pandas as pd

    from obct.data.prepared import Prepared
    from obct.records.results import SplitSummary, StudyResults

    table, about = read_parquet(folder / "records.parquet")
    records = table.to_pandas()
    for name, kind in COLUMNS.items():
        if kind == "json":
            parsed = [text and json.loads(text) for text in table[name].to_pylist()]
            records[name] = pd.Series(parsed, dtype=object)
        elif name in _COUNTS:
            records[name] = records[name].astype(kind)
    splits = {}
    for name, seed, relative in about["splits"]:
        if (path := folder / about["data_folder"] / relative).exists():
            data = Prepared.load(path)
            splits[name, seed] = SplitSummary(data.encoding, data.class_names)
    datasets = pd.DataFrame(about["datasets"], columns=list(_DATASET_COLUMNS))
    return StudyResults(about["config"], records, datasets, splits, about["missing"])
