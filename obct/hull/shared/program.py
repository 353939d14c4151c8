"""A problem as a cost and inequalities, all linear in a tree's leaves and splits."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obct.constraints.collecting import Coefficients
from obct.hull.shared.table import Table
from obct.problem import Problem
from obct.tree import Leaf, Tree, splits_of

# Relative to the size of its terms, the most that rounding adds to a sum over one tree.
ROUNDING = 1e-13
SEARCH_MB = 2000  # for a call of `search`, where no memory limit is given


class Prices(NamedTuple):
    """A tree's price is the sum of these over its leaves' tallies and its splits."""

    leaf: np.ndarray  # [predicted class, entry of a tally]
    split: np.ndarray  # [source]


class ValuedTree(NamedTuple):
    tree: Tree
    cost: float
    sums: np.ndarray  # [inequality]: its left side
    sources: tuple[int, ...]  # those that the tree tests, from the root down


@dataclass(frozen=True, eq=False)
class Program:
    """Find the tree of least cost whose sums are at most `upper`, within the `budgets`.

    A source is a column of the user's table, which may be behind several columns of codes. If no
    constraint tells sources apart, all count as one.
    """

    problem: Problem
    table: Table
    depth: int  # the problem's, or less if a size limit allows no more
    column_source: np.ndarray  # [column of codes]
    leaf_costs: np.ndarray  # [predicted class, entry of a tally]
    penalty: float  # the cost of a split; costs rank the trees as the objective does
    on_leaves: Coefficients  # a place is predicted class × entries + entry of a tally
    on_splits: Coefficients  # a place is a source; an inequality here has all 1s or all -1s
    upper: np.ndarray  # [inequality]; each is on leaves or on splits, never on both
    source_costs: np.ndarray  # [budget, source], paid once however often the source is tested
    budgets: np.ndarray  # [budget]
    has_whole_costs: bool  # every tree's cost is a whole number
    step: float  # a tree counts as better only if it costs at least this much less
    first_gap: float  # how far above a bound to look first
    needs_every_size: bool  # a useless split may be needed to reach exact_splits

    @property
    def most_splits(self) -> int:
        return 2**self.depth - 1

    @property
    def n_sources(self) -> int:
        return self.source_costs.shape[1]

    @cached_property
    def feature_source(self) -> np.ndarray:
        return self.column_source.repeat(self.problem.thresholds_per_column)

    @property
    def limits_predictions(self) -> bool:
        return len(self.on_leaves.place) > 0

    @property
    def min_rows(self) -> int:
        """On each side of a split. An empty side is of use only for reaching exact_splits."""
        problem = self.problem
        return max(problem.min_leaf_rows, problem.min_leaf_correct, 1 - self.needs_every_size)

    @property
    def offset(self) -> float:
        """The least by which a tree's objective exceeds its cost."""
        return self.problem.split_penalty * (self.problem.exact_splits or 0)

    def objective(self, cost: float, splits: int) -> float:
        """Of a tree that has this cost, and this many splits before any padding."""
        if self.problem.exact_splits is not None:
            return cost + self.offset
        return cost + (self.problem.split_penalty - self.penalty) * splits

    @cached_property
    def tally(self) -> np.ndarray:
        """Of all the rows."""
        return self.table.tally()

    @cached_property
    def most_cost(self) -> float:
        """No tree costs more."""
        on_leaves = self.leaf_costs.max(axis=0) @ self.tally
        return float(on_leaves + self.penalty * self.most_splits)

    @cached_property
    def largest_sums(self) -> np.ndarray:
        """[inequality]: no tree's sum is larger in magnitude."""
        magnitudes = self.on_leaves._replace(value=np.abs(self.on_leaves.value))
        tallies = np.tile(self.tally, self.problem.n_classes)
        sums = magnitudes.sums(tallies, len(self.upper)).astype(np.float64)
        sums[self.on_splits.inequality] = self.most_splits
        return sums

    def breakable(self, features: np.ndarray) -> np.ndarray:
        """[inequality]: false if no tree of these features can break it."""
        tested = np.zeros(self.n_sources)
        if len(self.on_splits.place):
            tested[self.feature_source[features]] = 1
        breakable = (self.on_splits.sums(tested, len(self.upper)) > 0) | (self.upper < 0)
        breakable[self.on_leaves.inequality] = True
        return breakable

    def prices(self, multipliers: np.ndarray, with_cost: bool = True) -> Prices:
        """Under which a tree's price is its cost + multipliers · sums."""
        leaf = self.on_leaves.combined(multipliers, self.leaf_costs.size)
        split = self.on_splits.combined(multipliers, self.n_sources)
        return Prices(
            with_cost * self.leaf_costs + leaf.reshape(self.leaf_costs.shape),
            with_cost * self.penalty + split,
        )

    def shift(self, multipliers: np.ndarray, rounding: float = ROUNDING) -> float:
        """A tree that meets the inequalities has a price of at most its cost + this.

        That holds for any multipliers from 0 up, as sums <= upper. Every bound in `hull` is a
        least price less the shift, and so none rests on the tolerances of an LP solver.
        """
        margin = rounding * (self.most_cost + multipliers @ self.largest_sums)
        return float(multipliers @ self.upper + margin)

    def may_predict(self, tallies: np.ndarray) -> np.ndarray:
        """[leaf, class]: whether the leaf would have enough correct rows."""
        n_classes, least = self.problem.n_classes, self.problem.min_leaf_correct
        if not least:
            return np.ones((len(tallies), n_classes), dtype=bool)
        counts = tallies[:, : self.table.n_cells].reshape(len(tallies), -1, n_classes)
        return counts.sum(axis=1) >= least

    def affords(self, sources: Iterable[int]) -> bool:
        return bool((self.source_costs[:, sorted(set(sources))].sum(axis=1) <= self.budgets).all())

    def allowed_sources(
        self, paid: frozenset[int] = frozenset(), tested: tuple[int, ...] = ()
    ) -> np.ndarray:
        """[source]: whether one more split fits, after paying for `paid` and testing `tested`."""
        owned = sorted(paid.union(tested))
        spare = self.budgets - self.source_costs[:, owned].sum(axis=1)
        allowed = (self.source_costs <= spare[:, None]).all(axis=0)
        allowed[owned] = (spare >= 0).all()
        inequality, source, coefficient = self.on_splits
        spare = self.upper - self._split_sums(list(tested))
        allowed[source[(coefficient > 0) & (coefficient > spare[inequality])]] = False
        return allowed

    def _split_sums(self, sources: list[int]) -> np.ndarray:
        splits = np.bincount(np.array(sources, dtype=np.int64), minlength=self.n_sources)
        return self.on_splits.sums(splits, len(self.upper))

    def with_split_limit(self, sign: int, upper: int) -> "Program":
        """With one more inequality: sign × splits <= upper."""
        n = self.n_sources
        added = np.full(n, len(self.upper)), np.arange(n), np.full(n, float(sign))
        on_splits = Coefficients(*map(np.concatenate, zip(self.on_splits, added, strict=True)))
        return replace(self, on_splits=on_splits, upper=np.append(self.upper, upper))

    def valued(self, tree: Tree, predicted: np.ndarray) -> ValuedTree:
        """`predicted[k]` is the tally of the rows for which the tree predicts class k."""
        sources = self.column_source[[split.column for split in splits_of(tree)]].tolist()
        cost = np.vdot(self.leaf_costs, predicted) + self.penalty * len(sources)
        sums = self.on_leaves.sums(predicted.ravel(), len(self.upper)) + self._split_sums(sources)
        return ValuedTree(tree, float(cost), sums, tuple(dict.fromkeys(sources)))

    def constant_trees(self) -> list[ValuedTree]:
        """The leaf of each class, all valued in one pass over the coefficients."""
        n_classes, n_entries = self.leaf_costs.shape
        predicted, entry = np.divmod(self.on_leaves.place, n_entries)
        sums = np.zeros((n_classes, len(self.upper)))
        amounts = self.on_leaves.value * self.tally[entry]
        np.add.at(sums, (predicted, self.on_leaves.inequality), amounts)
        costs = (self.leaf_costs @ self.tally).tolist()
        return [ValuedTree(Leaf(k), costs[k], sums[k], ()) for k in range(n_classes)]

    def evaluate(self, tree: Tree) -> tuple[ValuedTree, bool]:
        """Any tree with its values, and whether its leaves have the rows that they need."""
        classes: list[int] = []
        tallies = self.table.tallies(_leaf_of(tree, self.table.codes, classes), len(classes))
        predicted = np.zeros(self.leaf_costs.shape)
        np.add.at(predicted, classes, tallies)
        fits = tallies[:, : self.table.n_cells].sum(axis=1) >= self.min_rows
        fits &= self.may_predict(tallies)[range(len(classes)), classes]
        return self.valued(tree, predicted), bool(fits.all())


def _leaf_of(node: Tree, codes: np.ndarray, classes: list[int]) -> np.ndarray | np.int16:
    """Each row's leaf, as an index into `classes`, which gets each leaf's prediction."""
    if isinstance(node, Leaf):
        classes.append(node.label)
        return np.int16(len(classes) - 1)  # NumPy refuses a number that does not fit
    # Arithmetic on whole columns is several times quicker than picking out each node's rows.
    left, right = _leaf_of(node.left, codes, classes), _leaf_of(node.right, codes, classes)
    return left + (right - left) * (codes[:, node.column] > node.threshold)
