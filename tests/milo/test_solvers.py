from dataclasses import replace

import numpy as np
import pytest
from oracle import expected, needs_mirror, optimum, random_problem

import obct
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.errors import InputError, LicenceError, TooLargeError
from obct.methods import METHODS, PAPER_METHODS, load_object
from obct.milo.solvers import resolve_solver
from obct.milo.solvers.gurobi_licence import is_unlimited
from obct.scoring import objective_of
from obct.tree import Leaf, Split

on_both_solvers = pytest.mark.parametrize("solver", ["scip", "gurobi"])
HARD = random_problem(1, rows=26, columns=12, classes=3, depth=3)
TREE = Split(0, 0, Split(1, 0, Leaf(0), Leaf(1)), Leaf(1))


@pytest.mark.parametrize("method", PAPER_METHODS)
def test_a_trees_point_is_feasible_and_worth_its_errors(method):
    problem = random_problem(2, depth=3)
    options = dict(METHODS[method].arguments)
    formulation = load_object(options.pop("builder"))(problem, **options)
    model, point = formulation.model, formulation.point(TREE)
    assert max(rows.violation(point).max() for rows in model.rows + model.lazy_rows) <= 0
    assert not (model.integer_separator and len(model.integer_separator(point)))
    assert model.cost @ point + model.offset == objective_of(problem, TREE)
    assert formulation.structure.tree(point) == TREE


@on_both_solvers
@pytest.mark.parametrize("method", ["flowoct", "benders", "mcf1", "cut2-frac1"])
def test_the_solver_takes_the_warm_start(method, solver):
    problem = replace(HARD, depth=2)
    start = obct.solve(problem, "search").tree
    one_node = {"scip": {"limits/nodes": 1}, "gurobi": {"NodeLimit": 1}}[solver]
    settings = obct.Settings(solver=solver, warm_start=start, solver_params=one_node)
    first = next(step for step in obct.solve(problem, method, settings).trace if step.objective)
    assert first.objective == pytest.approx(objective_of(problem, start))


@on_both_solvers
@pytest.mark.parametrize("seconds", [1e-6, 0.3])
@pytest.mark.parametrize("method", ["flowoct", "benders", "cut1-lazy", "cut2-frac3"])
def test_a_time_limit_leaves_a_tree_and_a_valid_bound(method, seconds, solver):
    problem = replace(HARD, depth=2 if solver == "gurobi" and "lazy" in method else 3)
    result = obct.solve(problem, method, obct.Settings(solver=solver, time_limit=seconds))
    assert result.status == "time_limit" or seconds > 0.1
    assert result.error_bound <= optimum(problem)[0] <= result.train_errors
    correct = problem.n_rows - result.train_errors
    assert result.gap == pytest.approx((result.train_errors - result.error_bound) / correct)


@on_both_solvers
def test_a_users_gap_is_not_called_optimal(solver):
    loose = {"scip": {"limits/absgap": 1000}, "gurobi": {"MIPGapAbs": 1000}}[solver]
    result = obct.solve(HARD, "flowoct", obct.Settings(solver=solver, solver_params=loose))
    assert result.status == "time_limit"


@on_both_solvers
def test_the_log_goes_to_its_file_and_progress_to_the_caller(solver, tmp_path, capfd):
    steps = []
    settings = obct.Settings(solver=solver, log_path=tmp_path / "log", on_progress=steps.append)
    result = obct.solve(random_problem(2, depth=2), "mcf1", settings)
    assert solver in (tmp_path / "log").read_text().lower()
    assert capfd.readouterr().out == ""
    assert steps[-1].objective == pytest.approx(result.train_errors)


@pytest.mark.parametrize("method", ["flowoct", "cut2-upfront", "cut2-lazy"])
def test_scip_skips_the_symmetry_detection_that_ignores_time_limits(method, tmp_path):
    settings = obct.Settings(solver="scip", log_path=tmp_path / "log")
    obct.solve(random_problem(2, depth=2), method, settings)
    log = (tmp_path / "log").read_text()
    assert "presolved problem" in log
    assert "symmetry computation" not in log


@on_both_solvers
def test_an_interrupt_in_a_callback_reaches_the_caller(solver):
    def interrupt(step):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        obct.solve(HARD, "benders", obct.Settings(solver=solver, on_progress=interrupt))


@on_both_solvers
def test_a_misspelt_parameter_is_named(solver):
    with pytest.raises(InputError, match="no parameter 'Thread'"):
        obct.solve(HARD, "flowoct", obct.Settings(solver=solver, solver_params={"Thread": 2}))


def test_a_model_past_the_memory_limit_is_refused():
    with pytest.raises(TooLargeError, match="reduce the depth"):
        obct.solve(replace(HARD, depth=12), "mcf2", obct.Settings(memory_limit_mb=500))


def test_the_small_gurobi_licence():
    if is_unlimited():
        pytest.skip("this machine has a full Gurobi licence")
    assert resolve_solver("auto") == "scip"
    problem = random_problem(0, rows=200, depth=2)
    with pytest.raises(LicenceError, match=r"^This model is over the 2,000 rows[^.]*\.$"):
        obct.solve(problem, "cut2-upfront", obct.Settings(solver="gurobi"))


@needs_mirror
@pytest.mark.parametrize("method", ["flowoct", "cut2-frac2"])
def test_a_real_instance_has_its_known_optimum(method):
    row = next(r for r in expected("optima.csv") if (r["dataset"], r["depth"]) == ("monk3", "2"))
    problem = prepare(load_dataset("monk3"), int(row["seed"])).problem(2)
    result = obct.solve(problem, method)
    assert (result.status, result.train_errors) == ("optimal", int(row["train_errors"]))
    assert np.isclose(result.trace[-1].bound, result.train_errors)
