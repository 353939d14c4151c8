"""The published figures, in the same form as a study's own."""

import csv
import math
from functools import cache

from obct.records.options import problem_options
from obct.report.study import StudyRuns
from obct.report.summaries import Grid, Instance, Summary
from obct.runtime.locations import bundled

CITATION = (
    "Brandon Alston, Hamidreza Validi and Illya V. Hicks, Mixed Integer Linear Optimization "
    "Formulations for Learning Optimal Binary Classification Trees, arXiv:2206.04857"
)
OTHER_HARDWARE = (
    "The paper's times are from other hardware and, unless this study used Gurobi 9.5, another "
    "solver: one core of an Intel Core i7-9800X, limited to 3600 s for MILO and 600 s otherwise."
)
OTHER_PROBLEM = "† marks a different problem from the paper's: another split, encoding or option."
OTHER_ROWS = {
    "blood": "The paper has 747 of blood's 748 rows, so a seed gives it other test rows than ours."
}
TIME_LIMIT = 3600.0
SEEDS = (138, 15, 89, 42, 0)


def _rows(name: str) -> list[dict[str, str]]:
    lines = bundled(f"resources/{name}.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


@cache
def published_grid() -> Grid:
    grid: Grid = {}
    for row in _rows("paper_results"):
        grid.setdefault((row["dataset"], int(row["depth"])), {})[row["method"]] = Summary(
            method=row["method"],
            measure=row["measure"],
            relation=row["relation"],
            value=float(row["value"] or math.nan),
            exact=row["method"] != "gosdt",
            accuracy=float(row["accuracy"] or math.nan),
        )
    return grid


@cache
def published_cut_ratios() -> dict[tuple[str, Instance], dict[str, str]]:
    """The cut tables' rows, by formulation and instance."""
    return {
        (row["formulation"], (row["dataset"], int(row["depth"]))): row
        for row in _rows("paper_cut_ratios")
    }


def shared_instances(study: StudyRuns) -> list[Instance]:
    """The study's instances whose data and depth are in the paper."""
    return [instance for instance in study.instances if is_published(study, instance)]


def is_published(study: StudyRuns, instance: Instance) -> bool:
    is_same_data = bool(study.facts.get(instance[0], {}).get("as_in_paper"))
    return is_same_data and instance in published_grid()


def reposed_datasets(study: StudyRuns) -> set[str]:
    """Datasets that the study's settings make a different problem from the paper's."""
    config = study.results.config
    if problem_options(config):
        return set(study.datasets)
    withheld = () if config.get("split_on_sensitive") else config.get("sensitive") or ()
    kinds = {dataset: facts.get("kind") for dataset, facts in study.facts.items()}
    return {
        run.dataset
        for run in [*study.main, *study.experiment("ties")]
        if run.dataset in withheld
        or run.split != "two_step"
        or (run.encoding != "bucket" and kinds.get(run.dataset) != "categorical")
        or (config.get("category_sets") and kinds.get(run.dataset) != "numeric")
    }


def solved_as_published(study: StudyRuns) -> bool:
    """Whether the formulations ran as the paper's did: on Gurobi, left to its defaults."""
    config = study.results.config
    if config.get("warm_start") or (config.get("solver_params") or {}).get("gurobi"):
        return False
    runs = [run for run in study.main if run.is_pure_milo]
    # On Gurobi, `light` changes nothing.
    stock = ("stock", "light", "")
    return bool(runs) and all(r.solver == "gurobi" and r.solver_preset in stock for r in runs)


def same_problem_grid(study: StudyRuns, grid: Grid) -> Grid:
    """The part of the grid that poses the paper's own problems."""
    reposed = reposed_datasets(study)
    return {
        key: grid[key] for key in shared_instances(study) if key[0] not in reposed and grid[key]
    }
