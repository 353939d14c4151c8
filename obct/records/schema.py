"""The stored record of one solve."""

import json
import platform
from pathlib import Path
from typing import Any

from obct import __version__
from obct.errors import InputError
from obct.methods import find_method
from obct.runtime.machine import cpu_name
from obct.study.job import Job

FORMAT_VERSION = 1
FAILED = ("out_of_memory", "error")

# Field -> pandas type. The "json" fields are JSON text in Parquet and parsed everywhere else.
COLUMNS = {
    "dataset": "str",
    "seed": "int64",
    "depth": "int64",
    "method": "str",
    "solver": "str",  # null for a method that needs none
    "status": "str",
    "train_rows": "float64",
    "train_errors": "float64",
    "error_bound": "float64",
    "gap": "float64",
    "splits": "float64",
    "train_accuracy": "float64",
    "test_accuracy": "float64",
    "build_seconds": "float64",
    "solve_seconds": "float64",
    "peak_memory_mb": "float64",
    # main: the grid. optimum: the reference solve of an instance, by `auto`. pareto: exactly
    # `point` splits. relaxation: only `lp_bound`. fairness: statistical parity within `point`.
    "experiment": "str",
    "point": "float64",
    "problem": "str",  # equal for two records exactly when they solve the same problem
    "family": "str",
    "exact": "bool",
    "split": "str",
    "encoding": "str",
    "features": "float64",
    "test_rows": "float64",
    "train_weight": "float64",  # of all training rows; null without class weights
    "time_limit": "float64",
    "objective": "float64",
    "objective_bound": "float64",
    "lp_bound": "float64",  # the relaxation's lower bound on the errors
    "nodes": "float64",
    "cuts": "float64",
    "message": "str",
    "solver_version": "str",
    "cpu": "str",
    "host": "str",
    "obct_version": "str",
    "format_version": "int64",
    "fingerprint": "json",
    "tree": "json",
    "trace": "json",  # [seconds, objective or null, bound] at each change
    "constraints": "json",  # [name, achieved value, satisfied] for each
}


def new_record(job: Job, **findings: Any) -> dict[str, Any]:
    """A record with every field: what the job was, where it ran, and the findings."""
    method = find_method(job.runs)
    return (
        dict.fromkeys(COLUMNS)
        | {name: getattr(job, name) for name in COLUMNS if hasattr(job, name)}
        | {
            "solver": job.settings.get("solver"),
            "time_limit": job.settings["time_limit"],
            "family": method.family,
            "exact": method.exact,
            "message": "",
            "trace": [],
            "constraints": [],
            "cpu": cpu_name(),
            "host": platform.node(),
            "obct_version": __version__,
            "format_version": FORMAT_VERSION,
        }
        | findings
    )


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a solve record; delete it to solve again.") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer obct; upgrade to read it.")
    return record
