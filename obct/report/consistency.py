"""Claims about one problem that cannot all be true."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from obct.report.runs import Run, grouped

TOLERANCE = 1e-6
LP_TOLERANCE = 1e-6  # for each training row: an LP may miss every row's constraint by this much


class Violation(NamedTuple):
    run: Run  # the one whose claim is refuted
    sentence: str


def same_problem_groups(runs: Iterable[Run]) -> list[list[Run]]:
    return list(grouped((run for run in runs if run.problem), lambda run: run.problem).values())


def find_violations(runs: Sequence[Run]) -> list[Violation]:
    """Each record whose tree is infeasible, or that a tree for the same problem contradicts."""
    found = [
        (run, f"the tree of {_name(run)} breaks {name} (achieved {value})")
        for run in runs
        # The unconstrained point of a fairness curve only measures its constraint.
        if not (run.experiment == "fairness" and math.isnan(run.point))
        for name, value, satisfied in run.constraints or ()
        if not satisfied
    ]
    infeasible = {run for run, _ in found}
    for group in same_problem_groups(run for run in runs if run not in infeasible):
        trees = [run for run in group if run.has_tree and run.experiment != "relaxation"]
        if not trees:
            continue
        best = min(trees, key=lambda run: (run.objective, not run.proven))
        better = f"{_name(best)} found a tree with objective {best.objective:.10g}"
        for run in group:
            if claim := _contradicted_claim(run, best.objective):
                found.append((run, f"{_name(run)} {claim}, but {better}"))
            elif sentence := _tree_outside_range(run, trees):
                found.append((run, sentence))
    return [Violation(run, f"{_place(run)}: {sentence}.") for run, sentence in found]


def _tree_outside_range(run: Run, trees: Sequence[Run]) -> str:
    """Every method's optimal tree must test within the range that the experiment on ties proved."""
    ends = (run.ties or {}).get("all_trees", {})
    tied = [other for other in trees if math.isclose(other.objective, run.objective, rel_tol=1e-13)]
    for name, end in ends.items():
        outward = 1 if name == "highest" else -1
        for other in tied if end["proven"] else ():
            if outward * (other.test_accuracy - end["accuracy"]) > 1e-12:
                return (
                    f"{_name(run)} calls {end['accuracy']:.2%} the {name} test accuracy of an "
                    f"optimal tree, but the tree of {_name(other)} has {other.test_accuracy:.2%}"
                )
    return ""


def lp_tolerance(run: Run) -> float:
    return LP_TOLERANCE * max(100.0, run.train_rows)


def _contradicted_claim(run: Run, best: float) -> str:
    ceiling = best + TOLERANCE * max(1.0, abs(best))
    if run.status == "infeasible":
        return "calls the problem infeasible"
    if run.experiment == "relaxation":
        crosses = run.status == "optimal" and run.lp_bound > best + lp_tolerance(run)
        return f"has the lower bound {run.lp_bound:.10g}" if crosses else ""
    if run.status == "optimal" and run.objective > ceiling:
        return f"calls {run.objective:.10g} optimal"
    if run.objective_bound > ceiling:
        return f"claims the lower bound {run.objective_bound:.10g}"
    return ""


def _place(run: Run) -> str:
    place = f"{run.dataset}, seed {run.seed}, depth {run.depth}"
    return place if math.isnan(run.point) else f"{place}, {run.experiment} point {run.point:g}"


def _name(run: Run) -> str:
    return {
        "optimum": f"the reference solve ({run.method})",
        "ties": f"the experiment on ties ({run.method})",
        "relaxation": f"the LP relaxation of {run.method}",
    }.get(run.experiment, run.method)
