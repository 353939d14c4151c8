"""Encode a sample and solve it within the time limit."""

import time
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from obct.data.encoding import Encoding
from obct.errors import ObctError
from obct.fitting import leaf_weight
from obct.fitting.orders import Round, with_orders_at_nodes
from obct.fitting.progress import ProgressLine
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.problem import Achieved, Problem
from obct.result import Result
from obct.solving import solve

SUMMARY_FIELDS = (
    *("method", "solver", "status", "train_rows", "train_errors", "error_bound", "gap", "splits"),
    *("train_accuracy", "objective", "objective_bound", "constraints"),
    *("metric", "metric_value", "metric_bound", "share_done"),
)
_LEAST_SHARE_OF_TIME = 0.25  # of the limit, which a solve gets however long the rest took


class NoTreeError(ObctError, ValueError):
    """The request is infeasible, or the method stopped before it had a tree. See `result`."""

    result: Result


class Solved(NamedTuple):
    problem: Problem
    encoding: Encoding
    result: Result
    began: float  # on the clock `time.monotonic`


def best_tree(sample: Sample, request: Request, progress: ProgressLine) -> Solved:
    """Encoding counts towards the time limit. Raises NoTreeError."""
    began = time.monotonic()
    problem, encoding = request.pose(sample)
    result = solve_watched(problem, with_time_left(request, began), progress)
    if request.category_sets:
        first, solve_again = (
            Round(problem, encoding, result),
            partial(solve_watched, progress=progress),
        )
        problem, encoding, result = with_orders_at_nodes(first, sample, request, solve_again, began)
    if result.tree is None:
        raise _no_tree(problem, result)
    return Solved(problem, encoding, result, began)


def with_time_left(request: Request, began: float) -> Request:
    if (limit := request.settings.time_limit) is None:
        return request
    left = max(limit - (time.monotonic() - began), limit * _LEAST_SHARE_OF_TIME)
    return replace(request, settings=replace(request.settings, time_limit=left))


def solve_watched(problem: Problem, request: Request, progress: ProgressLine) -> Result:
    method, share = request.method_for(problem), request.min_leaf_share
    settings = progress.follow(problem, method, request.settings)
    if not share:
        return solve(problem, method, settings)
    problem = leaf_weight.relaxed(problem, share)
    return leaf_weight.enforced(problem, share, solve(problem, method, settings))


def summary(result: Result) -> dict[str, Any]:
    """The result's figures, ready for JSON."""
    fields = {name: getattr(result, name) for name in SUMMARY_FIELDS}
    return fields | {"constraints": constraint_records(result.constraints)}


def constraint_records(achieved: Iterable[Achieved | None]) -> list[list[Any]]:
    return [[name, float(value), bool(met)] for name, value, met in filter(None, achieved)]


def _no_tree(problem: Problem, result: Result) -> NoTreeError:
    wanted = " and ".join(map(str, problem.constraints)) or "the size and leaf limits"
    if result.status == "infeasible":
        reason = result.message or f"No tree of depth {problem.depth} meets {wanted}."
        error = NoTreeError(f"The request is infeasible: {reason[0].lower()}{reason[1:]}")
    elif result.status == "time_limit":
        error = NoTreeError(f"The time limit came before any tree that meets {wanted}; raise it.")
    else:
        error = NoTreeError(f"{result.method} ended with {result.status}: {result.message}")
    error.result = result
    return error
