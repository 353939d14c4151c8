"""A problem as linear functions of a tree's leaves and splits."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from obct.constraints import MaxColumnCost, MaxColumnReuse, MaxColumns
from obct.constraints.arguments import column_sources
from obct.constraints.linear import CountRow, PredictionConstraint
from obct.errors import UnsupportedError
from obct.problem import Problem
from obct.scoring.objectives import error_costs, worst_loss

# Relative to the size of its terms, the most that rounding adds to a sum over one tree.
ROUNDING = 1e-13
SEARCH_MB = 2000  # for a call of `search`, where no memory limit is given


class Items(NamedTuple):
    """The distinct training rows. A cell is a class, or a (group, class) pair if groups matter.

    A set of items has a mass: its rows in each cell, then, if there are weights, its weight in
    each cell.
    """

    codes: np.ndarray
    cell: np.ndarray
    n_rows: np.ndarray
    weight: np.ndarray
    n_cells: int
    weighted: bool

    def mass(self, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
        parts, cell = (self.n_rows, self.weight)[: 1 + self.weighted], self.cell[chosen]
        masses = [np.bincount(cell, part[chosen], self.n_cells) for part in parts]
        return np.concatenate(masses, dtype=np.float64)

    def merged(self) -> "Items":
        narrow = np.min_scalar_type(max(self.cell.max(), self.codes.max(initial=0)))
        table = np.empty((len(self.cell), self.codes.shape[1] + 1), dtype=narrow)
        table[:, :-1], table[:, -1] = self.codes, self.cell
        as_bytes = table.view(f"V{table[0].nbytes}").ravel()
        _, first, item = np.unique(as_bytes, return_index=True, return_inverse=True)
        return self._replace(
            codes=self.codes[first],
            cell=self.cell[first],
            n_rows=np.bincount(item, self.n_rows),
            weight=np.bincount(item, self.weight),
        )


class Prices(NamedTuple):
    """Linear functions of a tree, stacked along any leading axes."""

    leaf: np.ndarray  # [..., predicted class, entry of the leaf's mass]
    split: np.ndarray  # [..., source]


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise function 0 of `functions` while each later one stays within its `upper`.

    A source is an original column. If no constraint tells columns apart, there is only one.
    """

    problem: Problem
    items: Items
    depth: int
    source: np.ndarray  # of each binary feature
    functions: Prices
    upper: np.ndarray
    source_costs: np.ndarray  # [budget, source], paid once however often the source is used
    budgets: np.ndarray
    penalty: float  # of a split in function 0, which ranks the trees as the objective does
    step: float  # a better tree is better by at least this much
    unit: float  # the first gap to try above a bound
    whole: bool  # function 0 takes whole values only
    rows_on_leaves: bool  # a side row depends on the predictions
    needs_every_size: bool  # a useless split may be needed to reach exact_splits

    @property
    def most_splits(self) -> int:
        return 2**self.depth - 1

    @property
    def offset(self) -> float:
        """The least by which the objective exceeds function 0."""
        return self.problem.split_penalty * (self.problem.exact_splits or 0)

    def objective(self, cost: float, splits: int) -> float:
        """Of a tree with `splits` splits before any padding, and `cost` in function 0."""
        if self.problem.exact_splits is not None:
            return cost + self.offset
        return cost + (self.problem.split_penalty - self.penalty) * splits

    @property
    def allows_empty_leaves(self) -> bool:
        return self.needs_every_size and not _leaves_need_rows(self.problem)

    @property
    def min_rows(self) -> int:
        """On each side of a split."""
        problem = self.problem
        least = max(problem.min_leaf_rows, problem.min_leaf_correct, 1)
        return 0 if self.allows_empty_leaves else least

    @cached_property
    def reach(self) -> np.ndarray:
        """For each function, a value that no tree exceeds in magnitude."""
        return _reach(self.functions, self.items, self.most_splits)

    @cached_property
    def column_source(self) -> np.ndarray:
        counts = self.problem.thresholds_per_column
        return self.source[np.cumsum(counts) - counts]

    def may_predict(self, mass: np.ndarray) -> np.ndarray:
        """[state, class]: whether a leaf there has enough correct rows."""
        n_classes, least = self.problem.n_classes, self.problem.min_leaf_correct
        if not least:
            return np.ones((len(mass), n_classes), dtype=bool)
        return mass[:, : self.items.n_cells].reshape(len(mass), -1, n_classes).sum(axis=1) >= least

    def combined(self, factors: np.ndarray) -> Prices:
        leaf, split = self.functions
        on_leaves = factors @ leaf.reshape(len(leaf), -1)
        return Prices(on_leaves.reshape(*factors.shape[:-1], *leaf.shape[1:]), factors @ split)

    def affords(self, sources: set[int] | frozenset[int]) -> bool:
        return bool((self.source_costs[:, sorted(sources)].sum(axis=1) <= self.budgets).all())

    def allowed_sources(
        self, paid: frozenset[int] = frozenset(), used: tuple[int, ...] = ()
    ) -> np.ndarray:
        """Where one more split fits, after paying for `paid` and splitting on each of `used`."""
        owned = sorted(paid.union(used))
        spare = self.budgets - self.source_costs[:, owned].sum(axis=1)
        allowed = (self.source_costs <= spare[:, None]).all(axis=0)
        allowed[owned] = (spare >= 0).all()
        split = self.functions.split[1:]
        limits = (split > 0).any(axis=1)
        spare = self.upper - split[:, list(used)].sum(axis=1)
        return allowed & (split <= spare[:, None])[limits].all(axis=0)

    def with_at_most(self, splits: int) -> "Program":
        leaf, split = self.functions
        functions = Prices(
            np.concatenate([leaf, np.zeros_like(leaf[:1])]),
            np.concatenate([split, np.ones_like(split[:1])]),
        )
        return replace(self, functions=functions, upper=np.append(self.upper, splits))


class _Row(NamedTuple):
    leaf: np.ndarray | float
    split: np.ndarray | float
    upper: float


def make_program(problem: Problem, merge_rows: bool = True) -> Program:
    """Without `merge_rows`, item i is row i."""
    count_rows = rows_on_predictions(problem)
    on_columns = [c for c in problem.constraints if not isinstance(c, PredictionConstraint)]
    by_group = any(len(row.coefficients) > 1 for row in count_rows)
    groups = problem.groups if problem.groups is not None and by_group else 0 * problem.labels
    present, groups = np.unique(groups, return_inverse=True)
    cells, n_cells = groups * problem.n_classes + problem.labels, len(present) * problem.n_classes
    weighted = problem.weights is not None
    items = Items(
        problem.codes, cells, np.ones(problem.n_rows), problem.row_weights, n_cells, weighted
    )
    items = items.merged() if merge_rows else items
    items = items._replace(weight=_on_grid(items.weight, items.weight.sum()))

    sources = column_sources(problem) if on_columns else [0] * problem.codes.shape[1]
    index = {name: place for place, name in enumerate(dict.fromkeys(sources))}
    source = np.array([index[name] for name in sources], dtype=np.int64)[problem.features[:, 0]]

    exact = problem.exact_splits
    limit = problem.max_splits if exact is None else exact
    depth = min(problem.depth, problem.depth if limit is None else limit) if sources else 0
    # Otherwise the best tree of at most that size is padded afterwards.
    every_size = exact is not None and (bool(on_columns) or _leaves_need_rows(problem))

    errors = CountRow(problem.unit_costs[None], math.inf, weighted=True)
    rows = [
        _Row(_over_masses(row, items, present), 0.0, row.upper) for row in [errors, *count_rows]
    ]
    # A larger penalty changes no ranking, and would drown the errors in rounding.
    total = worst_loss(problem)
    penalty = float(min(problem.split_penalty, 2 * total)) if exact is None else 0.0
    rows[0] = rows[0]._replace(split=penalty)
    if limit is not None:
        rows += [_Row(0.0, 1.0, limit)] + [_Row(0.0, -1.0, -limit)] * every_size
    costs, budgets = [], []
    for constraint in on_columns:
        if isinstance(constraint, MaxColumnReuse):
            for name in constraint.limited_sources(problem):
                rows.append(_Row(0.0, np.arange(len(index)) == index[name], constraint.limit))
        elif isinstance(constraint, MaxColumns):
            costs.append([1.0] * len(index))
            budgets.append(float(constraint.limit))
        elif isinstance(constraint, MaxColumnCost):
            costs.append(list(constraint.cost_by_source(problem).values()))
            budgets.append(constraint.allowance)

    functions, upper = _tightened(rows, items, len(index), 2**depth - 1)
    largest = total + penalty * 2**depth
    fractions = (items.weight % 1).any() or (problem.unit_costs % 1).any() or penalty % 1
    whole = bool(largest < 2**52 and not fractions)
    # Well above the rounding errors and, as far as that allows, below the lightest error.
    lightest = float(error_costs(problem).min(initial=total))
    step = max(min(1e-10 * total, lightest / 4), 4 * ROUNDING * largest)
    unit = total / problem.n_rows / 4
    if whole:
        step, unit = 1.0, 1.0 if total < 1e10 else lightest
    return Program(
        problem,
        items,
        depth,
        source,
        functions,
        upper,
        source_costs=np.array(costs).reshape(len(costs), len(index)),
        budgets=np.array(budgets),
        penalty=penalty,
        step=step,
        unit=unit,
        whole=whole,
        rows_on_leaves=bool(functions.leaf[1:].any()),
        needs_every_size=every_size,
    )


def _leaves_need_rows(problem: Problem) -> bool:
    return problem.min_leaf_rows > 0 or problem.min_leaf_correct > 0


def rows_on_predictions(problem: Problem) -> list[CountRow]:
    """Also refuses any constraint that has no place in a program."""
    rows = []
    for constraint in problem.constraints:
        if isinstance(constraint, PredictionConstraint):
            rows += constraint.rows(problem)
        elif not isinstance(constraint, MaxColumnReuse | MaxColumns | MaxColumnCost):
            raise UnsupportedError(
                f"Method hull cannot express {constraint!r}; state it as a LeafConstraint."
            )
    return rows


def _on_grid(values: np.ndarray, largest_sum: float) -> np.ndarray:
    """Rounded so that sums up to `largest_sum` are exact, and equal ones are seen as equal."""
    exponent = 52 - math.frexp(largest_sum)[1]
    return np.ldexp(np.round(np.ldexp(values, exponent)), -exponent)


def _over_masses(row: CountRow, items: Items, groups: np.ndarray) -> np.ndarray:
    by_group = row.coefficients[groups if len(row.coefficients) > 1 else 0 * groups]
    over_cells = by_group.reshape(items.n_cells, -1).T
    if not items.weighted:
        return over_cells
    parts = [np.zeros_like(over_cells), over_cells]
    return np.hstack(parts if row.weighted else parts[::-1])


def _reach(functions: Prices, items: Items, most_splits: int) -> np.ndarray:
    on_splits = np.abs(functions.split).max(axis=1, initial=0) * most_splits
    return np.abs(functions.leaf).max(axis=1) @ items.mass() + on_splits


def _tightened(
    rows: list[_Row], items: Items, n_sources: int, most_splits: int
) -> tuple[Prices, np.ndarray]:
    """The rows as arrays, without those that cannot bind, and with whole limits if possible."""
    leaf = np.zeros((len(rows), *np.shape(rows[0].leaf)))
    split = np.zeros((len(rows), n_sources))
    for place, row in enumerate(rows):
        leaf[place], split[place] = row.leaf, row.split
    upper = np.array([row.upper for row in rows], dtype=np.float64)
    reach = _reach(Prices(leaf, split), items, most_splits)
    fractional = np.zeros(leaf.shape[2], dtype=bool)
    fractional[items.n_cells :] = (items.weight % 1).any()
    for place in range(1, len(rows)):
        if leaf[place][:, fractional].any():
            continue
        if not (leaf[place] % 1).any():
            upper[place] = np.floor(upper[place])
        elif np.allclose(on_grid := _on_grid(leaf[place], reach[place]), leaf[place], 1e-10, 0):
            leaf[place] = on_grid
    kept = upper < reach
    kept[0] = True
    upper = np.maximum(upper, -2 * reach - 1)  # as impossible, and kinder to the LP
    return Prices(leaf[kept], split[kept]), upper[kept][1:]
