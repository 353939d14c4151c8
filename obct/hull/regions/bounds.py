"""Bounds on the price of the subtrees whose top split lies in an interval of thresholds.

A new bound on regions goes here, and into `interval_bounds`.
"""

from itertools import combinations

import numpy as np

from obct.hull.regions.pricer import Interval, Pricer, RowPrices, Subproblem
from obct.hull.regions.stumps import sweep_stumps
from obct.tree import Tree, predict

_MOST_SWEPT_CLASSES = 8  # a sweep takes each pair of them in turn


def interval_bounds(
    pricer: Pricer, subproblem: Subproblem, interval: Interval, prices: RowPrices, similar: Tree
) -> np.ndarray:
    """[threshold]: no subtree with that top split has a lower price. `similar` is a cheap one."""
    bounds = np.full(len(interval.thresholds), -np.inf)
    if can_sweep(pricer, subproblem):
        bounds = prices.split + sweep(pricer, subproblem, interval, prices).sum(axis=0)
    if not can_sweep(pricer, subproblem) or pricer.program.min_rows > 1:
        bounds = np.maximum(bounds, overlap_bound(pricer, subproblem, interval, prices, similar))
    return bounds


def can_sweep(pricer: Pricer, subproblem: Subproblem) -> bool:
    return subproblem.depth == 2 and pricer.program.problem.n_classes <= _MOST_SWEPT_CLASSES


def sweep(
    pricer: Pricer, subproblem: Subproblem, interval: Interval, prices: RowPrices
) -> np.ndarray:
    """[side, threshold]: the least price of a stump or a leaf there.

    It is exact but for the limits on leaves, and leaving those out can only lower a price. Each
    side starts with the rows that it has at every threshold, and the others arrive one by one.
    """
    codes = pricer.codes[:, interval.column].take(subproblem.rows)
    before, after = codes <= interval.thresholds[0], codes > interval.thresholds[-1]
    between = ~(before | after)
    moving = subproblem.rows[between][np.argsort(codes[between], kind="stable")]
    n_moved = interval.sizes - interval.sizes[0]
    left, right = (pricer.child(subproblem, interval.column, side) for side in (before, after))
    on_left = _least_prices(pricer, left, moving, prices)[n_moved]
    on_right = _least_prices(pricer, right, moving[::-1], prices)[len(moving) - n_moved]
    return np.array([on_left, on_right])


def _least_prices(
    pricer: Pricer, side: Subproblem, arrivals: np.ndarray, prices: RowPrices
) -> np.ndarray:
    """Entry k is for the side's rows and the first k arrivals."""
    columns = pricer.columns(side)
    codes = pricer.codes.T[np.ix_(columns, arrivals)].astype(np.int64, order="C")
    present, arriving = prices.rows.take(side.rows, axis=1), prices.rows.take(arrivals, axis=1)
    leaves = np.hstack([present.sum(axis=1, keepdims=True), arriving]).cumsum(axis=1)
    least = leaves.min(axis=0)
    # A stump costs what a leaf of one class does, and the change for one side to another class.
    for one, other in combinations(range(len(leaves)), 2):
        pricer.count_work(len(side.rows) + len(arrivals))
        changes = present[other] - present[one], arriving[other] - arriving[one]
        change = sweep_stumps(pricer.scan, side.rows, *changes, codes, columns, pricer.scratch[0])
        least = np.minimum(least, leaves[one] + change + prices.split)
    return least


def overlap_bound(
    pricer: Pricer, subproblem: Subproblem, interval: Interval, prices: RowPrices, similar: Tree
) -> float:
    """One bound for the whole interval, from giving the rows that may go either way to both sides.

    Such a row is charged what `similar` pays for it, and each side is credited with whatever it
    would save on that. The side that really gets the row saves no more, and the other's credit
    only lowers the total. So any tree gives a valid bound, and a cheap one gives a close bound.
    """
    codes = pricer.codes[:, interval.column].take(subproblem.rows)
    may_go_left, may_go_right = codes <= interval.thresholds[-1], codes > interval.thresholds[0]
    between = subproblem.rows.compress(may_go_left & may_go_right)
    credited = prices.rows.copy()
    charged = credited[predict(similar, pricer.codes, between), between]
    credited[:, between] = np.minimum(credited[:, between] - charged, 0)
    bound = prices.split + float(charged.sum())
    for may_go in (may_go_left, may_go_right):
        side = pricer.child(subproblem, interval.column, may_go)
        bound += pricer.cheapest(side, prices._replace(rows=credited))[0]
    return bound
