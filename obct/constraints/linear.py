"""The three forms in which a constraint is stated for `hull`, and the constraints' base classes.

To add a kind of constraint, see "Adding a kind of constraint" in docs/hull.md.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from obct.constraints import arguments
from obct.problem import Achieved, Problem
from obct.tree import Tree


class Term(NamedTuple):
    """`coefficient` × the rows with this prediction, true label and group. None matches any."""

    coefficient: Any = 1.0
    predicted: Any = None
    label: Any = None
    group: Any = None


class Inequalities(NamedTuple):
    """For each entry of `upper`, the sum of `terms` is at most that entry.

    Classes and groups are given by their numbers. A field of a term is one value for all the
    inequalities, or an array with one for each. Its `label` may also be a column of classes,
    such as `np.array([[0], [1]])`, which matches any of them.
    """

    terms: Sequence[Term]
    upper: Sequence[float] | np.ndarray
    weighted: bool = False  # add up the rows' weights instead of counting them


class SplitLimit(NamedTuple):
    """At most `most` splits of the whole tree test any of these original columns."""

    sources: Collection[Any]  # named as by `arguments.column_sources`
    most: int


class Budget(NamedTuple):
    """The original columns that the tree tests cost at most `most`, each paid for once."""

    costs: Mapping[Any, float]  # 0 or more, and 0 for a column that is left out
    most: float


Form: TypeAlias = Inequalities | SplitLimit | Budget


class SideConstraint(ABC):
    """A constraint is written twice, so that the scorer can check what the solver returns."""

    @abstractmethod
    def forms(self, problem: Problem) -> Iterable[Form]:
        """What `hull` solves under. A tree must meet all of these exactly if it passes `check`."""

    @abstractmethod
    def check(self, problem: Problem, tree: Tree) -> Achieved:
        """How the tree stands, counted without the help of `forms`."""


class PredictionConstraint(SideConstraint):
    """It depends only on the tree's predictions, so it can be measured on held-out rows too."""


@dataclass(frozen=True, kw_only=True)
class RateConstraint(PredictionConstraint):
    """A constraint on a rate that treats one class as the positive one."""

    positive: Any = None
    weighted: bool = False

    title: ClassVar[str]

    def __post_init__(self) -> None:
        object.__setattr__(self, "positive", arguments.single_name("positive", self.positive))
        object.__setattr__(self, "weighted", arguments.flag("weighted", self.weighted))

    @property
    def _subject(self) -> str:
        of_class = "" if self.positive is None else f" of class {self.positive}"
        return f"{'weighted ' * self.weighted}{self.title}{of_class}"


def row_amounts(problem: Problem, weighted: bool) -> np.ndarray:
    """What each row counts for in a rate."""
    return problem.row_weights if weighted else np.ones(problem.n_rows)
