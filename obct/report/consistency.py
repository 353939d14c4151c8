"""Claims about one problem that cannot all be true."""

import math

from obct.report.runs import Run, StudyRuns, grouped

TOLERANCE = 1e-6
LP_TOLERANCE = 1e-6  # for each training row: an LP may miss every row's constraint by this much


def same_problem_groups(study: StudyRuns) -> list[list[Run]]:
    return list(grouped((run for run in study.runs if run.problem), lambda r: r.problem).values())


def find_violations(study: StudyRuns) -> list[str]:
    """One sentence for each record that a tree for the same problem contradicts."""
    violations = []
    for runs in same_problem_groups(study):
        trees = [run for run in runs if run.has_tree and run.experiment != "relaxation"]
        if not trees:
            continue
        best = min(trees, key=lambda run: (run.objective, not run.proven))
        violations += [
            f"{_place(run)}: {_name(run)} {claim}, "
            f"but {_name(best)} found a tree with objective {best.objective:.10g}."
            for run in runs
            if (claim := _contradicted_claim(run, best.objective))
        ]
    return violations + [
        f"{_place(run)}: the tree of {_name(run)} breaks {name} (achieved {value})."
        for run in study.runs
        # The unconstrained point of a fairness curve only measures its constraint.
        if not (run.experiment == "fairness" and math.isnan(run.point))
        for name, value, satisfied in run.constraints or ()
        if not satisfied
    ]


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
        "relaxation": f"the LP relaxation of {run.method}",
    }.get(run.experiment, run.method)
