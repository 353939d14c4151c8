"""The stored record of one solve."""

import json
from pathlib import Path
from typing import Any

from obct.errors import InputError

FORMAT_VERSION = 3
FAILED = ("out_of_memory", "error")
FIRST_PRESETS = {"scip": "light", "gurobi": "stock"}  # the only ones in version 1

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
    # ties: the optimum, and in `ties` how differently optimal trees can test.
    "experiment": "str",
    "point": "float64",
    "problem": "str",  # equal for two records exactly when they solve the same problem
    "family": "str",
    "exact": "bool",
    "hybrid": "bool",  # a formulation that has `search` solve some of its subproblems
    "split": "str",
    "encoding": "str",
    "features": "float64",
    "test_rows": "float64",
    "train_weight": "float64",  # of all training rows; null without class weights
    "time_limit": "float64",
    "objective": "float64",
    "objective_bound": "float64",
    "metric": "str",  # what is optimised: accuracy, balanced_accuracy, f1 or cost
    "metric_value": "float64",
    "metric_bound": "float64",
    "lp_bound": "float64",  # the relaxation's lower bound on the errors
    "nodes": "float64",
    "cuts": "float64",
    "work": "float64",  # Gurobi's Work or SCIP's LP iterations, whatever the machine
    "share_done": "float64",
    "message": "str",
    "solver_preset": "str",
    "revision": "str",
    "solver_version": "str",
    "cpu": "str",
    "host": "str",
    "obct_version": "str",
    "format_version": "int64",
    "fingerprint": "json",
    "tree": "json",
    "trace": "json",  # [seconds, objective or null, bound] at each change
    "constraints": "json",  # [name, achieved value, satisfied] for each
    # {"all_trees" or "fewest_splits": {"lowest" or "highest": {"accuracy", "proven", "tree"}}},
    # without a range whose optimum was not proven
    "ties": "json",
}


def upgraded(record: dict[str, Any]) -> dict[str, Any]:
    """A record of any version, with today's fields."""
    if record["format_version"] == 1:
        preset = FIRST_PRESETS.get(record["solver"]) if record["family"] == "milo" else None
        record = record | {"solver_preset": preset, "revision": "1", "metric": "accuracy"}
    # Versions 1 and 2 knew neither hybrids nor the experiment on ties.
    return dict.fromkeys(COLUMNS) | {"hybrid": False} | record


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_bytes())
        version = record["format_version"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a solve record; delete it to solve again.") from error
    if version > FORMAT_VERSION:
        raise InputError(f"{path} was written by a newer obct; upgrade to read it.")
    return upgraded(record)
