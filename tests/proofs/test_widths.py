"""`search` and `hull` against `reference`, on both sides of every integer width and block size.

Each table hides a tree in the places that a narrow type or a last block would lose: the last
columns, the highest codes and the highest classes. Noise keeps the optimum above zero, so that a
bound has something to prove.
"""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from obct import Leaf, Problem, Split, StatisticalParity, solve
from obct.scoring import objective_of, violations

BOTH = ("search", "hull")


def around(*sizes):
    return [size + step for size in sizes for step in (-1, 0, 1)]


def table(rows, values, columns, classes=2, depth=2, noise=0.1, **options):
    random = np.random.default_rng([rows, values, columns, classes, depth])
    codes = np.column_stack([random.permutation(rows) % values for _ in range(columns)])
    high, low = codes[:, -1] > 0.7 * (values - 1), codes[:, columns // 2] > 0.4 * (values - 1)
    labels = (classes - 1 - high - (2 + high) * (low & (depth > 1))) % classes
    labels = np.where(random.random(rows) < noise, random.integers(0, classes, rows), labels)
    return Problem(codes.astype(np.min_scalar_type(values - 1)), labels, depth, **options)


def check(problem, methods=BOTH):
    best = solve(problem, "reference")
    assert best.status == "optimal"
    for method in methods:
        result = solve(problem, method)
        assert result.status == "optimal", method
        assert result.objective == pytest.approx(best.objective, rel=1e-12), method


@pytest.mark.parametrize("method", BOTH)
@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize("values", [32768, 32769, 65536, 65537])
def test_one_threshold_is_found_among_any_number_of_values(method, depth, values):
    codes = np.random.default_rng(0).permutation(values)
    result = solve(Problem(codes[:, None], codes > 0.9 * values, depth), method)
    assert (result.status, result.train_errors) == ("optimal", 0)


@pytest.mark.parametrize("rows", [*around(32, 48, 64, 96, 128, 256, 400, 800, 2048, 4096)])
@pytest.mark.parametrize("values", [2, 40])
def test_few_rows(rows, values):
    check(table(rows, values, 5))
    if rows < 1000 or values == 2:
        check(table(rows, values, 3, depth=3), ["search"])


@pytest.mark.parametrize("rows", [*around(2**15 - 64, 2**15, 2**16), 70_000])
@pytest.mark.parametrize("values", [2, 12])
def test_many_rows(rows, values):
    check(table(rows, values, 3))


@pytest.mark.parametrize("count", around(2**7, 2**8, 2**15, 2**16))
@pytest.mark.parametrize("values", [2, 12])
def test_many_rows_of_one_class_in_one_leaf(count, values):
    """The counts of a class, and the difference between two, cross a width here."""
    problem = table(300, values, 3)
    codes = np.vstack([problem.codes, np.full((count, 3), values - 1)])
    for label in (0, 1):
        labels = np.where((problem.codes == values - 1).all(1), 1 - label, problem.labels)
        check(Problem(codes, np.r_[labels, np.full(count, label)], 2), ["search"])


@pytest.mark.parametrize("values", [*around(9, 64, 128, 256), 2**14 - 1, 2**14, 2**14 + 1])
def test_distinct_values(values):
    check(table(max(values, 600), values, 2, noise=0.02))


@pytest.mark.parametrize("values", [2**15, 2**15 + 1, 2**16, 2**16 + 1, 70_000])
def test_a_distinct_value_for_every_row(values):
    check(table(values, values, 3, depth=1))
    check(table(values, values, 2, noise=0.01))


@pytest.mark.parametrize("largest", around(2**7, 2**8, 2**14 - 1, 2**15, 2**16))
@pytest.mark.parametrize("noise", [0, 0.1])
def test_high_codes_in_a_deep_tree(largest, noise):
    """Codes with gaps reach a width in a table that is small enough for depth 3."""
    problem = table(200, 30, 3, depth=3, noise=noise)
    codes = problem.codes.astype(np.int64) * largest // 29
    check(replace(problem, codes=codes), ["search"])


@pytest.mark.parametrize(("values", "classes"), [(2, 2), (1000, 3), (10**6, 2)])
def test_a_million_rows(values, classes):
    problem = table(10**6, values, 2, classes, depth=1)
    check(replace(problem, labels=problem.labels == 1) if classes == 2 else problem)


@pytest.mark.parametrize("columns", around(16, 32, 64, 128, 256))
def test_columns(columns):
    check(table(100, 2, columns, noise=0.3))
    if columns < 100:
        check(table(850, 12, columns), ["search"])


@pytest.mark.parametrize("place", [0, 30, 32, 62, 64, 96, 127])
@pytest.mark.parametrize(("rows", "depth", "tables"), [(16, 3, 40), (850, 2, 4)])
def test_the_columns_that_matter_in_any_block_of_columns(place, rows, depth, tables):
    """The other columns are copies of one, so they change neither the optimum nor its size."""
    for seed in range(tables):
        random = np.random.default_rng(seed)
        codes = np.column_stack([random.permutation(rows) % 100 for _ in range(3)])
        narrow = Problem(codes, random.integers(0, 2, rows), depth, fewest_splits=True)
        wide = codes[:, :1].repeat(place + 70, axis=1)
        wide[:, place : place + 2] = codes[:, 1:]
        best, result = solve(narrow, "reference"), solve(replace(narrow, codes=wide), "search")
        assert (result.objective, result.splits) == (best.objective, best.splits)


@pytest.mark.parametrize("columns", around(2**15, 2**16))
def test_very_many_columns(columns):
    codes = np.random.default_rng(columns).integers(0, 2, (48, columns), np.uint8)
    labels = codes[:, -1] ^ (np.arange(48) < 2)
    check(Problem(codes, labels, 1), ["search"])


@pytest.mark.parametrize("classes", [3, 4, *around(8, 64, 128), 255, 256])
@pytest.mark.parametrize("values", [2, 20])
def test_classes(classes, values):
    check(table(700, values, 3, classes, noise=0.6))


@pytest.mark.parametrize("total", [2**bits for bits in (15, 16, 29, 30, 31, 32, 33, 45)])
@pytest.mark.parametrize("step", [-1, 0, 1])
@pytest.mark.parametrize("kinds", [3, 150])
def test_the_total_weight(total, step, kinds):
    for values, classes in (2, 2), (30, 2), (30, 3):
        problem = table(150, values, 4, classes, noise=0.5)
        weights = (np.arange(150) % kinds + 1) * (total // (150 * kinds))
        weights[0] = 1  # so that they have no common factor
        weights[-1] += total + step - weights.sum()
        check(replace(problem, weights=weights), BOTH if total < 2**20 else ["search"])


@pytest.mark.parametrize("kinds", around(4, 8, 32, 64))
@pytest.mark.parametrize("rows", [300, 9000])
def test_distinct_weights(kinds, rows):
    weights = 1 + np.random.default_rng(kinds).integers(0, kinds, rows) / 7
    check(table(rows, 2, 6, noise=0.7, weights=weights))


@pytest.mark.parametrize("groups", [2, 3, 8, 9, 31, 32])
def test_groups(groups):
    """Only the last group differs from the others, so only it makes the constraint bind."""
    patterns = np.array(list(product([0, 1], repeat=3)))
    codes = np.vstack([*[patterns] * (groups - 1), patterns[[1, 2, 3, 5, 7, 7, 7, 7]]])
    problem = Problem(codes, codes[:, 2] & codes[:, 1], 2, groups=np.arange(groups).repeat(8))
    problem = replace(problem, constraints=[StatisticalParity(0.25)])
    leaves = [Leaf(0), Leaf(1)]
    sides = [*leaves, *(Split(c, 0, *pair) for c in range(3) for pair in (leaves, leaves[::-1]))]
    trees = [Split(column, 0, *pair) for column in range(3) for pair in product(sides, sides)]
    trees.sort(key=lambda tree: objective_of(problem, tree))
    best = next(tree for tree in trees if not violations(problem, tree))
    result = solve(problem, "hull")
    assert (result.status, result.objective) == ("optimal", objective_of(problem, best))
    assert result.objective > 0
