"""The gap over time."""

import math
from functools import partial

from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.content import Chart, Section
from obct.report.runs import SHORTEST_TIME, Run, grouped
from obct.report.study import StudyRuns

PANELS = 6
PAPER_DATASETS = ("monk2", "tic_tac_toe")
HIGHEST_GAP = 100.0


def section(study: StudyRuns) -> Section | None:
    # Under another metric a record does not hold what a gap is a share of.
    runs = [run for run in study.main if not math.isnan(run.gap) and not run.other_metric]
    traced = [
        group
        for group in grouped(runs, lambda run: (run.dataset, run.depth, run.seed)).values()
        if any(run.trace for run in group)
    ]
    if not traced:
        return None
    problems = _chosen(study, traced)
    chart = Chart(
        "gap_over_time",
        "The gap during a solve",
        f"Up to {PANELS} problems: for each dataset the first seed, at the depths with the most "
        "changes, and the paper's two datasets first. A line starts at a method's first tree and "
        "ends in a mark; a method that reports no progress has the mark alone, and a heuristic's "
        f"bound is zero errors. Gaps over {HIGHEST_GAP:.0f}% are drawn at the top.",
        partial(_draw, study, problems),
        runs=[run for runs in problems for run in runs],
    )
    return Section(
        "progress", "Gap over time", "How trees and bounds close in on each other.", [chart]
    )


def _chosen(study: StudyRuns, traced: list[list[Run]]) -> list[list[Run]]:
    """Every dataset gets a panel before any gets a second."""
    ranked = []
    for dataset, groups in grouped(traced, lambda group: group[0].dataset).items():
        first_seed = min(study.seed_rank(group[0]) for group in groups)
        groups = [group for group in groups if study.seed_rank(group[0]) == first_seed]
        groups.sort(key=lambda group: -sum(len(run.trace or ()) for run in group))
        order = dataset not in PAPER_DATASETS, study.datasets.index(dataset)
        ranked += [(turn, order, group) for turn, group in enumerate(groups)]
    picked = sorted(ranked, key=lambda entry: entry[:2])[:PANELS]
    return [group for *_, group in sorted(picked, key=lambda entry: (entry[1], entry[2][0].depth))]


def gap_curve(run: Run) -> list[tuple[float, float]]:
    """Seconds of solving and the gap in percent, ending at the scored result."""
    points = []
    for seconds, objective, bound in run.trace or ():
        if objective is not None:
            correct = run.total_weight - objective
            gap = (objective - max(bound or 0, 0)) / correct if correct > 0 else math.inf
            points.append((seconds, gap))
    last = points[-1][0] if points else 0.0
    points.append((max(last, run.solve_seconds), run.gap))
    return [(max(t, SHORTEST_TIME), min(max(100 * gap, 0.0), HIGHEST_GAP)) for t, gap in points]


def _draw(study: StudyRuns, problems: list[list[Run]], figure: Figure) -> None:
    styles = plotting.method_styles(study.methods)
    all_axes = plotting.panels(figure, len(problems), 2 if len(problems) == 4 else 3, 2.8)
    for axes, runs in zip(all_axes, problems, strict=True):
        for run in runs:
            seconds, gaps = zip(*gap_curve(run), strict=True)
            axes.step(seconds, gaps, where="post", markevery=[-1], **styles[run.method])
        first = runs[0]
        title = f"{plotting.short_label(first.dataset, 22)}, depth {first.depth}, seed {first.seed}"
        axes.set(xscale="log", xlabel="seconds of solving", ylabel="gap (%)", title=title)
        axes.set_xlim(right=max(axes.get_xlim()[1], 10 * axes.get_xlim()[0]))
        top = max(axes.get_ylim()[1], 1)
        axes.set_ylim(-0.04 * top, top)
        plotting.plain_log_ticks(axes.xaxis)
    shown = study.methods_of(run for runs in problems for run in runs)
    plotting.legend_below(figure, {study.title(method): styles[method] for method in shown})
