"""Weights of very different sizes, against enumeration in exact arithmetic."""

from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from oracle import errors_by_size, random_problem

import obct
from obct.milo.scaling import Scale
from obct.tree import predict

METHODS = ("flowoct", "benders", "mcf1", "cut1-lazy", "cut2-frac3", "benders-plus")
on_both_solvers = pytest.mark.parametrize("solver", ["scip", "gurobi"])


def solved_and_exact(problem, method, solver):
    """The result, and the exact (objective, splits) of its tree and of the best one."""
    result = obct.solve(problem, method, obct.Settings(solver=solver))
    weights = np.array([Fraction(weight) for weight in problem.row_weights.tolist()])
    limits = {"min_leaf_rows": 0, "min_leaf_correct": 0, "n_classes": problem.n_classes}
    costs = {"weights": weights, "unit_costs": 1 - np.eye(problem.n_classes, dtype=int)}
    exact = SimpleNamespace(**vars(problem) | limits | costs)
    penalty = Fraction(problem.split_penalty)
    best = min((errors + penalty * size, size) for size, errors in errors_by_size(exact).items())
    errors = weights[predict(result.tree, problem.codes) != problem.labels].sum()
    return result, (errors + penalty * result.splits, result.splits), best


@on_both_solvers
@pytest.mark.parametrize(
    ("class_weights", "options"),
    [
        ([1, 10**10], {}),
        ([10**10, 1], {"fewest_splits": True}),
        ([1e-12, 1], {}),
        ([1, 10**6, 10**12], {}),
        ([3, 10**10, 2 * 10**10], {"split_penalty": 2}),
        ([1, 1], {"split_penalty": 1e-10}),
        ([1, 1_000_003, 1_000_004], {}),
    ],
)
def test_class_weights_far_apart_are_solved_exactly(class_weights, options, solver):
    for seed, method in enumerate(METHODS):
        problem = random_problem(seed, rows=18, classes=len(class_weights), depth=2, **options)
        problem = replace(problem, weights=np.array(class_weights)[problem.labels])
        result, found, best = solved_and_exact(problem, method, solver)
        assert (result.status, found[0]) == ("optimal", best[0])
        assert found == best or not problem.fewest_splits


@on_both_solvers
def test_weights_that_no_solver_resolves_get_a_true_bound_and_no_proof(solver):
    for seed, method in enumerate(METHODS):
        weights = 10 ** np.random.default_rng(seed).permutation(np.linspace(-7, 7, 18))
        problem = random_problem(seed, rows=18, depth=2, weights=weights)
        result, _, best = solved_and_exact(problem, method, solver)
        assert result.status == "heuristic"
        assert "too wide a range" in result.message
        assert result.objective_bound <= best[0]


def test_a_bound_on_narrowed_weights_holds_for_the_given_ones():
    weights = np.array([1, 1, 2, 10**6, 3 * 10**6, 10**13])
    scale = Scale(random_problem(0, rows=6, weights=weights))
    subsets = (np.arange(64)[:, None] >> np.arange(6)) & 1
    given, narrowed = subsets @ weights, subsets @ scale.problem.weights
    assert narrowed.max() < 100
    assert [scale.original(value) for value in narrowed] == given.tolist()
    for bound in np.arange(0, narrowed.max(), 0.25):
        assert scale.original(bound) <= given[narrowed >= bound].min()
