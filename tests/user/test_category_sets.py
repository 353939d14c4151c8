"""Tests on sets of categories, against enumeration over the raw table."""

import json
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import obct
from obct import OptimalTreeClassifier
from obct.data.prepared import Prepared, prepare
from obct.data.splitting import split_rows
from obct.data.table import Table
from obct.export.outline import outline
from obct.fitting import training
from obct.fitting.posing import pose_again
from obct.scoring import objective_of

pytestmark = pytest.mark.filterwarnings("ignore::obct.DataWarning")


def fewest_errors(X, y, depth, weights):
    """Over every tree whose tests ask for any subset of a column's values."""
    tests = [
        column.isin(members).to_numpy()
        for _, column in X.fillna("gap").items()
        for size in range(1, column.nunique() // 2 + 1)
        for members in combinations(column.unique(), size)
    ]

    @cache
    def best(key, depth):
        rows = np.frombuffer(key, bool)
        totals = np.bincount(y[rows], weights[rows], 1)
        sides = ((rows & test, rows & ~test) for test in tests if depth)
        splits = (sum(best(side.tobytes(), depth - 1) for side in both) for both in sides)
        return min([totals.sum() - totals.max(), *splits])

    return best(np.ones(len(y), bool).tobytes(), depth)


def towns(seed, count=30, rows=300, noise=0.0):
    """Each half of the table has its own set of towns, which no order on all rows can find."""
    random = np.random.default_rng(seed)
    town, half = random.integers(count, size=rows), random.integers(2, size=rows)
    y = (random.random((2, count)) < [[0.2], [0.8]])[half, town] ^ (random.random(rows) < noise)
    return pd.DataFrame({"town": [f"t{each}" for each in town], "half": half}), y.astype(int)


@pytest.mark.parametrize("seed", range(8))
def test_small_columns_equal_enumeration(seed):
    random, depth = np.random.default_rng(seed), 1 + seed % 2
    values = [None, *"abcdefg"][: 8 if depth == 1 else 6]
    X = pd.DataFrame({"p": random.choice(values, 50), "q": random.choice(list("wxyz"), 50)})
    y, weights = random.integers(2 + seed % 3, size=50), random.integers(1, 4, size=50)
    fitted = OptimalTreeClassifier(depth, category_sets=True).fit(X, y, weights)
    assert fitted.result_.status == "optimal"
    assert fitted.model_.training["among"] == []
    assert weights[fitted.predict(X) != y].sum() == fewest_errors(X, y, depth, weights)


@pytest.mark.parametrize("seed", range(3))
def test_one_order_holds_the_best_set_for_two_classes(seed):
    X, y = towns(seed, count=11, rows=80, noise=0.2)
    X, weights = X[["town"]], np.random.default_rng(seed).random(80)
    fitted = OptimalTreeClassifier(1, category_sets=True).fit(X, y, weights)
    errors = weights[fitted.predict(X) != y].sum()
    assert errors == pytest.approx(fewest_errors(X, y, 1, weights))


def test_orders_are_learned_at_the_nodes_and_saved(tmp_path):
    X, y = towns(1)
    fitted = OptimalTreeClassifier(2, category_sets=True).fit(X, y)
    fitted.model_.save(tmp_path / "m.json")
    model = obct.load_model(tmp_path / "m.json")
    assert (model.predict(X) == y).all()
    assert (fitted.to_sklearn().predict(X) == y).all()
    assert "orders of the categories" in model.training["among"][0]
    posed = pose_again(model, X[::-1], y[::-1])
    assert (posed.is_training_data, objective_of(posed.problem, posed.tree)) == (True, 0)
    on_all_rows = replace(posed.request, category_orders=None).pose(posed.sample)[0]
    assert obct.solve(on_all_rows).train_errors > 0


def test_a_later_round_that_is_stopped_claims_no_proof(monkeypatch):
    def stopping(problem, method, settings):
        result = obct.solve(problem, method, settings)
        return replace(result, status="time_limit") if settings.warm_start else result

    monkeypatch.setattr(training, "solve", stopping)
    fitted = OptimalTreeClassifier(2, category_sets=True, time_limit=100).fit(*towns(1))
    assert fitted.result_.status == "time_limit"


@pytest.mark.parametrize("others", [4, 12])
@pytest.mark.parametrize("named", [0, 1])
def test_rules_name_the_shorter_side_and_unseen_values_take_the_other(others, named):
    X = pd.DataFrame({"x": ["a, b", "c", None, *(f"o{each}" for each in range(others))] * 2})
    y = [named] * 3 + [1 - named] * others
    fitted = OptimalTreeClassifier(1, category_sets=True).fit(X, y * 2)
    first, second = fitted.model_.to_rules().split("\n")
    assert first.startswith(f'IF x in {{"a, b", c}} or missing THEN class = {named}')
    assert second.startswith('IF x not in {"a, b", c} and not missing THEN')
    with pytest.warns(obct.DataWarning, match="never saw"):
        assert list(fitted.predict(pd.DataFrame({"x": ["new", None]}))) == [1 - named, named]


@pytest.mark.parametrize("method", ["search", "cart"])
def test_folds_learn_their_orders_from_their_own_rows(method):
    # Orders from all rows would score nearly 1, since each town has a row or two.
    random = np.random.default_rng(1)
    X = pd.DataFrame({"town": [f"t{each}" for each in random.integers(900, size=300)]})
    options = {"category_sets": True, "cv": 3, "method": method}
    noise = OptimalTreeClassifier(1, **options).fit(X, random.integers(2, size=300))
    assert noise.cv_results_["mean_test_score"][0] < 0.62
    signal = OptimalTreeClassifier(2, **options).fit(*towns(0, count=12))
    assert signal.cv_results_["mean_test_score"][0] > 0.95


def test_a_set_is_one_use_of_its_column():
    X, y = towns(2, count=12)
    limit = [obct.MaxColumnReuse(1), obct.MaxColumns(1)]
    held = OptimalTreeClassifier(2, category_sets=True, constraints=limit).fit(X, y).result_
    assert held.splits == 1
    assert (
        held.train_errors
        == OptimalTreeClassifier(1, category_sets=True).fit(X, y).result_.train_errors
    )


def test_the_verdict_suggests_sets_and_says_what_the_proof_covers(run):
    X, y = towns(3)
    X["side"] = list("nesw") * 75
    X.assign(y=y).to_csv("t.csv", index=False)
    plain = run("fit t.csv --target y --depth 2")[1]
    assert "set of categories in town would do clearly better" in plain
    out = run("fit t.csv --target y --depth 2 --category-sets")[1]
    assert "test in town only single categories, and the sets that cut" in out
    assert "The proof covers every set of categories in side." in out
    assert "--category-sets" not in out
    for count in (10, 100):
        X, y = towns(count, count, noise=0.5)
        X.assign(y=y).to_csv("t.csv", index=False)
        assert json.loads(run("fit t.csv --target y --depth 2 --json")[1])["advice"] == []


def test_a_study_learns_sets_from_its_training_rows(tmp_path):
    X, _ = towns(4)
    labels = np.where(X.town.str[1:].astype(int) % 3 == 0, "yes", "no").astype(object)
    table = Table({"town": X.town.to_numpy(object)}, "y", labels)
    prepare(table, 1, category_sets=True).save(tmp_path / "split.parquet")
    data = Prepared.load(tmp_path / "split.parquet")
    result = obct.solve(data.problem(1))
    assert result.train_errors == 0
    question = outline(result.tree, data.encoding, data.class_names)
    assert (question.condition[:13], question.yes.label) == ("town in {t0, ", "yes")
    labels[split_rows(300, 1, "two_step")[1]] = "yes"
    assert prepare(table, 1, category_sets=True).encoding == data.encoding
