"""Tables too large to enumerate. Bits and sorted columns share no shallow kernel, so each
checks the other, and the kernels that users get are checked against both."""

from dataclasses import replace

import numpy as np
import pytest

from obct.problem import Problem, Settings
from obct.search import columns, engine, method, state, workspace
from obct.search.workspace import Workspace
from obct.solving import solve


def table(seed, rows, levels, classes, depth):
    random = np.random.default_rng(seed)
    codes = np.column_stack(
        [random.binomial(n - 1, random.uniform(0.2, 0.8), rows) for n in levels]
    )
    codes[:, 0] = random.integers(0, levels[0], rows)
    hidden = (codes - codes.mean(axis=0)) / codes.std(axis=0) @ random.random(len(levels))
    hidden += random.standard_normal(rows)
    labels = np.searchsorted(np.quantile(hidden, np.sort(random.random(classes - 1))), hidden)
    return Problem(codes, labels, depth)


def options_for(problem, seed):
    random, n_rows = np.random.default_rng(seed), problem.n_rows
    weights = [
        None,
        (n_rows / np.bincount(problem.labels).clip(1))[problem.labels],
        random.integers(0, 30, n_rows).astype(float),
        random.lognormal(0, 1, n_rows),
    ][seed % 4]
    sizes = [
        {},
        {},
        {"max_splits": 4},
        {"exact_splits": 2**problem.depth - 2},
        {"split_penalty": 2},
    ]
    return replace(problem, weights=weights, min_leaf_rows=[0, 12, 70][seed % 3], **sizes[seed % 5])


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("seed", range(24))
def test_both_kinds_of_view_agree(seed, classes, monkeypatch):
    problem = options_for(table(seed, 1300, [90, 300, 12, 3, 2, 2], classes, 3), seed)
    usual = solve(problem, "search")
    monkeypatch.setenv("OBCT_CHECKED", "1")
    for name, value in (("SHORT_COLUMN", 1000), ("_MOST_PAIR_SUMS", 0)):
        monkeypatch.setattr(columns, name, value)
        result = solve(problem, "search")
        assert (result.status, result.splits) == ("optimal", usual.splits)
        assert result.objective == pytest.approx(usual.objective, rel=1e-12)


@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("seed", range(20))
def test_ruling_out_columns_loses_no_tree(seed, classes, checked, monkeypatch):
    problem = table(seed, 2000, [900] * (70 if seed % 7 == 0 else 12), classes, 2)
    codes = problem.codes.copy()
    codes[:, -1] += 9 * problem.labels.astype(codes.dtype)  # which leaves the others far behind
    problem = options_for(replace(problem, codes=codes), seed)
    results = []
    for many_rows in (0, 10**6):
        monkeypatch.setattr(workspace, "MANY_ROWS", many_rows)
        results.append(solve(problem, "search"))
    assert {(result.status, result.splits) for result in results} == {
        ("optimal", results[1].splits)
    }
    assert results[0].objective == pytest.approx(results[1].objective, rel=1e-12)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    ("rows", "levels", "depth"),
    [(600, [2] * 24, 5), (300, [200, 200, 9, 2], 4), (50, [50] * 5, 4)],
    ids=["binary", "numeric", "perfect"],
)
def test_any_number_of_threads_gives_one_tree(seed, rows, levels, depth, monkeypatch):
    problem = table(seed, rows, levels, 2 + seed % 2, depth)
    if seed > 4 and rows > 50:
        problem = options_for(problem, seed)
    monkeypatch.setattr(engine, "QUICK_WORK", 20_000)
    monkeypatch.setattr(method, "TIE_WORK", 200_000)
    results = [solve(problem, "search", Settings(threads=n)) for n in (1, 2, 5)]
    assert len({(result.status, result.tree, result.message) for result in results}) == 1


@pytest.mark.parametrize("levels", [[2] * 10, [60, 40, 5]])
def test_a_frontier_equals_one_solve_for_each_size(levels, long_at_once):
    problem = replace(table(3, 300, levels, 2, 4), min_leaf_rows=len(levels) // 2)
    frontiers = [method.frontier(problem, Settings(threads=n)) for n in (1, 3)]
    for budget, (first, second) in enumerate(zip(*frontiers, strict=True)):
        alone = solve(replace(problem, max_splits=budget), "search")
        assert (first.train_errors, first.splits) == (alone.train_errors, alone.splits)
        assert first.tree == second.tree


@pytest.mark.parametrize("seed", range(12))
def test_a_stump_on_a_large_table_sorts_only_its_best_column(seed, monkeypatch):
    problem = options_for(table(seed, 400, [90, 300, 12, 3, 2], 2 + seed % 2, 1), seed)
    usual = solve(problem, "search")
    monkeypatch.setattr(columns, "_MANY_CELLS", 0)
    assert set(Workspace(problem, None, 1).columns.source) != set(range(5))
    assert solve(problem, "search").objective == pytest.approx(usual.objective, rel=1e-12)


@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, lambda a: a[::-1][::-1]]
)
@pytest.mark.parametrize("kind", [np.uint8, np.uint16, np.uint32, np.int64])
def test_any_layout_of_the_codes(layout, kind, either_kernel):
    problem = table(0, 200, [9, 3, 2, 2], 2, 3)
    other = replace(problem, codes=layout(problem.codes.astype(kind)))
    assert solve(other, "search").tree == solve(problem, "search").tree


def test_the_checked_kernels_catch_an_array_that_is_too_short(checked):
    space = Workspace(table(0, 200, [2] * 5, 2, 3), None, 1)
    worker, request = space.workers[0], space.request
    request.depth, request.budget, request.reach = 3, 7, 3
    request.upper = request.work_limit = state.INFINITE
    space.serve(worker, state.FIND)
    worker.pairs.moves.n_bytes = 8  # which is used two levels down, inside the recursion
    with pytest.raises(IndexError, match="_plan_moves left an array"):
        space.serve(worker, state.SOLVE)
