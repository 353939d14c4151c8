"""Bring weights into a range that floating-point solvers resolve, or know that they cannot."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from obct.problem import Problem

# Both count steps: the least by which two trees must be told apart.
_ORDINARY_WEIGHT = 1e4
_RESOLVED_TOTAL = 1e9


class _Gap(NamedTuple):
    """Heavy costs that are multiples of `wide`, over light ones that add up to `light`."""

    light: float
    wide: float
    narrow: float  # stands in for `wide`, and still outweighs the light costs

    def widened(self, objective: float) -> float:
        heavy = math.floor((objective + (self.narrow - self.light) / 2) / self.narrow)
        return heavy * self.wide + min(max(objective - heavy * self.narrow, 0.0), self.light)


class Scale:
    """`problem` ranks all trees as the given one does, and a solver gets its costs over `unit`."""

    def __init__(self, problem: Problem) -> None:
        self._gaps: list[_Gap] = []
        while not _is_ordinary(problem) and (gap := _first_gap(problem)):
            self._gaps.append(gap)
            problem = _narrowed(problem, gap)
        self.problem, self.step = problem, _step(problem)
        # Solvers' tolerances are absolute, so an average row is made to weigh 1.
        self.unit = float(problem.row_weights.mean())
        total = float(np.dot(*_costs(problem)))
        self.ordinary = _is_ordinary(problem)
        self.resolved = self.ordinary or total <= _RESOLVED_TOTAL * self.step
        if self.resolved and not self.ordinary:
            self.unit = min(self.unit, 1e3 * self.step)
        # What those tolerances may hide.
        self.doubt = 0.0 if self.ordinary else total * (1e-9 if self.resolved else 1e-6)

    def original(self, objective: float) -> float:
        """An objective of `problem`, or a lower bound on it, in the given problem's units."""
        for gap in reversed(self._gaps):
            if math.isfinite(objective):
                objective = gap.widened(objective)
        return objective

    def confirms(self, objective: float, model_bound: float) -> bool:
        """Whether a solver's word that this objective of `problem` is optimal can be taken."""
        if self.ordinary or objective == 0:
            return True
        return self.resolved and abs(objective - model_bound * self.unit) < self.step / 4

    def bound(self, model_bound: float) -> float:
        return self.original(max(model_bound * self.unit - self.doubt, 0.0))


def _costs(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """The distinct costs of an error or a split, rising, and how often a tree can pay each."""
    splits = np.full(2**problem.depth - 1, problem.split_penalty)
    costs = np.concatenate([problem.row_weights, splits])
    return np.unique(costs[costs > 0], return_counts=True)


def _step(problem: Problem) -> float:
    costs = _costs(problem)[0]
    return float(costs[0] if (costs % 1).any() else math.gcd(*map(int, costs)))


def _is_ordinary(problem: Problem) -> bool:
    return _costs(problem)[0][-1] <= _ORDINARY_WEIGHT * _step(problem)


def _first_gap(problem: Problem) -> _Gap | None:
    """Where one heavy unit outweighs all lighter costs together, its size changes no ranking."""
    costs, counts = _costs(problem)
    divisors = list(accumulate(map(Fraction, costs[::-1].tolist()), _common_divisor))[::-1]
    step = _step(problem)
    for light, wide in zip(np.cumsum(costs * counts).tolist(), divisors[1:], strict=False):
        if wide > 2 * (light + 2 * step):
            return _Gap(light, float(wide), step * (math.ceil(light / step) + 1))
    return None


def _common_divisor(a: Fraction, b: Fraction) -> Fraction:
    common = math.gcd(a.numerator * b.denominator, b.numerator * a.denominator)
    return Fraction(common, a.denominator * b.denominator)


def _narrowed(problem: Problem, gap: _Gap) -> Problem:
    costs = np.append(problem.row_weights, problem.split_penalty)
    costs = np.where(costs >= gap.wide, costs / gap.wide * gap.narrow, costs)
    return replace(problem, weights=costs[:-1], split_penalty=float(costs[-1]))
