"""A model as SVG, PNG or PDF, drawn with Matplotlib so that Graphviz need not be installed."""

import io
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import FancyBboxPatch
from matplotlib.textpath import text_to_path

from obct.data.messages import warn
from obct.errors import InputError
from obct.export.graphviz import MOST_LEAVES_ABREAST
from obct.export.outline import MAX_DRAWN_LEAVES, Answer, Node
from obct.runtime.atomic import write_bytes

# In points.
_FONT, _LINE, _PADDING, _BETWEEN_LEAVES, _BETWEEN_LEVELS = 10, 13, 8, 10, 48
_INK, _FAINT = "#1f2933", "#66727f"
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "obct", "text.parse_math": False}


@dataclass
class _Box:
    node: Node
    level: int
    size: np.ndarray  # width and height
    centre: np.ndarray
    children: list["_Box"]


def save_picture(root: Node, path: Path) -> None:
    if root.n_leaves > MAX_DRAWN_LEAVES:
        raise InputError(
            f"{root.n_leaves} leaves are past the limit of {MAX_DRAWN_LEAVES} for a picture; "
            "export .txt or .dot instead."
        )
    write_bytes(path, picture(root, path.suffix.lower()[1:]))


def picture(root: Node, kind: str) -> bytes:
    content = io.BytesIO()
    with style.context(["default", _STYLE]), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = _drawn(root, down=0 if root.n_leaves > MOST_LEAVES_ABREAST else 1)
        undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
        dpi = min(160, 30_000 / max(figure.get_size_inches()))
        figure.savefig(content, format=kind, dpi=dpi, metadata=undated)
    if kind != "svg" and any("Glyph" in str(each.message) for each in caught):
        warn(f"The font lacks some characters of the .{kind}; an .svg export shows them all.")
    return content.getvalue()


def _drawn(root: Node, down: int) -> Figure:
    """`down` is the axis along which the tree deepens."""
    boxes = _laid_out(root, down)
    lowest = np.min([box.centre - box.size / 2 for box in boxes], axis=0) - _PADDING
    highest = np.max([box.centre + box.size / 2 for box in boxes], axis=0) + _PADDING
    figure = Figure(figsize=tuple((highest - lowest) / 72))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(lowest[0], highest[0]), ylim=(highest[1], lowest[1]))
    axes.set_axis_off()
    for box in boxes:
        _draw_box(axes, box)
        for word, child in zip(("yes", "no"), box.children, strict=False):
            _draw_edge(axes, box, child, word, down)
    return figure


def _laid_out(root: Node, down: int) -> list[_Box]:
    """Each subtree has a band of its own across the page, so that no two boxes overlap."""
    across, boxes = 1 - down, []

    def place(node: Node, level: int, start: float) -> tuple[_Box, float]:
        box = _Box(node, level, _size(node), np.zeros(2), [])
        boxes.append(box)
        first_child, half = len(boxes), box.size[across] / 2
        middle = end = start
        if not isinstance(node, Answer):
            yes, end = place(node.yes, level + 1, start)
            no, end = place(node.no, level + 1, end + _BETWEEN_LEAVES)
            box.children = [yes, no]
            middle = (yes.centre[across] + no.centre[across]) / 2
        shift = max(start + half - middle, 0)
        for below in boxes[first_child:]:
            below.centre[across] += shift
        box.centre[across] = middle + shift
        return box, max(end, middle + half) + shift

    place(root, 0, 0.0)
    start = 0.0
    for level in range(max(box.level for box in boxes) + 1):
        abreast = [box for box in boxes if box.level == level]
        for box in abreast:
            box.centre[down] = start + box.size[down] / 2
        start += max(box.size[down] for box in abreast) + _BETWEEN_LEVELS
    return boxes


def _size(node: Node) -> np.ndarray:
    font = FontProperties(size=_FONT, weight="bold" if isinstance(node, Answer) else "normal")
    lines = node.lines
    width = max(text_to_path.get_text_width_height_descent(line, font, False)[0] for line in lines)
    return np.array([width + 2 * _PADDING, len(lines) * _LINE + 1.5 * _PADDING])


def _draw_box(axes: Axes, box: _Box) -> None:
    is_leaf, lines = isinstance(box.node, Answer), box.node.lines
    colour = box.node.colour if isinstance(box.node, Answer) else "white"
    width, height = box.size
    corner, shape = tuple(box.centre - box.size / 2), "round,pad=0,rounding_size=5"
    axes.add_patch(
        FancyBboxPatch(corner, width, height, shape, fc=colour, ec=_FAINT, lw=0.8, zorder=2)
    )
    for number, line in enumerate(lines):
        y = box.centre[1] + (number - (len(lines) - 1) / 2) * _LINE + 0.35 * _FONT
        weight = "bold" if is_leaf and number < len(lines) - 1 else "normal"
        axes.text(box.centre[0], y, line, ha="center", size=_FONT, weight=weight, color=_INK)


def _draw_edge(axes: Axes, parent: _Box, child: _Box, word: str, down: int) -> None:
    end = child.centre.copy()
    end[down] -= child.size[down] / 2
    fork, turn, label = parent.centre.copy(), end.copy(), end.copy()
    fork[down] = turn[down] = end[down] - 0.7 * _BETWEEN_LEVELS
    label[down] -= 0.35 * _BETWEEN_LEVELS
    axes.plot(*np.transpose([parent.centre, fork, turn, end]), color=_FAINT, lw=0.8, zorder=1)
    backing = {"fc": "white", "ec": "none", "pad": 1}
    axes.text(
        label[0], label[1], word, ha="center", va="center", size=8, color=_FAINT, bbox=backing
    )
