"""The cheapest tree under given multipliers, over every threshold and without listing states."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from obct.hull.listing import kernel_data
from obct.hull.program import ROUNDING, SEARCH_MB, Prices
from obct.hull.record import Record
from obct.hull.stumps import cheapest_stump, sweep_stumps
from obct.problem import Problem, Settings
from obct.search import method as search
from obct.solving.reductions import as_weighted
from obct.tree import Leaf, Split, Tree, predict, with_splits

_MOST_SWEPT_CLASSES = 8  # a sweep takes each pair of them in turn


class Tariff(NamedTuple):
    """A feasible tree's price is at most its cost + `shift`."""

    factors: np.ndarray  # 1 for the cost, then the multipliers
    leaf: np.ndarray  # [predicted class, entry of a mass]
    rows: np.ndarray  # [predicted class, row]
    split: float
    shift: float


class Part(NamedTuple):
    """The subtrees of one node."""

    rows: np.ndarray
    depth: int
    allowed: np.ndarray  # of each source, before the splits above use it up
    paid: frozenset[int] = frozenset()
    above: tuple[int, ...] = ()  # the sources of those splits


class Cuts(NamedTuple):
    """Distinct ways in which one column divides a part."""

    column: int
    thresholds: np.ndarray
    sizes: np.ndarray  # of the left side

    @property
    def span(self) -> int:
        """How many rows change sides between the first cut and the last."""
        return int(self.sizes[-1] - self.sizes[0])

    def halves(self) -> tuple["Cuts", list["Cuts"]]:
        """The cut that halves the span, and any on each side of it."""
        at = int(np.searchsorted(self.sizes, self.sizes[0] + self.span / 2))
        sides = self.only(slice(at)), self.only(slice(at + 1, None))
        return self.only(slice(at, at + 1)), [side for side in sides if len(side.sizes)]

    def only(self, some: slice | np.ndarray) -> "Cuts":
        return Cuts(self.column, self.thresholds[some], self.sizes[some])


class Oracle:
    """Prices by `search`, and stumps by a scan. The program's items must be the problem's rows.

    `search` charges every split alike, so rows that tell columns apart get no multiplier.
    """

    def __init__(self, record: Record, codes: np.ndarray | None = None) -> None:
        """With `codes`, those are searched in place of the problem's own."""
        self.record, program = record, record.program
        self.program = program
        self.codes = program.items.codes if codes is None else codes
        self.share_of_time = 1.0  # of what is left, for one search
        self.rows_priced = 0  # a measure of the work that, unlike time, is the same in every run
        leaf, split = program.functions
        self.priced = (split == split[:, :1]).all(axis=1) & (split >= 0).all(axis=1)
        self.relaxed = replace(
            program,
            functions=Prices(leaf[self.priced], split[self.priced]),
            upper=program.upper[self.priced[1:]],
        )
        sizes = program.upper[(split[1:] == 1).all(axis=1)]
        self.most_splits = int(sizes.min(initial=program.most_splits))
        self.data = kernel_data(program, with_sets=False) if codes is None else None
        self._allowed_sources = lru_cache(256)(program.allowed_sources)
        self._scratch = np.empty((program.problem.n_classes, len(program.source)))

    def everything(self) -> Part:
        rows = np.arange(self.program.problem.n_rows)
        return Part(rows, self.program.depth, self.program.allowed_sources())

    def tariff(self, factors: np.ndarray) -> Tariff:
        program, items = self.relaxed, self.program.items
        leaf, split = program.combined(factors)
        rows = leaf[:, : items.n_cells].take(items.cell, axis=1)
        if items.weighted:
            rows += leaf[:, items.n_cells :].take(items.cell, axis=1) * items.weight
        # `search` divides a penalty by the weights' common factor, which may round its answer up.
        exact = program.whole and not (program.penalty or factors[1:].any())
        # These prices are added up row by row, so rounding grows with their number.
        rounding = 0.0 if exact else ROUNDING + len(items.cell) * 2.0**-52
        shift = factors[1:] @ program.upper + rounding * (factors @ program.reach)
        return Tariff(factors, leaf, rows, float(split.max(initial=0)), float(shift))

    def columns(self, part: Part) -> np.ndarray:
        allowed = part.allowed & self._allowed_sources(part.paid, part.above)
        return np.flatnonzero(allowed[self.program.column_source])

    def cuts(self, part: Part) -> list[Cuts]:
        found, counts = [], self.program.problem.thresholds_per_column
        for column in self.columns(part).tolist():
            codes = self.codes[:, column].take(part.rows).astype(np.int64)
            sizes = np.bincount(codes, minlength=counts[column]).cumsum()[: counts[column]]
            kept = np.minimum(sizes, len(codes) - sizes) >= self.program.min_rows
            kept[1:] &= sizes[1:] != sizes[:-1]
            if kept.any():
                found.append(Cuts(column, np.flatnonzero(kept), sizes[kept]))
        return found

    def children(self, part: Part, column: int, threshold: int) -> tuple[Part, Part]:
        right = self.codes[:, column].take(part.rows) > threshold
        above = (*part.above, int(self.program.column_source[column]))
        child = part._replace(depth=part.depth - 1, above=above)
        left_rows, right_rows = part.rows.compress(~right), part.rows.compress(right)
        return child._replace(rows=left_rows), child._replace(rows=right_rows)

    def cheapest(self, part: Part, tariff: Tariff) -> tuple[float, Tree]:
        """A bound on the price of the part's subtrees, and the cheapest that was found."""
        return self._cheapest(part, tariff.rows, tariff.split)

    def divider(self, part: Part, cut: Cuts) -> Callable[[Tariff], tuple[float, Tree]]:
        """The same, for the subtrees that start with this cut."""
        threshold = int(cut.thresholds[0])
        children = self.children(part, cut.column, threshold)

        def divide(tariff: Tariff) -> tuple[float, Tree]:
            (on_left, left), (on_right, right) = (self.cheapest(side, tariff) for side in children)
            return tariff.split + on_left + on_right, Split(cut.column, threshold, left, right)

        return divide

    def can_sweep(self, part: Part) -> bool:
        return part.depth == 2 and self.program.problem.n_classes <= _MOST_SWEPT_CLASSES

    def sweep(self, part: Part, cuts: Cuts, tariff: Tariff) -> np.ndarray:
        """[side, cut]: the price of the cheapest stump or leaf there, whatever the leaf limits."""
        codes = self.codes[:, cuts.column].take(part.rows)
        before, after = codes <= cuts.thresholds[0], codes > cuts.thresholds[-1]
        between = ~(before | after)
        moving = part.rows[between][np.argsort(codes[between], kind="stable")]
        source = int(self.program.column_source[cuts.column])
        columns = self.columns(part._replace(above=(*part.above, source)))
        moving_codes = self.codes.T[np.ix_(columns, moving)].astype(np.int32, order="C")
        moved = cuts.sizes - cuts.sizes[0]
        sides = []
        for certain, step, n_arrived in ((before, 1, moved), (after, -1, len(moving) - moved)):
            rows, arrivals = part.rows.compress(certain), moving[::step].copy()
            arrivals_codes = moving_codes[:, ::step].copy()
            at_first = tariff.rows.take(rows, axis=1).sum(axis=1, keepdims=True)
            leaves = np.hstack([at_first, tariff.rows.take(arrivals, axis=1)]).cumsum(axis=1)
            least = leaves.min(axis=0)
            for one, other in combinations(range(len(leaves)), 2):
                self._count(len(rows) + len(arrivals))
                values = tariff.rows[other] - tariff.rows[one]
                saved = sweep_stumps(
                    self.data, rows, values, arrivals, arrivals_codes, columns, self._scratch[0]
                )
                least = np.minimum(least, leaves[one] + saved + tariff.split)
            sides.append(least[n_arrived])
        return np.array(sides)

    def bound_over(self, part: Part, cuts: Cuts, tariff: Tariff, reference: Tree) -> float:
        """A bound on the price of every subtree that starts with one of the cuts.

        A row between the first cut and the last may go either way. It is charged what
        `reference` pays for it, less whatever either side would save on that. Any reference
        gives a bound, and one that is like the cheapest subtrees gives a close one.
        """
        codes = self.codes[:, cuts.column].take(part.rows)
        may_go_left, may_go_right = codes <= cuts.thresholds[-1], codes > cuts.thresholds[0]
        between = part.rows.compress(may_go_left & may_go_right)
        costs = tariff.rows.copy()
        charged = costs[predict(reference, self.codes, between), between]
        costs[:, between] = np.minimum(costs[:, between] - charged, 0)
        above = (*part.above, int(self.program.column_source[cuts.column]))
        bound = tariff.split + float(charged.sum())
        for may_go in (may_go_left, may_go_right):
            side = part._replace(rows=part.rows.compress(may_go), depth=part.depth - 1, above=above)
            bound += self._cheapest(side, costs, tariff.split)[0]
        return bound

    def _count(self, n_rows: int) -> None:
        self.record.check_time()
        self.rows_priced += n_rows

    def _cheapest(self, part: Part, costs: np.ndarray, penalty: float) -> tuple[float, Tree]:
        self._count(len(part.rows))
        most_splits = self.most_splits - len(part.above)
        depth, columns = min(part.depth, most_splits), self.columns(part)
        min_rows = self.program.min_rows
        if depth <= 0 or not len(columns) or len(part.rows) < max(2 * min_rows, 2):
            as_leaf = costs.take(part.rows, axis=1).sum(axis=1)
            return float(as_leaf.min()), Leaf(int(as_leaf.argmin()))
        if depth > 1 or self.data is None:
            costs = costs.take(part.rows, axis=1)
            return self._search(part.rows, costs, columns, depth, most_splits, penalty)
        cost, feature, left, right = cheapest_stump(
            self.data, part.rows, costs, columns, min_rows, penalty, self._scratch
        )
        if feature < 0:
            return cost, Leaf(left)
        column, threshold = self.program.problem.features[feature].tolist()
        return cost, Split(column, threshold, Leaf(left), Leaf(right))

    def _search(
        self,
        rows: np.ndarray,
        costs: np.ndarray,
        columns: np.ndarray,
        depth: int,
        most_splits: int,
        penalty: float,
    ) -> tuple[float, Tree]:
        problem, given = self.program.problem, self.record.settings
        plain = Problem(
            self.codes.T[columns].take(rows, axis=1).T,
            problem.labels.take(rows),
            depth,
            max_splits=most_splits if most_splits < 2**depth - 1 else None,
            split_penalty=penalty,
            min_leaf_rows=self.program.min_rows,
            class_names=tuple(range(problem.n_classes)),
        )
        weighted, offset = as_weighted(plain, costs.T)
        left = self.record.seconds_left()
        settings = Settings(
            time_limit=None if left is None else max(left * self.share_of_time, 1e-3),
            memory_limit_mb=given.memory_limit_mb or SEARCH_MB,
            on_progress=given.on_progress and (lambda _: self.record.note()),
            threads=given.threads,
        )
        outcome = search.solve(weighted, settings, ties=False)
        tree = with_splits(outcome.tree or Leaf(0), lambda at, cut: (int(columns[at]), cut))
        return outcome.bound + offset, tree
