"""The figure of the section on ties: each instance's ranges, with the paper's points on them."""

import math
from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from obct.report import paper, plotting, wins
from obct.report.contests import BENCHMARKS
from obct.report.runs import distinct, grouped
from obct.report.summaries import Instance
from obct.report.ties import MeanRange, TieSummary

_ALL, _FEWEST, _STOPPED = "all optimal trees", "those with the fewest splits", "stopped end"
_STYLES: dict[str, dict[str, Any]] = {
    _ALL: {"color": "#c3d9ef", "linewidth": 17, "solid_capstyle": "butt", "marker": "|"},
    _FEWEST: {"color": "#6aa3d8", "linewidth": 7, "solid_capstyle": "butt", "marker": "|"},
    _STOPPED: {"color": plotting.BLUE, "linestyle": "", "marker": ">", "markersize": 6},
}
_SIDES = {"FlowOCT or Benders": (plotting.INK, "s"), "MCF or CUT": (plotting.ORANGE, "o")}


def draw_ranges(
    ties: Mapping[Instance, TieSummary], for_paper: Mapping[Instance, MeanRange], figure: Figure
) -> None:
    by_dataset = grouped(ties, lambda instance: instance[0])
    rows = max(map(len, by_dataset.values()))
    all_axes = plotting.panels(figure, len(by_dataset), 4, 0.75 + 0.36 * rows)
    shown: dict[str, dict[str, Any]] = {}
    for axes, (dataset, instances) in zip(all_axes, by_dataset.items(), strict=True):
        for row, instance in enumerate(instances):
            shown |= _draw_bars(axes, row, ties[instance])
            if instance in for_paper:
                shown |= _draw_published(axes, row, wins.published_figures(instance, for_paper))
        other_rows = dataset in paper.OTHER_ROWS and any(key in for_paper for key in instances)
        axes.set_title(plotting.short_label(dataset, 22) + " (other test rows)" * other_rows)
        axes.set_yticks(range(len(instances)), [f"depth {depth}" for _, depth in instances])
        axes.set_ylim(len(instances) - 0.45, -0.55)
        axes.margins(x=0.07)
        axes.grid(False, axis="y")
    for axes in all_axes[-4:]:
        axes.set_xlabel("mean test accuracy (%)")
    order = distinct([*_STYLES, *sorted(shown)])
    plotting.legend_below(figure, {name: shown[name] for name in order if name in shown}, 40)


def _draw_bars(axes: Axes, row: int, ties: TieSummary) -> dict[str, dict[str, Any]]:
    """Returns the legend's entries for what it drew, as the next function does."""
    shown = {}
    for name, found in ((_ALL, ties.all_trees), (_FEWEST, ties.fewest_splits)):
        if math.isnan(found.width):
            continue
        # The markers keep a range of no width in sight.
        style = _STYLES[name]
        axes.plot(found.ends, [row, row], markersize=style["linewidth"], markeredgewidth=2, **style)
        shown[name] = style | {"marker": "", "linewidth": 0.55 * style["linewidth"]}
        proven = found.lowest_proven, found.highest_proven
        for end, is_proven, marker in zip(found.ends, proven, "<>", strict=True):
            if not is_proven:
                axes.plot(end, row, marker=marker, color=plotting.BLUE, markersize=6)
                shown[_STOPPED] = _STYLES[_STOPPED]
    return shown


def _draw_published(axes: Axes, row: int, figures: list[wins.Figure]) -> dict[str, dict[str, Any]]:
    shown = {}
    for index, found in enumerate(figures):
        side = list(_SIDES)[found.printed.method not in BENCHMARKS]
        colour, marker = _SIDES[side]
        style: dict[str, Any] = {"color": colour, "marker": marker, "linestyle": ""}
        style |= {"markersize": 3.6, "markerfacecolor": colour if found.finished else "white"}
        # One line for each formulation, since their figures often coincide.
        axes.plot(found.printed.accuracy, row + 0.12 * (index - 2.5), zorder=3, **style)
        shown[f"paper: {side}, {'finished' if found.finished else 'stopped'}"] = style
    return shown
