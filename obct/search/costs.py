"""The objective in whole numbers, so that every comparison in a proof is exact."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from obct.problem import Problem
from obct.tree import Tree, count_splits, predict

_TOTAL_BITS = 57  # all rows together cost under 2**57
_TIE = 256
_LARGEST_DENOMINATOR = 1 << 22


@dataclass(frozen=True)
class Costs:
    """A row costs its weight × `unit`. A split costs its penalty and `tie` more, which is above
    all rounding and far below a row's cost. So of two equally good trees the smaller is cheaper.
    """

    weights: np.ndarray | None  # whole numbers; None when all are 1
    unit: int
    split: int
    tie: int
    rounding: int  # no sum of rows' costs is off by more
    scale: float  # the problem's weight that became 1
    constant: float  # the penalty of a fixed number of splits

    @classmethod
    def of(cls, problem: Problem) -> "Costs":
        given, weights, scale, rounding = problem.weights, None, 1.0, 0
        if given is not None and given.min() == given.max():
            scale = float(given[0])
        elif given is not None:
            # Whole weights must leave room under one unit for the ties of a full tree.
            if found := _as_multiples(given, 2.0 ** (_TOTAL_BITS - problem.depth - 1)):
                weights, scale = found
            else:
                shares = given / given.max()
                heaviest = 2.0 ** (_TOTAL_BITS - math.frexp(shares.sum())[1])
                weights = np.rint(shares * heaviest).astype(np.int64)
                scale, rounding = float(given.max()) / heaviest, problem.n_rows
        total = problem.n_rows if weights is None else int(weights.sum())
        unit = 1 if rounding else 1 << (_TOTAL_BITS - total.bit_length())
        tie = _TIE + rounding if rounding else max(min(_TIE, unit >> (problem.depth + 1)), 1)
        # With the size fixed the penalty is a constant. Past the total weight it forbids splits.
        penalty = 0.0 if problem.exact_splits is not None else problem.split_penalty / scale
        split = round(min(penalty, total) * unit) + tie
        constant = problem.split_penalty * (problem.exact_splits or 0)
        return cls(weights, unit, split, tie, rounding, scale, constant)

    def of_tree(self, problem: Problem, tree: Tree) -> int:
        wrong = predict(tree, problem.codes) != problem.labels
        errors = wrong.sum() if self.weights is None else self.weights[wrong].sum()
        return int(errors) * self.unit + count_splits(tree) * self.split

    def objective(self, cost: int, splits: int) -> float:
        """The cost of a tree of this size in the problem's units; with more splits, a bound."""
        if not self.rounding and self.split == self.tie:
            return cost // self.unit * self.scale + self.constant
        return max(cost - splits * self.tie, 0) / self.unit * self.scale + self.constant

    def doubt(self, splits: int) -> float:
        """The most by which rounding can hide a better tree of at most this size."""
        return (self.rounding + splits * self.tie) * self.scale if self.rounding else 0.0


def _as_multiples(weights: np.ndarray, most: float) -> tuple[np.ndarray, float] | None:
    """The weights as multiples of one number, and that number, if they add up to under `most`.

    Class weights, counts and short decimals are such, up to the last bits of a float.
    """
    lightest = float(weights.min(where=weights > 0, initial=math.inf))
    if float(weights.max()) / most > lightest:
        return None
    ratios, parts = weights / lightest, 1
    while parts <= _LARGEST_DENOMINATOR and ratios.sum() * parts < most:
        multiples = ratios * parts
        whole = np.rint(multiples)
        misses = np.abs(multiples - whole)
        uneven = np.flatnonzero(misses > multiples * 2.0**-50)
        if not len(uneven):
            return (whole.astype(np.int64), lightest / parts) if misses.sum() < 0.25 else None
        fraction = Fraction(float(multiples[uneven[0]])).limit_denominator(_LARGEST_DENOMINATOR)
        if fraction.denominator == 1:
            break
        parts *= fraction.denominator
    return None
