"""Limits on how far a rate of positive predictions may differ between groups."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from obct.constraints import arguments
from obct.constraints.arguments import SLACK
from obct.constraints.linear import Inequalities, RateConstraint, Term, row_amounts
from obct.errors import InputError
from obct.problem import Achieved, Problem
from obct.tree import Tree, predict

# Each ordered pair of groups is an inequality. More than this is most likely a numeric column.
MAX_GROUPS = 32


class GroupRates(NamedTuple):
    """How one group fares with the class `positive`. A rate without rows is None."""

    group: int
    positive: int
    rows: int
    selection_rate: float | None
    true_positive_rate: float | None
    false_positive_rate: float | None
    accuracy: float | None


def group_rates(
    labels: np.ndarray,
    predicted: np.ndarray,
    groups: np.ndarray,
    positive: int = 1,
    weights: np.ndarray | None = None,
) -> list[GroupRates]:
    """The rates of each group that has rows, on training or held-out rows alike."""
    amounts = np.ones(len(labels)) if weights is None else weights
    chosen, positives = predicted == positive, labels == positive

    def share(of: np.ndarray, among: np.ndarray) -> float | None:
        total = amounts[among].sum()
        return float(amounts[among & of].sum() / total) if total else None

    rates = []
    for group in np.unique(groups).tolist():
        members = groups == group
        shares = (share(chosen, members & among) for among in (members, positives, ~positives))
        accuracy = share(predicted == labels, members)
        rates.append(GroupRates._make((group, positive, int(members.sum()), *shares, accuracy)))
    return rates


@dataclass(frozen=True)
class _RateGap(RateConstraint):
    tolerance: float

    among: ClassVar[tuple[str, ...]]  # whose rates are compared: "all", "positives", "negatives"

    def __post_init__(self) -> None:
        object.__setattr__(self, "tolerance", arguments.number("tolerance", self.tolerance, 0, 1))
        super().__post_init__()

    def __str__(self) -> str:
        return f"{self._subject} within {self.tolerance:g}"

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        groups = arguments.groups_for(problem, self)
        amounts, predicted = row_amounts(problem, self.weighted), predict(tree, problem.codes)
        gap = 0.0
        for positive, counted_labels in self._comparisons(problem):
            counted = amounts * counted_labels[problem.labels]
            totals = np.bincount(groups, counted)
            chosen = np.bincount(groups, counted * (predicted == positive))
            if totals.any():
                gap = max(gap, float(np.ptp(chosen[totals > 0] / totals[totals > 0])))
        return Achieved(str(self), gap, gap <= self.tolerance + SLACK)

    def forms(self, problem: Problem) -> Iterator[Inequalities]:
        """For each ordered pair of groups, the rate of `high` less that of `low` is limited."""
        groups, place = np.unique(arguments.groups_for(problem, self), return_inverse=True)
        if (n_groups := len(groups)) > MAX_GROUPS:
            raise InputError(
                f"{self} compares at most {MAX_GROUPS} groups, not {n_groups}; merge or bin them."
            )
        amounts, n_classes = row_amounts(problem, self.weighted), problem.n_classes
        by_label = np.bincount(place * n_classes + problem.labels, amounts, n_groups * n_classes)
        for positive, counted_labels in self._comparisons(problem):
            totals = by_label.reshape(n_groups, n_classes)[:, counted_labels].sum(axis=1)
            high, low = np.nonzero(np.outer(totals > 0, totals > 0) & (groups[:, None] != groups))
            # Multiplied through by both totals, so that counts give whole numbers.
            factors = totals / by_label.sum() if self.weighted else totals
            labels = np.flatnonzero(counted_labels)[:, None]
            terms = [
                Term(factors[low], positive, labels, groups[high]),
                Term(-factors[high], positive, labels, groups[low]),
            ]
            upper = (self.tolerance + SLACK) * totals[high] * factors[low]
            yield Inequalities(terms, upper, self.weighted)

    def _comparisons(self, problem: Problem) -> Iterator[tuple[int, np.ndarray]]:
        """Each positive class, with a mask of the true labels whose rows enter the rate."""
        for positive in arguments.classes_meant(problem, self.positive):
            positives = np.arange(problem.n_classes) == positive
            masks = {"all": positives | True, "positives": positives, "negatives": ~positives}
            for kind in self.among:
                yield positive, masks[kind]


@dataclass(frozen=True)
class StatisticalParity(_RateGap):
    """Any two groups' shares of positive predictions differ by at most `tolerance`."""

    title = "statistical parity"
    among = ("all",)


@dataclass(frozen=True)
class EqualOpportunity(_RateGap):
    """Any two groups' true positive rates differ by at most `tolerance`."""

    title = "equal opportunity"
    among = ("positives",)


@dataclass(frozen=True)
class PredictiveEquality(_RateGap):
    """Any two groups' false positive rates differ by at most `tolerance`."""

    title = "predictive equality"
    among = ("negatives",)


@dataclass(frozen=True)
class EqualizedOdds(_RateGap):
    """Equal opportunity and predictive equality, each within `tolerance`."""

    title = "equalized odds"
    among = ("positives", "negatives")
