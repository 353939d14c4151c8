"""Order large columns' categories at each node of the best tree, until that finds no better one."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from obct.data.category_sets import new_orders
from obct.data.encoding import Encoding
from obct.fitting.request import Request
from obct.fitting.sample import Sample
from obct.fitting.sizes import STOPPED
from obct.problem import Problem
from obct.result import Result
from obct.tree import Split, Tree

_LEAST_SECONDS = 0.01  # for a round that begins after the time limit, and so ends as stopped


class Round(NamedTuple):
    problem: Problem
    encoding: Encoding
    result: Result


def with_orders_at_nodes(
    first: Round,
    sample: Sample,
    request: Request,
    solve: Callable[[Problem, Request], Result],
    began: float,
) -> Round:
    """The last round. If it is optimal, its problem has the orders at every node of its tree.

    The rounds share the request's time limit, which started at `began` on `time.monotonic`.
    """
    problem, encoding, result = first
    while result.tree is not None and result.status not in STOPPED:
        nodes = [rows for _, rows in splittable_nodes(result.tree, problem)]
        orders = new_orders(sample.columns, sample.labels, sample.weights, nodes, encoding.orders)
        if not orders:
            break
        larger, codes = encoding.extended(problem.codes, orders, sample.columns)
        wider = replace(problem, codes=codes, column_sources=larger.sources)
        found = solve(wider, _until_limit(request, began).started_from(result.tree, wider))
        seconds: dict[str, Any] = {
            "build_seconds": result.build_seconds + found.build_seconds,
            "solve_seconds": result.solve_seconds + found.solve_seconds,
        }
        if _is_better(found, result, problem) or (
            found.status in STOPPED and not _is_better(result, found, problem)
        ):
            problem, encoding, result = wider, larger, replace(found, **seconds)
        elif found.status == result.status == "optimal":
            # A tie keeps the earlier tree, whose nodes have nothing more to add.
            return Round(
                wider, larger, replace(result, unconstrained=found.unconstrained, **seconds)
            )
        else:
            break
    return Round(problem, encoding, result)


def splittable_nodes(tree: Tree, problem: Problem) -> Iterator[tuple[Tree, np.ndarray]]:
    """Each node above the last level, with its rows."""
    level = [(tree, np.arange(problem.n_rows))]
    for _ in range(problem.depth):
        yield from (each for each in level if len(each[1]))
        below = []
        for node, rows in level:
            if isinstance(node, Split):
                goes_left = problem.codes[rows, node.column] <= node.threshold
                below += [(node.left, rows[goes_left]), (node.right, rows[~goes_left])]
        level = below


def _until_limit(request: Request, began: float) -> Request:
    if (limit := request.settings.time_limit) is None:
        return request
    left = max(began + limit - time.monotonic(), _LEAST_SECONDS)
    return replace(request, settings=replace(request.settings, time_limit=left))


def _is_better(one: Result, other: Result, problem: Problem) -> bool:
    if one.objective is None or other.objective is None:
        return one.objective is not None
    if np.isclose(one.objective, other.objective, rtol=1e-12, atol=0):
        return problem.fewest_splits and (one.splits or 0) < (other.splits or 0)
    return one.objective < other.objective
