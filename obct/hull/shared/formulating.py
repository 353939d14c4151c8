"""From a problem and its constraints to a program."""

from dataclasses import replace

import numpy as np

from obct.constraints.arguments import column_sources
from obct.constraints.collecting import Coefficients, Forms
from obct.errors import TooLargeError
from obct.hull.shared.program import ROUNDING, Program
from obct.hull.shared.table import Table
from obct.problem import Problem
from obct.scoring.objectives import error_costs, worst_loss

MOST_FEATURES = 2**28  # far within the 32 bits in which the kernels number them


def make_program(problem: Problem, merge_rows: bool = True) -> Program:
    if (n_features := problem.thresholds_per_column.sum(dtype=float)) > MOST_FEATURES:
        raise TooLargeError(f"hull takes {MOST_FEATURES:,} thresholds, not {n_features:,.0f}.")
    forms = Forms(problem)
    table = _table(problem, forms, merge_rows)
    by_source = bool(forms.split_limits or forms.budgets)
    names = column_sources(problem) if by_source else [0] * problem.codes.shape[1]
    sources = {name: number for number, name in enumerate(dict.fromkeys(names))}
    source_costs = [[budget.costs.get(name, 0.0) for name in sources] for budget in forms.budgets]

    exact = problem.exact_splits
    limit = problem.max_splits if exact is None else exact
    # Otherwise the best tree of at most that size is padded afterwards.
    every_size = exact is not None and bool(
        by_source or problem.min_leaf_rows or problem.min_leaf_correct
    )
    # A larger penalty changes no ranking, and would drown the errors in rounding.
    penalty = float(min(problem.split_penalty, 2 * worst_loss(problem))) if exact is None else 0.0
    depth = min(problem.depth, problem.depth if limit is None else limit) if names else 0
    leaf_costs = np.zeros((problem.n_classes, table.n_entries))
    leaf_costs[:, -table.n_cells :] = np.tile(problem.unit_costs.T, len(forms.groups))

    program = Program(
        problem,
        table,
        depth,
        np.array([sources[name] for name in names], dtype=np.int64),
        leaf_costs,
        penalty,
        forms.on_leaves(table.weighted),
        forms.on_splits(sources),
        forms.upper,
        np.array(source_costs, dtype=np.float64).reshape(len(source_costs), len(sources)),
        np.array([budget.most for budget in forms.budgets], dtype=np.float64),
        *_resolution(problem, table, penalty, depth),
        every_size,
    )
    if limit is not None:
        program = program.with_split_limit(1, limit)
        program = program.with_split_limit(-1, -limit) if every_size else program
    return _tightened(program) if len(program.upper) else program


def _table(problem: Problem, forms: Forms, merge_rows: bool) -> Table:
    table = Table(
        problem.codes,
        forms.group_of_row * problem.n_classes + problem.labels,
        np.ones(problem.n_rows),
        problem.row_weights,
        len(forms.groups) * problem.n_classes,
        problem.weights is not None,
    )
    table = table.merged() if merge_rows else table
    return table._replace(weight=_on_grid(table.weight, table.weight.sum()))


def _resolution(
    problem: Problem, table: Table, penalty: float, depth: int
) -> tuple[bool, float, float]:
    """A program's `has_whole_costs`, `step` and `first_gap`."""
    total = worst_loss(problem)
    largest = total + penalty * 2**depth
    fractions = (table.weight % 1).any() or (problem.unit_costs % 1).any() or penalty % 1
    whole = bool(largest < 2**52 and not fractions)
    if whole and total < 1e10:
        return True, 1.0, 1.0
    lightest = float(error_costs(problem).min(initial=total))
    if whole:
        return True, 1.0, lightest
    # Well above the rounding errors and, as far as that allows, below the lightest error.
    step = max(min(1e-10 * total, lightest / 4), 4 * ROUNDING * largest)
    return False, step, total / problem.n_rows / 4


def _on_grid(values: np.ndarray, largest_sum: np.ndarray | float) -> np.ndarray:
    """Rounded so that sums up to `largest_sum` are exact, and equal ones are seen as equal."""
    exponent = 52 - np.frexp(largest_sum)[1]
    return np.ldexp(np.round(np.ldexp(values, exponent)), -exponent)


def _tightened(program: Program) -> Program:
    """With exact sums and whole limits where possible, and only inequalities that can bind."""
    table, largest = program.table, program.largest_sums
    inequality, place, coefficient = program.on_leaves

    def has_any(of_values: np.ndarray) -> np.ndarray:
        return np.bincount(inequality[of_values], minlength=len(largest)) > 0

    inexact = has_any((place % table.n_entries >= table.n_cells) & (table.weight % 1).any())
    whole = ~inexact & ~has_any(coefficient != np.round(coefficient))
    rounded = _on_grid(coefficient, largest[inequality])
    inexact |= has_any(np.abs(rounded - coefficient) > 1e-10 * np.abs(coefficient))
    coefficient = np.where((whole | inexact)[inequality], coefficient, rounded)

    upper = np.where(whole, np.floor(program.upper), program.upper)
    upper = np.maximum(upper, -2 * largest - 1)  # as impossible, and kinder to the LP
    kept = upper < largest
    on_leaves = Coefficients(inequality, place, coefficient).only(kept)
    on_splits = program.on_splits.only(kept)
    return replace(program, on_leaves=on_leaves, on_splits=on_splits, upper=upper[kept])
