"""Time and memory limits, Ctrl-C, progress and threads."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from sklearn.tree import DecisionTreeClassifier

from obct.errors import InputError, UnsupportedError
from obct.problem import Problem, Settings
from obct.search import method, state
from obct.search.compiling import warm_up
from obct.search.engine import Engine
from obct.search.passes import Passes
from obct.solving import solve
from obct.tree import Leaf


@pytest.fixture(autouse=True)
def compiled():
    warm_up()


def noisy(levels, depth, rows=1500, columns=30, classes=2, **options):
    random = np.random.default_rng(levels)
    codes = random.integers(0, levels, (rows, columns))
    hidden = codes[:, :6] @ random.random(6) / levels + 0.3 * random.standard_normal(rows)
    labels = np.searchsorted(np.quantile(hidden, np.arange(1, classes) / classes), hidden)
    return Problem(codes, labels, depth, **options)


def separable():
    """A perfect tree is found at once, and the smallest takes very long to prove."""
    return noisy(200, 7, rows=120, columns=12)


def cart_errors(problem):
    leaves = None if problem.max_splits is None else problem.max_splits + 1
    cart = DecisionTreeClassifier(
        max_depth=problem.depth,
        max_leaf_nodes=leaves,
        min_samples_leaf=max(problem.min_leaf_rows, 1),
        random_state=0,
    ).fit(problem.codes, problem.labels, sample_weight=problem.weights)
    return problem.row_weights[cart.predict(problem.codes) != problem.labels].sum()


@pytest.mark.parametrize("levels", [2, 500])
@pytest.mark.parametrize(
    "options",
    [{}, {"max_splits": 12}, {"min_leaf_rows": 9}, {"weights": np.linspace(1, 2, 1500)}],
    ids=["plain", "max_splits", "min_leaf_rows", "weights"],
)
@pytest.mark.parametrize(
    ("limit", "status"),
    [({"time_limit": 1e-6}, "time_limit"), ({"memory_limit_mb": 0.001}, "out_of_memory")],
)
def test_the_least_limit_still_gives_carts_accuracy(levels, options, limit, status):
    problem = noisy(levels, 6, classes=3, **options)
    result = solve(problem, "search", Settings(**limit))
    assert result.status == status
    assert result.error_bound < result.train_errors <= cart_errors(problem) + 1e-9


@pytest.mark.parametrize(("levels", "depth"), [(2, 6), (40, 4)])
@pytest.mark.parametrize("threads", [1, 5])
def test_bounds_hold_wherever_the_memory_runs_out(levels, depth, threads, long_at_once):
    problem = noisy(levels, depth, rows=400, columns=11, split_penalty=0.5)
    best = solve(problem, "search").objective
    limits = [Settings(memory_limit_mb=mb / 4, threads=threads) for mb in range(1, 13)]
    results = [solve(problem, "search", limit) for limit in limits]
    stopped = [result for result in results if result.status == "out_of_memory"]
    assert len({result.nodes for result in stopped}) > 1
    assert all(0 < result.objective_bound <= best <= result.objective for result in stopped)


@pytest.mark.parametrize("levels", [2, 500])
def test_the_time_limit_stops_the_search_and_progress_is_reported(levels):
    heard = []
    result = solve(noisy(levels, 8), "search", Settings(time_limit=0.7, on_progress=heard.append))
    assert result.status == "time_limit"
    assert result.build_seconds + result.solve_seconds >= 0.7
    assert result.nodes > 0
    assert heard[-1] == result.trace[-1]
    assert (heard[-1].objective, heard[-1].bound) == (result.objective, result.objective_bound)
    assert 0 <= result.share_done < 0.01
    for before, after in pairwise(result.trace):
        assert before.seconds <= after.seconds
        assert before.objective >= after.objective


def test_a_stopped_search_keeps_a_better_warm_start():
    problem = noisy(2, 4)
    best = solve(problem, "search")
    cold, warm = (
        solve(problem, "search", Settings(memory_limit_mb=0.001, warm_start=start))
        for start in (None, best.tree)
    )
    assert cold.objective > warm.objective == best.objective


def test_a_limit_after_the_errors_are_proven(monkeypatch):
    monkeypatch.setattr(method, "TIE_WORK", 1 << 60)
    settings = Settings(time_limit=1e-6)  # the greedy tree, which no limit stops, is perfect
    result = solve(separable(), "search", settings)
    assert (result.status, result.train_errors) == ("optimal", 0)
    assert "fewer splits" in result.message
    asked = solve(replace(separable(), fewest_splits=True), "search", settings)
    assert (asked.status, asked.train_errors, asked.error_bound) == ("time_limit", 0, 0)


def test_the_work_spent_on_ties_is_bounded_and_repeatable(monkeypatch):
    monkeypatch.setattr(method, "TIE_WORK", 5_000_000)
    first, second = (solve(separable(), "search") for _ in range(2))
    assert (first.status, first.train_errors) == ("optimal", 0)
    assert "fewer splits" in first.message
    assert (first.tree, first.nodes) == (second.tree, second.nodes)


def test_the_bound_on_work_never_cuts_a_proof_short(monkeypatch):
    monkeypatch.setattr(method, "TIE_WORK", 0)
    for problem in (noisy(2, 4), noisy(200, 4, rows=40, columns=6, fewest_splits=True)):
        result = solve(problem, "search")
        assert (result.status, result.message) == ("optimal", "")


def test_ctrl_c_ends_the_search():
    def press(progress):
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        solve(noisy(500, 8), "search", Settings(on_progress=press, threads=3))
    for thread in threading.enumerate():
        if thread.name.startswith("obct-search"):
            thread.join(10)
            assert not thread.is_alive()


def test_threads_solve_side_by_side_and_agree():
    problem = noisy(2, 4)
    with ThreadPoolExecutor(4) as pool:
        trees = set(pool.map(lambda _: solve(problem, "search").tree, range(8)))
    assert trees == {solve(problem, "search").tree}


@pytest.mark.parametrize("limit", [{"time_limit": 1e-6}, {"memory_limit_mb": 1}])
def test_a_stopped_frontier_has_every_size(limit):
    results = method.frontier(noisy(2, 8), Settings(**limit))
    assert len(results) == 256
    assert (results[0].status, results[-1].error_bound) == ("optimal", 0)
    assert results[-1].status == ("time_limit" if "time_limit" in limit else "out_of_memory")
    assert all(result.splits <= budget for budget, result in enumerate(results))
    assert all(a.train_errors >= b.train_errors for a, b in pairwise(results))


def test_what_the_frontier_refuses():
    with pytest.raises(UnsupportedError, match="exact_splits"):
        method.frontier(noisy(2, 2, exact_splits=2))
    with pytest.raises(InputError, match="warm start"):
        method.frontier(noisy(2, 2), Settings(warm_start=Leaf(9)))
    assert {r.status for r in method.frontier(noisy(2, 2, min_leaf_rows=9999))} == {"infeasible"}


def long_passes(problem):
    passes = Passes(Engine(problem, None, 1), 2**problem.depth - 1)
    passes.start_greedily()
    passes.engine.go_long()
    return passes


@pytest.mark.parametrize("penalty", [0, 6])
def test_a_deep_search_passes_through_the_shallower_optima(penalty):
    problem = noisy(200, 8, rows=300, columns=6, split_penalty=penalty)
    passes, seen = long_passes(problem), []

    def stop_before_four_levels(_):
        seen.append(passes.cost)
        if len(seen) == 7 + 6 + 1:  # two levels at depths 2 to 8, then three at 3 to 8
            passes.engine.request.stop = state.OUT_OF_TIME

    passes.on_pass = stop_before_four_levels
    passes.run()
    shallow = solve(replace(problem, depth=3), "search")
    assert passes.engine.costs.objective(seen[7 + 1], 0) <= shallow.objective + 1e-6


@pytest.mark.parametrize("levels", [2, 200])
def test_the_end_of_the_time_goes_to_a_bound(levels, monkeypatch):
    problem = noisy(levels, 4, rows=400, columns=8)
    passes, solve_pass = long_passes(problem), Engine.solve
    request, best = passes.engine.request, solve(problem, "search").train_errors

    def ring_alarms(engine, entry, upper, *others, **named):
        if request.stop == state.TIME_FOR_BOUND and upper >= passes.cost:
            request.stop = state.OUT_OF_TIME
        elif entry.reach == 4 and request.stop == state.RUNNING:
            request.stop = state.TIME_FOR_BOUND
        solve_pass(engine, entry, upper, *others, **named)

    monkeypatch.setattr(Engine, "solve", ring_alarms)
    passes.run()
    assert 0.8 * best < passes.engine.costs.objective(passes.lower, 15) <= best


@pytest.mark.parametrize("levels", [2, 200])
def test_the_share_done_follows_the_work(levels, long_at_once):
    problem = noisy(levels, 5 if levels == 2 else 3, rows=500, columns=20)
    finished, shares = long_passes(problem), []
    finished.run()
    for part in (0.3, 0.6):
        passes = long_passes(problem)
        passes.engine.request.work_limit = int(part * finished.engine.work)
        passes._climb(-1)
        shares.append(passes.share_done())
        assert shares[-1] == pytest.approx(part, abs=0.3)
    assert shares[0] < shares[1]


def test_the_share_done_is_reported_while_the_search_runs():
    class Heard(Exception):
        pass

    def hear(share):
        assert 0 <= share < 1
        raise Heard

    for run in (method.solve, method.frontier):
        with pytest.raises(Heard):
            run(noisy(500, 8), Settings(on_share_done=hear))
