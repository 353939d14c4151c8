"""Limits, edge cases and the LP bound of `hull`, and sizes that plain enumeration cannot reach."""

import math
import signal
import threading
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pytest
from oracle import expected, needs_mirror, optimum, random_problem
from scipy import sparse
from scipy.optimize import linprog
from unfair import biased

from obct import constraints as c
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.errors import TooLargeError, UnsupportedError
from obct.hull import method
from obct.hull.listing import expanding, graph, hashing, levels, subtrees
from obct.hull.listing.integer import flow_model
from obct.hull.regions import stumps
from obct.hull.shared import scanning
from obct.hull.shared.formulating import make_program
from obct.hull.shared.proof import Proof
from obct.problem import Achieved, Settings
from obct.solving import solve
from obct.tree import Leaf

SCIP = Settings(solver="scip")


def hard_problem():
    return biased(0, 997, 16, 4, c.EqualizedOdds(0.005), groups=5)


def best_with_parity(problem, tolerance):
    """By a table of the fewest errors for each count of positives in the two groups."""
    sizes = np.bincount(problem.groups)
    known = {}

    def table(rows, depth):
        key = rows.tobytes(), depth
        if key not in known:
            errors = np.full(np.bincount(problem.groups[rows], minlength=2) + 1, np.inf)
            errors[0, 0] = problem.labels[rows].sum()
            errors[-1, -1] = len(rows) - problem.labels[rows].sum()
            for right in problem.codes[rows].T.astype(bool) if depth else ():
                first, second = table(rows[~right], depth - 1), table(rows[right], depth - 1)
                for a, b in np.argwhere(first < np.inf):
                    part = errors[a : a + second.shape[0], b : b + second.shape[1]]
                    np.minimum(part, first[a, b] + second, out=part)
            known[key] = errors
        return known[key]

    errors = table(np.arange(problem.n_rows), problem.depth)
    a, b = np.indices(errors.shape)
    return errors[abs(a * sizes[1] - b * sizes[0]) <= tolerance * sizes.prod() + 1e-9].min()


@pytest.mark.parametrize("seed", range(2))
def test_tight_parity_with_many_subtrees(seed):
    for depth, tolerance in ((3, 0), (3, 0.01), (4, 0), (4, 0.002)):
        problem = biased(seed, 90, 6, depth, c.StatisticalParity(tolerance))
        result = solve(problem, "hull", SCIP)
        assert (result.status, result.objective) == (
            "optimal",
            best_with_parity(problem, tolerance),
        )


def test_relaxation_is_the_optimum_without_inequalities():
    for seed in range(30):
        problem = random_problem(seed, rows=30, levels=3, split_penalty=seed % 3 / 2)
        assert method.relaxation(problem, SCIP) == pytest.approx(optimum(problem)[0], abs=1e-7)


def test_relaxation_is_the_lp_of_the_whole_formulation():
    fractional = 0
    for seed in range(12):
        constraints = c.EqualizedOdds(0.05), c.MinRecall(0.7)
        problem = biased(seed, 60, 5, 3, *constraints, groups=2 + seed % 2, max_splits=4)
        program = make_program(problem)
        model, *_ = flow_model(program, levels.list_states(program, math.inf)[0])
        flow, side = model.rows
        whole = linprog(model.cost, side.matrix, side.rhs, sparse.csr_array(flow.matrix), flow.rhs)
        bound = method.relaxation(problem, SCIP)
        assert bound == pytest.approx(whole.fun, abs=1e-5)
        fractional += bound % 1 > 0.01
    assert fractional > 6


def test_relaxation_of_impossible_inequalities_is_infinite():
    problem = biased(0, 60, 3, 2, c.MinRecall(1, positive=0), c.MinRecall(1, positive=1))
    assert method.relaxation(problem, SCIP) == math.inf


def test_infeasible_names_the_constraints():
    problem = biased(0, 60, 3, 2, c.MinRecall(1), c.MinPrecision(1), max_splits=2)
    result = solve(problem, "auto", SCIP)
    assert (result.method, result.status, result.tree) == ("hull", "infeasible", None)
    for words in ("recall at least 1", "precision at least 1", "max_splits 2"):
        assert words in result.message


@pytest.mark.parametrize("constraints", [(), (c.StatisticalParity(0), c.MaxColumnReuse(1))])
def test_degenerate_problems(constraints):
    problem = biased(0, 30, 3, 2, *constraints)
    minority = np.bincount(problem.labels).min()
    for changes, errors in (
        ({"depth": 0}, minority),
        ({"max_splits": 0}, minority),
        ({"codes": np.empty((30, 0), dtype=int)}, minority),
        ({"codes": np.ones((30, 2), dtype=int)}, minority),
        ({"labels": np.zeros(30, dtype=int)}, 0),
        ({"codes": [[1]], "labels": [1], "groups": [0]}, 0),
        ({"split_penalty": 1e15 + 0.5}, minority),
    ):
        result = solve(replace(problem, **changes), "hull", SCIP)
        assert (result.status, result.train_errors, result.splits) == ("optimal", errors, 0)


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 0.1, 1e12, 1e200])
def test_the_scale_of_the_weights_does_not_matter(scale):
    weights = np.random.default_rng(0).integers(1, 5, 80)
    problem = biased(1, 80, 5, 3, c.StatisticalParity(0.02, weighted=True), weights=weights)
    plain = solve(problem, "hull", SCIP)
    scaled = solve(replace(problem, weights=weights * scale), "hull", SCIP)
    assert scaled.status == "optimal"
    assert scaled.objective / scale == pytest.approx(plain.objective)


def test_many_thresholds():
    problem = random_problem(3, rows=150, columns=2, levels=300, depth=2, max_splits=2)
    assert solve(problem, "hull", SCIP).objective == optimum(problem)[0]


def test_time_limit_keeps_a_valid_bound_and_the_warm_start():
    problem = hard_problem()
    start = solve(replace(problem, depth=2), "hull", SCIP)
    steps = []
    settings = replace(SCIP, time_limit=0.5, warm_start=start.tree, on_progress=steps.append)
    result = solve(problem, "hull", settings)
    assert result.status == "time_limit"
    assert result.objective_bound < result.objective <= start.objective
    assert result.constraints[0].satisfied
    assert steps[-1] == result.trace[-1]
    assert [step.bound for step in result.trace] == sorted(step.bound for step in result.trace)


def test_every_moment_of_stopping_gives_a_valid_answer(monkeypatch):
    problem = biased(2, 90, 6, 3, c.StatisticalParity(0.01), c.MaxColumns(3))
    best = solve(problem, "hull", SCIP).objective
    bounds = set()
    for checks in range(0, 90, 7):
        left = count(checks, -1)
        monkeypatch.setattr(Proof, "seconds_left", lambda _, left=left: next(left))
        result = solve(problem, "hull", SCIP)
        assert result.objective_bound <= best <= result.objective
        bounds.add(result.objective_bound)
    assert len(bounds) > 1


def test_ctrl_c_ends_the_solve_and_its_thread():
    def interrupt(step):
        if threading.active_count() > before:
            signal.raise_signal(signal.SIGINT)

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        solve(hard_problem(), "hull", replace(SCIP, time_limit=60, on_progress=interrupt))
    assert threading.active_count() == before


def test_a_model_without_constraints_that_is_too_large_to_list_is_divided():
    problem = biased(0, 300, 8, 4, levels=3)
    result = solve(problem, "hull", replace(SCIP, memory_limit_mb=1))
    assert (result.status, result.objective) == ("optimal", solve(problem, "reference").objective)
    with pytest.raises(TooLargeError, match=r"reduce the depth \(4\) or the binary features"):
        method.relaxation(problem, replace(SCIP, memory_limit_mb=1))


@pytest.mark.parametrize("depth", [1, 2, 3, 6])
def test_no_size_is_refused_under_constraints(depth):
    method.warm_up()
    problem = biased(0, 3000, 30, depth, c.StatisticalParity(0.01), levels=2000)
    result = solve(problem, "auto", Settings(time_limit=0.5, memory_limit_mb=100))
    assert result.status in ("optimal", "time_limit")
    assert result.constraints[0].satisfied


def test_a_proof_that_outgrows_the_memory_keeps_its_tree():
    problem = biased(0, 997, 12, 3, c.EqualizedOdds(0.005), groups=5)
    result = solve(problem, "hull", replace(SCIP, memory_limit_mb=5))
    assert result.status == "out_of_memory"
    assert 0 < result.objective_bound < result.objective


def test_a_foreign_constraint_is_refused():
    @dataclass
    class OnlyLeaves:
        def check(self, problem, tree):
            return Achieved("only leaves", 0, isinstance(tree, Leaf))

    with pytest.raises(UnsupportedError, match=r"OnlyLeaves.*LeafConstraint"):
        solve(biased(0, 20, 2, 1, OnlyLeaves()), "hull", SCIP)


def test_no_solve_compiles_after_the_warm_up():
    method.warm_up()
    for dtype in (np.uint8, np.int32, np.uint64):
        problem = biased(0, 40, 4, 3, c.MaxColumns(2), c.MinRecall(0.9), min_leaf_correct=1)
        solve(replace(problem, codes=np.asfortranarray(problem.codes, dtype)), "hull", SCIP)
        problem = biased(0, 400, 4, 2, c.StatisticalParity(0.01), levels=250)
        problem = replace(problem, codes=problem.codes.astype(dtype))
        solve(problem, "hull", replace(SCIP, memory_limit_mb=20))
    modules = expanding, graph, hashing, subtrees, stumps, scanning
    compiled = [f for module in modules for f in vars(module).values() if hasattr(f, "stats")]
    called = [f for f in compiled if not f.targetoptions.get("no_cpython_wrapper")]
    assert len(set(called)) == 10
    assert {len(f.signatures) for f in called} == {1}


@needs_mirror
def test_known_optima():
    rows = [row for row in expected("optima.csv") if row["encoding"] == "onehot"]
    rows = [row for row in rows if row["depth"] in "23"][::3] + expected("size_frontier.csv")[::7]
    tables = {name: load_dataset(name) for name in {row["dataset"] for row in rows}}
    for row in rows:
        limit = int(row["max_splits"]) if "max_splits" in row else None
        data = prepare(tables[row["dataset"]], int(row["seed"]))
        result = solve(data.problem(int(row["depth"]), max_splits=limit), "hull", SCIP)
        assert (result.status, result.train_errors) == ("optimal", int(row["train_errors"])), row
