"""A tree in words, which the text, the pictures and the report all start from."""

import colorsys
import re
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from obct.data.encoding import EncodedColumn, Encoding
from obct.data.spelling import as_text
from obct.tree import Leaf, Tree

MAX_DRAWN_LEAVES = 256
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_WRAP_AT = 30


@dataclass(frozen=True, eq=False)
class Answer:
    label: str
    class_index: int
    support: str  # how many of its training rows are right, if that is known
    colour: str
    conditions: tuple[str, ...]  # all that its rows meet
    n_leaves = 1

    @property
    def lines(self) -> list[str]:
        return [*_wrapped(self.label), self.support]


@dataclass(frozen=True, eq=False)
class Question:
    condition: str
    opposite: str
    yes: "Node"
    no: "Node"

    @property
    def n_leaves(self) -> int:
        return self.yes.n_leaves + self.no.n_leaves

    @property
    def lines(self) -> list[str]:
        return _wrapped(self.condition)


Node: TypeAlias = Answer | Question


def visible(text: str) -> str:
    """The text with its control characters spelt out, so that it cannot steer a terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def outline(
    tree: Tree, encoding: Encoding, classes: Any, leaf_counts: np.ndarray | None = None
) -> Node:
    """`leaf_counts` has the training rows by leaf, from left to right, and by class."""
    counts_of_leaves = iter(() if leaf_counts is None else leaf_counts)

    def worded(node: Tree, way: tuple[_Step, ...]) -> Node:
        if isinstance(node, Leaf):
            support = ""
            if (counts := next(counts_of_leaves, None)) is not None:
                support = f"{counts[node.label]:,} of {counts.sum():,} right"
            label = visible(as_text(classes[node.label]))
            return Answer(label, node.label, support, _tint(node.label), _conditions(way))
        column = encoding.columns[node.column]
        left, right = (_Step(column, node.threshold, side) for side in (False, True))
        yes = left.condition(way), worded(node.left, (*way, left))
        no = right.condition(way), worded(node.right, (*way, right))
        is_named_left = column.kind == "order" and column.sends_missing_right(node.threshold)
        if column.kind != "number" and not is_named_left:
            yes, no = no, yes
        return Question(yes[0], no[0], yes[1], no[1])

    return worded(tree, ())


class _Step(NamedTuple):
    """One side of a test."""

    column: EncodedColumn
    threshold: int
    goes_right: bool

    @property
    def admits_missing(self) -> bool:
        if self.column.kind == "number":
            return self.column.sends_missing_right(self.threshold) == self.goes_right
        return self.goes_right == (self.column.kind == "missing")

    def condition(self, way: tuple["_Step", ...]) -> str:
        """It speaks of missing values only if the other steps let them pass."""
        source = self.column.source
        may_be_missing = all(step.admits_missing for step in way if step.column.source == source)
        return visible(self.column.describe(self.threshold, may_be_missing)[self.goes_right])


def _conditions(way: tuple[_Step, ...]) -> tuple[str, ...]:
    """What a row must meet to come this way, with only the tightest bounds on each column."""
    kept: dict[object, _Step] = {}
    for number, step in enumerate(way):
        is_bound = step.column.kind == "number"
        key = (step.column.source, step.goes_right) if is_bound else number
        tightest = max if step.goes_right else min
        rival = kept.setdefault(key, step)
        if is_bound:
            kept[key] = tightest(rival, step, key=lambda x: x.column.thresholds[x.threshold])
    return tuple(step.condition(way) for step in kept.values())


def _wrapped(text: str) -> list[str]:
    """Lines that break after a space or an underscore, but not between a sign and its value."""
    lines = [""]
    word = rf"[-+.:\d]{{{_WRAP_AT},}}|[^ _]{{1,{_WRAP_AT}}}"  # a number is never broken
    for piece in re.findall(rf"(?:<?= )?(?:{word})[ _]?|[ _]", text):
        if lines[-1] and len(lines[-1] + piece.rstrip()) > _WRAP_AT:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines]


def _tint(label: int) -> str:
    """A pale colour. Steps of the golden angle keep any number of classes apart."""
    channels = colorsys.hls_to_rgb((0.58 - label * 0.382) % 1, 0.86, 0.65)
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in channels)
