"""Solve a formulation for its best tree."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from obct.errors import SolverError
from obct.methods import load_object
from obct.milo.model import Model, Rows, Solution
from obct.milo.size import refuse_oversized
from obct.milo.solvers import load_adapter, solve_model, solver_for_fit
from obct.milo.structure import Formulation
from obct.problem import Problem, Progress, Settings
from obct.result import Outcome
from obct.scoring import objective_of

_NO_TREE = "No tree meets the size and leaf limits."


def solve(problem: Problem, settings: Settings, builder: str, **options: Any) -> Outcome:
    settings = replace(settings, solver=solver_for_fit(settings.solver))
    load_adapter(settings.solver)  # importing is neither building nor solving
    build = load_object(builder)
    refuse_oversized(problem, builder, settings.memory_limit_mb)

    started = time.perf_counter()
    formulation: Formulation = build(problem, **options)
    # Solvers' tolerances are absolute, so an average row is made to weigh 1.
    unit = float(problem.row_weights.mean())
    model = formulation.model
    model = replace(model, cost=model.cost / unit, offset=model.offset / unit, light_root=True)
    if settings.warm_start:
        model.start = formulation.point(settings.warm_start)
    build_seconds = time.perf_counter() - started

    def in_problem_units(step: Progress) -> Progress:
        objective = None if step.objective is None else step.objective * unit
        return Progress(step.seconds, objective, max(step.bound, 0.0) * unit)

    if report := settings.on_progress:
        settings = replace(settings, on_progress=lambda step: report(in_problem_units(step)))
    solution = solve_model(model, settings)
    proven = solution.status == "optimal"

    tree, claimed = settings.warm_start, None
    if solution.values is not None:
        claimed = (model.cost @ solution.values.round() + model.offset) * unit
        if proven and problem.fewest_splits:
            solution = _with_fewest_splits(formulation, model, solution, settings)
        assert solution.values is not None
        tree = formulation.structure.tree(solution.values)
        # An unproven incumbent may leave correct rows uncounted, but never count a wrong one.
        if not proven and objective_of(problem, tree) <= claimed:
            claimed = None
    return Outcome(
        status=solution.status,
        tree=tree,
        bound=claimed if proven and claimed is not None else solution.bound * unit,
        claimed_objective=claimed,
        build_seconds=build_seconds + solution.load_seconds,
        solve_seconds=solution.solve_seconds,
        nodes=solution.nodes,
        work=solution.work,
        cuts=solution.cuts,
        trace=tuple(map(in_problem_units, solution.trace)),
        solver=solution.solver,
        solver_version=solution.solver_version,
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
    second = solve_model(
        replace(model, cost=splits, offset=0.0, rows=[*model.rows, as_good], start=start),
        replace(settings, on_progress=None),
    )
    if second.status == "infeasible":
        raise SolverError(f"{second.solver} rejected the optimum that it had just proven.")
    # Within its tolerance a solver can give up a sliver of the objective, which is no tie.
    values = start
    if second.values is not None:
        smaller = formulation.point(formulation.structure.tree(second.values))
        values = smaller if model.cost @ smaller <= model.cost @ start + 1e-7 else start
    return replace(
        best,
        status=second.status,
        values=values,
        load_seconds=best.load_seconds + second.load_seconds,
        solve_seconds=best.solve_seconds + second.solve_seconds,
        nodes=best.nodes + second.nodes,
        work=best.work + second.work,
    )
