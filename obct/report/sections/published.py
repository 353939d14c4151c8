"""Our figures beside the published ones."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from obct.report import paper, plotting
from obct.report.claims import ACCURACY_CONTESTS, SPEED_CONTESTS
from obct.report.content import (
    Cell,
    Chart,
    ReportTable,
    Section,
    beside_published,
    count,
    figure_text,
    number,
    published_text,
)
from obct.report.contests import BENCHMARKS, BRANCH_AND_BOUND, PROPOSED
from obct.report.runs import Run
from obct.report.sections.accuracy import accuracy_cell
from obct.report.sections.speed import time_cell
from obct.report.sections.ties import beside_ranges
from obct.report.study import StudyRuns
from obct.report.summaries import Grid, Summary, formulation_of, table_methods
from obct.runtime.plurals import counted

_METHODS = (*BENCHMARKS, *PROPOSED, *BRANCH_AND_BOUND)
_LAYOUT = (
    "Each cell has our figure and then the paper's, which is a mean over five seeds; its cut1 and "
    f"cut2 are the best of five variants. {paper.OTHER_PROBLEM} "
)


def section(study: StudyRuns, grid: Grid) -> Section:
    shared = {
        instance: grid[instance] for instance in paper.shared_instances(study) if grid[instance]
    }
    blocks: list[ReportTable | Chart] = []
    if shared:
        same = paper.same_problem_grid(study, grid)
        if any(_pairs(same, method, _accuracy) for method in _METHODS):
            rule = (
                "One mark for each instance and method that poses the paper's problem; times only "
                f"where we finished every seed and the paper prints one. {paper.OTHER_HARDWARE}"
            )
            title, draw = "Ours against the published", partial(_draw, same)
            blocks.append(Chart("paper_comparison", title, rule, draw))
        seeds = len(study.seeds)
        accuracies = _table(
            study,
            shared,
            "paper_accuracy",
            "Test accuracy beside the paper's",
            f"Percent. {_LAYOUT}The paper's DL8.5 column comes from the holdout split, unlike "
            "its MILO columns.",
            lambda ours: accuracy_cell(ours, seeds),
            lambda printed: figure_text(printed.accuracy),
        )
        blocks += [
            _table(
                study,
                shared,
                "paper_time_gap",
                "Time and gap beside the paper's, from other hardware and solver",
                f"Seconds, or the gap in brackets. {_LAYOUT}{paper.OTHER_HARDWARE}",
                lambda ours: time_cell(ours, seeds),
                published_text,
            ),
            beside_ranges(study, accuracies, list(shared)),
        ]
        runs = [run for run in study.main if (run.dataset, run.depth) in shared]
        blocks = [replace(block, runs=runs, cautions=_cautions(study, runs)) for block in blocks]
    return Section(
        "paper",
        "Against the paper",
        "Only datasets that are exactly the paper's are compared, at its depths."
        + ("" if shared else " This study has no record for any of them."),
        [*blocks, _recount_table()],
    )


def _cautions(study: StudyRuns, runs: list[Run]) -> list[str]:
    """Why the two figures of a cell can differ, although the problem is the same."""
    cautions = []
    if set(study.seeds) != set(paper.SEEDS):
        common = len(set(study.seeds) & set(paper.SEEDS))
        cautions.append(
            f"Our means are over {counted(len(study.seeds), 'seed')}, and have {common} of the "
            f"paper's {len(paper.SEEDS)}, so they rest on other test rows than the paper's."
        )
    if numeric := [d for d in study.datasets_of(runs) if study.facts[d]["kind"] != "categorical"]:
        cautions.append(
            f"On {', '.join(numeric)} the paper chose its thresholds from all rows, and we from "
            "the training rows alone. Many thresholds tie there, so optimal trees can differ."
        )
    return cautions + [text for name, text in paper.OTHER_ROWS.items() if name in numeric]


def _table(
    study: StudyRuns,
    shared: Grid,
    name: str,
    title: str,
    rule: str,
    our_cell: Callable[[Summary | None], Cell],
    their_text: Callable[[Summary], str],
) -> ReportTable:
    # The paper has no column for a single variant, but a lone variant is its own best.
    headings = {}
    for method in study.methods:
        key = formulation_of(method)
        headings[key] = table_methods(study).get(key, method)
    reposed = paper.reposed_datasets(study)
    rows, tidy = [], []
    for (dataset, depth), row in shared.items():
        cells = [Cell(dataset + " †" * (dataset in reposed)), count(depth)]
        for method, heading in headings.items():
            cell = our_cell(row.get(method))
            printed = paper.published_grid()[dataset, depth].get(method)
            theirs = their_text(printed) if printed else ""
            cells.append(beside_published(cell, theirs) if printed else cell)
            tidy.append(
                {
                    "dataset": dataset,
                    "depth": depth,
                    "method": heading,
                    "same_problem": dataset not in reposed,
                    "ours": cell.text,
                    "remark": cell.note,
                    "paper": theirs,
                }
            )
        rows.append(cells)
    columns = ["Dataset", "Depth", *map(study.title, headings.values())]
    return ReportTable(name, title, rule, columns, rows, keys=2, tidy=tidy)


def _recount_table() -> ReportTable:
    rows = []
    for contest in SPEED_CONTESTS + ACCURACY_CONTESTS:
        tally = contest.tally(paper.published_grid())
        unit = "" if contest.on_accuracy else "×"
        margins = contest.margin, math.nan if math.isnan(contest.margin) else tally.margin
        rows.append(
            [
                Cell(contest.statement),
                *map(count, (contest.wins, tally.wins, tally.ties)),
                *(number(margin, unit=unit) for margin in margins),
            ]
        )
    return ReportTable(
        "paper_recount",
        "The paper's counts, recounted from its own tables",
        "This checks our definitions, and uses none of this study's records. A margin is the mean "
        "speed-up, or the mean gain in points of accuracy, over the wins. The tables are rounded "
        "and cap gaps at 100%, which can hide a win and moves a mean a little.",
        [
            "Comparison",
            "Wins printed",
            "Wins recounted",
            "Ties recounted",
            "Margin printed",
            "Margin recounted",
        ],
        rows,
        folded=True,
    )


def _accuracy(summary: Summary) -> float:
    return summary.accuracy if summary.fully_scored else math.nan


def _seconds(summary: Summary) -> float:
    finished = summary.measure == "seconds" and summary.finished == summary.seeds
    return summary.value if finished and summary.complete and not summary.relation else math.nan


def _pairs(grid: Grid, method: str, read: Callable[[Summary], float]) -> list[tuple[float, float]]:
    """The published figure and ours, where both exist."""
    pairs = (
        (read(paper.published_grid()[instance][method]), read(row[method]))
        for instance, row in grid.items()
        if method in row
    )
    return [pair for pair in pairs if not math.isnan(sum(pair))]


def _draw(grid: Grid, figure: Figure) -> None:
    shown = [method for method in _METHODS if _pairs(grid, method, _accuracy)]
    styles: dict[str, dict[str, Any]] = {
        m: style | {"linestyle": ""} for m, style in plotting.method_styles(shown).items()
    }
    timed = any(_pairs(grid, method, _seconds) for method in shown)
    all_axes = plotting.panels(figure, 1 + timed, 2, 3.8)
    for axes, read in zip(all_axes, (_accuracy, _seconds), strict=False):
        values = []
        for method, style in styles.items():
            pairs = _pairs(grid, method, read)
            axes.plot([x for x, _ in pairs], [y for _, y in pairs], alpha=0.8, **style)
            values += [value for pair in pairs for value in pair]
        if read is _accuracy:
            limits = min(values) - 2, max(values) + 2
            axes.set(title="Test accuracy", xlabel="the paper (%)", ylabel="this study (%)")
        else:
            limits = min(values) / 3.2, max(values) * 3.2
            axes.set(title="Time", xscale="log", yscale="log", ylabel="this study (s)")
            axes.set_xlabel("the paper, on other hardware and solver (s)")
        axes.plot(limits, limits, color=plotting.GREY, linestyle="--", zorder=1)
        axes.set(xlim=limits, ylim=limits)
        if read is _seconds:
            plotting.plain_log_ticks(axes.xaxis)
            plotting.plain_log_ticks(axes.yaxis)
    plotting.legend_below(figure, styles)
