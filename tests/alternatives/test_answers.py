"""Each answer of `estimator.alternatives` against enumeration on raw tables."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from alternatives.enumeration import Task, raw_table
from oracle import MIRROR
from pytest import approx

import obct
from obct import OptimalTreeClassifier
from obct.alternatives import baseline
from obct.errors import InputError, SolverError, TooLargeError, UnsupportedError
from obct.result import Outcome
from obct.scoring import score

pytestmark = pytest.mark.filterwarnings("ignore::obct.data.messages.DataWarning")
TABLES = Path(MIRROR or "").parent / "tables"


def plain_case(seed):
    """A fitted estimator with some weights, objective and limits, its task, and new rows."""
    random, n_classes = np.random.default_rng([seed, 1]), 2 + seed % 3 // 2
    X, y, new = raw_table(seed, 14, n_classes)
    given = [None, None, random.random(14) + 0.1, random.integers(1, 4, 14) / 10][seed // 2 % 4]
    task = Task(X, y, [2, 3, 2, 1, 3][seed % 5], np.ones(14), 1 - np.eye(n_classes))
    task.weights = task.weights if given is None else given
    task.penalty, task.leaf_rows = random.choice([0, 0, 0.3, 1]), int(random.choice([1, 1, 2, 3]))
    task.max_splits = int(random.choice([99, 99, 2, 4]))
    goal = ["none", "none", "costs", "objective", "class_weight"][random.integers(5)]
    options = {}
    if goal == "costs":
        options["cost_matrix"] = task.costs = random.integers(0, 4, task.costs.shape) + task.costs
    elif goal != "none":
        options[goal] = "balanced_accuracy" if goal == "objective" else "balanced"
        task.weights = (
            task.weights * task.weights.sum() / np.bincount(y, task.weights)[y] / n_classes
        )
    estimator = OptimalTreeClassifier(
        task.depth,
        split_penalty=task.penalty,
        min_samples_leaf=task.leaf_rows,
        max_splits=task.max_splits,
        **options,
    )
    return estimator.fit(X, y, sample_weight=given), task, new


def judged_case(seed):
    """The same under F1 or a constraint, which only a whole tree's predictions can tell."""
    X, y, new = raw_table(seed, 9, 2)
    groups = np.arange(9) % 2

    def f1_loss(predicted, *_):
        wrong = np.sum(predicted != y)
        return 9 * wrong / (2 * np.sum(predicted & y) + wrong)

    def fair_loss(predicted, _, loss):
        gap = abs(predicted[groups == 0].mean() - predicted[groups == 1].mean())
        return loss if gap <= 0.12 else None

    options, judge = [
        ({"objective": "f1"}, f1_loss),
        ({"constraints": [obct.StatisticalParity(0.12)]}, fair_loss),
        (
            {"constraints": [obct.MaxColumns(1)]},
            lambda _, used, loss: None if len(used) > 1 else loss,
        ),
        (
            {"constraints": [obct.MinPrecision(0.7)]},
            lambda chosen, _, loss: loss if y @ chosen >= 0.7 * chosen.sum() > 0 else None,
        ),
    ][seed % 4]
    task = Task(X, y, 2, np.ones(9), 1 - np.eye(2), leaf_rows=1 + seed // 4 % 2, judge=judge)
    estimator = OptimalTreeClassifier(2, min_samples_leaf=task.leaf_rows, **options)
    return estimator.fit(X, y, sensitive_features=groups), task, new


def least(optima, wanted):
    return min((value for key, value in optima.items() if wanted(*key)), default=math.inf)


def objective_by_hand(task, model):
    predicted = model.predict(task.X)
    assert model.leaf_counts.sum() == len(task.y)
    assert model.leaf_counts.sum(axis=1).min() >= task.leaf_rows
    assert model.depth <= task.depth and model.n_leaves - 1 <= task.max_splits
    loss = task.weights @ task.costs[task.y, predicted]
    loss = task.judge(predicted, set(model.types), loss) if task.judge else loss
    return loss + task.penalty * (model.n_leaves - 1)


def check_columns(estimator, task, slack):
    optima, answers = task.optima(), estimator.alternatives(task.X, task.y, slack)
    best = min(optima.values())
    expected = [least(optima, lambda used, *_, name=name: name not in used) for name in task.X]
    assert answers.without_column() + best == approx(expected)
    for name, objective in zip(task.X, expected, strict=True):
        if model := answers.best_without(name).model:
            assert name not in model.types and objective_by_hand(task, model) == approx(objective)

    by_set = {used: least(optima, lambda some, *_, used=used: some <= used) for used, *_ in optima}
    distinct = {
        used: objective
        for used, objective in by_set.items()
        if objective <= best + slack + 1e-9
        and all(by_set[fewer] > objective + 1e-9 for fewer in by_set if fewer < used)
    }
    models = answers.trees(99)
    objectives = [objective_by_hand(task, model) for model in models]
    assert objectives == approx(sorted(distinct.values()))
    assert objectives == approx([model.training["objective"] for model in models])
    assert {frozenset(model.types) for model in models} == set(distinct)
    for model, objective in zip(models, objectives, strict=True):
        used, size = set(model.types), model.n_leaves - 1
        smaller = least(optima, lambda some, splits, _: some <= used and splits < size)  # noqa: B023
        assert smaller > objective + 1e-9
        assert (model.training["status"] == "optimal") == (objective == approx(best))
    assert list(map(repr, answers.trees(2))) == list(map(repr, models[:2]))


def check_flips(estimator, task, rows):
    answers, best = estimator.alternatives(task.X, task.y), estimator.result_.objective
    for place, rival in enumerate(answers.best_flipping(rows)):
        row = rows.iloc[[place]]
        given = estimator.predict(row)[0]
        expected = least(task.optima(row), lambda _, __, label, given=given: label != given)
        assert rival.least + best == rival.most + best == approx(expected)
        if rival.model or expected < math.inf:
            assert rival.model.predict(row)[0] != given
            assert objective_by_hand(task, rival.model) == approx(expected)


@pytest.mark.parametrize("seed", range(40))
def test_answers_equal_enumeration(seed):
    estimator, task, new = plain_case(seed)
    slack = [0, 1, 2.5, 100][seed % 4]
    check_columns(estimator, task, slack)
    check_flips(estimator, task, pd.concat([new.astype(task.X.dtypes), task.X[:1]]))
    most = estimator.result_.objective + slack + 1e-9
    expected = sum(count for objective, count in task.objectives().items() if objective <= most)
    assert estimator.alternatives(task.X, task.y, slack).count() == expected


@pytest.mark.parametrize("seed", range(12))
def test_answers_under_f1_and_constraints_equal_enumeration(seed):
    estimator, task, new = judged_case(seed)
    check_columns(estimator, task, slack=3)
    check_flips(estimator, task, new)
    with pytest.raises(UnsupportedError, match="constraints" if seed % 4 else "f1"):
        estimator.alternatives(task.X, task.y).count()


@pytest.mark.parametrize("seed", range(3))
def test_answers_with_sets_of_categories_equal_enumeration(seed):
    X, y, new = raw_table(seed, 14, 2)
    X["town"], new["town"] = np.resize(["a", "b", "c", "d", None], 14), ["b", "unseen", None]
    task = Task(X, y, 2, np.ones(14), 1 - np.eye(2), leaf_rows=2, sets=True)
    estimator = OptimalTreeClassifier(2, min_samples_leaf=2, category_sets=True).fit(X, y)
    check_columns(estimator, task, slack=2)
    check_flips(estimator, task, new)
    assert estimator.alternatives(X, y, 14).count() == task.objectives().total()


def test_sets_that_are_not_all_tried_are_refused():
    X, y = pd.DataFrame({"town": list("abcdefghi")}), np.arange(9) % 2
    estimator = OptimalTreeClassifier(1, category_sets=True)
    with pytest.raises(UnsupportedError, match="category_sets"):
        estimator.fit(X, y).alternatives(X, y)
    answers = estimator.fit(X[:8], y[:8]).alternatives(X[:8], y[:8])
    with pytest.raises(UnsupportedError, match="category_sets"):
        answers.cost_of_flipping(X[8:])


def test_a_row_in_a_gap_flips_for_free_but_gets_no_leaf_of_its_own():
    X, y = np.array([[0.0], [1], [2], [8], [9], [10]]), [0, 0, 0, 1, 1, 1]
    answers = OptimalTreeClassifier(1).fit(X, y).alternatives(X, y)
    assert answers.cost_of_flipping([[2.01], [7.99], [2], [1.5], [8]]).tolist() == [0, 0, 1, 1, 1]
    answers = OptimalTreeClassifier(3).fit(X, y).alternatives(X, y)
    assert answers.cost_of_flipping([[-5], [0.5], [np.inf]]).tolist() == [1, 1, 1]


def test_a_new_time_may_be_finer_than_the_training_ones():
    X = pd.DataFrame({"at": np.array([0, 1, 2, 3], "datetime64[s]")})
    new = pd.DataFrame({"at": np.array([500, 1001, 1999, "NaT"], "datetime64[ms]")})
    answers = OptimalTreeClassifier(1).fit(X, [0, 0, 1, 1]).alternatives(X, [0, 0, 1, 1])
    assert answers.cost_of_flipping(new).tolist() == [1, 0, 0, 1]


def test_one_class_cannot_flip_and_constant_columns_do_not_matter():
    X, y = np.ones((3, 2)), ["a"] * 3
    answers = OptimalTreeClassifier().fit(X, y).alternatives(X, y)
    assert (answers.count(), answers.without_column().tolist()) == (1, [0, 0])
    assert answers.cost_of_flipping(X[:1]).tolist() == [math.inf]
    assert [model.n_leaves for model in answers.trees(3)] == [1]


def test_a_heuristic_fit_is_measured_against_the_true_optimum():
    X = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]] * 2 + [[0, 0, 1], [0, 1, 0]])
    y = X[:, 0] ^ X[:, 1]
    estimator = OptimalTreeClassifier(2, method="cart").fit(X, y)
    answers = estimator.alternatives(X, y)
    assert estimator.result_.objective > 0 == answers.trees(1)[0].training["objective"]
    assert (answers.count(), answers.without_column().tolist()) == (3, [2, 2, 0])


def test_a_false_claim_of_the_model_is_noticed():
    X = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]] * 2 + [[0, 0, 1], [0, 1, 0]])
    y = X[:, 0] ^ X[:, 1]
    estimator = OptimalTreeClassifier(2, method="cart").fit(X, y)
    estimator.model_.training["status"] = "optimal"
    with pytest.raises(SolverError, match="no tree beats"):
        estimator.alternatives(X, y).without_column()


def test_stopped_answers_say_so(monkeypatch):
    def stopped(problem, method, settings):
        assert settings.time_limit == 30
        return score(problem, Outcome(status="time_limit"), method)

    X, y = np.array([[0, 0], [1, 0], [2, 0], [3, 1]]), [0, 0, 1, 1]
    estimator = OptimalTreeClassifier(1, time_limit=30).fit(X, y)
    answers = estimator.alternatives(X, y, slack=5)
    monkeypatch.setattr(baseline, "solve", stopped)
    with pytest.warns(UserWarning, match="stopped the solves for 1 of the 2 columns"):
        assert answers.without_column() == approx([math.nan, 0], nan_ok=True)
    assert answers.best_without("x0")[1:] == (0, 2)
    with pytest.warns(UserWarning, match="stopped the solves for 1 of the 1 rows"):
        assert np.isnan(answers.cost_of_flipping(X[:1])).all()
    with pytest.warns(UserWarning, match="better trees than these may exist"):
        answers.trees(2)
    estimator.model_.training["status"] = "time_limit"
    estimator.model_ = replace(estimator.model_, tree=obct.Leaf(0))
    with pytest.raises(TooLargeError, match="stopped the solve for the best"):
        estimator.alternatives(X, y).count()


def test_bad_requests_are_refused_by_name():
    X, y, _ = raw_table(0, 14, 2)
    weights = np.arange(1, 15)
    estimator = OptimalTreeClassifier(2).fit(X, y, sample_weight=weights)
    assert estimator.alternatives(X[::-1], y[::-1], sample_weight=weights[::-1]).count() > 0
    for wrong in ({"y": 1 - y}, {"sample_weight": weights + 1}):
        with pytest.raises(InputError, match="not the rows"):
            estimator.alternatives(**{"X": X, "y": y} | wrong)
    for slack in (-1, math.nan, "1"):
        with pytest.raises(InputError, match="slack"):
            estimator.alternatives(X, y, slack)
    answers = estimator.alternatives(X, y)
    with pytest.raises(InputError, match="k must be"):
        answers.trees(-1)
    with pytest.raises(InputError, match="Unknown column"):
        answers.best_without("nothing")
    with pytest.raises(InputError, match=X.columns[0]):
        answers.cost_of_flipping(X.iloc[:, 1:])
    estimator.set_params(min_weight_fraction_leaf=0.1).fit(X, y, sample_weight=weights)
    with pytest.raises(UnsupportedError, match="min_weight_fraction_leaf"):
        estimator.alternatives(X, y)
    with pytest.raises(UnsupportedError, match="bucket"):
        OptimalTreeClassifier(2, encoding="bucket").fit(X, y).alternatives(X, y).cost_of_flipping(X)


@pytest.mark.skipif(not (TABLES / "near_optimal.csv").exists(), reason="no tables by the mirror")
def test_the_known_counts():
    for row in csv.DictReader((TABLES / "near_optimal.csv").read_text().splitlines()):
        table = np.loadtxt(TABLES / f"{row['table']}.txt.gz", dtype=np.uint8)
        X, y = table[:, 1:], table[:, 0]
        estimator = OptimalTreeClassifier(
            int(row["depth"]), split_penalty=int(row["split_penalty"])
        )
        assert estimator.fit(X, y).alternatives(X, y, int(row["slack"])).count() == int(
            row["trees"]
        )
