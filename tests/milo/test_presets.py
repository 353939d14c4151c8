from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from oracle import optimum, random_problem

import obct
from obct.errors import InputError
from obct.methods import PAPER_METHODS
from obct.milo import Base, Formulation
from obct.milo.formulations import benders, cut1, flowoct
from obct.milo.guide import tree_guide
from obct.milo.points import Points
from obct.milo.rounding import Rounding
from obct.milo.solvers import solve_model
from obct.scoring import objective_of, violations

on_both_solvers = pytest.mark.parametrize("solver", ["scip", "gurobi"])
SMALL = random_problem(4, rows=12, columns=4, depth=2)
HARD = random_problem(1, rows=26, columns=12, classes=3, depth=2)


def solved(problem, method, solver, preset, **settings):
    settings = obct.Settings(solver=solver, solver_preset=preset, **settings)
    return obct.solve(problem, method, settings)


@on_both_solvers
@pytest.mark.parametrize("preset", [None, "tree", "light", "stock"])
def test_a_result_names_its_preset_and_work(solver, preset):
    for method in ("flowoct", "benders", "cut1-lazy", "cut2-frac2"):
        result, again = (solved(SMALL, method, solver, preset) for _ in range(2))
        assert (result.status, result.objective) == ("optimal", optimum(SMALL)[0])
        assert result.solver_preset == (preset or {"scip": "tree", "gurobi": "stock"}[solver])
        assert result.work == again.work > 0
        assert result.tree == again.tree


def test_an_unknown_preset_is_refused():
    with pytest.raises(InputError, match="did you mean 'tree'"):
        solved(HARD, "flowoct", "scip", "trees")


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_halving_the_thresholds_loses_no_tree(method):
    random = np.random.default_rng(PAPER_METHODS.index(method))
    nodes = 0
    for options in ({}, {"max_splits": 2}, {"fewest_splits": True}):
        codes, labels = random.integers(0, 6, (20, 2)), random.integers(0, 3, 20)
        problem = obct.Problem(codes, labels, 2, **options)
        result = solved(problem, method, "scip", "tree")
        assert (result.status, result.train_errors) == ("optimal", optimum(problem)[0])
        nodes += result.nodes
    assert nodes > 10


@on_both_solvers
@pytest.mark.parametrize("method", PAPER_METHODS)
def test_a_solve_stopped_after_the_root_is_no_worse_than_a_stump(method, solver):
    one_node = {"scip": {"limits/nodes": 1}, "gurobi": {"NodeLimit": 1}}[solver]
    result = solved(HARD, method, solver, "tree", solver_params=one_node)
    assert result.train_errors <= optimum(replace(HARD, depth=1))[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"max_splits": 1},
        {"exact_splits": 1},
        {"exact_splits": 4},
        {"split_penalty": 1.5},
        {"min_leaf_correct": 3, "max_splits": 3},
        {"weights": np.arange(30) / 7},
    ],
)
def test_any_point_rounds_to_a_feasible_tree_no_worse_than_a_stump(options):
    for seed in range(12):
        problem = random_problem(seed, rows=30, levels=3, depth=3, **options)
        formulation = flowoct.build(problem)
        point = np.random.default_rng(seed).random(len(formulation.model.cost))
        tree = Rounding(formulation.structure)(point)
        assert not violations(problem, tree)
        stump = optimum(replace(problem, depth=1, exact_splits=None))[0]
        assert objective_of(problem, tree) <= stump + 1e-9


def without_the_first_feature(problem):
    base = Base(problem, selection=True)
    sums, at_most = base.builder.sums, base.builder.at_most
    base.add_rows()
    base.add_one_leaf_per_row()
    at_most(sums(base.s[:, None, :], 1, base.structure.on_path.T[1:]) - sums(base.q))
    at_most(sums(base.structure.b[:, 0]))
    model = base.structure.model(correct=base.s)
    return Formulation(model, base.structure, point=lambda tree: base.point(tree)[0])


OWN = obct.formulation_method(f"{__name__}:without_the_first_feature")
NO_POINT = obct.formulation_method(f"{__name__}:without_a_point")


def without_a_point(problem):
    return replace(flowoct.build(problem), point=None)


def test_a_formulation_needs_no_point():
    result = solved(SMALL, f"{__name__}:NO_POINT", "scip", "tree")
    assert (result.status, result.objective) == ("optimal", optimum(SMALL)[0])


@pytest.mark.parametrize("build", [benders.build, partial(cut1.build, variant="frac2")])
def test_scip_has_a_tree_before_the_first_cut(build):
    formulation = build(HARD)
    guide = tree_guide(formulation, Points(formulation, 1.0, None))
    model = replace(formulation.model, preset="tree", guide=guide)
    # An objective limit stops the solve as a time limit could: at the first chance.
    stump = optimum(replace(HARD, depth=1))[0]
    settings = obct.Settings(solver="scip", solver_params={"limits/primal": stump})
    solution = solve_model(model, settings)
    assert (solution.nodes, solution.cuts) == (1, 0)
    assert solution.objective <= stump


@on_both_solvers
def test_rounding_cannot_break_the_rows_of_a_users_formulation(solver):
    rest = random_problem(4, rows=20, columns=5, classes=2, depth=2)
    problem = replace(rest, codes=np.column_stack([rest.labels, rest.codes]))
    # Not through obct.solve, whose scorer knows that the problem itself has a better tree.
    settings = obct.Settings(solver=solver, solver_preset="tree")
    outcome = OWN.load()(problem, settings, **OWN.arguments)
    assert outcome.status == "optimal"
    assert outcome.claimed_objective == optimum(rest)[0] > 0
