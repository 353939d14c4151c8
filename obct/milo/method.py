"""Solve a formulation for its best tree."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from obct.errors import SolverError
from obct.methods import load_object
from obct.milo.guide import tree_guide
from obct.milo.model import Model, Rows, Solution
from obct.milo.scaling import Scale
from obct.milo.size import refuse_oversized
from obct.milo.solvers import load_adapter, resolve_preset, solve_model, solver_for_fit
from obct.milo.structure import Formulation
from obct.problem import Problem, Progress, Settings
from obct.result import Outcome
from obct.scoring import objective_of

_NO_TREE = "No tree meets the size and leaf limits."
_TOO_FINE = (
    "The weights span too wide a range for the solver's tolerances to prove this tree optimal. "
    "Round them, or use the method search."
)


def solve(problem: Problem, settings: Settings, builder: str, **options: Any) -> Outcome:
    solver = solver_for_fit(settings.solver)
    preset = resolve_preset(solver, settings.solver_preset)
    load_adapter(solver)  # importing is neither building nor solving
    build = load_object(builder)
    refuse_oversized(problem, builder, settings.memory_limit_mb)

    started = time.perf_counter()
    scale = Scale(problem)
    formulation: Formulation = build(scale.problem, **options)
    model, unit = formulation.model, scale.unit
    model = replace(model, cost=model.cost / unit, offset=model.offset / unit, preset=preset)
    if preset == "tree":
        model.guide = tree_guide(formulation, unit)
    if settings.warm_start:
        model.start = formulation.point(settings.warm_start)
    build_seconds = time.perf_counter() - started

    def in_problem_units(step: Progress) -> Progress:
        objective = None if step.objective is None else scale.original(step.objective * unit)
        return Progress(step.seconds, objective, scale.bound(step.bound))

    settings = replace(settings, solver=solver)
    if report := settings.on_progress:
        settings = replace(settings, on_progress=lambda step: report(in_problem_units(step)))
    solution = solve_model(model, settings)

    tree, claimed, bound = settings.warm_start, None, scale.bound(solution.bound)
    if solution.values is not None:
        tree = formulation.structure.tree(solution.values)
        counted = objective_of(scale.problem, tree)
        claimed = (model.cost @ solution.values.round() + model.offset) * unit
        proven = solution.status == "optimal"
        # An unproven incumbent may leave correct rows uncounted, but never count a wrong one.
        if (not proven and counted <= claimed) or abs(claimed - counted) <= scale.doubt:
            claimed = counted
        claimed = objective_of(problem, tree) if claimed == counted else scale.original(claimed)
        if proven and not scale.confirms(counted, solution.bound):
            solution = replace(solution, status="heuristic", message=_TOO_FINE)
        elif proven:
            bound = claimed
            if problem.fewest_splits:
                solution = _with_fewest_splits(formulation, model, solution, settings)
                assert solution.values is not None
                tree = formulation.structure.tree(solution.values)
    return Outcome(
        status=solution.status,
        tree=tree,
        bound=bound,
        claimed_objective=claimed,
        build_seconds=build_seconds + solution.load_seconds,
        solve_seconds=solution.solve_seconds,
        nodes=solution.nodes,
        work=solution.work,
        cuts=solution.cuts,
        trace=tuple(map(in_problem_units, solution.trace)),
        solver=solution.solver,
        solver_version=solution.solver_version,
        solver_preset=preset,
        message=_NO_TREE if solution.status == "infeasible" else solution.message,
    )


def _with_fewest_splits(
    formulation: Formulation, model: Model, best: Solution, settings: Settings
) -> Solution:
    """The second stage: keep the objective, and minimise the splits in the time that is left."""
    assert best.values is not None
    if settings.time_limit is not None:
        if best.solve_seconds >= settings.time_limit:
            return replace(best, status="time_limit")
        settings = replace(settings, time_limit=settings.time_limit - best.solve_seconds)
    start = formulation.point(formulation.structure.tree(best.values))
    as_good = Rows(sparse.csr_array(model.cost[None, :]), np.array([model.cost @ start + 1e-7]))
    splits = formulation.structure.split_count().toarray().ravel()
    guide = model.guide and replace(model.guide, rounding=None, whole_objective=True)
    rows = [*model.rows, as_good]
    second = solve_model(
        replace(model, cost=splits, offset=0.0, rows=rows, start=start, guide=guide),
        replace(settings, on_progress=None),
    )
    if second.status == "infeasible":
        raise SolverError(f"{second.solver} rejected the optimum that it had just proven.")
    # Within its tolerance a solver can give up a sliver of the objective, which is no tie.
    values = start
    if second.values is not None:
        smaller = formulation.point(formulation.structure.tree(second.values))
        values = smaller if model.cost @ smaller <= model.cost @ start + 1e-7 else start
        if second.status == "optimal" and splits @ values > splits @ smaller:
            second = replace(second, status="heuristic")
            best = replace(best, message=_TOO_FINE)
    return replace(
        best,
        status=second.status,
        values=values,
        load_seconds=best.load_seconds + second.load_seconds,
        solve_seconds=best.solve_seconds + second.solve_seconds,
        nodes=best.nodes + second.nodes,
        work=best.work + second.work,
    )
