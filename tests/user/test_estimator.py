import math
import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from oracle import optimum, random_problem
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import obct
from obct import DataWarning, OptimalTreeClassifier
from obct.errors import InputError, UnsupportedError


@parametrize_with_checks(
    [OptimalTreeClassifier(), OptimalTreeClassifier(2, objective="f1", n_jobs=2)]
)
def test_scikit_learn_checks(estimator, check):
    on_weights = "sample_weight_equivalence" in str(check) and estimator.objective == "f1"
    if on_weights and sklearn.__version__[:4] == "1.6.":
        pytest.skip("Several trees are perfect on its table, and repeated rows pick another.")
    check(estimator)


def test_every_public_name_resolves():
    assert all(getattr(obct, name).__name__ == name for name in obct.__all__)
    classes = {name for name in obct.constraints.__all__ if name[0].isupper()}
    assert classes - {"GroupRates"} <= set(obct.__all__)


@pytest.mark.parametrize("seed", range(12))
def test_errors_match_enumeration(seed):
    weights = np.random.default_rng(seed).integers(0, 4, 14).astype(float) if seed % 2 else None
    problem = random_problem(seed, levels=4, weights=weights, max_splits=seed % 4 or None)
    model = OptimalTreeClassifier(problem.depth, max_splits=problem.max_splits)
    model.fit(problem.codes * 0.1, problem.labels, weights)
    wrong = model.predict(problem.codes * 0.1) != problem.labels
    assert problem.row_weights[wrong].sum() == model.result_.train_errors == optimum(problem)[0]
    assert model.result_.status == "optimal"


@pytest.mark.parametrize("seed", range(16))
def test_a_floor_on_leaf_weight_holds_and_its_bound_is_sound(seed):
    weights = np.random.default_rng(seed).integers(1, 6, 14) if seed % 4 else np.ones(14, int)
    problem, floor = random_problem(seed, levels=4), math.ceil(0.2 * weights.sum())
    model = OptimalTreeClassifier(problem.depth, min_weight_fraction_leaf=0.2)
    result = model.fit(problem.codes, problem.labels, weights).result_
    # Whole weights are repeated rows, for which the oracle knows a floor.
    rows = np.repeat(np.arange(14), weights)
    repeated = obct.Problem(
        problem.codes[rows], problem.labels[rows], problem.depth, min_leaf_rows=floor
    )
    assert model.model_.leaf_weights.sum(axis=1).min() >= floor
    assert result.error_bound - 1e-9 <= optimum(repeated)[0] <= result.train_errors
    assert (result.status == "optimal") == (result.error_bound == result.train_errors)
    assert seed % 4 or result.status == "optimal"


@pytest.mark.parametrize("method", ["search", "hull", "cut2-lazy", "quantbnb"])
def test_any_method_finds_the_planted_tree(table, method):
    X, y = (each[:16] for each in table)
    assert OptimalTreeClassifier(2, method=method).fit(X, y).score(X, y) == 1


@pytest.mark.parametrize(
    "labels", [("no", "yes"), (-1, 1), (1, 2), (False, True), (1.0, 3.0), ("only", "only")]
)
@pytest.mark.parametrize("container", [list, np.array, pd.Series, pd.Categorical])
def test_any_labels(labels, container, tmp_path):
    X, y = [[0], [1], [2], [3]], [labels[1], labels[1], labels[0], labels[0]]
    model = OptimalTreeClassifier(1).fit(X, container(y))
    model.model_.save(tmp_path / "model.json")
    for each in (model, obct.load_model(tmp_path / "model.json")):
        assert list(map(repr, each.predict(X).tolist())) == list(map(repr, y))
    assert model.predict_proba(X).shape == (4, len(set(y)))


@pytest.mark.parametrize(
    "values",
    [
        pd.array([1, None, 3, None], "Int64"),
        pd.array([True, None, False, None], "boolean"),
        pd.array(["NA", None, "None", None], "string"),
        pd.array([1.5, None, 2.5, pd.NA], object),
        pd.Categorical([10, None, 20, None]),
        [1.0, np.nan, 3.0, np.nan],
    ],
)
def test_a_tree_can_split_on_missingness(values):
    X = pd.DataFrame({"x": values})
    model = OptimalTreeClassifier(1).fit(X, [0, 1, 0, 1])
    assert list(model.predict(X)) == [0, 1, 0, 1]
    assert model.model_.to_text().startswith("x is missing  ->  1")


def test_rows_of_mixed_types_keep_their_numbers():
    model = OptimalTreeClassifier(1).fit([[1, "a"], [2, "b"], [10, "a"], [11, "b"]], [0, 0, 1, 1])
    assert list(model.predict([[3, "a"], [9, "a"]])) == [0, 1]


def test_unseen_and_missing_values_follow_the_documented_rule():
    model = OptimalTreeClassifier(1).fit(pd.DataFrame({"x": list("abc")}), [0, 1, 0])
    with pytest.warns(DataWarning, match="'z', in 2 of 3 rows"):
        assert list(model.predict(pd.DataFrame({"x": ["b", "z", None]}))) == [1, 0, 0]
    for y in ([0, 1, 1], [0, 0, 1]):
        with pytest.warns(DataWarning, match="count as its median, 2"):
            assert OptimalTreeClassifier(1).fit([[1], [2], [3]], y).predict([[np.nan]])[0] == y[1]


def test_columns_are_matched_by_name(table):
    X, y = table
    model = OptimalTreeClassifier(2).fit(X, y)
    assert list(model.predict(X[X.columns[::-1]].assign(extra=1))) == list(y)
    assert list(model.predict(X.assign(owner=X.owner.astype(int)))) == list(y)
    with pytest.warns(UserWarning, match="X does not have valid feature names"):
        assert list(model.predict(X.to_numpy())) == list(y)
    with pytest.raises(InputError, match="no column 'income'"):
        model.predict(X.drop(columns="income"))
    with pytest.raises(InputError, match="'income' must hold numbers"):
        model.predict(X.assign(income="high"))


def test_numbers_can_be_categories():
    X, y = np.array([[1], [2], [3]]), [0, 1, 0]
    assert OptimalTreeClassifier(1).fit(X, y).result_.train_errors == 1
    model = OptimalTreeClassifier(1, categorical_features=[0]).fit(X, y)
    assert list(model.predict(X.astype(float))) == y


@pytest.mark.parametrize("pair", [(0.6, 0.7), (1.0, np.nextafter(1, 2)), (-1e308, 1.7e308)])
def test_the_printed_threshold_is_the_one_used(pair):
    model = OptimalTreeClassifier(1).fit(np.array(pair)[:, None], [0, 1])
    printed = float(model.model_.to_text().split()[2])
    assert list(model.predict([[pair[0]], [printed], [pair[1]]])) == [0, 0, 1]


def test_probabilities_are_the_leafs_weighted_shares():
    X, y = [[0], [0], [0], [1]], ["a", "a", "b", "b"]
    model = OptimalTreeClassifier(0, class_weight={"b": 3}).fit(X, y, [1, 1, 1, 1])
    assert model.predict_proba([[0]]).tolist() == [[0.25, 0.75]]
    model = OptimalTreeClassifier(0, class_weight="balanced").fit(X, ["a", "a", "a", "b"])
    assert model.predict_proba([[0]]) == pytest.approx(0.5)


def test_a_cost_matrix_follows_the_classes_or_its_own_labels():
    X, y, costs = [[0]] * 3, ["a", "a", "b"], [[0, 1], [9, 0]]
    labelled = pd.DataFrame(costs, ["b", "a"], ["b", "a"])
    for given, best, cost in ((costs, "b", 2), (pd.DataFrame(costs), "b", 2), (labelled, "a", 1)):
        model = OptimalTreeClassifier(1, cost_matrix=given).fit(X, y)
        assert (model.predict([[0]])[0], model.result_.metric_value) == (best, cost)
    with pytest.raises(InputError, match="must be labelled"):
        OptimalTreeClassifier(1, cost_matrix=labelled).fit(X, ["a", "a", "c"])


def test_pipeline_grid_search_pickle_and_refit(table):
    X, y = table
    search = GridSearchCV(OptimalTreeClassifier(), {"max_depth": [1, 2]}, cv=3).fit(X, y)
    assert search.best_params_ == {"max_depth": 2}
    model = pickle.loads(pickle.dumps(search.best_estimator_))
    assert model.score(X, y) == 1
    assert list(model.fit([[0], [1]], [5, 7]).predict([[1]])) == [7]
    assert not hasattr(model, "feature_names_in_")
    with pytest.raises(InputError):
        model.fit([[0], [1]], [5])
    with pytest.raises(NotFittedError):
        model.predict([[1]])
    pipeline = make_pipeline(StandardScaler(), OptimalTreeClassifier(1))
    assert pipeline.fit(X[["income"]], X.income > 3000).score(X[["income"]], X.income > 3000) == 1


def test_a_pickle_without_the_newer_parameters_still_works(table):
    old = OptimalTreeClassifier(2).fit(*table)
    for name in ("n_jobs", "objective", "cost_matrix", "pos_label", "solver_preset"):
        delattr(old, name)
    model = pickle.loads(pickle.dumps(old))
    assert model.score(*table) == clone(model).fit(*table).score(*table) == 1


def test_cross_validation_picks_the_smallest_tree_that_generalises(table):
    model = OptimalTreeClassifier(3, cv=4).fit(*table)
    assert model.best_params_ == {"max_depth": 2, "max_splits": 3}
    assert (model.result_.splits, model.cv_results_["mean_test_score"][0]) == (3, 1)


def test_cross_validation_scores_match_scikit_learns(table):
    folds = KFold(4)
    results = OptimalTreeClassifier(1, cv=folds).fit(*table).cv_results_
    for size, score in zip(results["max_splits"], results["mean_test_score"], strict=True):
        plain = OptimalTreeClassifier(1, max_splits=size)
        assert score == pytest.approx(cross_val_score(plain, *table, cv=folds).mean())


@pytest.mark.parametrize(
    "given", [lambda X: "sex", lambda X: ["sex"], lambda X: X.sex, lambda X: list(X.sex)]
)
def test_the_sensitive_column_is_split_on_only_when_asked(table, given):
    X, y = table[0], table[0].sex == "f"
    model = OptimalTreeClassifier(1).fit(X, y, sensitive_features=given(X))
    assert "sex" not in model.model_.to_text()
    assert len(model.predict(X.drop(columns="sex"))) == len(X)
    model.set_params(split_on_sensitive=True).fit(X, y, sensitive_features=given(X))
    assert model.score(X, y) == 1


def test_parity_holds_in_the_predictions(table):
    X, y = table
    model = OptimalTreeClassifier(2, constraints=[obct.StatisticalParity(tolerance=0.05)])
    model = clone(model).fit(X, y, sensitive_features=X.owner)
    gap = np.ptp(pd.Series(model.predict(X) == "yes").groupby(X.owner).mean().to_numpy())
    assert gap == pytest.approx(model.result_.constraints[0].value)
    assert gap <= 0.05


def test_an_infeasible_request_names_its_constraints(table):
    model = OptimalTreeClassifier(1, constraints=[obct.MinRecall(1), obct.MinPrecision(1)])
    with pytest.raises(obct.NoTreeError, match=r"infeasible.*recall.*precision"):
        model.fit(*table)
    assert model.result_.status == "infeasible"


@pytest.mark.parametrize(
    ("parameters", "arguments", "message"),
    [
        ({"max_depth": 13}, {}, "limit of 12"),
        ({"method": "serch"}, {}, "did you mean 'search'"),
        ({"min_samples_leaf": 1.5}, {}, "min_samples_leaf"),
        ({"class_weight": {"Yes": 2}}, {}, "'Yes'"),
        ({"constraints": ["fair"]}, {}, "not a constraint"),
        ({"cv": 1}, {}, "cv must be"),
        ({}, {"sample_weight": [-1] * 80}, "from 0 up"),
        ({}, {"sensitive_features": "gender"}, "no column 'gender'"),
        ({}, {"sensitive_features": [0, 1] * 30}, "80 rows"),
        ({}, {"y": ["a", None] * 40}, "no label .* row 1"),
        ({}, {"y": ["a", 1] * 40}, "mixes"),
        ({"n_jobs": 0}, {}, "n_jobs"),
        ({"objective": "F1"}, {}, "Unknown objective"),
        ({"objective": "f1", "pos_label": "Yes"}, {}, "Unknown class 'Yes'"),
        ({"cost_matrix": [[0, 1, 1], [1, 0, 1]]}, {}, "2 × 2"),
        ({"solver_preset": "stok"}, {}, "did you mean 'stock'"),
        ({}, {"groups": [0, 1] * 40}, "set cv too"),
        ({"cv": 3}, {"groups": [0, 1] * 40}, "number of groups, 2"),
        ({"cv": 2}, {"groups": [0, 1] * 30}, "80 rows"),
        ({"cv": 2}, {"groups": ["a", None] * 40}, "no value .* row 1"),
        ({"cv": GroupKFold(2)}, {}, "GroupKFold needs"),
        ({"cv": iter([])}, {}, "no folds"),
    ],
)
def test_bad_input_is_named(table, parameters, arguments, message):
    with pytest.raises(InputError, match=message):
        OptimalTreeClassifier(**parameters).fit(**{"X": table[0], "y": table[1], **arguments})


def test_what_a_method_cannot_do_is_refused(table):
    with pytest.raises(UnsupportedError, match="constraints"):
        OptimalTreeClassifier(method="cart", constraints=[obct.MaxColumns(1)]).fit(*table)


def test_smoothing_adds_pseudo_rows_and_is_saved(tmp_path):
    X, y = [[0]] * 6 + [[1]] * 2, [0] * 5 + [1, 2, 2]
    fitted = OptimalTreeClassifier(1, smoothing=3).fit(X, y, np.full(8, 0.01))
    fitted.model_.save(tmp_path / "model.json")
    for model in (fitted, obct.load_model(tmp_path / "model.json"), fitted.to_sklearn()):
        expected = [[6 / 9, 2 / 9, 1 / 9], [1 / 5, 1 / 5, 3 / 5]]
        np.testing.assert_allclose(model.predict_proba([[0], [1]]), expected)
    for wrong in (-1, np.inf, np.nan, "2"):
        with pytest.raises(InputError, match="smoothing must be"):
            OptimalTreeClassifier(smoothing=wrong).fit(X, y)


def test_one_class_for_everybody_is_remarked_on(run):
    table = pd.DataFrame({"x": [0, 1] * 20, "y": ["ill", "well"] * 3 + ["well"] * 34})
    with pytest.warns(DataWarning, match="one class, 'well', for every row.*objective='f1'"):
        OptimalTreeClassifier(2).fit(table[["x"]], table.y)
    table.to_csv("t.csv", index=False)
    assert "--objective balanced_accuracy or --objective f1" in run("fit t.csv --target y")[1]
    for flags in ("--objective f1", "--class-weight balanced", "--depth 0"):
        assert "for every row" not in run(f"fit t.csv --target y {flags}")[1]
