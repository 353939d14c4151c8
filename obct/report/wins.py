"""Where the paper's wins in test accuracy come from.

Its six formulations have the same optimal trees. So two that finish can differ only by which of
those each returned, and otherwise one of them was stopped.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from obct.report import paper
from obct.report.contests import BENCHMARKS, PROPOSED
from obct.report.study import StudyRuns
from obct.report.summaries import Instance, Summary
from obct.report.ties import MeanRange, summarise_ties

TIE, STOPPED, UNEXPLAINED = "tie", "stopped", "unexplained"


@dataclass(frozen=True)
class Figure:
    """One of the paper's test accuracies, beside our range over all optimal trees."""

    printed: Summary
    inside: bool | None  # None where our range cannot tell

    @property
    def finished(self) -> bool:
        return self.printed.measure == "seconds"

    @property
    def may_hide_a_stop(self) -> bool:
        """Whether its mean time leaves room for a seed that ran to the limit."""
        return self.finished and self.printed.value * len(paper.SEEDS) >= paper.TIME_LIMIT


@dataclass(frozen=True)
class Win:
    instance: Instance
    winner: Figure
    rival: Figure

    @property
    def cause(self) -> str:
        sides = self.winner, self.rival
        outside = [side for side in sides if side.inside is False]
        if not all(side.finished for side in sides):
            return STOPPED
        if outside:  # so some seed's tree was not optimal
            return STOPPED if all(side.may_hide_a_stop for side in outside) else UNEXPLAINED
        return TIE


def ranges_for_paper(study: StudyRuns) -> dict[Instance, MeanRange]:
    """Our ranges over all optimal trees, where the study has the paper's problem and seeds."""
    if set(study.seeds) != set(paper.SEEDS):
        return {}
    reposed = paper.reposed_datasets(study)
    return {
        instance: found.all_trees
        for instance, found in summarise_ties(study).items()
        if paper.is_published(study, instance)
        and instance[0] not in reposed
        and not math.isnan(found.all_trees.width)
    }


def published_figures(instance: Instance, ranges: Mapping[Instance, MeanRange]) -> list[Figure]:
    """Those of the paper's six formulations."""
    printed = [paper.published_grid()[instance][method] for method in BENCHMARKS + PROPOSED]
    if instance not in ranges or instance[0] in paper.OTHER_ROWS:
        return [Figure(summary, None) for summary in printed]
    return [Figure(summary, ranges[instance].holds(summary.accuracy)) for summary in printed]


def published_wins(rival: str, ranges: Mapping[Instance, MeanRange]) -> list[Win]:
    """Of MCF or CUT, in the paper's table. Among equal winners, one that finished is taken."""

    def wins() -> Iterator[Win]:
        for instance in paper.published_grid():
            figures = {f.printed.method: f for f in published_figures(instance, ranges)}
            best = min(
                (figures[method] for method in PROPOSED),
                key=lambda figure: (-figure.printed.accuracy, figure.printed.rank),
            )
            if best.printed.accuracy > figures[rival].printed.accuracy:
                yield Win(instance, best, figures[rival])

    return list(wins())


def wins_by_lot(rival: str) -> float:
    """The mean count if, on each instance, any one of the five columns might be the rival's.

    The best of four often beats a fifth even when no formulation is better than another.
    """
    expected = 0.0
    for row in paper.published_grid().values():
        accuracies = [row[method].accuracy for method in (rival, *PROPOSED)]
        expected += 1 - accuracies.count(max(accuracies)) / len(accuracies)
    return expected
