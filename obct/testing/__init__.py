"""For the tests of a method's author: hold the method against `reference` on small tables."""

from collections.abc import Sequence
from dataclasses import replace

from obct.errors import InputError, LicenceError, UnsupportedError
from obct.methods import Method, resolve_method
from obct.problem import Problem, Settings
from obct.result import Result
from obct.solving import solve
from obct.testing.tables import as_source, seeded_problems, smallest

__all__ = ["Disagreement", "check_method"]

_SECONDS_PER_SOLVE = 5


class Disagreement(AssertionError):
    """A method failed on `problem`, and on none that has one row, column or option fewer."""

    def __init__(self, message: str, problem: Problem | None = None) -> None:
        super().__init__(message)
        self.problem = problem


def check_method(
    method: str | Method,
    settings: Settings | None = None,
    *,
    tables: int = 100,
    depths: Sequence[int] = (1, 2, 3),
    seed: int = 0,
) -> int:
    """Raise Disagreement with the smallest failing table, or return how many were compared.

    The tables use each option that both the method and `reference` support.
    """
    name, chosen = resolve_method(method)
    chosen.load()
    settings = settings or Settings()
    settings = replace(settings, time_limit=settings.time_limit or _SECONDS_PER_SOLVE)
    depths = (
        [depth for depth in depths if depth in (chosen.depths or depths)] or chosen.depths or []
    )
    if not depths or tables < 1:
        raise InputError("check_method needs at least one table and one depth.")

    def fault_on(problem: Problem) -> str | None:
        return _fault(problem, method, chosen.exact, settings)

    compared = 0
    for problem in seeded_problems(tables, depths, chosen.supports, seed):
        if fault := fault_on(problem):
            problem, fault = smallest(problem, fault, fault_on)
            message = f"{name} fails on this problem:\n\n{as_source(problem)}\n\n{fault}"
            raise Disagreement(message + _excluded_by(problem, chosen), problem)
        compared += fault is not None
    if not compared:
        raise Disagreement(f"{name} finished none of {tables} tables, so nothing was compared.")
    return compared


def _fault(problem: Problem, method: str | Method, exact: bool, settings: Settings) -> str | None:
    """What is wrong with the method's answer. Empty if nothing is; None if it gave none."""
    best = solve(problem, "reference")
    try:
        found = solve(problem, method, settings)
    except UnsupportedError:
        return None
    except LicenceError:
        raise
    except Exception as error:  # the scorer's refusals, and the author's own slips
        return f"It raised {type(error).__name__}: {error}"
    if fault := _contradiction(problem, found, best):
        return fault
    if found.status in ("time_limit", "out_of_memory", "unsupported"):
        return None
    if found.status == "error" or (exact and found.status != best.status):
        return f"It ended {found.status}, where reference ended {best.status}. {found.message}"
    return ""


def _contradiction(problem: Problem, found: Result, best: Result) -> str:
    """Every tree has been recounted by now, so only a claim about other trees can be false."""
    if best.objective is None:
        return "" if found.tree is None else "It found a tree, where reference found none."
    witness = f"but this tree scores {best.objective:g}: {best.tree}."
    if found.status == "infeasible":
        return f"It calls the problem infeasible, {witness}"
    if (found.objective_bound or 0) > best.objective + 1e-6:
        return f"It claims that no tree scores below {found.objective_bound:g}, {witness}"
    if found.objective is not None and found.objective < best.objective - 1e-6:
        return f"Its tree scores {found.objective:g}, below reference's {best.objective:g}."
    if problem.fewest_splits and found.status == "optimal" and found.splits != best.splits:
        return f"Its tree has {found.splits} splits, where the fewest are {best.splits}."
    return ""


def _excluded_by(problem: Problem, method: Method) -> str:
    """For a formulation that has cut off the best tree: one of the constraints that did."""
    options, best = dict(method.arguments), solve(problem, "reference")
    if "builder" not in options or best.tree is None or best.objective is None:
        return ""
    from obct.milo.building import build_formulation
    from obct.milo.points import Points

    try:
        formulation = build_formulation(problem, Settings(), options.pop("builder"), options)
        points = Points(formulation, 1.0, _SECONDS_PER_SOLVE)
        point, model = points.of(best.tree), formulation.model
        if point is None or model.cost @ point + model.offset > best.objective + 1e-6:
            return f"\nThe model excludes the best tree: {points.fault(best.tree)}."
    except Exception:  # the fault above has reported it
        pass
    return ""
