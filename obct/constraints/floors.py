"""Floors on a class's recall and precision."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from obct.constraints import arguments
from obct.constraints.arguments import SLACK
from obct.constraints.linear import Inequalities, RateConstraint, Term, row_amounts
from obct.problem import Achieved, Problem
from obct.tree import Tree, predict


@dataclass(frozen=True)
class _Floor(RateConstraint):
    floor: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "floor", arguments.number("floor", self.floor, 0, 1))
        super().__post_init__()

    def __str__(self) -> str:
        return f"{self._subject} at least {self.floor:g}"

    def _lowest_share(
        self, problem: Problem, tree: Tree, by_prediction: bool, if_no_rows: float
    ) -> Achieved:
        """The least share of correct rows, among those labelled or predicted as a class."""
        amounts, predicted = row_amounts(problem, self.weighted), predict(tree, problem.codes)
        correct = predicted == problem.labels
        value = 1.0
        for positive in arguments.classes_meant(problem, self.positive):
            among = (predicted if by_prediction else problem.labels) == positive
            total = amounts[among].sum()
            value = min(
                value, float(amounts[among & correct].sum() / total if total else if_no_rows)
            )
        return Achieved(str(self), value, value >= self.floor - SLACK)


@dataclass(frozen=True)
class MinRecall(_Floor):
    """At least the share `floor` of the rows of class `positive` are predicted as such."""

    title = "recall"

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        return self._lowest_share(problem, tree, by_prediction=False, if_no_rows=1.0)

    def forms(self, problem: Problem) -> Iterator[Inequalities]:
        positive = np.array(arguments.classes_meant(problem, self.positive))
        totals = np.bincount(problem.labels, row_amounts(problem, self.weighted), problem.n_classes)
        needed = (self.floor - SLACK) * totals[positive]
        yield Inequalities([Term(-1, predicted=positive, label=positive)], -needed, self.weighted)


@dataclass(frozen=True)
class MinPrecision(_Floor):
    """At least the share `floor` of the predictions of class `positive` are right.

    A class that is never predicted has precision 0.
    """

    title = "precision"

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        return self._lowest_share(problem, tree, by_prediction=True, if_no_rows=0.0)

    def forms(self, problem: Problem) -> Iterator[Inequalities]:
        if self.floor <= SLACK:
            return
        positive = np.array(arguments.classes_meant(problem, self.positive))
        # Multiplied out, the ratio reads: floor × predictions − right predictions <= 0.
        terms = [Term(self.floor - SLACK, positive), Term(-1, positive, label=positive)]
        yield Inequalities(terms, np.zeros(len(positive)), self.weighted)
        # That also holds if the class is never predicted, so ask for at least one row.
        amounts = row_amounts(problem, self.weighted)
        some = np.full(len(positive), amounts[amounts > 0].min() / 2)
        yield Inequalities([Term(-1, positive)], -some, self.weighted)
