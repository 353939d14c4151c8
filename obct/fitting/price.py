"""What constraints cost, against the best tree without them."""

from dataclasses import replace
from typing import NamedTuple

from obct.fitting.evaluation import Evaluation, evaluate_tree
from obct.fitting.pipeline import Fit
from obct.fitting.progress import ProgressLine
from obct.fitting.training import solve_watched, with_time_left
from obct.result import Result
from obct.scoring import score
from obct.scoring.objectives import worst_loss


class Price(NamedTuple):
    """In the metric's units, with any split penalty. The ends meet if both trees are proven."""

    least: float
    most: float
    unconstrained: Result
    evaluation: Evaluation  # of the unconstrained tree


def price_of(fit: Fit, progress: ProgressLine) -> Price | None:
    problem, held, request = fit.problem, fit.result, fit.request
    if not problem.constraints:
        return None
    without = replace(problem, constraints=())
    outcome = held.unconstrained
    if outcome and outcome.tree and not request.min_leaf_share:
        free = score(without, outcome, held.method)
    else:
        progress.stage = "without the constraints"
        request = with_time_left(replace(request, method="auto"), fit.began)
        free = solve_watched(without, request, progress)
    if free.tree is None:
        return None
    unit = 1.0 if problem.metric == "cost" else worst_loss(problem)
    least = (held.objective_bound or 0.0) - (free.objective or 0.0)
    most = (held.objective or 0.0) - (free.objective_bound or 0.0)
    evaluation = evaluate_tree(problem, free.tree)
    return Price(max(least, 0.0) / unit, max(most, 0.0) / unit, free, evaluation)
