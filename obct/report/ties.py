"""Means over seeds of the test accuracies that optimal trees can have."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from obct.report.content import figure_text
from obct.report.runs import Run, grouped
from obct.report.study import StudyRuns
from obct.report.summaries import Instance, mean

PROVEN, STOPPED = "proven", "stopped"
_PRINTED_DIGITS = 0.0051  # the paper rounds to two decimals


@dataclass(frozen=True)
class MeanRange:
    """In percent, and NaN unless every seed has a range. The true range holds an unproven one."""

    status: str  # proven, stopped, or why a seed has no range
    lowest: float = math.nan
    highest: float = math.nan
    lowest_proven: bool = False
    highest_proven: bool = False

    @property
    def ends(self) -> tuple[float, float]:
        return self.lowest, self.highest

    @property
    def width(self) -> float:
        return self.highest - self.lowest

    def texts(self, spec: str = ".2f") -> tuple[str, str]:
        low, high = (figure_text(end, spec) for end in self.ends)
        if math.isnan(self.width):
            return low, high
        return "≤" * (not self.lowest_proven) + low, "≥" * (not self.highest_proven) + high

    def holds(self, percent: float) -> bool | None:
        """None for a figure beyond an end that is not proven."""
        if self.lowest - _PRINTED_DIGITS <= percent <= self.highest + _PRINTED_DIGITS:
            return True
        is_proven = self.lowest_proven if percent < self.lowest else self.highest_proven
        return False if is_proven else None


@dataclass(frozen=True)
class TieSummary:
    all_trees: MeanRange
    fewest_splits: MeanRange


def summarise_ties(study: StudyRuns) -> dict[Instance, TieSummary]:
    runs = study.experiment("ties")
    runs.sort(key=lambda run: (study.datasets.index(run.dataset), run.depth))
    return {
        instance: TieSummary(
            *(_mean_range(own, among, len(study.seeds)) for among in ("all_trees", "fewest_splits"))
        )
        for instance, own in grouped(runs, lambda run: (run.dataset, run.depth)).items()
    }


def _mean_range(runs: Sequence[Run], among: str, expected_seeds: int) -> MeanRange:
    if without := [run.status for run in runs if among not in (run.ties or ())]:
        return MeanRange(STOPPED if without[0] == "time_limit" else without[0])
    if len(runs) < expected_seeds:
        return MeanRange("incomplete")
    low, high = ([run.ties[among][end] for run in runs] for end in ("lowest", "highest"))
    lowest, highest = (mean(100 * end["accuracy"] for end in ends) for ends in (low, high))
    proven = [all(end["proven"] for end in ends) for ends in (low, high)]
    return MeanRange(PROVEN if all(proven) else STOPPED, lowest, highest, *proven)
