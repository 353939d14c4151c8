"""Counts against a plain enumeration, and against the published ones."""

import math
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from oracle import random_options, random_problem

from obct import MaxColumns, Problem
from obct.counting import count_trees, recursion
from obct.errors import TooLargeError, UnsupportedError


def trees_by_objective(problem):
    """Every tree's objective, with no pruning and no merging of tests."""
    costs = problem.unit_costs[problem.labels] * problem.row_weights[:, None]
    tests = [frozenset(np.flatnonzero(test).tolist()) for test in problem.binary_matrix().T]

    @cache
    def trees(rows, depth):
        found = Counter()
        if len(rows) >= max(problem.min_leaf_rows, 1):
            found[costs[sorted(rows)].sum(axis=0).min(), 0] = 1
        for test in tests if depth and found else ():
            for (left_loss, left_size), lefts in trees(rows - test, depth - 1).items():
                for (loss, size), rights in trees(rows & test, depth - 1).items():
                    found[round(left_loss + loss, 11), left_size + size + 1] += lefts * rights
        return found

    objectives = Counter()
    for (loss, size), count in trees(frozenset(range(problem.n_rows)), problem.depth).items():
        if problem.max_splits is None or size <= problem.max_splits:
            objectives[loss + size * problem.split_penalty] += count
    return objectives


def check(problem, slacks):
    objectives = trees_by_objective(problem)
    for most in (min(objectives) + slack + 1e-9 for slack in slacks):
        assert count_trees(problem, most) == sum(n for at, n in objectives.items() if at <= most)


@pytest.mark.parametrize("seed", range(120))
def test_counts_equal_enumeration(seed):
    problem = random_problem(seed, rows=13, columns=3 + seed % 2, levels=4, depth=seed % 5)
    problem = random_options(problem, seed)
    check(replace(problem, exact_splits=None), [-0.001, 0, 1, 2.5, 1000])


@pytest.mark.parametrize(
    ("rows", "columns", "levels", "depth"), [(300, 3, 6, 3), (150, 70, 2, 2), (90, 2, 60, 2)]
)
def test_more_rows_and_tests_than_one_word_holds(rows, columns, levels, depth):
    problem = random_problem(1, rows, columns, levels, classes=2, depth=depth, min_leaf_rows=5)
    check(problem, [0, 3])


def test_a_count_past_64_bits_is_exact():
    copies, depth = 50, 4
    cube = (np.arange(2**depth)[:, None] >> np.arange(depth)) & 1
    parity = Problem(cube.repeat(copies, axis=1), cube.sum(axis=1) % 2, depth)
    # Only a full tree is right, and each node may test any copy of any bit that is still open.
    expected = math.prod((copies * (depth - level)) ** 2**level for level in range(depth))
    assert count_trees(parity, 0) == expected > 2**64


def test_sums_of_decimals_are_within_their_own_limit():
    problem = Problem(np.zeros((4, 1), int), np.array([0, 0, 0, 1]), 1, np.array([0.1] * 3 + [5]))
    assert (count_trees(problem, 0.3), count_trees(problem, 0.3 - 1e-9)) == (1, 0)


@pytest.mark.parametrize(("rows", "depth"), [(300, 6), (4000, 2)])
def test_too_long_a_count_says_so(rows, depth):
    random = np.random.default_rng(0)
    problem = Problem(random.integers(0, rows, (rows, 8)), random.integers(0, 2, rows), depth)
    with pytest.raises(TooLargeError, match=r"too large to finish in 0\.05 s"):
        count_trees(problem, rows, time_limit=0.05)


def test_too_large_a_table_or_cache_says_so(monkeypatch):
    ids = np.arange(40_000)
    with pytest.raises(TooLargeError, match="39,999 possible tests on 40,000 rows"):
        count_trees(Problem(ids[:, None], ids % 2, 2), 0)
    monkeypatch.setattr(recursion, "MOST_BYTES", 1000)
    with pytest.raises(TooLargeError, match="memory"):
        count_trees(random_problem(0, depth=4), 14)


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"objective": "f1"}, "f1"),
        ({"constraints": (MaxColumns(1),)}, "constraints"),
        ({"exact_splits": 1}, "exact_splits"),
        ({"min_leaf_correct": 1}, "min_leaf_correct"),
    ],
)
def test_what_does_not_add_up_is_refused_by_name(options, name):
    with pytest.raises(UnsupportedError, match=name):
        count_trees(random_problem(0, classes=2, **options), 5)
