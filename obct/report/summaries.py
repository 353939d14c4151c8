"""Means over seeds: one summary for each dataset, depth and method."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from obct.methods import CUT_VARIANTS
from obct.report.runs import REFUTED, Run, grouped, known
from obct.report.study import StudyRuns

Instance: TypeAlias = tuple[str, int]  # dataset and depth
CUT_FORMULATIONS = ("cut1", "cut2")


@dataclass(frozen=True, kw_only=True)
class Summary:
    """How one method did on one instance.

    `measure` is "seconds" when a seed finished, "gap" when every seed was stopped with a gap, and
    otherwise the status that explains why there is no `value`.
    """

    method: str
    measure: str
    value: float = math.nan  # seconds, or the gap in percent
    relation: str = ""  # "<" or ">" for a published limit
    exact: bool = True
    seeds: int = 0
    finished: int = 0
    failed: int = 0
    scored: int = 0  # seeds with a test accuracy
    complete: bool = True  # every seed of the study has a record
    missed_root_cuts: bool = False
    work: float = math.nan  # the mean, if every seed finished
    accuracy: float = math.nan  # percent
    accuracy_deviation: float = math.nan
    time_limit: float = math.inf

    @property
    def rank(self) -> tuple[int, float]:
        """Lower is better: any time beats any gap, which beats a failure."""
        if self.measure in ("seconds", "gap"):
            return int(self.measure == "gap"), self.value
        return 2, 0.0

    @property
    def competes(self) -> bool:
        """Whether its time or gap can be set against another method's."""
        usable = self.measure != "unsupported" and not self.missed_root_cuts
        return self.exact and self.complete and usable

    @property
    def fully_scored(self) -> bool:
        return self.complete and self.scored == self.seeds and not math.isnan(self.accuracy)


Grid: TypeAlias = dict[Instance, dict[str, Summary]]


def mean(values: Iterable[float]) -> float:
    present = known(values)
    return math.fsum(present) / len(present) if present else math.nan


def deviation(values: Iterable[float]) -> float:
    """The sample standard deviation."""
    present = known(values)
    if len(present) < 2:
        return math.nan
    centre = mean(present)
    return math.sqrt(math.fsum((value - centre) ** 2 for value in present) / (len(present) - 1))


def summarise(runs: Sequence[Run], expected_seeds: int) -> Summary:
    finished = sum(run.finished for run in runs)
    failures = [run for run in runs if not run.finished and not run.has_tree]
    times = [run.charged_seconds for run in runs]
    if any(run.status == REFUTED for run in runs):
        measure, value = REFUTED, math.nan
    elif finished and len(known(times)) == len(runs):
        measure, value = "seconds", mean(times)
    elif failures:
        measure, value = min(run.status for run in failures), math.nan
    else:
        # A tree with no correct row has no finite gap.
        gaps = [math.inf if math.isnan(run.gap) else 100 * run.gap for run in runs]
        measure, value = "gap", mean(gaps)
    accuracies = known(100 * run.test_accuracy for run in runs)
    return Summary(
        method=runs[0].method,
        measure=measure,
        value=value,
        exact=all(run.exact for run in runs),
        seeds=len(runs),
        finished=finished,
        failed=len(failures),
        scored=len(accuracies),
        complete=len(runs) >= expected_seeds,
        missed_root_cuts=any(run.missed_root_cuts for run in runs),
        work=mean(run.work for run in runs) if finished == len(runs) else math.nan,
        accuracy=mean(accuracies),
        accuracy_deviation=deviation(accuracies),
        time_limit=min(known(run.time_limit for run in runs), default=math.inf),
    )


def variants_of(formulation: str) -> list[str]:
    return [f"{formulation}-{variant}" for variant in CUT_VARIANTS]


def formulation_of(method: str) -> str:
    """A cut variant's formulation, or any other method itself."""
    return next((name for name in CUT_FORMULATIONS if method in variants_of(name)), method)


def summarise_grid(study: StudyRuns) -> Grid:
    """The main grid. "cut1" and "cut2" hold the best variant, once all that ran are complete."""
    grid: Grid = {instance: {} for instance in study.instances}
    cells = grouped(study.main, lambda run: (run.dataset, run.depth, run.method))
    for (dataset, depth, method), runs in cells.items():
        grid[dataset, depth][method] = summarise(runs, len(study.seeds))
    for formulation in CUT_FORMULATIONS:
        variants = [name for name in variants_of(formulation) if name in study.methods]
        for row in grid.values():
            if variants and all(name in row and row[name].complete for name in variants):
                row[formulation] = min(
                    (row[name] for name in variants), key=lambda s: (s.missed_root_cuts, s.rank)
                )
    return grid


def table_methods(study: StudyRuns) -> dict[str, str]:
    """Each method's key in the grid and its heading, with the best variant after the last one."""
    headings = {}
    for method in study.methods:
        headings[method] = method
        for formulation in CUT_FORMULATIONS:
            variants = [name for name in study.methods if name in variants_of(formulation)]
            if len(variants) > 1 and method == variants[-1]:
                headings[formulation] = f"{formulation} best of {len(variants)}"
    return headings
