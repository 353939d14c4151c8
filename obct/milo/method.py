"""Solve a formulation for its best tree."""

import time
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from obct.errors import SolverError
from obct.methods import Function, load_function
from obct.milo.building import build_formulation
from obct.milo.guide import tree_guide
from obct.milo.model import Model, Rows, Solution
from obct.milo.points import Points
from obct.milo.scaling import Scale
from obct.milo.solvers import load_adapter, resolve_preset, solve_model, solver_for_fit
from obct.problem import Problem, Progress, Settings
from obct.result import Outcome
from obct.scoring import objective_of
from obct.tree import Tree

_NO_TREE = "No tree meets the size and leaf limits."
_TOO_FINE = (
    "The weights span too wide a range for the solver's tolerances to prove this tree optimal. "
    "Round them, or use the method search."
)


def solve(problem: Problem, settings: Settings, builder: Function, **options: Any) -> Outcome:
    solver = solver_for_fit(settings.solver)
    preset = resolve_preset(solver, settings.solver_preset)
    load_adapter(solver)  # importing is neither building nor solving
    load_function(builder)

    started = time.perf_counter()
    scale = Scale(problem)
    formulation = build_formulation(scale.problem, settings, builder, options)
    model, unit = formulation.model, scale.unit
    model = replace(model, cost=model.cost / unit, offset=model.offset / unit, preset=preset)
    points = Points(formulation, unit, settings.time_limit)
    model.guide = tree_guide(formulation, points) if preset == "tree" else None
    model.heuristic = formulation.heuristic and points.offering(formulation.heuristic)
    model.start, about_start = _start(points, settings.warm_start)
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
                solution = _with_fewest_splits(points, model, solution, settings)
                assert solution.values is not None
                tree = formulation.structure.tree(solution.values)
    message = _NO_TREE if solution.status == "infeasible" else solution.message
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
        message=f"{message} {about_start}".strip(),
    )


def _start(points: Points, tree: Tree | None) -> tuple[np.ndarray | None, str]:
    """The warm start's values, and a remark unless the formulation's `point` gave them."""
    if tree is None:
        return None, ""
    start, fault = points.of(tree), points.fault(tree)
    if start is not None:
        return start, fault and f"The warm start was completed, since {fault}."
    remark = f"The warm start was dropped: {fault}, and no other values were found for its tree."
    warnings.warn(remark, stacklevel=2)
    return None, remark


def _with_fewest_splits(
    points: Points, model: Model, best: Solution, settings: Settings
) -> Solution:
    """The second stage: keep the objective, and minimise the splits in the time that is left."""
    assert best.values is not None
    if settings.time_limit is not None:
        if best.solve_seconds >= settings.time_limit:
            return replace(best, status="time_limit")
        settings = replace(settings, time_limit=settings.time_limit - best.solve_seconds)

    def exact(values: np.ndarray) -> np.ndarray:
        """Without the solver's rounding errors."""
        point = points.of(points.structure.tree(values))
        return values if point is None else point

    start = exact(best.values)
    as_good = Rows(sparse.csr_array(model.cost[None, :]), np.array([model.cost @ start + 1e-7]))
    splits = points.structure.split_count().toarray().ravel()
    guide = model.guide and replace(model.guide, rounding=None, whole_objective=True)
    rows = [*model.rows, as_good]
    second = solve_model(
        replace(
            model, cost=splits, offset=0.0, rows=rows, start=start, guide=guide, heuristic=None
        ),
        replace(settings, on_progress=None),
    )
    if second.status == "infeasible":
        raise SolverError(f"{second.solver} rejected the optimum that it had just proven.")
    # Within its tolerance a solver can give up a sliver of the objective, which is no tie.
    values = start
    if second.values is not None:
        smaller = exact(second.values)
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
