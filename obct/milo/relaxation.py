"""A formulation's LP bound. It is the same on every solver, so SciPy's HiGHS computes it."""

import math
from typing import Any

from obct.errors import UnsupportedError
from obct.methods import Function, Method, load_object, resolve_method
from obct.milo.building import build_formulation
from obct.milo.highs import relaxed_optimum
from obct.problem import Problem, Settings


def lp_bound(
    problem: Problem, method: str | Method, settings: Settings | None = None
) -> float | None:
    """The method's LP bound on the objective. Infinite if infeasible, None if out of time."""
    name, chosen = resolve_method(method)
    if chosen.relaxation is None:
        raise UnsupportedError(f"Method {name} has no LP bound.")
    if missing := sorted(problem.requirements - chosen.supports | {problem.metric} - {"accuracy"}):
        raise UnsupportedError(f"The LP of {name} does not support {', '.join(missing)}.")
    bound = load_object(chosen.relaxation)(problem, settings or Settings(), **chosen.arguments)
    return None if bound is None else max(0.0, float(bound))


def relaxation(
    problem: Problem, settings: Settings, builder: Function, **options: Any
) -> float | None:
    """With the lazy constraints in place, and cuts added until none is violated."""
    formulation = build_formulation(problem, settings, builder, options)
    model = formulation.model
    if formulation.structure.builder.has_cuts_for_integer_points_only:
        raise UnsupportedError(
            "Some of this formulation's cuts are separated only at integer points, so an LP bound "
            'would leave them out. Separate them at="root" to get one.'
        )
    try:
        values = relaxed_optimum(model, settings.time_limit)
    except TimeoutError:
        return None
    return math.inf if values is None else float(model.cost @ values + model.offset)
