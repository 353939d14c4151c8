"""The tree of least price over every threshold, by `search` and without listing any state."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from obct.hull.regions.stumps import cheapest_stump
from obct.hull.shared.program import ROUNDING, SEARCH_MB
from obct.hull.shared.proof import OutOfTimeError, Proof
from obct.hull.shared.scanning import scan_of
from obct.problem import Problem, Settings
from obct.search import method as search
from obct.solving.reductions import CELLS_PER_SECOND, FEW_COPIES, as_weighted
from obct.tree import Leaf, Split, Tree, with_splits


class RowPrices(NamedTuple):
    """The program's prices under some multipliers, spread over the rows."""

    leaf: np.ndarray  # [predicted class, entry of a tally]
    rows: np.ndarray  # [predicted class, row]
    split: float  # the same for every source
    shift: float  # see `Program.shift`


class Subproblem(NamedTuple):
    """The subtrees that may stand at one place in a tree."""

    rows: np.ndarray  # that reach it
    depth: int  # that remains
    allowed: np.ndarray  # [source]: not banned by a branch
    paid: frozenset[int] = frozenset()  # the sources that a branch has paid for
    above: tuple[int, ...] = ()  # the sources of the splits on the way here


class Interval(NamedTuple):
    """Thresholds of one column in rising order, each of which divides a subproblem differently."""

    column: int
    thresholds: np.ndarray
    sizes: np.ndarray  # of the left sides

    @property
    def span(self) -> int:
        """How many rows change sides between the first threshold and the last."""
        return int(self.sizes[-1] - self.sizes[0])

    def halves(self) -> tuple[int, list["Interval"]]:
        """The threshold that halves the span, and any interval on each side of it."""
        at = int(np.searchsorted(self.sizes, self.sizes[0] + self.span / 2))
        sides = self.only(slice(at)), self.only(slice(at + 1, None))
        return int(self.thresholds[at]), [side for side in sides if len(side.sizes)]

    def only(self, some: slice | np.ndarray) -> "Interval":
        return Interval(self.column, self.thresholds[some], self.sizes[some])


class Division(NamedTuple):
    """A split with the cheapest subtrees that were found, and a bound on the price of each side."""

    tree: Split
    left: float
    right: float


class Pricer:
    """The program's table must be the problem's rows, not merged."""

    def __init__(self, proof: Proof, n_bytes: float) -> None:
        self.proof, self.program = proof, proof.program
        program, problem = self.program, self.program.problem
        n_features = len(program.feature_source)
        if 8 * problem.n_classes * (n_features + problem.n_rows) > n_bytes:
            raise MemoryError
        self.codes, self.scan = program.table.codes, scan_of(program)
        self.scratch = np.empty((problem.n_classes, n_features))
        self.work = 0  # the rows of all the subproblems that were priced
        # `search` charges every split alike, so other inequalities on splits get no multiplier.
        per_split = program.on_splits.sums(np.ones(program.n_sources), len(program.upper))
        limits_size = (per_split == program.n_sources) & (per_split > 0)
        self.priced = limits_size | (per_split == 0)
        self.most_splits = int(program.upper[limits_size].min(initial=program.most_splits))
        self._allowed_sources = lru_cache(256)(program.allowed_sources)

    def whole(self) -> Subproblem:
        return Subproblem(np.arange(len(self.codes)), self.program.depth, self._allowed_sources())

    def prices(self, multipliers: np.ndarray) -> RowPrices:
        program, table = self.program, self.program.table
        leaf, split = program.prices(multipliers)
        rows = leaf[:, : table.n_cells].take(table.cell, axis=1)
        if table.weighted:
            rows += leaf[:, table.n_cells :].take(table.cell, axis=1) * table.weight
        # `search` divides a penalty by the weights' common factor, which may round its answer up.
        exact = program.has_whole_costs and not (program.penalty or multipliers.any())
        # These prices are added up row by row, so rounding grows with their number.
        shift = program.shift(multipliers, 0.0 if exact else ROUNDING + len(table.cell) * 2.0**-52)
        return RowPrices(leaf, rows, float(split.max(initial=0)), shift)

    def count_work(self, n_rows: int) -> None:
        self.proof.check_time()
        self.work += n_rows

    def may_test(self, subproblem: Subproblem) -> np.ndarray:
        """[source]: whether its top split may test it."""
        return subproblem.allowed & self._allowed_sources(subproblem.paid, subproblem.above)

    def columns(self, subproblem: Subproblem) -> np.ndarray:
        return np.flatnonzero(self.may_test(subproblem)[self.program.column_source])

    def intervals(self, subproblem: Subproblem) -> list[Interval]:
        """All the top splits that leave enough rows on each side, column by column."""
        found, counts = [], self.program.problem.thresholds_per_column
        for column in self.columns(subproblem).tolist():
            self.proof.check_time()
            codes = self.codes[:, column].take(subproblem.rows).astype(np.int64)
            sizes = np.bincount(codes, minlength=counts[column]).cumsum()[: counts[column]]
            kept = np.minimum(sizes, len(codes) - sizes) >= self.program.min_rows
            kept[1:] &= sizes[1:] != sizes[:-1]
            if kept.any():
                found.append(Interval(column, np.flatnonzero(kept), sizes[kept]))
        return found

    def child(self, subproblem: Subproblem, column: int, chosen: np.ndarray) -> Subproblem:
        """Below a split on `column`, with the rows that the mask chooses."""
        rows, depth, allowed, paid, above = subproblem
        source = int(self.program.column_source[column])
        return Subproblem(rows.compress(chosen), depth - 1, allowed, paid, (*above, source))

    def children(self, subproblem: Subproblem, column: int, threshold: int) -> list[Subproblem]:
        goes_right = self.codes[:, column].take(subproblem.rows) > threshold
        return [self.child(subproblem, column, side) for side in (~goes_right, goes_right)]

    def divide(
        self, sides: list[Subproblem], split: tuple[int, int], prices: RowPrices
    ) -> Division:
        """`sides` are the children of `split`, which is a column and a threshold."""
        (on_left, left), (on_right, right) = (self.cheapest(side, prices) for side in sides)
        return Division(Split(*split, left, right), on_left, on_right)

    def cheapest(self, subproblem: Subproblem, prices: RowPrices) -> tuple[float, Tree]:
        """A bound on the price of its subtrees, and the cheapest that was found.

        The constraints on sources only narrow the columns, so the subtree may yet break them.
        """
        rows, columns = subproblem.rows, self.columns(subproblem)
        self.count_work(len(rows))
        most_splits = self.most_splits - len(subproblem.above)
        depth = min(subproblem.depth, most_splits)
        if depth <= 0 or not len(columns) or len(rows) < max(2 * self.program.min_rows, 2):
            as_leaf = prices.rows.take(rows, axis=1).sum(axis=1)
            return float(as_leaf.min()), Leaf(int(as_leaf.argmin()))
        if depth > 1:
            return self._search(rows, columns, depth, most_splits, prices)
        price, feature, left, right = cheapest_stump(
            self.scan, rows, prices.rows, columns, prices.split, self.scratch
        )
        if feature < 0:
            return price, Leaf(int(left))
        column, threshold = self.program.problem.features[feature].tolist()
        return price, Split(column, threshold, Leaf(left), Leaf(right))

    def _search(
        self, rows: np.ndarray, columns: np.ndarray, depth: int, most_splits: int, prices: RowPrices
    ) -> tuple[float, Tree]:
        proof, problem = self.proof, self.program.problem
        plain = Problem(
            self.codes.T[columns].take(rows, axis=1).T,
            problem.labels.take(rows),
            depth,
            max_splits=most_splits if most_splits < 2**depth - 1 else None,
            split_penalty=prices.split,
            min_leaf_rows=self.program.min_rows,
            class_names=tuple(range(problem.n_classes)),
        )
        weighted, offset = as_weighted(plain, prices.rows.take(rows, axis=1).T)
        left, is_swollen = proof.check_time(), weighted.n_rows > FEW_COPIES * len(rows)
        if left and is_swollen and weighted.codes.size > CELLS_PER_SECOND * left:
            raise OutOfTimeError  # `search` cannot be stopped while it sets up
        settings = Settings(
            time_limit=left,
            threads=proof.settings.threads,
            memory_limit_mb=proof.settings.memory_limit_mb or SEARCH_MB,
            on_progress=proof.settings.on_progress and (lambda _: proof.report()),
        )
        outcome = search.solve(weighted, settings, ties=False)
        tree = with_splits(outcome.tree or Leaf(0), lambda at, value: (int(columns[at]), value))
        return outcome.bound + offset, tree
