"""The method `hull`. Its kernels take a second to load, so they are imported only when needed."""

import math
import time
from dataclasses import replace

from obct.constraints.collecting import Forms
from obct.hull.shared.program import SEARCH_MB
from obct.hull.shared.proof import PREPARING_SHARE
from obct.problem import Problem, Progress, Settings
from obct.result import Outcome
from obct.scoring import violations
from obct.solving.reductions import solve_by_weights
from obct.tree import pruned

# A model with fewer paths is solved before `search` could tell whether the constraints bind.
SMALL_PATHS = 1e6


def solve(problem: Problem, settings: Settings) -> Outcome:
    """The best tree without the constraints if that meets them, and otherwise a proof with them."""
    paths = (2.0 * problem.thresholds_per_column.sum()) ** problem.depth
    is_small = paths * max(problem.n_rows / 1000, 1) <= SMALL_PATHS
    if is_small or not (problem.constraints or problem.min_leaf_correct):
        return _prove(problem, settings, 0.0)

    Forms(problem)  # so that a bad constraint is refused before the search
    plain, seconds = _without_constraints(problem, settings)
    tree, unconstrained = plain.tree, None if problem.min_leaf_correct else plain
    if tree and problem.exact_splits is None:
        tree = pruned(tree, problem.codes)
    meets_all = tree is not None and not violations(problem, tree)
    if plain.status == "infeasible" or (meets_all and plain.status in ("optimal", "heuristic")):
        trace = plain.trace[-1:]
        if settings.on_progress and trace:
            settings.on_progress(trace[0])
        solver = None if settings.solver == "auto" else settings.solver
        return replace(plain, tree=tree, trace=trace, solver=solver, unconstrained=unconstrained)

    def later(step: Progress) -> Progress:
        return step._replace(seconds=step.seconds + plain.solve_seconds)

    report = settings.on_progress
    settings = replace(
        settings,
        warm_start=settings.warm_start or (tree if meets_all else None),
        on_progress=report and (lambda step: report(later(step))),
    )
    outcome = _prove(problem, settings, seconds, plain)
    return replace(
        outcome,
        build_seconds=plain.build_seconds + outcome.build_seconds,
        solve_seconds=plain.solve_seconds + outcome.solve_seconds,
        trace=tuple(map(later, outcome.trace)),
        unconstrained=unconstrained,
    )


def relaxation(problem: Problem, settings: Settings) -> float | None:
    """The LP bound on the objective: infinite if the LP is infeasible, None if out of time.

    Budgets on the columns used are left out.
    """
    from obct.hull.proving import lp_bound

    return lp_bound(problem, settings)


def warm_up() -> None:
    """Compile the kernels and those of `search`, or load them from the cache."""
    from obct.hull.proving import compile_kernels
    from obct.search.compiling import warm_up as compile_search

    compile_search()
    compile_kernels()


def _prove(
    problem: Problem, settings: Settings, spent: float, plain: Outcome | None = None
) -> Outcome:
    from obct.hull.proving import compile_kernels, prove

    compile_kernels()
    deadline = time.perf_counter() + (settings.time_limit or math.inf) - spent
    return prove(problem, settings, deadline, plain)


def _without_constraints(problem: Problem, settings: Settings) -> tuple[Outcome, float]:
    """The answer of `search` within most of the time, and the seconds that it took."""
    from obct.search import method as search
    from obct.search.compiling import warm_up as compile_search

    compile_search()
    started, report = time.perf_counter(), settings.on_progress
    least = max(problem.min_leaf_rows, problem.min_leaf_correct)
    problem = replace(problem, constraints=(), min_leaf_rows=least, min_leaf_correct=0)
    settings = replace(
        settings,
        time_limit=settings.time_limit and settings.time_limit * PREPARING_SHARE,
        memory_limit_mb=settings.memory_limit_mb or SEARCH_MB,
        # Its bound holds under the constraints, but its trees may not.
        on_progress=report and (lambda step: report(step._replace(objective=None))),
        on_share_done=None,
    )
    if problem.metric == "accuracy":
        outcome = search.solve(problem, settings)
    else:
        outcome = solve_by_weights(search.solve, problem, settings)
    return outcome, time.perf_counter() - started
