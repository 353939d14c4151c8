"""Gather a study's current records into its tables."""

import os
from pathlib import Path
from typing import Any

from obct.data.sources import read_summary
from obct.errors import InputError
from obct.records.results import load_results, write_records
from obct.runtime.atomic import write_json
from obct.study.standing import Standing

__all__ = ["collect", "load_results"]


def collect(standing: Standing, folder: Path, partial: bool = False) -> None:
    """Write runs.parquet (the main grid), records.parquet (every experiment) and config.json."""
    study, left = standing.study, standing.left
    if left and not partial:
        raise InputError(f"{len(left)} solves have no record, such as {left[0]}.")
    # Another config may have led to the same split, so the labels are this one's.
    solved = [(s, record | s.labels(standing.key(s))) for s, record in standing.records()]
    runs = [record for solve, record in solved if solve.experiment == "main"]
    # Where the grid holds the reference method, its solves are the reference too.
    references = {
        (solve.dataset, solve.seed, solve.depth): record | {"experiment": "optimum"}
        for solve, record in solved
        if solve.experiment == "main" and solve.runs == study.reference_method
    }
    config: dict[str, Any] = study.config | (
        {"solver": study.solver} if study.uses("solver") else {}
    )
    config |= {"solver_preset": study.preset} if study.uses("solver_preset") else {}
    summaries = filter(None, map(read_summary, map(study.table_path, study.sources)))
    about = {
        "config": config,
        "missing": len(left),
        "datasets": [row | {"features": row["features"][config["encoding"]]} for row in summaries],
        "splits": [
            [name, seed, os.path.relpath(study.split_file(name, seed).path, study.folder)]
            for name in study.sources
            for seed in config["seeds"]
        ],
        "data_folder": os.path.relpath(study.folder, folder),
    }
    write_json(folder / "config.json", {"format_version": 1, "config": config})
    records = [*(record for _, record in solved), *references.values()]
    write_records(folder / "records.parquet", records, about)
    write_records(folder / "runs.parquet", runs, {})
