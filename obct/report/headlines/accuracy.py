"""How well an optimal tree tests, beside the other methods' trees and the paper's."""

import math
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from obct.report import paper, plotting
from obct.report.content import Chart, Headline, figure_text
from obct.report.contests import BENCHMARKS, PROPOSED
from obct.report.evidence import (
    FEWEST_TEST_ROWS,
    FEWEST_TEST_ROWS_IN_ALL,
    INTERVAL_RULE,
    accuracy_cautions,
    count_test_rows,
    estimate,
    share_interval,
    well_tested,
)
from obct.report.runs import Run, grouped, known
from obct.report.study import StudyRuns
from obct.report.summaries import Grid, Instance, mean
from obct.report.ties import summarise_ties
from obct.runtime.plurals import counted

_OURS, _FORMULATIONS = "optimal tree, 95% interval", "our formulations, worst to best"
_PUBLISHED = "the paper's formulations, worst to best"
_TIED = "all optimal trees, worst to best"
_RULE = (
    "Means over seeds. The optimal tree is one proven tree for each problem; others with as few "
    "training errors can test differently, within the grey band if the study has tie_ranges. "
    "Its line is Wilson's interval for the test rows of one "
    "seed, as the seeds share rows. A mark needs a tree from every seed. The paper's means are "
    f"over its five seeds. The sentence leaves out problems with under {FEWEST_TEST_ROWS} test "
    f"rows, and needs {FEWEST_TEST_ROWS_IN_ALL} in all. {INTERVAL_RULE}"
)


def accuracy(study: StudyRuns, grid: Grid) -> Headline | None:
    tested = [run for run in study.main if not math.isnan(run.test_accuracy)]
    if not tested:
        return None
    optima = [study.optima[p] for p in grouped(tested, lambda r: r.problem) if p in study.optima]
    draw = partial(_draw, study, grid, optima)
    chart = Chart(
        "accuracy", "Accuracy", _RULE, draw, runs=tested, cautions=accuracy_cautions(tested)
    )
    optima = [run for run in optima if well_tested(run)]
    if (rows := count_test_rows(optima)) < FEWEST_TEST_ROWS_IN_ALL:
        lack = f"{counted(rows, 'test row')} in splits that are large enough and have a proven tree"
        return Headline(f"Too little data for a finding: {lack}.", "", chart)
    return Headline(*_statement(study, optima), chart)


def _statement(study: StudyRuns, optima: list[Run]) -> tuple[str, str]:
    """Against the heuristic that comes closest, on the problems where it has a tree."""
    heuristics = [
        run
        for run in study.main
        if not run.exact and well_tested(run) and run.problem in study.optima
    ]
    rivals = [
        runs
        for runs in grouped(heuristics, lambda run: run.method).values()
        if count_test_rows(runs) >= FEWEST_TEST_ROWS_IN_ALL
    ]

    def gains(runs: list[Run]) -> list[tuple[str, float]]:
        return [
            (run.dataset, 100 * (study.optima[run.problem].test_accuracy - run.test_accuracy))
            for run in runs
        ]

    rival = min(rivals, key=lambda runs: (-len(runs), estimate(gains(runs)).centre), default=None)
    if rival:
        optima = [study.optima[run.problem] for run in rival]
    level = estimate([(run.dataset, 100 * run.test_accuracy) for run in optima])
    sentence = f"An optimal tree gets {level.centre:.1f}% of the test rows right"
    if rival:
        gain, name = estimate(gains(rival)), rival[0].title
        bounds = gain.bounds_text(lambda points: figure_text(points, "+.1f"))
        if gain.low > 0 or gain.high < 0:
            side = "more" if gain.low > 0 else "fewer"
            sentence += f", {abs(gain.centre):.1f} points {side} than {name}'s ({bounds})"
        else:
            points = figure_text(gain.centre, "+.1f")
            sentence += f", with no clear difference from {name}'s ({points} points, {bounds})"
    else:
        sentence += f" ({level.bounds_text(lambda percent: f'{percent:.1f}%')})"
    rows = counted(count_test_rows(optima), "test row")
    return f"{sentence}.", f"Means over {level.sample_text}, with {rows}.{level.reach_text}"


def _draw(study: StudyRuns, grid: Grid, optima: list[Run], figure: Figure) -> None:
    heuristics = study.methods_of(run for run in study.main if not run.exact)
    styles: dict[str, dict[str, Any]] = {
        _OURS: {"color": plotting.BLUE, "marker": "D", "markersize": 6, "linewidth": 1.2},
        _FORMULATIONS: {"color": plotting.ORANGE, "marker": "|", "linewidth": 3},
        _PUBLISHED: {"color": plotting.INK, "marker": "|", "linewidth": 3},
    }
    styles[_TIED] = {"color": plotting.GREY, "marker": "|", "markersize": 10, "linewidth": 9}
    styles[_TIED] |= {"solid_capstyle": "butt", "zorder": 1.5}
    for name in (_FORMULATIONS, _PUBLISHED):
        styles[name] |= {"markersize": 7, "markeredgewidth": 2}
    for method, style in plotting.method_styles(heuristics).items():
        styles[method] = style | {"linestyle": "", "markersize": 6, "zorder": 3}

    instances = [instance for instance, row in grid.items() if row]
    by_depth = grouped(instances, lambda instance: instance[1])
    datasets = study.datasets_of(study.main)
    height = 0.7 + len(datasets) * (0.5 if len(datasets) < 6 else 0.3)
    all_axes = plotting.panels(figure, len(by_depth), 4, height)
    figure.set_figwidth(plotting.WIDTH)
    proven = grouped(optima, lambda run: (run.dataset, run.depth))
    formulations = {run.method for run in study.main if run.is_pure_milo}
    published = paper.same_problem_grid(study, grid)
    tied = {key: found.all_trees for key, found in summarise_ties(study).items()}
    shown = set()
    for axes, (depth, own) in zip(all_axes, by_depth.items(), strict=True):
        for instance in own:
            row = datasets.index(instance[0])
            scored = {m: s.accuracy for m, s in grid[instance].items() if s.fully_scored}
            marks = {method: [scored[method]] for method in heuristics if method in scored}
            marks[_FORMULATIONS] = [scored[m] for m in formulations if m in scored]
            marks[_PUBLISHED] = _published(instance) if instance in published else []
            marks[_TIED] = known(tied[instance].ends) if instance in tied else []
            for name, values in marks.items():
                if values:
                    place = row + {_FORMULATIONS: 0.14, _PUBLISHED: 0.34}.get(name, -0.16)
                    axes.plot([min(values), max(values)], [place] * 2, **styles[name])
                    shown.add(name)
            if len(trees := proven.get(instance, [])) == len(study.seeds):
                _draw_optimum(axes, row - 0.16, trees, styles[_OURS])
                shown.add(_OURS)
        first = axes is all_axes[0] or list(by_depth).index(depth) % 4 == 0
        axes.set_yticks(range(len(datasets)), [plotting.short_label(d) * first for d in datasets])
        axes.set_yticks([row + 0.55 for row in range(len(datasets))], minor=True)
        axes.grid(False, axis="y")
        axes.grid(True, axis="y", which="minor")
        axes.set(title=f"Depth {depth}", xlabel="test accuracy (%)")
        axes.set_ylim(len(datasets) - 0.45, -0.5)
    if shown:
        plotting.legend_below(
            figure, {study.title(n): s for n, s in styles.items() if n in shown}, width=40
        )


def _published(instance: Instance) -> list[float]:
    row = paper.published_grid()[instance]
    return known(row[method].accuracy for method in BENCHMARKS + PROPOSED)


def _draw_optimum(axes: Axes, place: float, trees: list[Run], style: dict[str, Any]) -> None:
    share = mean(run.test_accuracy for run in trees)
    rows = mean(run.test_rows for run in trees)
    low, high = share_interval(share, rows) if rows > 0 else (share, share)
    axes.plot([100 * low, 100 * share, 100 * high], [place] * 3, markevery=[1], **style)
