"""`search` and `hull` against `reference`, on seeded tables too large to enumerate."""

from dataclasses import replace

import numpy as np
import pytest
from oracle import expected, random_options

from obct import Problem, Settings, TooLargeError, frontier, solve
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare

# Rows, each column's distinct values, and the depth.
SHAPES = {
    "binary": (400, [2] * 12, 3),
    "deep binary": (150, [2] * 6, 4),
    "numeric": (1500, [1500, 300, 40, 40, 700], 2),
    "deep numeric": (120, [120, 25, 25], 3),
    "mixed": (900, [2, 2, 2, 3, 60], 3),
}


def mid_size(shape, seed):
    """Labels follow a few columns, with more or less noise, so that many trees come close."""
    random, (rows, values, depth) = np.random.default_rng(seed), SHAPES[shape]
    codes = random.integers(0, values, (rows, len(values)))
    signal = np.sin(codes / np.array(values) @ random.normal(0, 3, (len(values), 2))).sum(axis=1)
    signal += random.normal(0, random.choice([0, 0.3, 1.5]), rows)
    classes = random.choice([2, 2, 3, 5])
    labels = np.searchsorted(np.quantile(signal, np.arange(1, classes) / classes), signal)
    return Problem(codes, labels, depth)


def agree(result, best):
    assert result.status == best.status
    if best.status != "infeasible":
        assert result.objective == pytest.approx(best.objective, rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("shape", SHAPES)
def test_search_under_every_option(shape, seed):
    plain = mid_size(shape, seed)
    agree(solve(plain, "search"), solve(plain, "reference"))
    problem = replace(random_options(plain, seed), fewest_splits=seed % 3 == 0)
    best = solve(problem, "reference")
    result = solve(problem, "search", Settings(threads=1 + seed % 2))
    agree(result, best)
    assert result.splits == best.splits or not problem.fewest_splits


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("shape", SHAPES)
def test_hull_under_every_option(shape, seed):
    problem = mid_size(shape, seed)
    problem = random_options(replace(problem, depth=3 if "binary" in shape else 2), seed + 100)
    agree(solve(problem, "hull"), solve(problem, "reference"))


@pytest.mark.parametrize("shape", ["binary", "numeric", "deep numeric"])
def test_the_frontier_and_f1(shape):
    problem = mid_size(shape, 20)
    for size, result in enumerate(frontier(problem)):
        agree(result, solve(replace(problem, max_splits=size), "reference"))
    problem = replace(problem, labels=problem.labels == 1, objective="f1")
    agree(solve(problem, "search"), solve(problem, "reference"))


@pytest.mark.parametrize(
    "row", [row for row in expected("optima") if row["depth"] == "2"], ids=lambda r: r["dataset"]
)
def test_reference_finds_the_known_optima(row):
    problem = prepare(load_dataset(row["dataset"]), int(row["seed"])).problem(2)
    assert solve(problem, "reference").train_errors == int(row["train_errors"])


def test_costs_on_many_classes_copy_no_rows():
    random = np.random.default_rng(0)
    costs = abs(np.arange(100)[:, None] - np.arange(100))
    codes = random.integers(0, 100, (50_000, 8))
    problem = Problem(codes, codes[:, 7] // 50 * 99, 1, cost_matrix=costs)
    result = solve(problem)
    assert (result.method, result.status, result.objective) == ("reference", "optimal", 0)
    with pytest.raises(TooLargeError, match=r"99 copies of each row.*limit of 40,000,000"):
        solve(problem, "search")
    fewer = replace(problem, codes=codes[:, 6:])
    with pytest.raises(TooLargeError, match="limit of 5,000,000 under this time limit"):
        solve(fewer, "search", Settings(time_limit=1))
