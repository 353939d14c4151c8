"""Costs and F1 as weighted errors, so that any method that takes weights solves them."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from obct.errors import TooLargeError, UnsupportedError
from obct.problem import Problem, Progress, Settings
from obct.result import Outcome
from obct.scoring import objective_of, proof_tolerance, violations
from obct.scoring.objectives import f1_costs, worst_loss
from obct.tree import padded

Solve: TypeAlias = Callable[[Problem, Settings], Outcome]

# Costs become weights by copying rows. A few copies cost no more than the table does. Beyond
# those, the copies must fit in about a gigabyte, and setting them up within the time limit.
FEW_COPIES = 4
MOST_CELLS = 40_000_000
CELLS_PER_SECOND = 5_000_000


class Weighted(NamedTuple):
    """A tree's cost is its objective in `problem` plus `offset`."""

    problem: Problem
    offset: float


def why_not_by_weights(problem: Problem, time_limit: float | None) -> str:
    """Empty, unless the problem's costs would take too many copies of its rows."""
    if problem.cost_matrix is None:
        return ""
    return _why_too_many(problem, _copies_for(problem.cost_matrix), time_limit)


def _copies_for(costs: np.ndarray) -> int:
    return max(int(np.count_nonzero(costs < costs.max(axis=1, keepdims=True), axis=1).max()), 1)


def _why_too_many(problem: Problem, copies: int, time_limit: float | None) -> str:
    cells = copies * problem.n_rows * (problem.codes.shape[1] + 2)  # with its label and weight
    most = min(MOST_CELLS, CELLS_PER_SECOND * max(time_limit or math.inf, 1))
    if copies <= FEW_COPIES or cells <= most:
        return ""
    return (
        f"These costs need {copies} copies of each row, or {cells:,} cells, which is past the "
        f"limit of {most:,.0f}{' under this time limit' * (most < MOST_CELLS)}. Use fewer rows or "
        "classes. If there are no constraints, the method reference does without the copies."
    )


def as_weighted(problem: Problem, costs: np.ndarray) -> Weighted:
    """The problem without its constraints, where predicting k for row i costs `costs[i, k]`.

    A row gets a copy labelled k that weighs what predicting k saves against its dearest class.
    With two classes, or one right class and equal errors, that is a single copy.
    """
    copies = _copies_for(costs)
    if reason := _why_too_many(problem, copies, None):
        raise TooLargeError(reason)
    savings = costs.max(axis=1, keepdims=True) - costs
    # Every row has as many copies, so that leaves' sizes scale. Ties keep the true label first.
    is_true = np.arange(problem.n_classes) == problem.labels[:, None]
    ranked = np.where(is_true & (savings == 0), -np.finfo(float).tiny, -savings)
    labels = np.argsort(ranked, axis=1, kind="stable")[:, :copies]
    weights = np.take_along_axis(savings, labels, axis=1)
    offset = float((costs.min(axis=1) - weights[:, 1:].sum(axis=1)).sum())
    if not weights.any():
        # Every tree costs the same, as it does where each row counts once for each class.
        copies, labels = 2, np.tile([0, 1], (problem.n_rows, 1))
        weights = np.ones(labels.shape)
        offset -= problem.n_rows
    weighted = replace(
        problem,
        codes=problem.codes if copies == 1 else problem.codes.repeat(copies, axis=0),
        labels=labels.ravel(),
        weights=None if (weights == 1).all() else weights.ravel(),
        min_leaf_rows=problem.min_leaf_rows * (copies if _sizes_matter(problem) else 1),
        constraints=(),
        groups=None,
        objective="accuracy",
        cost_matrix=None,
    )
    return Weighted(weighted, offset)


def _sizes_matter(problem: Problem) -> bool:
    return "min_leaf_rows" in problem.requirements


def row_costs(problem: Problem) -> np.ndarray:
    return problem.unit_costs[problem.labels] * problem.row_weights[:, None]


def solve_by_weights(solve: Solve, problem: Problem, settings: Settings) -> Outcome:
    """Have a method that knows only weights minimise the problem's costs."""
    if reason := why_not_by_weights(problem, settings.time_limit):
        raise TooLargeError(reason)
    weighted, offset = as_weighted(problem, row_costs(problem))
    same_rows = np.array_equal(weighted.labels, problem.labels)
    if problem.constraints or (problem.min_leaf_correct and not same_rows):
        other = "constraints" if problem.constraints else "min_leaf_correct"
        what = "this cost_matrix" if problem.metric == "cost" else f"objective {problem.metric}"
        raise UnsupportedError(f"Only the method hull combines {other} with {what}.")

    def shifted(step: Progress) -> Progress:
        objective = None if step.objective is None else step.objective + offset
        return Progress(step.seconds, objective, max(step.bound + offset, 0.0))

    report = settings.on_progress
    outcome = solve(
        weighted, replace(settings, on_progress=report and (lambda step: report(shifted(step))))
    )
    claimed = outcome.claimed_objective
    return replace(
        outcome,
        bound=outcome.bound + offset,
        claimed_objective=None if claimed is None else claimed + offset,
        trace=tuple(map(shifted, outcome.trace)),
    )


def solve_f1(solve: Solve, problem: Problem, settings: Settings) -> Outcome:
    """Dinkelbach's method: each round minimises `f1_costs` for the best F1 so far.

    `solve` must take a cost matrix. The clock may cut early rounds short, but a round is told only
    the best F1 and not its tree. So the last one, whose tree is returned, is always the same.
    """
    began, total, positive = time.perf_counter(), worst_loss(problem), problem.positive_class
    positives = problem.class_totals[positive]
    weights = problem.row_weights[problem.labels == positive]
    # One true positive gives a higher F1. A price of 0 on false ones would leave ties to chance.
    below_any_hit = weights[weights > 0].min() / total / 2
    leaf = padded(problem.majority_leaf(), problem.exact_splits or 0, problem.depth)
    starts = [settings.warm_start, leaf]
    rounds: list[Outcome] = []
    if problem.depth > 2 and problem.exact_splits is None:
        # A shallower optimum costs little, and saves a round or two at the full depth.
        limit = settings.time_limit and settings.time_limit / 4
        quietly = replace(settings, time_limit=limit, warm_start=None, on_progress=None)
        rounds.append(solve_f1(solve, replace(problem, depth=2), quietly))
        starts.append(rounds[0].tree)
    feasible = [tree for tree in starts if tree and not violations(problem, tree)]
    best = min(feasible, key=lambda tree: objective_of(problem, tree), default=None)
    loss, bound = objective_of(problem, best) if best else math.inf, 0.0
    trace: list[Progress] = []

    def progress() -> Progress:
        return Progress(time.perf_counter() - began, loss if best else None, min(bound, loss))

    report = settings.on_progress
    # Under constraints good trees come early and proofs late, so first rounds are kept short.
    shares = iter((1 / 8, 1 / 3) if problem.constraints else ())
    while True:
        share = next(shares, 1)
        f1 = 1 - loss / total if loss < total else below_any_hit
        left = settings.time_limit and settings.time_limit - (time.perf_counter() - began)
        outcome = solve(
            replace(problem, objective="accuracy", cost_matrix=f1_costs(problem, f1)),
            replace(
                settings,
                time_limit=left if left is None else max(left * share, 1e-3),
                on_progress=report and (lambda _: report(progress())),
            ),
        )
        rounds.append(outcome)
        found = objective_of(problem, outcome.tree) if outcome.tree else math.inf
        improved = found < loss * (1 - 1e-13)
        if outcome.tree and found <= loss * (1 + 1e-13):
            best, loss = outcome.tree, found
        bound = max(bound, total * (1 - _highest_f1(f1, outcome.bound, positives)))
        trace.append(progress())
        has_time = time.perf_counter() - began < (settings.time_limit or math.inf)
        if outcome.status == "time_limit" and share < 1 and has_time:
            continue
        if not improved or outcome.status not in ("optimal", "heuristic"):
            break
    if outcome.status == "optimal" and loss - bound > proof_tolerance(problem, loss):
        outcome = replace(outcome, status="optimal" if loss >= total else "heuristic")
    return replace(
        outcome,
        tree=best,
        bound=loss if outcome.status == "optimal" else min(bound, loss),
        claimed_objective=None,
        build_seconds=sum(each.build_seconds for each in rounds),
        solve_seconds=sum(each.solve_seconds for each in rounds),
        nodes=None if outcome.nodes is None else sum(each.nodes or 0 for each in rounds),
        trace=tuple(trace),
        unconstrained=None,
    )


def _highest_f1(f1: float, least_cost: float, positives: float) -> float:
    """The most that F1 can be if (2 − `f1`) FN + `f1` FP is at least `least_cost`."""
    missed = min(max(least_cost, 0.0) / (2 - f1), positives)
    by_misses = 2 * (positives - missed) / (2 * positives - missed)
    # F1 is a ratio of linear terms, so it is highest where all the errors are of one kind.
    return max(by_misses, 2 * positives / (2 * positives + max(least_cost, 0.0) / f1))
