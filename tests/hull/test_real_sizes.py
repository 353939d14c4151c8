"""Constraints that bind, past each integer width, against answers that owe nothing to `hull`."""

from dataclasses import replace

import numpy as np
import pytest

from obct import constraints as c
from obct.constraints.linear import Budget, Inequalities, SideConstraint, SplitLimit, Term
from obct.hull import proving
from obct.problem import Achieved, Problem
from obct.scoring import objective_of
from obct.solving import solve
from obct.tree import Leaf, Split, predict, splits_of


@pytest.fixture(params=["listing", "regions"])
def either_way(request, monkeypatch):
    if request.param == "regions":
        monkeypatch.setattr(proving, "_list_if_small", lambda *_: None)


def best_stump(problem, counted, label, most):
    """The least weight of errors, if at most `most` of the `counted` rows get this label."""
    (codes,), best = problem.codes.T.astype(np.int64), np.inf
    weights = np.zeros((codes.max() + 1, problem.n_classes))
    np.add.at(weights, (codes, problem.labels), problem.row_weights)
    left, n_left = weights.cumsum(axis=0), np.bincount(codes, counted).cumsum()
    sides = []
    for right_weight, size in (left, n_left), (left[-1] - left, n_left[-1] - n_left):
        other = np.delete(right_weight, label, axis=1).max(axis=1)
        sides.append([(right_weight[:, label], size), (other, 0)])
    for on_left, n_on_left in sides[0]:
        for on_right, n_on_right in sides[1]:
            errors = weights.sum() - on_left - on_right
            best = min(best, np.where(n_on_left + n_on_right <= most, errors, np.inf).min())
    return best


@pytest.mark.parametrize(
    ("values", "classes", "groups", "heavy"),
    [
        *((values, 2, 2, 1) for values in (256, 257, 2**15 + 1, 2**16 + 1, 300_000)),
        *((2000, classes, 2, 1) for classes in (128, 129, 256)),
        *((2000, 2, groups, 1) for groups in (128, 129, 257)),
        *((2000, 3, 2, heavy) for heavy in (2**16, 2**31, 2**33)),
    ],
)
def test_a_stump_whose_last_class_is_limited_in_the_last_group(
    values, classes, groups, heavy, either_way
):
    random = np.random.default_rng(values)
    codes = random.permutation(values).astype(np.min_scalar_type(values - 1))
    labels = np.where(codes > 0.7 * values, classes - 1, 0)
    labels = np.where(random.random(values) < 0.1, random.integers(classes, size=values), labels)
    group = np.where(random.random(values) < 0.5, groups - 1, np.arange(values) % groups)
    weights = None if heavy == 1 else 1 + heavy * random.integers(2, size=values)
    limit = c.LeafConstraint([{"predicted": classes - 1, "group": groups - 1}], upper=values // 10)
    problem = Problem(codes[:, None], labels, 1, weights, groups=group, constraints=[limit])
    expected = best_stump(problem, group == groups - 1, classes - 1, values // 10)
    result = solve(problem, "hull")
    assert (result.status, result.objective) == ("optimal", expected)
    assert expected > best_stump(problem, group == groups - 1, classes - 1, values)


@pytest.mark.parametrize("values", [2**15 + 1, 2**16 + 1])
def test_one_of_two_rich_columns_at_depth_2(values):
    random = np.random.default_rng(values)
    codes = np.column_stack([random.permutation(values) for _ in range(2)])
    labels = (codes[:, 0] > 0.95 * values) | (abs(codes[:, 1] - 0.8 * values) < 0.1 * values)
    problem = Problem(codes, labels, 2, constraints=[c.MaxColumns(1)])
    alone = [solve(Problem(column[:, None], labels, 2), "search") for column in codes.T]
    result = solve(problem, "hull")
    assert (result.status, result.objective) == ("optimal", min(each.objective for each in alone))


@pytest.mark.parametrize("columns", [257, 2**15 + 1, 2**16 + 1])
def test_the_last_of_many_columns_is_banned(columns):
    codes = np.random.default_rng(columns).integers(0, 2, (64, columns), np.uint8)
    labels = codes[:, -1].copy()
    codes[:, -2] = labels ^ (np.arange(64) < 3)
    problem = Problem(codes, labels, 1, constraints=[c.MaxColumnReuse(0, column=columns - 1)])
    result = solve(problem, "hull")
    assert (result.status, result.objective, result.tree.column) == ("optimal", 3, columns - 2)


def test_a_new_kind_of_constraint_in_all_three_forms(either_way):
    class Mine(SideConstraint):
        def forms(self, problem):
            terms = [Term(predicted=1, group=np.array([7, 8, 1000]))]  # no row is in group 8
            return Inequalities(terms, [6, 0, 9]), SplitLimit([0, 1], 1), Budget({2: 1, 3: 1}, 1)

        def check(self, problem, tree):
            chosen = problem.groups[predict(tree, problem.codes) == 1]
            tested = [split.column for split in splits_of(tree)]
            few_rows = (chosen == 7).sum() <= 6 and (chosen == 1000).sum() <= 9
            few_splits = tested.count(0) + tested.count(1) <= 1 and not {2, 3} <= set(tested)
            return Achieved("mine", 0, few_rows and few_splits)

    leaves = [Leaf(0), Leaf(1)]
    sides = leaves + [Split(at, 0, *pair) for at in range(4) for pair in (leaves, leaves[::-1])]
    trees = sides + [Split(at, 0, one, two) for at in range(4) for one in sides for two in sides]
    for seed in range(5):
        random = np.random.default_rng(seed)
        codes = random.integers(0, 2, (50, 4))
        plain = Problem(codes, codes.sum(axis=1) > 1, 2, groups=random.choice([7, 1000], 50))
        best = min(objective_of(plain, t) for t in trees if Mine().check(plain, t).satisfied)
        assert solve(replace(plain, constraints=[Mine()])).objective == best
