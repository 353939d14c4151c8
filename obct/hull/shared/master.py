"""The master LP, on HiGHS: the cheapest mixture of known trees that meets the inequalities."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import highspy
import numpy as np

from obct.hull.shared.program import ValuedTree
from obct.hull.shared.proof import OutOfTimeError, Proof

_LARGEST_COST = 1e3  # costs are scaled to this, and each inequality's largest sum to 1
# An inequality may be broken at this cost for each unit, so the LP always has multipliers.
_BREACH_COST = 1e5 * _LARGEST_COST


class Mixture(NamedTuple):
    cost: float
    multipliers: np.ndarray  # [inequality]: the LP's dual values
    trees: list[ValuedTree]  # those that have a share in it


class Master:
    """Over the inequalities in the mask `priced`. `known` is not read until it is needed."""

    def __init__(self, proof: Proof, priced: np.ndarray, known: Iterable[ValuedTree]) -> None:
        self._proof, self._priced, self._known = proof, priced, iter(known)
        self._trees: dict[bytes, ValuedTree] = {}  # by their cost and sums
        self._cost_scale = (proof.program.most_cost or 1.0) / _LARGEST_COST
        largest = proof.program.largest_sums[priced]
        self._scale = np.where(largest > 0, largest, 1.0)

    @cached_property
    def _highs(self) -> highspy.Highs:
        """The inequalities, then one equation that makes the shares add up to 1."""
        highs, n = highspy.Highs(), len(self._scale)
        for name, value in (("output_flag", False), ("presolve", "off"), ("parallel", "off")):
            highs.setOptionValue(name, value)
        each, ones = np.arange(n + 1, dtype=np.int32), np.ones(n)
        lower = np.append(-highspy.kHighsInf * ones, 1.0)
        upper = np.append(self._proof.program.upper[self._priced] / self._scale, 1.0)
        highs.addRows(n + 1, lower, upper, 0, 0 * each, each[:0], np.empty(0))
        breaches = _BREACH_COST * ones, 0 * ones, highspy.kHighsInf * ones
        highs.addCols(n, *breaches, n, each[:-1], each[:-1], -ones)
        return highs

    def add(self, valued: ValuedTree) -> bool:
        """False if the LP has a tree with the same values already."""
        cost, sums = valued.cost / self._cost_scale, valued.sums[self._priced] / self._scale
        if (key := np.append(sums, cost).tobytes()) in self._trees:
            return False
        self._trees[key] = valued
        values = np.append(sums, 1.0)
        places = np.flatnonzero(values).astype(np.int32)
        self._highs.addCol(cost, 0.0, highspy.kHighsInf, len(places), places, values[places])
        return True

    def solve(self) -> Mixture | None:
        """None if there is nothing to mix, or if HiGHS finds no optimum."""
        n = len(self._scale)
        for valued in self._known if n else ():
            self._proof.check_time()
            self.add(valued)
        if not self._trees:
            return None
        highs = self._highs
        if left := self._proof.check_time():
            highs.setOptionValue("time_limit", highs.getRunTime() + left)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            raise OutOfTimeError
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        solution, multipliers = highs.getSolution(), np.zeros(len(self._priced))
        duals = np.maximum(-np.array(solution.row_dual[:n]), 0)
        multipliers[self._priced] = duals * self._cost_scale / self._scale
        shares = zip(self._trees.values(), solution.col_value[n:], strict=True)
        trees = [valued for valued, share in shares if share > 0]
        return Mixture(highs.getObjectiveValue() * self._cost_scale, multipliers, trees)
