"""How far the unproven trees are from the optimum, and what that costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.content import Cell, Chart, Finding, ReportTable, Section, count, number
from obct.report.evidence import FEWEST_PROBLEMS, accuracy_cautions
from obct.report.runs import Run, grouped
from obct.report.study import StudyRuns
from obct.report.summaries import mean
from obct.runtime.plurals import counted

GAP_BANDS = ((5, "up to 5%"), (15, "5% to 15%"), (50, "15% to 50%"), (math.inf, "over 50%"))
NO_GAP = "none (heuristic)"
_COLUMNS = (
    "Trees",
    "In fact optimal",
    "Mean reported gap (%)",
    "Mean true gap (%)",
    "Mean extra errors",
    "Most extra errors",
    "Test accuracy lost (points)",
)
_RULE = (
    "An unproven tree is a heuristic's, or the best one at a time-out. Its true gap is the paper's "
    "gap with the proven optimum in place of the method's bound. Accuracy lost is that of one "
    "optimal tree less its own; other optimal trees may test differently, so it can be negative. "
    "Errors include the study's class weights and split penalty, if it has any."
)


@dataclass(frozen=True)
class Distance:
    run: Run
    optimum: Run

    @property
    def extra_errors(self) -> float:
        return self.run.objective - self.optimum.objective

    @property
    def is_optimal(self) -> bool:
        return self.extra_errors < 1e-6

    @property
    def reported_gap(self) -> float:
        return 100 * self.run.gap if self.run.exact else math.nan

    @property
    def band(self) -> str:
        gap = math.inf if math.isnan(self.reported_gap) else round(self.reported_gap, 9)
        return next(name for top, name in GAP_BANDS if gap <= top) if self.run.exact else NO_GAP

    @property
    def true_gap(self) -> float:
        correct = self.run.total_weight - self.run.train_errors
        return 100 * self.extra_errors / correct if correct > 0 else math.nan

    @property
    def accuracy_lost(self) -> float:
        return 100 * (self.optimum.test_accuracy - self.run.test_accuracy)


def section(study: StudyRuns) -> Section | None:
    unproven = [
        run for run in study.main if run.has_tree and not run.proven and not run.other_metric
    ]
    if not unproven:
        return None
    distances = [
        Distance(r, study.optima[r.problem]) for r in unproven if r.problem in study.optima
    ]
    by_method = grouped(distances, lambda distance: distance.run.method)
    stopped = [distance for distance in distances if not math.isnan(distance.reported_gap)]
    by_band = grouped(distances, lambda distance: distance.band)
    bands = [*(name for _, name in GAP_BANDS), NO_GAP]
    blocks: list[ReportTable | Chart] = [
        ReportTable(
            "distance_by_method",
            "Unproven trees by method",
            f"{_RULE} Left out for want of a proven optimum: "
            f"{len(unproven) - len(distances)} of {counted(len(unproven), 'tree')}.",
            ["Method", *_COLUMNS],
            [
                _row(Cell.of_method(study, m), by_method.get(m, []))
                for m in study.methods_of(unproven)
            ],
            runs=unproven,
            cautions=accuracy_cautions(unproven),
        )
    ]
    if distances:
        blocks.append(
            ReportTable(
                "distance_by_gap",
                "Which gap is good enough?",
                "The same trees, by the gap that their method reported. Trees of one problem "
                "share its test rows, so they are not independent samples.",
                ["Reported gap", *_COLUMNS],
                [_row(Cell(name), by_band[name]) for name in bands if name in by_band],
                runs=unproven,
                cautions=accuracy_cautions(unproven),
            )
        )
        rule = "Each mark is one unproven tree. On the dashed line the reported gap is all real."
        draw = partial(_draw, study, by_method, bool(stopped))
        blocks.append(
            Chart("distance_from_optimum", "Gaps and what they cost", rule, draw, runs=unproven)
        )
    return Section(
        "distance",
        "Distance from the optimum",
        "A gap can come from a poor tree or from a weak bound. The proven optimum of the same "
        "problem tells them apart, which answers the paper's question of what gap is good enough.",
        blocks,
        [_finding(stopped)] if len({d.run.problem for d in stopped}) >= FEWEST_PROBLEMS else [],
    )


def _row(name: Cell, distances: Sequence[Distance]) -> list[Cell]:
    return [
        name,
        count(len(distances)),
        count(sum(d.is_optimal for d in distances)),
        number(mean(d.reported_gap for d in distances), ".1f"),
        number(mean(d.true_gap for d in distances), ".1f"),
        number(mean(d.extra_errors for d in distances), ".1f"),
        count(max((d.extra_errors for d in distances), default=math.nan)),
        number(mean(d.accuracy_lost for d in distances)),
    ]


def _finding(stopped: Sequence[Distance]) -> Finding:
    _, trees, optimal, reported, true, *_ = (cell.text for cell in _row(Cell(""), stopped))
    problems = counted(len({distance.run.problem for distance in stopped}), "problem")
    return Finding(
        f"{optimal} of {trees}",
        "timed-out trees were already optimal",
        f"Their mean reported gap is {reported}% and the true one {true}%, on {problems}.",
    )


def _draw(
    study: StudyRuns, by_method: dict[str, list[Distance]], gaps: bool, figure: Figure
) -> None:
    styles = plotting.method_styles(study.methods)
    styles = {m: {**styles[m], "linestyle": ""} for m in study.methods if m in by_method}
    all_axes = plotting.panels(figure, 1 + gaps, 2, 3.6)
    cost = all_axes[-1]
    for method, style in styles.items():
        distances = by_method[method]
        true = [d.true_gap for d in distances]
        marks = {**style, "alpha": 0.7, "markeredgewidth": 0}
        cost.plot(true, [d.accuracy_lost for d in distances], **marks)
        if gaps:
            all_axes[0].plot([d.reported_gap for d in distances], true, **marks)
    cost.axhline(0, color=plotting.GREY, zorder=1)
    cost.set(
        xlabel="true gap (%)",
        ylabel="test accuracy lost (points)",
        title="The cost of the true gap",
    )
    if gaps:
        axes = all_axes[0]
        axes.axline((0, 0), slope=1, color=plotting.GREY, linestyle="--", zorder=1)
        axes.set(
            xlabel="reported gap (%)", ylabel="true gap (%)", title="How much of the gap is real"
        )
    plotting.legend_below(figure, study.by_title(styles))
