"""Solve one job, and state what was found in the fields of a record."""

import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.prepared import Prepared
from obct.errors import UnsupportedError
from obct.methods import find_method
from obct.problem import Problem, Settings
from obct.records.schema import COLUMNS, read_record
from obct.result import Outcome, Result
from obct.scoring import score, violations
from obct.solving import solve
from obct.study.job import Job, relaxation_module
from obct.tree import Tree, padded, predict, tree_from_json, tree_to_json
from obct.weights import row_weights

MOST_TRACE_STEPS = 500


def run(job: Job, memory_mb: float, log: Path) -> dict[str, Any]:
    data = Prepared.load(Path(job.data))
    problem = build_problem(job, data)
    settings = Settings(
        solver=job.settings.get("solver", "scip"),
        solver_params=job.settings.get("solver_params", {}),
        time_limit=job.settings["time_limit"],
        memory_limit_mb=memory_mb,
        log_path=log,
    )
    try:
        if job.experiment == "relaxation":
            return _sizes(data) | _relax(job, problem, settings)
        start, start_seconds = _warm_start(job, problem, settings)
        result = solve(problem, job.runs, replace(settings, warm_start=start))
    except UnsupportedError as error:
        return _sizes(data) | {"status": "unsupported", "message": str(error)}
    result = replace(result, build_seconds=result.build_seconds + start_seconds)
    return _findings(result, problem, data)


def overrun(job: Job, seconds: float) -> dict[str, Any]:
    """For a solve that had to be stopped from outside: a single leaf and the trivial bound."""
    data = Prepared.load(Path(job.data))
    message = f"Stopped after {seconds:.0f} s, as it did not keep to its time limit."
    if job.experiment == "relaxation":
        return _sizes(data) | {"status": "time_limit", "message": message}
    outcome = Outcome(status="time_limit", solve_seconds=seconds, message=message)
    problem = build_problem(job, data)
    return _findings(score(problem, outcome, job.runs), problem, data)


def build_problem(job: Job, data: Prepared) -> Problem:
    options = dict(job.options)
    if "constraints" in options:
        # No import statement, or every job's fingerprint would take in the constraints' code.
        from_config = import_module("obct.constraints").constraint_from_config
        options["constraints"] = tuple(map(from_config, options["constraints"]))
    if class_weight := options.pop("class_weight", None):
        classes = np.array(data.class_names, object)
        options["weights"] = row_weights(
            data.train_labels, classes, None, class_weight, all_classes=True
        )
    return data.problem(job.depth, **options)


def _warm_start(job: Job, problem: Problem, settings: Settings) -> tuple[Tree | None, float]:
    tree, seconds = None, 0.0
    if job.previous and (smaller := read_record(Path(job.previous))["tree"]):
        tree = padded(tree_from_json(smaller), problem.exact_splits or 0, problem.depth)
    elif "warm_start" in job.settings:
        first = solve(problem, job.settings["warm_start"], settings)
        tree, seconds = first.tree, first.build_seconds + first.solve_seconds
    return (None if tree is None or violations(problem, tree) else tree), seconds


def _relax(job: Job, problem: Problem, settings: Settings) -> dict[str, Any]:
    method = find_method(job.runs)
    if missing := sorted(problem.requirements - method.supports):
        raise UnsupportedError(f"Method {job.method} does not support {', '.join(missing)}.")
    relaxation = import_module(relaxation_module(job.runs)).relaxation
    started = time.perf_counter()
    bound = relaxation(problem, settings, **method.arguments)
    seconds = time.perf_counter() - started
    if bound is None or bound == np.inf:
        return {"status": "time_limit" if bound is None else "infeasible", "solve_seconds": seconds}
    return {"status": "optimal", "lp_bound": max(float(bound), 0.0), "solve_seconds": seconds}


def _sizes(data: Prepared) -> dict[str, int]:
    return {
        "train_rows": len(data.train_labels),
        "test_rows": len(data.test_labels),
        "features": data.encoding.n_features,
    }


def _findings(result: Result, problem: Problem, data: Prepared) -> dict[str, Any]:
    findings = {
        name: value.item() if isinstance(value, np.generic) else value
        for name, value in vars(result).items()
        if name in COLUMNS and name != "method" and value is not None
    }
    steps = result.trace[:: -(len(result.trace) // MOST_TRACE_STEPS + 1)][::-1]
    findings["trace"] = [[_finite(value) for value in step] for step in steps]
    findings["constraints"] = [
        [name, _finite(value), bool(satisfied)] for name, value, satisfied in result.constraints
    ]
    if problem.weights is not None:
        findings["train_weight"] = float(problem.weights.sum())
    if result.tree is not None:
        findings["tree"] = tree_to_json(result.tree)
        predicted = predict(result.tree, data.test_codes)
        findings["test_accuracy"] = float(np.mean(predicted == data.test_labels))
    return findings | _sizes(data)


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and np.isfinite(value) else None
