"""All of a problem's constraints together, as sparse inequalities and budgets."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from obct.constraints.arguments import groups_for
from obct.constraints.linear import Budget, Form, Inequalities, SideConstraint, SplitLimit, Term
from obct.errors import InputError, TooLargeError, UnsupportedError
from obct.problem import Problem

# Of the constraints on predictions. Setting up this many takes about half a second.
MOST_INEQUALITIES = 50_000
MOST_COEFFICIENTS = 4_000_000


class Coefficients(NamedTuple):
    """A sparse matrix with a line for each inequality. Entries at one place add up."""

    inequality: np.ndarray
    place: np.ndarray  # of the total that the value multiplies
    value: np.ndarray

    def sums(self, totals: np.ndarray, n_inequalities: int) -> np.ndarray:
        """The matrix times a vector."""
        return np.bincount(self.inequality, self.value * totals[self.place], n_inequalities)

    def combined(self, multipliers: np.ndarray, n_places: int) -> np.ndarray:
        """A vector times the matrix."""
        return np.bincount(self.place, self.value * multipliers[self.inequality], n_places)

    def only(self, kept: np.ndarray) -> "Coefficients":
        """Those of the inequalities that the mask keeps, which are numbered afresh."""
        inequality, place, value = (array[kept[self.inequality]] for array in self)
        return Coefficients((np.cumsum(kept) - 1)[inequality], place, value)


class Forms:
    """A problem's constraints by their form. Any that are unknown or too large are refused.

    The inequalities on predictions are numbered first, and then the split limits.
    """

    def __init__(self, problem: Problem) -> None:
        forms: list[Form] = []
        for constraint in problem.constraints:
            if not isinstance(constraint, SideConstraint):
                raise UnsupportedError(
                    f"Method hull cannot express {constraint!r}; state it as a LeafConstraint."
                )
            forms += _checked_forms(constraint, problem)
        self.inequalities = [f for f in forms if isinstance(f, Inequalities) and len(f.upper)]
        self.split_limits = [form for form in forms if isinstance(form, SplitLimit)]
        self.budgets = [form for form in forms if isinstance(form, Budget)]
        self.n_classes = problem.n_classes
        self.upper = np.concatenate(
            [*(form.upper for form in self.inequalities), [f.most for f in self.split_limits]],
            dtype=np.float64,
        )
        # The groups that have rows, and each row's place among them. Unless a term names a group,
        # all rows count as one.
        self.groups, self.group_of_row = np.zeros(1, np.int64), np.zeros_like(problem.labels)
        if any(term.group is not None for form in self.inequalities for term in form.terms):
            groups = groups_for(problem, "A term that names a group")
            self.groups, self.group_of_row = np.unique(groups, return_inverse=True)
        self._refuse_too_many()

    def on_leaves(self, has_weights: bool) -> Coefficients:
        """A place is a flat index into [predicted class, counts or weights, group, true class]."""
        shape = self.n_classes, 1 + has_weights, len(self.groups), self.n_classes
        parts, first = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))], 0
        for form in self.inequalities:
            half = int(form.weighted and has_weights)
            for term in form.terms:
                inequality, predicted, group, label, value = self._spelt_out(term, form)
                place = np.ravel_multi_index((predicted, half, group, label), shape)
                kept = value != 0
                parts.append((first + inequality[kept], place[kept], value[kept]))
            first += len(form.upper)
        return Coefficients(*map(np.concatenate, zip(*parts, strict=True)))

    def on_splits(self, sources: Mapping[Any, int]) -> Coefficients:
        """A place is the number that `sources` gives to an original column."""
        first = len(self.upper) - len(self.split_limits)
        pairs = [
            (number, sources[name])
            for number, limit in enumerate(self.split_limits, start=first)
            for name in dict.fromkeys(limit.sources)
        ]
        inequality, source = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
        return Coefficients(inequality, source, np.ones(len(pairs)))

    def _spelt_out(self, term: Term, form: Inequalities) -> tuple[np.ndarray, ...]:
        """Inequality, predicted class, group, true class and value, as views of one shape."""
        classes, groups = np.arange(self.n_classes), np.arange(len(self.groups))
        value = term.coefficient
        if term.group is not None:  # a group without rows adds nothing
            groups = self.groups.searchsorted(term.group).clip(max=len(groups) - 1)
            value = value * (self.groups[groups] == term.group)
        return np.broadcast_arrays(
            np.arange(len(form.upper)),
            classes[:, None, None, None] if term.predicted is None else term.predicted,
            groups[:, None, None] if term.group is None else groups,
            classes[:, None] if term.label is None else term.label,
            value,
        )

    def _refuse_too_many(self) -> None:
        n_inequalities = len(self.upper) - len(self.split_limits)
        n_coefficients = len(self.groups) * self.n_classes**2  # the objective has these
        for form in self.inequalities:
            n_coefficients += sum(self._spelt_out(term, form)[0].size for term in form.terms)
        if n_inequalities > MOST_INEQUALITIES or n_coefficients > MOST_COEFFICIENTS:
            raise TooLargeError(
                f"These constraints need {n_inequalities:,} inequalities with {n_coefficients:,} "
                f"coefficients, and the limits are {MOST_INEQUALITIES:,} and "
                f"{MOST_COEFFICIENTS:,}; name one positive class, or merge groups or classes."
            )


def _checked_forms(constraint: SideConstraint, problem: Problem) -> list[Form]:
    """A slip in a new kind of constraint would otherwise change its meaning in silence."""
    forms = list(constraint.forms(problem))
    for form in forms:
        if fault := _fault_in(form):
            raise InputError(f"{type(constraint).__name__}.forms {fault}.")
    return forms


def _fault_in(form: Form) -> str:
    if not isinstance(form, Form):
        return f"must yield Inequalities, SplitLimit or Budget, not a {type(form).__name__}"
    if isinstance(form, Inequalities):
        if np.ndim(form.upper) != 1:
            return "must give `upper` as a list, with a limit for each inequality"
        lengths = {np.shape(field)[-1] for term in form.terms for field in term if np.ndim(field)}
        if lengths - {1, len(form.upper)}:
            return "must give each field of a term as one value, or as one for each inequality"
    return ""
