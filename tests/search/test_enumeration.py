"""The search against plain enumeration, with every option and their combinations.

All of this runs on the checked kernels, and most of it on both kinds of view.
"""

from dataclasses import replace

import numpy as np
import pytest
from oracle import errors_by_size, optimum, random_problem

from obct.problem import Problem, Settings
from obct.search import columns as search_columns
from obct.search import engine, workspace
from obct.search.method import frontier
from obct.solving import solve
from obct.tree import Leaf, Split

pytestmark = pytest.mark.usefixtures("checked")

SHAPES = {
    "binary": {"rows": 40, "columns": 5, "levels": 2},
    "numeric": {"rows": 18, "columns": 2, "levels": 12},
    "mixed": {"rows": 24, "columns": 3, "levels": 5},
}


def with_random_options(problem, seed):
    random = np.random.default_rng([seed, 1])
    weights = [
        None,
        None,
        None,
        random.random(problem.n_rows),
        random.integers(0, 3, problem.n_rows) / 10 + (np.arange(problem.n_rows) == 0),
        (1 / np.arange(1, 9))[problem.labels],
        np.full(problem.n_rows, 0.3),
        random.random(4)[random.integers(0, 4, problem.n_rows)],
        random.integers(1, 50, problem.n_rows).astype(float),
    ][random.integers(9)]
    size = int(random.integers(0, 2**problem.depth))
    return replace(
        problem,
        weights=weights,
        split_penalty=float(random.choice([0, 0, 0.1, 0.5, 1, 2.5])),
        min_leaf_rows=int(random.choice([0, 0, 1, 2, 3])),
        **[{}, {"max_splits": size}, {"exact_splits": size}][random.integers(3)],
    )


def solves_of(problem):
    """By bits and by sorted columns: as a quick search, and as a long one on 1, 2 and 5 threads."""
    for name, value in (("SHORT_COLUMN", 1000), ("_MOST_PAIR_SUMS", 0)):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(search_columns, name, value)
            yield solve(problem, "search")
            patch.setattr(workspace, "MANY_ROWS", 0)
            if not value:
                yield solve(problem, "search")
            if problem.depth > 2:
                patch.setattr(engine, "QUICK_WORK", 0)
                results = [solve(problem, "search", Settings(threads=n)) for n in (1, 2, 5)]
                assert len({result.tree for result in results}) == 1
                yield from results


def assert_matches_enumeration(problem):
    best = optimum(problem)
    for result in solves_of(problem):
        if best is None:
            assert result.status == "infeasible"
        else:
            assert result.status == "optimal"
            assert (result.objective, result.splits) == (
                pytest.approx(best[0], 1e-11, 1e-9),
                best[1],
            )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("depth", range(6))
@pytest.mark.parametrize("classes", [2, None])
def test_options_and_their_combinations(shape, depth, classes):
    for seed in range(16 if depth < 5 else 4):
        problem = random_problem(seed + 100 * depth, depth=depth, classes=classes, **SHAPES[shape])
        if seed < 4:
            assert_matches_enumeration(problem)
        assert_matches_enumeration(with_random_options(problem, seed + 100 * depth))


@pytest.mark.parametrize(
    ("rows", "columns", "levels", "depth"),
    [(120, 17, 2, 3), (80, 70, 2, 2), (5000, 3, 2, 3), (40, 40, 3, 2), (130, 2, 70, 2)],
)
@pytest.mark.parametrize("classes", [2, 3])
def test_tables_wider_than_a_vector_or_longer_than_a_word(rows, columns, levels, depth, classes):
    problem = random_problem(rows, rows, columns, levels, classes, depth)
    assert_matches_enumeration(problem)
    weights = np.random.default_rng(rows).random(rows)
    assert_matches_enumeration(replace(problem, weights=weights, min_leaf_rows=3 * (classes - 2)))


@pytest.mark.parametrize("classes", [2, 3])
def test_counts_past_sixteen_bits(classes, either_kernel):
    small = random_problem(7, rows=30, columns=3, levels=5, classes=classes, depth=3)
    large = Problem(np.tile(small.codes, (2500, 1)), np.tile(small.labels, 2500), 3)
    errors, splits = optimum(small)
    result = solve(large, "search")
    assert (result.train_errors, result.splits) == (2500 * errors, splits)


@pytest.mark.parametrize("seed", range(12))
def test_fewest_splits_among_perfect_trees(seed):
    random = np.random.default_rng(seed)
    codes = np.column_stack([random.permutation(14) for _ in range(3)])
    assert_matches_enumeration(Problem(codes, random.integers(0, 2 + seed % 2, 14), 4))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("seed", range(8))
def test_frontier(shape, seed, either_kernel):
    problem = random_problem(seed, depth=2 + seed % 3, **SHAPES[shape])
    problem = replace(with_random_options(problem, seed), exact_splits=None, split_penalty=0.0)
    by_size, results = errors_by_size(problem), frontier(problem)
    most = 2**problem.depth - 1 if problem.max_splits is None else problem.max_splits
    assert len(results) == most + 1
    for budget, result in enumerate(results):
        errors, splits = min((round(e, 9), size) for size, e in by_size.items() if size <= budget)
        assert result.status == "optimal"
        assert (result.train_errors, result.splits) == (pytest.approx(errors, abs=1e-8), splits)


@pytest.mark.parametrize("penalty", [0.4, 0.75, 1.5])
def test_a_frontier_whose_last_split_barely_pays_for_itself(penalty):
    for seed in range(20):
        problem = random_problem(seed, rows=8, columns=2, levels=8, depth=3)
        by_size = errors_by_size(problem)
        for budget, result in enumerate(frontier(replace(problem, split_penalty=penalty))):
            best = min(e + penalty * size for size, e in by_size.items() if size <= budget)
            assert (result.status, result.objective) == ("optimal", pytest.approx(best))


@pytest.mark.parametrize("seed", range(10))
def test_repeated_and_complementary_columns(seed, either_kernel):
    problem = random_problem(seed, rows=20, columns=3, levels=2 + 3 * (seed % 2), depth=3)
    codes = problem.codes
    copies = np.hstack([codes[:, :1], codes, codes.max(axis=0) - codes, codes * (1 + seed % 2)])
    result = solve(replace(problem, codes=copies), "search")
    assert (result.objective, result.splits) == optimum(problem)


@pytest.mark.parametrize("weights", [None, [1.0, 2.0, 3.0]])
@pytest.mark.parametrize(
    ("codes", "labels", "label"),
    [
        (np.empty((3, 0), int), [0, 1, 1], 1),
        ([[0], [1], [2]], [2, 2, 2], 2),
        ([[0], [1], [1]], [0, 0, 0], 0),
        ([[1, 0], [1, 0], [1, 0]], [0, 255, 255], 255),
    ],
)
def test_nothing_to_split(codes, labels, label, weights, either_kernel):
    result = solve(Problem(codes, labels, 3, weights=weights), "search")
    assert (result.status, result.tree) == ("optimal", Leaf(label))


@pytest.mark.parametrize("scale", [1e-200, 1e-9, 1e9, 1e200])
def test_the_scale_of_the_weights_does_not_matter(scale):
    weights = np.random.default_rng(0).random(24)
    problem = random_problem(3, depth=3, weights=weights, split_penalty=0.2, **SHAPES["mixed"])
    scaled = replace(problem, weights=weights * scale, split_penalty=0.2 * scale)
    assert solve(scaled, "search").tree == solve(problem, "search").tree


def test_a_threshold_lies_in_the_middle_of_its_gap(either_kernel):
    result = solve(Problem([[0], [10], [31], [40]], [0, 0, 1, 1], 2), "search")
    assert result.tree == Split(0, 20, Leaf(0), Leaf(1))


@pytest.mark.parametrize("seed", range(10))
def test_a_warm_start_does_not_change_the_optimum(seed):
    problem = random_problem(seed, depth=3, **SHAPES["mixed"])
    for start in (solve(replace(problem, depth=depth), "search").tree for depth in (1, 3)):
        result = solve(problem, "search", Settings(warm_start=start))
        assert (result.objective, result.splits) == optimum(problem)


@pytest.mark.parametrize("seed", range(30))
def test_perfect_trees_on_wide_tables_with_ties(seed):
    random = np.random.default_rng(seed)
    depth, columns = (2, 40) if seed % 3 else (3, 4)
    codes = random.integers(0, 4, (10 + 4 * (depth - 2), columns))
    problem = Problem(codes, random.integers(0, 2, len(codes)), depth)
    assert_matches_enumeration(problem)
    assert_matches_enumeration(with_random_options(problem, seed))


@pytest.mark.parametrize("ratio", [10**6, 10**10, 10**13])
@pytest.mark.parametrize("seed", range(4))
def test_weights_far_apart_are_exact(ratio, seed, either_kernel):
    problem = random_problem(seed, rows=150, columns=5, classes=2, depth=3)
    problem = replace(problem, weights=np.where(problem.labels, ratio, 1.0))
    result = solve(problem, "search")
    assert (result.status, result.objective) == ("optimal", min(errors_by_size(problem).values()))


@pytest.mark.parametrize("ratio", [np.pi * 1e14, 1e18, 1e300])
def test_weights_too_far_apart_are_not_called_optimal(ratio):
    problem = random_problem(1, rows=150, columns=7, classes=2, depth=3)
    problem = replace(problem, weights=np.where(problem.labels, ratio, 1.0))
    result, best = solve(problem, "search"), min(errors_by_size(problem).values())
    assert result.status == "heuristic"
    assert result.objective_bound <= best <= result.objective
