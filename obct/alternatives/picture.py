"""The answers as one figure: what each column is worth, which trees test it, and the decisions."""

import io
import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from obct.alternatives.baseline import Rival
from obct.alternatives.wording import Flip, figure
from obct.export.outline import visible
from obct.runtime.atomic import write_bytes

MOST_BARS = 30  # in one panel
_BLUE, _PALE = "#2f6db3", "#c9d3de"
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "obct", "text.parse_math": False, "font.size": 9}
_WORSE_BY = {"errors": "extra errors", "cost": "extra cost", "objective": "rise in the objective"}


def save_picture(
    path: Path,
    unit: str,
    columns: Mapping[str, Rival],
    trees: Sequence[Rival],
    flips: Sequence[Flip],
) -> None:
    tested = [set(rival.model.types) for rival in trees if rival.model]
    names = [name for name in columns if columns[name].most or any(name in each for each in tested)]
    names = sorted(names, key=lambda name: -columns[name].least)[:MOST_BARS]
    weakest = sorted(flips, key=lambda flip: flip.rival.least)[:MOST_BARS]
    heights = [1.3 + 0.28 * n_bars for n_bars in (len(names), len(weakest))[: 1 + bool(flips)]]
    content, kind = io.BytesIO(), path.suffix.lower()[1:]
    with style.context(["default", _STYLE]):
        grid_width = 1.6 + 0.5 * len(trees)
        drawing = Figure(figsize=(5.5 + grid_width, sum(heights)), layout="constrained")
        places = drawing.add_gridspec(
            len(heights), 2, height_ratios=heights, width_ratios=(4, grid_width)
        )
        bars = drawing.add_subplot(places[0, 0], title="The best tree without each column")
        _draw_bars(bars, names, [columns[name] for name in names], unit)
        grid = drawing.add_subplot(places[0, 1], title="The columns of the best trees", sharey=bars)
        _draw_grid(grid, names, trees, tested, unit)
        if flips:
            which = "each row" if len(flips) == len(weakest) else f"the {MOST_BARS} least firm rows"
            title = f"The best tree that decides otherwise for {which}"
            labels = [f"line {flip.line}: {flip.predicted}" for flip in weakest]
            rivals = [flip.rival for flip in weakest]
            _draw_bars(drawing.add_subplot(places[1, :], title=title), labels, rivals, unit)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        drawing.savefig(content, format=kind, dpi=160, metadata=undated)
    write_bytes(path, content.getvalue())


def _draw_bars(axes: Axes, labels: Sequence[str], rivals: Sequence[Rival], unit: str) -> None:
    """A bar is as long as what is proven."""
    lengths = [rival.least if rival.least < math.inf else 0 for rival in rivals]
    bars = axes.barh(range(len(rivals)), lengths, height=0.65, color=_BLUE)
    axes.bar_label(bars, list(map(_amount, rivals)), padding=3)
    short = [textwrap.fill(visible(label), 36, max_lines=1, placeholder="...") for label in labels]
    axes.set_yticks(range(len(rivals)), short)
    axes.set(xlabel=_WORSE_BY[unit], xlim=(0, 1.25 * max(lengths, default=0) or 1))
    axes.set_ylim(max(len(rivals), 1) - 0.5, -0.5)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_grid(
    axes: Axes, names: Sequence[str], trees: Sequence[Rival], tested: Sequence[set[str]], unit: str
) -> None:
    for place, its_columns in enumerate(tested):
        colours = [_BLUE if name in its_columns else _PALE for name in names]
        sizes = [70 if name in its_columns else 12 for name in names]
        axes.scatter([place] * len(names), range(len(names)), s=sizes, c=colours)
    labels = [f"{number}\n+{rival.most:.3g}" for number, rival in enumerate(trees, 1)]
    axes.set_xticks(range(len(trees)), labels)
    axes.set(xlabel=f"tree, with its {_WORSE_BY[unit]}", xlim=(-0.6, len(trees) - 0.4))
    axes.tick_params(left=False, labelleft=False, bottom=False)
    axes.spines[:].set_visible(False)


def _amount(rival: Rival) -> str:
    if rival.least == math.inf:
        return "no such tree"
    return figure(rival.least) + ("" if rival.is_proven else " or more (stopped)")
