"""`reference` against plain enumeration, since every larger test leans on it."""

import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from oracle import optimum, random_options, random_problem

from obct.problem import Problem, Settings
from obct.solving import solve


@pytest.mark.parametrize("seeds", np.arange(300).reshape(3, -1).tolist(), ids=min)
def test_it_equals_enumeration_under_every_option(seeds):
    for seed in seeds:
        problem = random_problem(seed, 16, 1 + seed % 3, 2 + seed % 9)
        problem = replace(random_options(problem, seed), fewest_splits=seed % 2 == 0)
        result, best = solve(problem, "reference"), optimum(problem)
        assert result.status == ("optimal" if best else "infeasible"), seed
        if best:
            assert result.objective == pytest.approx(best[0], abs=1e-9), seed
            assert result.splits == best[1] or not problem.fewest_splits, seed


def test_more_rows_can_lower_the_cost_under_a_leaf_size():
    """Thresholds are tried from the middle, where the left side is too small to be split."""
    labels = [0] * 3 + [1] * 3 + [0] * 3 + [1] * 3
    for shift in range(4):
        problem = Problem(np.arange(12)[:, None], np.roll(labels, shift), 2, min_leaf_rows=3)
        assert solve(problem, "reference").objective == optimum(problem)[0]


def test_a_stopped_solve_keeps_a_shallower_tree_and_claims_no_bound():
    random = np.random.default_rng(0)
    codes = random.integers(0, 2000, (2000, 6))
    problem = Problem(codes, (codes[:, 0] > 900) ^ (random.random(2000) < 0.2), 6)
    steps = []
    result = solve(problem, "reference", Settings(time_limit=0.3, on_progress=steps.append))
    assert (result.status, result.objective_bound) == ("time_limit", 0)
    assert result.objective <= solve(replace(problem, depth=1)).objective
    assert all(step.objective >= result.objective for step in steps)


def test_it_runs_uncompiled():
    code = (
        "import obct; from obct.reference.method import divide\n"
        "assert not hasattr(divide, 'py_func')\n"
        "problem = obct.Problem([[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 1, 0], 2)\n"
        "print(obct.solve(problem, 'reference').train_errors)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment) == b"0\n"
