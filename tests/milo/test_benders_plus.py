from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from oracle import optimum, random_problem

import obct
from obct.benders_plus.formulation import build
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.methods import METHODS, PAPER_METHODS
from obct.milo.points import Points
from obct.testing import check_method

on_both_solvers = pytest.mark.parametrize("solver", ["scip", "gurobi"])
PARTS = ("groups", "subtrees", "polish")
SWITCHES = [dict(zip(PARTS, on, strict=True)) for on in product([True, False], repeat=3)]
PLUS = METHODS["benders-plus"]


def test_it_is_a_hybrid_and_none_of_the_papers_methods():
    assert PLUS.hybrid
    assert len(PAPER_METHODS) == 14
    assert "benders-plus" not in PAPER_METHODS


@on_both_solvers
@pytest.mark.parametrize("seed", range(len(SWITCHES)))
def test_it_equals_reference_with_any_of_its_parts(seed, solver):
    method = PLUS.with_options(**SWITCHES[seed])
    settings = obct.Settings(solver=solver, time_limit=600)
    depths = (1, 2, 3) if SWITCHES[seed]["subtrees"] else (1, 2)
    assert check_method(method, settings, tables=12, depths=depths, seed=seed) == 12


@on_both_solvers
@pytest.mark.parametrize("seed", range(4))
def test_it_equals_reference_on_deep_trees(seed, solver):
    weights = np.random.default_rng(seed).random(50) * 10.0 ** (3 * seed - 6)
    options = [{}, {"split_penalty": 0.5}, {"weights": weights}, {"objective": "balanced_accuracy"}]
    problem = random_problem(seed, 50, 3, levels=3, classes=3, depth=4 + seed % 2, **options[seed])
    settings = obct.Settings(solver=solver, solver_preset="tree")
    result, best = obct.solve(problem, "benders-plus", settings), obct.solve(problem, "reference")
    assert (result.status, result.objective) == ("optimal", pytest.approx(best.objective))


@on_both_solvers
def test_correct_rows_in_a_leaf_and_degenerate_tables(solver):
    problem = random_problem(3, rows=10, columns=3, depth=3)
    for changed in (
        replace(problem, depth=2, min_leaf_correct=2),
        replace(problem, depth=1, min_leaf_correct=10),
        replace(problem, labels=np.zeros(10, int)),
        replace(problem, codes=np.ones((10, 2), int)),
        replace(problem, codes=np.ones((10, 0), int)),
        replace(problem, depth=0),
        replace(problem, weights=np.arange(10) // 7, exact_splits=4),
    ):
        result, best = obct.solve(changed, PLUS, obct.Settings(solver=solver)), optimum(changed)
        assert (result.status, result.objective) == (
            ("optimal", best[0]) if best else ("infeasible", None)
        )


def random_tree(random, problem, depth):
    if depth == 0 or random.random() < 0.1:
        return obct.Leaf(int(random.integers(problem.n_classes)))
    column, threshold = random.choice(problem.features).tolist()
    below = (random_tree(random, problem, depth - 1) for _ in range(2))
    return obct.Split(column, threshold, *below)


@pytest.mark.parametrize("depth", [2, 3, 4, 5])
def test_no_cut_excludes_any_tree(depth):
    """A cut from one path must hold on all others, even for trees whose lowest levels are best."""
    random = np.random.default_rng(depth)
    options = {"weights": random.random(60), "split_penalty": 0.3 * (depth % 2)}
    problem = random_problem(depth, 60, 3, levels=4, classes=3, depth=depth, **options)
    formulation = build(problem)
    structure, trees = (
        formulation.structure,
        [random_tree(random, problem, depth) for _ in range(30)],
    )
    for tree in trees[:]:
        polish = build(problem).heuristic
        trees.append(polish(formulation.point(tree)))
    points = np.array([formulation.point(tree) for tree in trees])
    assert {Points(formulation, 1.0, None).fault(tree) for tree in trees} == {""}

    lossless, n_cuts = points.copy(), 0
    lossless[:, structure.builder["loss"]] = 0
    for point in lossless:
        cuts = formulation.model.node_separator(point)
        n_cuts += len(cuts)
        assert (cuts.matrix @ points.T <= cuts.rhs[:, None] + 1e-9).all()
    assert n_cuts >= 30


def test_each_part_does_its_work():
    def after_the_root(problem, part):
        method = PLUS.with_options(**{name: name == part for name in PARTS})
        settings = obct.Settings("scip", solver_preset="light", solver_params={"limits/nodes": 1})
        return obct.solve(problem, method, settings)

    problem = random_problem(1, rows=60, columns=4, classes=3, depth=3)
    best, plain = optimum(problem)[0], after_the_root(problem, None)
    assert plain.objective_bound < after_the_root(problem, "groups").objective_bound
    assert plain.objective_bound < after_the_root(problem, "subtrees").objective_bound == best
    assert plain.objective > after_the_root(problem, "polish").objective


def test_search_solves_only_subproblems_of_two_levels(monkeypatch):
    depths, solve = set(), obct.solve
    problem = prepare(load_dataset("balance_scale"), 15).problem(3)

    def watched(subproblem, method):
        depths.add(subproblem.depth)
        return solve(subproblem, method)

    monkeypatch.setattr(obct, "solve", watched)
    result = solve(problem, "benders-plus", obct.Settings(solver="scip"))
    assert (result.status, result.objective) == ("optimal", solve(problem, "reference").objective)
    assert depths == {2}


def test_a_switch_is_true_or_false():
    with pytest.raises(obct.InputError, match="polish of benders-plus is true or false"):
        obct.solve(random_problem(0), PLUS.with_options(polish="no"))
