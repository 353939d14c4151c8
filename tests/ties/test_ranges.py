"""The ranges over tied trees, against a list of every tree and against known answers."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from oracle import expected, needs_mirror

from obct import Problem, Settings
from obct.constraints import StatisticalParity
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.data.splitting import split_rows
from obct.data.table import Table
from obct.errors import SolverError, UnsupportedError
from obct.report.contests import BENCHMARKS, PROPOSED
from obct.report.paper import SEEDS, published_grid
from obct.scoring import objective_of
from obct.ties import ranges
from obct.ties.breaking import HeldOut
from obct.ties.ranges import tie_ranges
from obct.tree import Leaf


def raw_table(seed):
    """Numbers that often lie between training values, a rare category and a rare class."""
    random = np.random.default_rng(seed)
    rows, classes = int(random.integers(10, 17)), int(random.integers(2, 5))
    columns = {
        "size": random.integers(0, 12, rows) / 4,
        "grade": random.integers(0, 3, rows).astype(float),
        "town": random.choice(np.array(list("abc"), object), rows, p=[0.5, 0.4, 0.1]),
    }
    labels = random.integers(0, classes - 1, rows) + (random.random(rows) < 0.4)
    return Table(columns, "label", labels.astype(str).astype(object))


def every_outcome(table, seed, depth, costs):
    """(training cost, splits, test rows right) of every tree, from the raw values."""
    train, test = (set(rows.tolist()) for rows in split_rows(len(table.labels), seed, "two_step"))
    labels = np.unique(table.labels, return_inverse=True)[1]
    sides = [table.columns["town"] == town for town in set(table.columns["town"])]
    for name in ("size", "grade"):
        values = table.columns[name]
        sides += [values <= (a + b) / 2 for a, b in pairwise(np.unique(values[list(train)]))]
    sides = [frozenset(np.flatnonzero(side).tolist()) for side in sides]

    @cache
    def outcomes(rows, depth):
        found = {
            (
                sum(costs[labels[row]][label] for row in rows & train),
                0,
                sum(labels[row] == label for row in rows & test),
            )
            for label in range(len(costs))
        }
        for side in sides if depth else ():
            pairs = product(outcomes(rows & side, depth - 1), outcomes(rows - side, depth - 1))
            found |= {(a[0] + b[0], a[1] + b[1] + 1, a[2] + b[2]) for a, b in pairs}
        # Of two subtrees with as many splits, the dearer is in no optimal tree.
        least = {size: cost for cost, size, _ in sorted(found, reverse=True)}
        return {outcome for outcome in found if outcome[0] == least[outcome[1]]}

    return outcomes(frozenset(train | test), depth)


def found_for(data, depth, settings=None, **options):
    test = HeldOut(data.test_codes, data.test_labels)
    return tie_ranges(data.problem(depth, **options), test, settings or Settings())


@pytest.mark.parametrize("seed", range(60))
def test_both_ranges_equal_those_of_every_tree(seed):
    table, depth, random = raw_table(seed), 1 + seed % 3, np.random.default_rng([seed, 1])
    data = prepare(table, seed)
    classes = len(data.class_names)
    costs, penalty, sizes, options = 1 - np.eye(classes, dtype=int), 0, range(2**depth), {}
    match seed // 3 % 10:
        case 0:
            penalty = Fraction(2, 5)
            options = {"split_penalty": 0.4}
        case 1:
            sizes, options = range(2), {"max_splits": 1}
        case 2:
            sizes, options = [depth], {"exact_splits": depth}
        case 3:
            costs = random.integers(0, 4, (classes, classes))
            options = {"cost_matrix": costs / 10}
        case 4:
            counts = np.bincount(data.train_labels, minlength=classes).tolist()
            costs = costs * np.array([[Fraction(1, count or 1)] for count in counts])
            options = {"objective": "balanced_accuracy"}
    outcomes = [
        (cost + penalty * size, size, right)
        for cost, size, right in every_outcome(table, seed, depth, costs.tolist())
        if size in sizes
    ]
    best = min(outcomes)
    found = found_for(data, depth, **options)
    assert found.status == "optimal"
    for ends, shared in ((found.all_trees, 1), (found.fewest_splits, 2)):
        right = [outcome[2] for outcome in outcomes if outcome[:shared] == best[:shared]]
        ours = [end.accuracy * len(data.test_labels) for end in ends]
        assert ours == pytest.approx([min(right), max(right)])


def test_the_means_over_the_papers_seeds_are_the_known_ones():
    rows = [row | {"depth": 2} for row in expected("depth2_test_accuracy")]
    for row in rows + expected("tie_ranges"):
        splits = [prepare(load_dataset(row["dataset"]), seed) for seed in SEEDS]
        ends = [found_for(data, int(row["depth"])).all_trees for data in splits]
        means = np.mean([[100 * end.accuracy for end in pair] for pair in ends], axis=0)
        known = float(row["lowest_percent"]), float(row["highest_percent"])
        assert means == pytest.approx(known, abs=0.0051), row


@needs_mirror
def test_the_papers_figures_for_blood_are_those_of_a_table_without_its_first_row():
    whole = load_dataset("blood")
    columns = {name: values[1:] for name, values in whole.columns.items()}
    table = Table(columns, whole.target, whole.labels[1:])
    ends = [found_for(prepare(table, seed, encoding="bucket"), 2).all_trees for seed in SEEDS]
    lowest, highest = np.mean([[100 * end.accuracy for end in pair] for pair in ends], axis=0)
    printed = [published_grid()["blood", 2][name].accuracy for name in BENCHMARKS + PROPOSED]
    assert lowest <= min(printed) <= max(printed) <= highest


def test_test_rows_bring_no_thresholds_of_their_own():
    problem = Problem([[0], [1]], [0, 0], 1, class_names=("no", "yes"))
    found = tie_ranges(problem, HeldOut(np.array([[5]]), np.array([1])), Settings())
    assert found.all_trees.highest.accuracy == 0


def stopping(monkeypatch, stopped, status="time_limit", **changes):
    """The solves with these numbers return their warm start, unproven."""
    numbers, solve = iter(range(6)), ranges.solve

    def stopped_solve(problem, method, settings):
        result = solve(problem, method, settings)
        if next(numbers) in stopped:
            return replace(result, **{"status": status, "tree": settings.warm_start} | changes)
        return result

    monkeypatch.setattr(ranges, "solve", stopped_solve)


@pytest.fixture(scope="module")
def balance():
    return prepare(load_dataset("balance_scale"), 138)


def test_a_stopped_end_says_so_and_lies_inside_the_range(balance, monkeypatch):
    whole = found_for(balance, 5)
    stopping(monkeypatch, {4})
    found = found_for(balance, 5)
    assert found.status == "time_limit"
    assert [end.proven for end in found.all_trees] == [False, True]
    assert found.all_trees.lowest.accuracy == whole.fewest_splits.lowest.accuracy
    assert found.all_trees.lowest.accuracy > whole.all_trees.lowest.accuracy


@pytest.mark.parametrize(("stopped", "has_range"), [(0, False), (1, True)])
def test_no_range_rests_on_an_unproven_optimum(balance, monkeypatch, stopped, has_range):
    stopping(monkeypatch, {stopped}, "out_of_memory")
    found = found_for(balance, 3)
    assert (found.status, found.fewest_splits) == ("out_of_memory", None)
    assert bool(found.all_trees) == has_range


def test_an_end_that_is_not_optimal_is_an_error(balance, monkeypatch):
    stopping(monkeypatch, {2}, "optimal", tree=Leaf(0))
    with pytest.raises(SolverError, match="was proven optimal"):
        found_for(balance, 2)


def test_a_real_time_limit_leaves_optimal_trees():
    """Millions of trees fit these rows without an error, and no search gets through them."""
    random = np.random.default_rng(0)
    codes = random.integers(0, 200, (400, 30))
    problem = Problem(codes[:200], codes[:200, 0] > 100, 6)
    test = HeldOut(codes[200:], random.integers(0, 2, 200))
    found = tie_ranges(problem, test, Settings(time_limit=0.5))
    assert found.status == "time_limit"
    assert [(objective_of(problem, e.tree), e.proven) for e in found.all_trees] == [(0, False)] * 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"min_leaf_rows": 1}, "min_leaf_rows"),
        ({"min_leaf_correct": 1}, "min_leaf_correct"),
        ({"objective": "f1"}, "objective f1"),
        ({"constraints": [StatisticalParity(0.1)], "groups": [0, 1, 0]}, "constraints"),
        ({"weights": [1, np.pi, np.e]}, "fewer digits"),
    ],
)
def test_what_the_test_rows_would_change_is_refused_by_name(options, words):
    problem = Problem([[0], [1], [1]], [0, 1, 1], 1, **options)
    with pytest.raises(UnsupportedError, match=words):
        tie_ranges(problem, HeldOut(problem.codes, problem.labels), Settings())
