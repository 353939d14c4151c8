"""`hull` under large constraints, under a clock of our own, and without its compiler."""

import os
import subprocess
import sys
import time
import tracemalloc
from dataclasses import replace
from itertools import count

import numpy as np
import pytest
from unfair import biased

from obct import constraints as c
from obct.constraints.linear import Inequalities, Term
from obct.errors import InputError, TooLargeError
from obct.hull import method, proving
from obct.hull.listing import levels
from obct.hull.shared.formulating import make_program
from obct.hull.shared.proof import Proof
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.search import method as search
from obct.solving import solve
from obct.solving.reductions import solve_f1
from obct.tree import Leaf, Split, with_splits


def crowded(classes, groups, constraint, columns=3):
    rows = np.arange(2 * classes * groups)
    codes = np.random.default_rng(0).integers(0, 4, (len(rows), columns))
    groups = rows // classes % groups
    return Problem(codes, rows % classes, 2, groups=groups, constraints=[constraint])


@pytest.mark.parametrize(
    ("problem", "inequalities"),
    [
        (crowded(30, 10, c.EqualizedOdds(0.05)), 30 * 2 * 90),
        (crowded(100, 10, c.StatisticalParity(0.05)), 100 * 90),
        (crowded(2, 2, c.MaxColumnReuse(1), columns=20_000), 20_000),
    ],
)
def test_many_inequalities_take_little_memory(problem, inequalities):
    tracemalloc.start()
    try:
        program = make_program(problem)
        valued, _ = program.evaluate(Split(0, 1, Leaf(0), Split(0, 2, Leaf(1), Leaf(0))))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(program.upper) == inequalities
    assert peak < 250e6  # as dense arrays they take from 390 MB to 7 GB, for each copy
    achieved = problem.constraints[0].check(problem, valued.tree)
    assert (valued.sums <= program.upper).all() == achieved.satisfied


@pytest.mark.parametrize("constraint", [c.StatisticalParity(0.1), c.EqualOpportunity(0.1)])
def test_too_many_inequalities_are_refused_before_any_search(constraint, monkeypatch):
    monkeypatch.setattr(search, "solve", None)
    with pytest.raises(TooLargeError, match=r"99,200 inequalities.*are 50,000 and 4,000,000"):
        solve(crowded(100, 32, constraint), "hull")


@pytest.mark.parametrize(
    ("forms", "cause"),
    [
        (Inequalities([Term()], [1]), "must yield Inequalities, SplitLimit or Budget, not a list"),
        ([Inequalities([Term()], 1)], "must give `upper` as a list"),
        ([Inequalities([Term(label=[0, 1])], [1])], "must give each field of a term"),
    ],
)
def test_a_slip_in_the_forms_of_a_new_constraint_is_named(forms, cause):
    class Slip(c.MinRecall):
        def forms(self, problem):
            return forms

    with pytest.raises(InputError, match=f"Slip.forms {cause}"):
        solve(crowded(2, 2, Slip(0.5)), "hull")


def test_too_many_coefficients_or_thresholds_are_refused():
    with pytest.raises(TooLargeError, match="23,040 inequalities with 12,451,840 coefficients"):
        solve(crowded(256, 10, c.StatisticalParity(0.1)), "hull")
    with pytest.raises(TooLargeError, match="thresholds, not 4,294,967,296"):
        solve(Problem([[0], [2**32]], [0, 1], 1), "hull")


@pytest.mark.parametrize(("depth", "levels"), [(2, 500), (3, 2), (3, 30)])
def test_a_finished_solve_has_the_same_tree_however_little_time_is_left(depth, levels, monkeypatch):
    method.warm_up()
    problem = biased(1, 60, 4, depth, c.StatisticalParity(0.3), levels=levels)
    if levels == 500:
        monkeypatch.setattr(proving, "_MOST_LISTED_FEATURES", 0)
    unhurried = solve(problem, "hull")
    assert unhurried.status == "optimal"
    # The clock stands still, but for the time that the first search seems to take.
    now, delays, real = [0.0], [], search.solve
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def slow(*arguments, **options):
        outcome = real(*arguments, **options)
        now[0] += delays.pop() if delays else 0
        return outcome

    monkeypatch.setattr(search, "solve", slow)
    for limit, delay in (60, 0), (60, 59.5), (0.5, 0):
        delays[:] = [delay]
        assert solve(problem, "hull", Settings(time_limit=limit)).tree == unhurried.tree


@pytest.mark.parametrize("seed", range(12))
def test_the_best_tree_for_f1_is_the_same_if_early_rounds_are_cut_short(seed):
    problem = replace(biased(seed, 24, 5, 2, c.StatisticalParity(0.1)), objective="f1")
    unhurried, rounds = solve_f1(method.solve, problem, Settings()), count()

    def hurried(each, settings):
        if next(rounds):
            return method.solve(each, settings)
        # The best of the trees that test the last columns first: as good, but another one.
        mirror = replace(problem, codes=problem.codes[:, ::-1])
        tree = with_splits(solve(mirror).tree, lambda column, threshold: (4 - column, threshold))
        return Outcome(status="time_limit", tree=tree)

    outcome = solve_f1(hurried, problem, Settings(time_limit=1e6))
    assert (outcome.status, outcome.tree) == ("optimal", unhurried.tree)


def test_a_solve_that_is_stopped_at_any_moment_is_unfinished_or_the_same(monkeypatch):
    method.warm_up()
    monkeypatch.setattr(proving, "_MOST_LISTED_FEATURES", 0)
    problem = biased(2, 60, 3, 2, c.StatisticalParity(0.05), levels=20)
    unhurried, statuses = solve(problem, "hull"), set()
    for checks in (2**power for power in range(13)):
        left = count(checks, -1)
        monkeypatch.setattr(Proof, "seconds_left", lambda _, left=left: next(left))
        result = solve(problem, "hull")
        assert result.status == "time_limit" or result.tree == unhurried.tree
        statuses.add(result.status)
    assert statuses == {"time_limit", "optimal"}


@pytest.mark.parametrize("constraints", [(), (c.StatisticalParity(0.1),), (c.MaxColumns(1),)])
def test_a_listing_that_is_cut_short_proves_nothing_but_gives_a_good_tree(constraints, monkeypatch):
    method.warm_up()
    problem = biased(0, 200, 8, 4, *constraints)
    shallow = solve(replace(problem, depth=2), "hull")
    assert shallow.splits
    monkeypatch.setattr(levels, "_WORK_PER_CALL", 1)
    monkeypatch.setattr(proving, "list_states", lambda *given: levels.list_states(*given[:2], 0))
    result = solve(problem, "hull")
    assert (result.status, result.objective_bound) == ("time_limit", 0)
    assert result.objective <= shallow.objective


def test_with_no_time_at_all_the_top_of_the_plain_tree_is_kept(monkeypatch):
    method.warm_up()
    problem = biased(0, 300, 8, 3, c.MaxColumns(1), levels=10)
    monkeypatch.setattr(Proof, "seconds_left", lambda _: 0.0)
    monkeypatch.setattr(proving, "_MOST_LISTED_FEATURES", 0)
    result = solve(problem, "hull")
    assert result.status == "time_limit"
    assert result.train_errors < np.bincount(problem.labels).min()


def test_a_first_search_that_is_stopped_gives_up_the_proof_but_not_the_tree(monkeypatch):
    problem = biased(0, 300, 6, 3, c.StatisticalParity(0.05), levels=20)
    shallow, real = solve(replace(problem, depth=1), "hull"), search.solve
    monkeypatch.setattr(search, "solve", lambda *a: replace(real(*a), status="time_limit"))
    monkeypatch.setattr(proving, "_PATIENCE", 0)
    result = solve(problem, "hull")
    assert result.status == "time_limit"
    assert 0 < result.objective_bound < result.objective < shallow.objective


def test_the_kernels_run_uncompiled_and_agree():
    script = """
from unfair import biased
from obct import constraints as c, solve
from obct.hull import proving
problem = biased(0, 70, 3, 2, c.StatisticalParity(0.05), levels=4, min_leaf_rows=2)
print(solve(problem, "hull").objective)
proving._MOST_LISTED_FEATURES = 0
print(solve(problem, "hull").objective)
"""
    settings = {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(sys.path)}
    ended = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | settings, capture_output=True, text=True
    )
    problem = biased(0, 70, 3, 2, c.StatisticalParity(0.05), levels=4, min_leaf_rows=2)
    assert (ended.stdout.split(), ended.stderr) == ([str(solve(problem).objective)] * 2, "")
