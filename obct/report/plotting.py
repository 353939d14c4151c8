"""The look that all figures share, and their rendering."""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from obct.methods import CUT_VARIANTS
from obct.report.content import Chart, one_line
from obct.report.runs import HYBRID, REFUTED
from obct.report.summaries import CUT_FORMULATIONS, Instance, variants_of

WIDTH = 11.0  # inches
INK, GREY, BLUE, ORANGE, RED = "#1d2733", "#b9c1cb", "#1f6fb2", "#d9730d", "#a82a1d"

_STYLE = {
    **sns.axes_style("whitegrid"),
    "text.parse_math": False,  # a dollar sign in a name is a dollar sign
    "font.sans-serif": ["DejaVu Sans"],
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "grid.color": "#e9ecf0",
    "figure.constrained_layout.hspace": 0.06,
    "figure.constrained_layout.wspace": 0.04,
    "legend.frameon": False,
    "text.color": INK,
    "pdf.fonttype": 42,
}
_COLOURS = {
    "flowoct": "#1d2733",
    "benders": "#8a94a0",
    "mcf1": "#56b4e9",
    "mcf2": "#1f5fa8",
    "cut1": "#e69f00",
    "cut2": "#009e73",
    "dl85": "#8c564b",
    "gosdt": "#b5a81b",
    "quantbnb": "#17becf",
    "streed": "#e377c2",
    "contree": "#6b8e23",
    "cart": "#c49c94",
    "search": "#d62728",
    "hull": "#7b3fb8",
}
_VARIANT_COLOURS = {
    "cut1": ("#8a4b00", "#e69f00", "#e8601c", "#f0c24b", "#b8730a"),
    "cut2": ("#00513c", "#009e73", "#62c24f", "#7fd6bd", "#2f7d32"),
}
_BUILT_IN = {*_COLOURS, *(name for cut in CUT_FORMULATIONS for name in variants_of(cut))}
_SPARE_COLOURS = ("#ff5fa2", "#00585e", "#7f2704", "#8d8dff", "#5c5c00")
_MARKERS = "osD^vPX"
_DASHES = ("-", (0, (5, 1.5)), (0, (1, 1)), (0, (4, 1, 1, 1)), (0, (2.5, 2.5)))


def render(chart: Chart) -> dict[str, bytes]:
    """The chart's files by suffix. No global state of matplotlib is changed."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        figure = Figure(layout="constrained", dpi=150)
        FigureCanvasAgg(figure)
        chart.draw(figure)
        if refuted := chart.provenance.marked(REFUTED):
            text = f"Refuted records count as failures: {', '.join(map(short_label, refuted))}"
            figure.suptitle(text, color=RED, size=9, wrap=True)
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png")
        figure.set_layout_engine(None)  # laid out once, which is most of the work
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def label(name: str, width: int = 28) -> str:
    """A name on a few short lines."""
    name = short_label(name, 2 * width)
    breakable = name.replace(":", ": ") if len(name) > width else name  # module:NAME
    text = textwrap.fill(breakable, width)
    return f" {text}" if text.startswith("_") else text  # a legend drops "_name"


def short_label(name: str, width: int = 28) -> str:
    """A name on one line. Its middle goes first, as similar names tend to differ at an end."""
    text, bracket, mark = one_line(name).rpartition(" (")
    if not set(mark.removesuffix(")").split(", ")) <= {HYBRID, REFUTED}:
        text, bracket, mark = one_line(name), "", ""
    text = text if len(text) <= width else f"{text[: width // 2]}…{text[1 - width // 2 :]}"
    return text + bracket + mark


def method_styles(methods: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Line properties. A built-in method looks the same in every study."""
    styles = {}
    others = [method for method in methods if method not in _BUILT_IN]
    for method in methods:
        if method not in others:
            base, _, variant = method.partition("-")
            dashes = CUT_VARIANTS.index(variant) if variant else 0
            colour = _VARIANT_COLOURS[base][dashes] if variant else _COLOURS[base]
            marker = dashes if variant else list(_COLOURS).index(base)
        else:
            marker = others.index(method)
            dashes, index = divmod(marker, len(_SPARE_COLOURS))
            colour = _SPARE_COLOURS[index]
        styles[method] = {
            "color": colour,
            "linestyle": _DASHES[dashes % len(_DASHES)],
            "marker": _MARKERS[marker % len(_MARKERS)],
            "markersize": 4.5,
            "linewidth": 1.4,
        }
    return styles


def panels(figure: Figure, amount: int, columns: int, height: float = 3.0) -> list[Axes]:
    columns = min(columns, amount)
    rows = math.ceil(amount / columns)
    figure.set_size_inches(WIDTH if columns > 1 else 0.7 * WIDTH, rows * height + 0.4)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(amount)]


def legend_entries(styles: dict[str, dict[str, Any]], width: int = 28) -> list[Line2D]:
    return [Line2D([], [], label=label(name, width), **style) for name, style in styles.items()]


def legend_below(figure: Figure, styles: dict[str, dict[str, Any]], width: int = 28) -> None:
    longest = min(max(map(len, styles)), width)
    columns = min(len(styles), max(1, int(figure.get_figwidth() / (0.75 + 0.075 * longest))))
    lines = math.ceil(sum(label(name, width).count("\n") + 1 for name in styles) / columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * lines)
    figure.legend(
        handles=legend_entries(styles, width),
        loc="outside lower center",
        ncols=columns,
        handlelength=3,
    )


def plain_log_ticks(axis: Axis) -> None:
    """Ticks as plain numbers, since the default labels need mathtext. Set the limits first."""
    low, high = axis.get_view_interval()
    narrow = high <= 200 * low
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)) if narrow else LogLocator(numticks=6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())


def grid_map(
    figure: Figure,
    values: np.ndarray,
    texts: Sequence[Sequence[str]],
    instances: Sequence[Instance],
    methods: Sequence[str],
    colours: Colormap,
    norm: Normalize,
) -> Colorbar:
    """A heat map with a row for each instance and a column for each method."""
    figure.set_size_inches(
        max(6.0, 3.2 + 0.5 * len(methods)), max(2.3, 1.5 + 0.21 * len(instances))
    )
    axes = figure.add_subplot()
    mesh = axes.pcolormesh(values, cmap=colours, norm=norm, edgecolor="white", linewidth=0.6)
    blank = np.ma.masked_where(np.array(texts) != "", np.zeros(values.shape))
    axes.pcolormesh(blank, cmap=ListedColormap(["white"]))
    dark = mesh.to_rgba(np.ma.masked_invalid(values))[..., :3] @ [0.3, 0.59, 0.11] < 0.55
    for (row, column), is_dark in np.ndenumerate(dark):
        colour = "white" if is_dark else INK
        text = axes.text(column + 0.5, row + 0.5, texts[row][column], color=colour, size=7)
        text.set(ha="center", va="center_baseline", in_layout=False)
    for row in range(1, len(instances)):
        if instances[row][1] != instances[row - 1][1]:
            axes.axhline(row, color=INK, linewidth=1)
    names = [f"{short_label(dataset)}, depth {depth}" for dataset, depth in instances]
    axes.set_yticks(np.arange(len(instances)) + 0.5, names, size=8)
    axes.xaxis.tick_top()
    axes.set_xticks(
        np.arange(len(methods)) + 0.5, [label(method, 22) for method in methods], size=8
    )
    for tick in axes.get_xticklabels():
        tick.set(rotation=45, ha="left", rotation_mode="anchor")
    axes.tick_params(length=0)
    axes.invert_yaxis()
    axes.grid(False)
    axes.spines[:].set_visible(False)
    shrink = min(1.0, 3.5 / figure.get_figheight())
    return figure.colorbar(mesh, ax=axes, shrink=shrink, anchor=(0, 1), pad=0.02, aspect=22)
