from dataclasses import replace

import numpy as np
import pytest
from oracle import optimum, random_problem

import obct
from obct.methods import PAPER_METHODS

pytestmark = [
    pytest.mark.parametrize("solver", ["scip", "gurobi"]),
    pytest.mark.parametrize("method", PAPER_METHODS),
]

OPTIONS = [
    {},
    {"max_splits": 2},
    {"exact_splits": 3},
    {"fewest_splits": True},
    {"min_leaf_correct": 2},
    {"min_leaf_correct": 2, "exact_splits": 2},
    {"split_penalty": 0.7},
    {"max_splits": 4, "fewest_splits": True, "min_leaf_correct": 1},
]


def assert_matches_enumeration(problem, method, solver, preset=None):
    result = obct.solve(problem, method, obct.Settings(solver=solver, solver_preset=preset))
    best = optimum(problem)
    if best is None:
        assert result.status == "infeasible"
        return
    assert result.status == "optimal"
    assert result.objective == pytest.approx(best[0])
    assert result.error_bound == result.train_errors
    assert result.solver == solver
    if problem.fewest_splits:
        assert result.splits == best[1]


def test_random_problems_with_each_option(method, solver):
    first_seed = 100 * PAPER_METHODS.index(method)
    for seed, options in enumerate(OPTIONS, first_seed):
        depth = 1 + seed % 3
        shape = {"rows": 9, "levels": 2} if depth == 3 else {"rows": 11, "levels": 3}
        problem = random_problem(seed, columns=3, depth=depth, **shape, **options)
        other = {"scip": "light", "gurobi": "tree"}[solver]
        assert_matches_enumeration(problem, method, solver, other if seed % 5 < 2 else None)


def test_weights_of_any_scale(method, solver):
    weights = np.random.default_rng(1).random(10)
    for scale in (1e-6, 1e4):
        problem = random_problem(5, rows=10, depth=2, weights=weights * scale)
        assert_matches_enumeration(problem, method, solver)


def test_degenerate_problems(method, solver):
    problem = random_problem(3, depth=2)
    for degenerate in (
        replace(problem, labels=np.zeros(14, int)),
        replace(problem, codes=np.ones((14, 2), int)),
        replace(problem, codes=np.ones((14, 0), int), max_splits=1),
        replace(problem, depth=0),
        replace(problem, min_leaf_correct=14),
    ):
        assert_matches_enumeration(degenerate, method, solver)
