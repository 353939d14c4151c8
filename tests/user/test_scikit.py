import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from sklearn.datasets import load_iris
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier, export_text

from obct import DataWarning, OptimalTreeClassifier


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "form", [np.array, pd.DataFrame, lambda X: pd.DataFrame(X).add_prefix("a")]
)
def test_a_numeric_table_gives_a_plain_tree_that_agrees_in_every_way(form):
    X, y = load_iris(return_X_y=True)
    X = form(X) + np.where(np.random.default_rng(0).random(X.shape) < 0.15, np.nan, 0)
    ours = OptimalTreeClassifier(3).fit(X, np.array(["a", "b", "c"])[y])
    theirs = pickle.loads(pickle.dumps(ours.to_sklearn()))
    assert type(theirs) is DecisionTreeClassifier
    for method in ("predict", "predict_proba", "apply"):
        np.testing.assert_array_equal(getattr(theirs, method)(X), getattr(ours, method)(X))
    # In scikit-learn 1.6, `decision_path` sends missing values another way than `apply` does.
    rows = X if sklearn.__version__[:4] != "1.6." else X[~np.isnan(X).any(axis=1)]
    assert (theirs.decision_path(rows) != ours.decision_path(rows)).nnz == 0
    assert (theirs.get_depth(), theirs.get_n_leaves()) == (ours.get_depth(), ours.get_n_leaves())
    np.testing.assert_allclose(theirs.feature_importances_, ours.feature_importances_)


def test_a_value_at_the_threshold_goes_left_in_32_bits_too():
    tree = OptimalTreeClassifier(1).fit([[2.4], [2.5]], [0, 1]).to_sklearn()
    assert tree.predict([[2.45], [2.45001]]).tolist() == [0, 1]


def test_other_columns_are_encoded_by_a_pipeline(loans):
    X, y = loans.drop(columns="approved"), loans.approved
    pipeline = OptimalTreeClassifier(2).fit(X, y).to_sklearn()
    assert isinstance(pipeline, Pipeline)
    assert (pipeline.predict(X[X.columns[::-1]]) == y).all()
    names = pipeline[:-1].get_feature_names_out()
    assert list(names) == ["income", "owner = true", "region = None"]
    assert "income <= 3000.00" in export_text(pipeline[-1], feature_names=names)


@pytest.mark.parametrize("values", [[2**30, 2**30 + 1], [0, 1e300]])
def test_tests_that_32_bits_cannot_hold_are_named_and_kept(values):
    X = pd.DataFrame({"v": values})
    with pytest.warns(DataWarning, match="32-bit thresholds cannot hold .* 'v'"):
        assert OptimalTreeClassifier(1).fit(X, [0, 1]).to_sklearn().predict(X).tolist() == [0, 1]


def test_a_leaf_that_predicts_its_minority_still_does():
    X, y = [[0], [0], [0], [1], [1]], [0, 0, 1, 0, 0]
    ours = OptimalTreeClassifier(1, cost_matrix=[[0, 1], [5, 0]]).fit(X, y)
    with pytest.warns(DataWarning, match="In 1 of 2 leaves"):
        assert ours.to_sklearn().predict(X).tolist() == [1, 1, 1, 0, 0]


@pytest.mark.parametrize("X", [[[1], [2]], [["a"], ["b"]]])
def test_a_lone_leaf_converts(X):
    assert OptimalTreeClassifier(0).fit(X, [7, 7]).to_sklearn().predict(X).tolist() == [7, 7]


def test_both_columns_of_an_exclusive_or_matter():
    X = np.array([[0, 0, 5], [0, 1, 5], [1, 0, 5], [1, 1, 5]])
    model = OptimalTreeClassifier(2).fit(X, X[:, 0] ^ X[:, 1])
    assert model.feature_importances_.tolist() == [0.5, 0.5, 0]


@pytest.mark.parametrize("tenths", range(1, 10))
def test_a_value_at_the_threshold_goes_left_in_32_and_in_64_bits(tenths):
    at = tenths / 10
    fitted = OptimalTreeClassifier(1).fit([[at - 0.1], [at + 0.1]], [0, 1])
    exported = fitted.to_sklearn()
    assert at <= exported.tree_.threshold[0] < at + 1e-7
    assert exported.predict([[at]])[0] == fitted.predict([[at]])[0] == 0
