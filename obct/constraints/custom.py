"""The user's own linear constraint over the counts in a tree's leaves."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from obct.constraints import arguments
from obct.constraints.arguments import SLACK
from obct.constraints.linear import Inequalities, PredictionConstraint, Term, row_amounts
from obct.errors import InputError, unknown_name
from obct.problem import Achieved, Problem
from obct.tree import Tree, predict


@dataclass(frozen=True)
class LeafConstraint(PredictionConstraint):
    """`lower` <= the sum of `terms` <= `upper`.

    A term is a mapping with any of the keys coefficient, predicted, label and group.
    """

    terms: Sequence[Mapping[str, Any] | Term]
    _: KW_ONLY
    lower: float | None = None
    upper: float | None = None
    name: str = "leaf constraint"
    weighted: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.terms, list | tuple) or not self.terms:
            raise InputError(f"terms must be a list of at least one term, not {self.terms!r}.")
        object.__setattr__(self, "terms", tuple(map(_as_term, self.terms)))
        object.__setattr__(self, "name", str(self.name))
        object.__setattr__(self, "weighted", arguments.flag("weighted", self.weighted))
        for side in ("lower", "upper"):
            if getattr(self, side) is not None:
                object.__setattr__(self, side, arguments.number(side, getattr(self, side)))
        if self.lower is None and self.upper is None:
            raise InputError(f"{self.name} needs lower, upper or both.")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise InputError(f"{self.name} has lower {self.lower:g} above upper {self.upper:g}.")

    def __str__(self) -> str:
        sides = {"at least": self.lower, "at most": self.upper}
        limits = (f"{words} {limit:g}" for words, limit in sides.items() if limit is not None)
        return f"{self.name} {' and '.join(limits)}"

    def check(self, problem: Problem, tree: Tree) -> Achieved:
        amounts, predicted = row_amounts(problem, self.weighted), predict(tree, problem.codes)
        value = 0.0
        for coefficient, *wanted in self._indexed_terms(problem):
            matches = np.ones(problem.n_rows, dtype=bool)
            for actual, index in zip(
                (predicted, problem.labels, problem.groups), wanted, strict=True
            ):
                if index is not None:
                    matches &= actual == index
            value += coefficient * float(amounts[matches].sum())
        return Achieved(str(self), value, all(sign * value <= top for sign, top in self._sides()))

    def forms(self, problem: Problem) -> Iterator[Inequalities]:
        terms = self._indexed_terms(problem)
        coefficients = np.array([term.coefficient for term in terms])
        if scale := _common_denominator(coefficients.tolist()):
            coefficients = np.round(coefficients * scale)
        for sign, top in self._sides():
            pairs = zip(terms, sign * coefficients, strict=True)
            signed = [term._replace(coefficient=value) for term, value in pairs]
            yield Inequalities(signed, [top * (scale or 1)], self.weighted)

    def _sides(self) -> list[tuple[int, float]]:
        """Each limit as (sign, top), which stands for sign × value <= top."""
        return [
            (sign, sign * limit + SLACK * max(1, abs(limit)))
            for sign, limit in ((-1, self.lower), (1, self.upper))
            if limit is not None
        ]

    def _indexed_terms(self, problem: Problem) -> list[Term]:
        terms = []
        for coefficient, *classes, group in map(_as_term, self.terms):
            if group is not None and group not in (groups := arguments.groups_for(problem, self)):
                raise unknown_name("group", group, map(str, np.unique(groups)))
            predicted, label = (
                None if name is None else arguments.class_index(problem, name) for name in classes
            )
            terms.append(Term(coefficient, predicted, label, group))
        return terms


def _common_denominator(values: list[float]) -> int | None:
    """What makes values such as 0.1 and 1/3 whole, so that their sums are exact."""
    fractions = [Fraction(value).limit_denominator(10**6) for value in values]
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    return common if common <= 10**6 and list(map(float, fractions)) == values else None


def _as_term(given: Mapping[str, Any] | Term) -> Term:
    if isinstance(given, Term):
        given = given._asdict()
    if not isinstance(given, Mapping):
        raise InputError(f"A term must be a mapping of {', '.join(Term._fields)}, not {given!r}.")
    for key in given:
        if key not in Term._fields:
            raise unknown_name("key of a term", key, Term._fields)
    term = Term(**given)
    return Term(
        arguments.number("coefficient", term.coefficient),
        arguments.single_name("predicted", term.predicted),
        arguments.single_name("label", term.label),
        None if term.group is None else arguments.whole_number("group", term.group),
    )
