"""Run a method on a problem and have the answer checked."""

from functools import partial

from obct.errors import InputError, UnsupportedError, unknown_name
from obct.methods import METHODS, Method, choose_method, resolve_method
from obct.milo.solvers import SOLVERS
from obct.problem import Problem, Settings
from obct.result import Outcome, Result
from obct.scoring import score, violations
from obct.solving.reductions import Solve, solve_by_weights, solve_f1, why_not_by_weights


def solve(
    problem: Problem, method: str | Method = "auto", settings: Settings | None = None
) -> Result:
    """Solve and score. What the method cannot do is refused by name with UnsupportedError."""
    settings = settings or Settings()
    if settings.solver not in SOLVERS:
        raise unknown_name("solver", settings.solver, SOLVERS)
    name, chosen = resolve_method(
        automatic_method(problem, settings) if method == "auto" else method
    )

    wanted = problem.requirements | ({"warm_start"} if settings.warm_start else set())
    if missing := sorted(wanted - chosen.supports):
        if "weights" in missing and problem.metric != "accuracy":
            asked = "cost_matrix" if problem.metric == "cost" else f"objective {problem.metric}"
            missing[missing.index("weights")] = asked
        raise UnsupportedError(f"Method {name} does not support {', '.join(missing)}.")
    if chosen.depths is not None and problem.depth not in chosen.depths:
        depths = " and ".join(map(str, chosen.depths))
        raise UnsupportedError(f"Method {name} supports depths {depths}, not {problem.depth}.")
    if settings.warm_start and (broken := violations(problem, settings.warm_start)):
        raise InputError(f"The warm start breaks {', '.join(broken)}.")

    if reason := _impossible_size(problem):
        return score(problem, Outcome(status="infeasible", message=reason), name)
    run: Solve = partial(_outcome_of, chosen, name)
    if problem.metric != "accuracy" and "cost_matrix" not in chosen.supports:
        run = partial(solve_by_weights, run)
    if problem.metric == "f1":
        run = partial(solve_f1, run)
    return score(problem, run(problem, settings), name, settings.warm_start, settings.threads)


def _outcome_of(method: Method, name: str, problem: Problem, settings: Settings) -> Outcome:
    outcome = method.load()(problem, settings, **method.arguments)
    if not isinstance(outcome, Outcome):
        raise InputError(f"Method {name} must return an Outcome, not a {type(outcome).__name__}.")
    return outcome


def automatic_method(problem: Problem, settings: Settings) -> str:
    """What `auto` stands for. Only `reference` takes any costs without copying the rows."""
    takes_it = problem.requirements <= METHODS["reference"].supports
    if takes_it and why_not_by_weights(problem, settings.time_limit):
        return "reference"
    return choose_method(problem.requirements)


def _impossible_size(problem: Problem) -> str:
    most = 2**problem.depth - 1 if problem.codes.shape[1] else 0
    if (problem.exact_splits or 0) > most:
        return f"exact_splits is {problem.exact_splits}, but no tree here has more than {most}."
    if problem.min_leaf_rows > problem.n_rows:
        return f"A leaf needs {problem.min_leaf_rows} rows, but there are only {problem.n_rows}."
    return ""
