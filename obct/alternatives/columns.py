"""The best trees that do without some of the table's columns."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from obct.alternatives.baseline import Baseline, Found, is_within
from obct.problem import Problem
from obct.tree import Tree, count_splits, splits_of

Names: TypeAlias = frozenset[str]


class ColumnSearch:
    """Solves the fit's problem with columns barred, and remembers the answers."""

    def __init__(self, baseline: Baseline) -> None:
        self.baseline, self.sources = baseline, baseline.problem.column_sources
        self.answers: dict[Names, Found] = {}  # by the columns that were barred

    @property
    def was_stopped(self) -> bool:
        return not all(found.is_proven for found in self.answers.values())

    def tested_by(self, tree: Tree | None) -> Names:
        return frozenset(self.sources[split.column] for split in (splits_of(tree) if tree else ()))

    def without(self, barred: Names) -> Found:
        """The best tree that tests none of these columns."""
        self.answers.setdefault(frozenset(), self.baseline.best)
        for fewer, found in self.answers.items():
            if fewer <= barred and not barred & self.tested_by(found.tree):
                return found
        self.answers[barred] = self.baseline.solve(self._problem(barred), "without some columns")
        return self.answers[barred]

    def distinct(self, slack: float) -> Iterator[Found]:
        """From the best on, the trees within the slack that each need all of their columns.

        The next tree must lack some column of each tree so far. So it is the best tree without one
        of the `options`, which are the smallest sets that hold a column of each.
        """
        limit = self.baseline.best.objective + slack
        options = {frozenset[str](): 0.0}  # each with a bound on the objective without it
        while options:
            barred = min(options, key=options.__getitem__)
            if not is_within(options[barred], limit):
                return
            found = self.without(barred)
            if not is_within(found.objective, options[barred]):
                options[barred] = found.objective
                continue
            found = self._leanest(found)
            yield found
            options = _also_meeting(options, self.tested_by(found.tree))

    def _leanest(self, found: Found) -> Found:
        """A tree that is as good, on some of the same columns, with no column or split to spare."""
        every = frozenset(self.sources)
        for name in sorted(self.tested_by(found.tree)):
            if name in (tested := self.tested_by(found.tree)):
                other = self.without(every - tested | {name})
                found = other if is_within(other.objective, found.objective) else found
        problem = replace(self._problem(every - self.tested_by(found.tree)), fewest_splits=True)
        other = self.baseline.solve(problem, "without idle splits")
        if other.tree and found.tree and count_splits(other.tree) < count_splits(found.tree):
            return other if is_within(other.objective, found.objective) else found
        return found

    def _problem(self, barred: Names) -> Problem:
        # The columns stay, as constants, because constraints and trees name them by their place.
        problem = self.baseline.problem
        allowed = np.array([name not in barred for name in self.sources], bool)
        return replace(problem, codes=problem.codes * allowed)


def _also_meeting(options: dict[Names, float], tested: Names) -> dict[Names, float]:
    """The smallest sets that hold one of the options and one of the tested columns."""
    kept = {barred: bound for barred, bound in options.items() if barred & tested}
    grown = {
        barred | {name}: bound
        for barred, bound in options.items()
        if barred not in kept and bound < math.inf
        for name in sorted(tested)
    }
    return kept | {new: bound for new, bound in grown.items() if not any(map(new.issuperset, kept))}
