"""The HiGHS adapter: the LP that mixes the trees found so far so as to meet the side rows."""

import highspy
import numpy as np

from obct.hull.program import Program

_LARGEST_COST = 1e3
# A row may be broken at this price per unit of its reach, so the LP always has multipliers.
_BREACH_COST = 1e5 * _LARGEST_COST


class Master:
    def __init__(self, program: Program) -> None:
        reach = program.reach
        self._scale = np.where(reach > 0, reach, 1.0)
        self._scale[0] /= _LARGEST_COST
        n_rows = len(program.upper)
        self._rows = np.arange(n_rows + 1, dtype=np.int32)
        self._highs = highs = highspy.Highs()
        for name, value in (("output_flag", False), ("presolve", "off"), ("parallel", "off")):
            highs.setOptionValue(name, value)
        # Row 0 makes the trees' shares sum to one.
        lower = np.concatenate([[1.0], np.full(n_rows, -highspy.kHighsInf)])
        upper = np.concatenate([[1.0], program.upper / self._scale[1:]])
        highs.addRows(n_rows + 1, lower, upper, 0, 0 * self._rows, self._rows[:0], np.empty(0))
        ones = np.ones(n_rows)
        bounds = 0 * ones, highspy.kHighsInf * ones
        highs.addCols(
            n_rows, _BREACH_COST * ones, *bounds, n_rows, self._rows[:-1], self._rows[1:], -ones
        )

    def add(self, values: np.ndarray) -> None:
        column = values / self._scale
        cost, column[0] = column[0], 1.0
        self._highs.addCol(cost, 0.0, highspy.kHighsInf, len(column), self._rows, column)

    def solve(self) -> tuple[float, np.ndarray] | None:
        """The least cost and a multiplier for each side row, or None if HiGHS finds none."""
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        duals = np.array(self._highs.getSolution().row_dual[1:])
        multipliers = np.maximum(-duals, 0) * self._scale[0] / self._scale[1:]
        return self._highs.getObjectiveValue() * self._scale[0], multipliers

    def shares(self) -> np.ndarray:
        """Of each tree in the latest solution."""
        return np.array(self._highs.getSolution().col_value[len(self._rows) - 1 :])
