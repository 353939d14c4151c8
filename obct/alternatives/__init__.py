"""What trees that are nearly as good as a fitted one say about its columns and its decisions."""

import math
import warnings
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from obct.alternatives.baseline import ROUNDING, Baseline, Rival
from obct.alternatives.columns import ColumnSearch
from obct.alternatives.flipping import flipping_rivals
from obct.constraints.arguments import number, whole_number
from obct.data.columns import Columns, type_of
from obct.errors import TooLargeError, unknown_name
from obct.fitting.model import TreeModel
from obct.fitting.progress import ProgressLine
from obct.problem import Settings

COUNT_SECONDS = 60.0  # for a count without a time limit, since it might never end


class Alternatives:
    """The trees within `slack` of the best objective. Get one from `estimator.alternatives`.

    Every figure is in the units of `result_.objective`. Nothing is solved until it is asked for.
    """

    def __init__(self, baseline: Baseline, slack: float, by_name: bool = True) -> None:
        self.slack = number("slack", slack, lowest=0)
        self._baseline, self._by_name = baseline, by_name
        self._columns = ColumnSearch(baseline)

    def count(self, time_limit: float | None = None) -> int:
        """How many trees are within the slack. Raises TooLargeError if that takes too long.

        The limit is by default that of the other answers, or else a minute.
        """
        from obct.counting import count_trees

        baseline = self._baseline
        if time_limit is None:
            time_limit = baseline.settings.time_limit or COUNT_SECONDS
        time_limit = Settings(time_limit=time_limit).time_limit  # checked, and None if infinite
        if not baseline.best.is_proven:
            raise TooLargeError(
                "The count is too large to finish: a limit stopped the solve for the best "
                "objective, from which the slack is measured. Raise the time limit."
            )
        most = (baseline.best.objective + self.slack) * (1 + ROUNDING)
        with ProgressLine(baseline.verbose) as progress:
            progress.stage = "counting trees"
            return count_trees(baseline.problem, most, time_limit)

    def trees(self, k: int) -> list[TreeModel]:
        """The best k trees within the slack that really differ, from the best on.

        Each needs every column that it tests, and none tests all the columns of another.
        """
        return [rival.model for rival in self.best_distinct(k) if rival.model]

    def without_column(self) -> np.ndarray:
        """For each column in order, by how much the best tree without it is worse.

        The figure is infinite if no such tree exists, and NaN if a limit stopped its solve.
        """
        names = self._baseline.model.column_names
        return _figures([self.best_without(name) for name in names], "columns", "best_without")

    def cost_of_flipping(self, rows: Any) -> np.ndarray:
        """For each row, by how much the best tree that predicts another class for it is worse.

        The figure is infinite if no such tree exists, and NaN if a limit stopped its solve.
        """
        return _figures(self.best_flipping(rows), "rows", "best_flipping")

    def best_distinct(self, k: int) -> list[Rival]:
        """The trees of `trees(k)`, each with how much worse it is."""
        baseline = self._baseline
        found = list(islice(self._columns.distinct(self.slack), whole_number("k", k)))
        if self._columns.was_stopped:
            warnings.warn(
                "A limit stopped some solves, so better trees than these may exist. Raise the "
                "time limit for a proven list.",
                stacklevel=2,
            )
        return [baseline.rival(each._replace(bound=each.objective)) for each in found]

    def best_without(self, column: str) -> Rival:
        """The best tree that does not test the column with this name."""
        if column not in (names := self._baseline.model.column_names):
            raise unknown_name("column", column, names)
        return self._baseline.rival(self._columns.without(frozenset([column])))

    def best_flipping(self, rows: Any) -> list[Rival]:
        """For each row of a DataFrame or an array, the best tree that predicts another class."""
        from obct.fitting.frames import Frame

        frame, sample = Frame(rows), self._baseline.sample
        types = {name: type_of(column) for name, column in sample.columns.items()}
        columns: Columns = frame.select(types, sample.column_names, self._by_name)
        return list(flipping_rivals(self._baseline, columns, frame.n_rows))


def _figures(rivals: Sequence[Rival], noun: str, method: str) -> np.ndarray:
    if stopped := sum(not rival.is_proven for rival in rivals):
        warnings.warn(
            f"A limit stopped the solves for {stopped} of the {len(rivals)} {noun}, so their "
            f"figures are NaN. Raise the time limit, or see {method} for a proven range.",
            stacklevel=3,
        )
    return np.array([rival.most if rival.is_proven else math.nan for rival in rivals])
