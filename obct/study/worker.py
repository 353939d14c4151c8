"""Run one of a study's solves, and state what was found in the fields of a record."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from obct import solving
from obct.data.prepared import Prepared
from obct.data.weights import row_weights
from obct.errors import UnsupportedError, unknown_name
from obct.methods import Method, find_method
from obct.problem import Problem, Settings
from obct.records.schema import COLUMNS
from obct.result import Outcome, Result
from obct.scoring import score, violations
from obct.study.grid import Solve
from obct.ties.breaking import HeldOut
from obct.ties.ranges import Range, tie_ranges
from obct.tree import Tree, padded, predict, tree_from_json, tree_to_json

MOST_TRACE_STEPS = 500


def run(
    solve: Solve, data: Prepared, earlier_tree: dict[str, Any] | None, memory_mb: float, log: Path
) -> dict[str, Any]:
    settings = Settings(
        solver=solve.settings.get("solver", "scip"),
        solver_params=solve.settings.get("solver_params", {}),
        solver_preset=solve.settings.get("solver_preset"),
        time_limit=solve.settings["time_limit"],
        memory_limit_mb=memory_mb,
        log_path=log,
    )
    try:
        problem = build_problem(solve, data)
        if solve.experiment == "relaxation":
            return _sizes(data) | _relax(solve, problem, settings)
        if solve.experiment == "ties":
            return _tie_ranges(problem, data, settings)
        start, start_seconds = _warm_start(solve, earlier_tree, problem, settings)
        result = solving.solve(problem, _method(solve), replace(settings, warm_start=start))
    except UnsupportedError as error:
        return _sizes(data) | {"status": "unsupported", "message": str(error)}
    result = replace(result, build_seconds=result.build_seconds + start_seconds)
    return _findings(result, problem, data)


def overrun(solve: Solve, data: Prepared, seconds: float) -> dict[str, Any]:
    """For a solve that had to be stopped from outside: a single leaf and the trivial bound."""
    message = f"Stopped after {seconds:.0f} s, as it did not keep to its time limit."
    if solve.experiment == "relaxation":
        return _sizes(data) | {"status": "time_limit", "message": message}
    outcome = Outcome(status="time_limit", solve_seconds=seconds, message=message)
    problem = build_problem(solve, data)
    return _findings(score(problem, outcome, solve.runs), problem, data)


def build_problem(solve: Solve, data: Prepared) -> Problem:
    options = dict(solve.options)
    if "constraints" in options:
        from obct.constraints import constraint_from_config

        options["constraints"] = tuple(map(constraint_from_config, options["constraints"]))
    if class_weight := options.pop("class_weight", None):
        classes = np.array(data.class_names, object)
        options["weights"] = row_weights(
            data.train_labels, classes, None, class_weight, all_classes=True
        )
    if "positive_class" in options:
        if (name := str(options["positive_class"])) not in data.class_names:
            raise unknown_name("positive_class", name, data.class_names)
        options["positive_class"] = data.class_names.index(name)
    return data.problem(solve.depth, **options)


def scores_as_recorded(solve: Solve, data: Prepared, record: dict[str, Any]) -> bool:
    """Whether the record's tree is feasible on this split, with the figures that it states."""
    problem, tree = build_problem(solve, data), tree_from_json(record["tree"])
    if violations(problem, tree):
        return False
    counted = _findings(score(problem, Outcome(status="heuristic", tree=tree), ""), problem, data)
    figures = ("train_errors", "objective", "train_accuracy", "test_accuracy", "splits")
    return all(np.isclose(counted[name], record[name], rtol=1e-9, atol=0) for name in figures)


def _method(solve: Solve) -> str | Method:
    options = solve.settings.get("method_options")
    return find_method(solve.runs).with_options(**options) if options else solve.runs


def _warm_start(
    solve: Solve, earlier_tree: dict[str, Any] | None, problem: Problem, settings: Settings
) -> tuple[Tree | None, float]:
    tree, seconds = None, 0.0
    if earlier_tree:
        tree = padded(tree_from_json(earlier_tree), problem.exact_splits or 0, problem.depth)
    elif "warm_start" in solve.settings:
        first = solving.solve(problem, solve.settings["warm_start"], settings)
        tree, seconds = first.tree, first.build_seconds + first.solve_seconds
    return (None if tree is None or violations(problem, tree) else tree), seconds


def _relax(solve: Solve, problem: Problem, settings: Settings) -> dict[str, Any]:
    from obct.milo.relaxation import lp_bound

    started = time.perf_counter()
    bound = lp_bound(problem, _method(solve), settings)
    seconds = time.perf_counter() - started
    if bound is None or bound == np.inf:
        return {"status": "time_limit" if bound is None else "infeasible", "solve_seconds": seconds}
    return {"status": "optimal", "lp_bound": bound, "solve_seconds": seconds}


def _tie_ranges(problem: Problem, data: Prepared, settings: Settings) -> dict[str, Any]:
    def stored(ends: Range) -> dict[str, Any]:
        return {
            name: end._asdict() | {"tree": tree_to_json(end.tree)}
            for name, end in ends._asdict().items()
        }

    started = time.perf_counter()
    found = tie_ranges(problem, HeldOut(data.test_codes, data.test_labels), settings)
    ranges = {"all_trees": found.all_trees, "fewest_splits": found.fewest_splits}
    stopped = found.status in ("time_limit", "out_of_memory")
    return _findings(found.optimum, problem, data) | {
        "status": found.status,
        "message": "Stopped before every end of the ranges was proven." if stopped else "",
        "build_seconds": 0.0,
        "solve_seconds": time.perf_counter() - started,
        "ties": {name: stored(ends) for name, ends in ranges.items() if ends},
    }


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
