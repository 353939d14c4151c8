"""What people who know scikit-learn's trees expect to work."""

import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from scipy import sparse
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.tree import DecisionTreeClassifier, export_text

from obct import DataWarning, OptimalTreeClassifier


@pytest.fixture
def numbers():
    """Only one tree of two splits fits, and it is the one that CART grows."""
    X = np.random.default_rng(0).integers(0, 6, (120, 4))
    return X, np.where(X[:, 2] > 2, 2, X[:, 0] > 1)


def test_the_trees_shape_is_told_as_scikit_learn_tells_it(numbers):
    ours = OptimalTreeClassifier(3).fit(*numbers)
    theirs, X = DecisionTreeClassifier(random_state=0).fit(*numbers), numbers[0]
    assert (ours.get_depth(), ours.get_n_leaves()) == (2, 3)
    assert (ours.apply(X) == theirs.apply(X)).all()
    assert (ours.decision_path(X) != theirs.decision_path(X)).nnz == 0
    assert ours.feature_importances_ == pytest.approx(theirs.feature_importances_)
    assert export_text(ours.to_sklearn()) == export_text(theirs)


def test_importances_select_features(numbers):
    model = OptimalTreeClassifier(2)
    for selector in (SelectFromModel(model, threshold=0.01), RFE(model, n_features_to_select=2)):
        assert selector.fit(*numbers).get_support().tolist() == [True, False, True, False]


def test_importances_are_by_the_users_own_columns(table):
    X, y = table
    model = OptimalTreeClassifier(2).fit(X, y, sensitive_features="sex")
    assert (model.feature_importances_ > 0).tolist() == [True, True, True, False]
    assert model.feature_importances_.sum() == pytest.approx(1)
    assert list(model.to_sklearn().predict(X)) == list(y)


@pytest.mark.parametrize("name", ["get_depth", "get_n_leaves", "to_sklearn"])
def test_an_unfitted_tree_says_so(name):
    with pytest.raises(sklearn.exceptions.NotFittedError):
        getattr(OptimalTreeClassifier(), name)()
    assert not hasattr(OptimalTreeClassifier(), "feature_importances_")


def test_sparse_input(table, numbers):
    assert make_pipeline(OneHotEncoder(), OptimalTreeClassifier(3)).fit(*table).score(*table) == 1
    X, y = numbers
    dense, thin = (OptimalTreeClassifier(2).fit(each, y) for each in (X, sparse.csr_array(X)))
    assert str(dense.model_) == str(thin.model_)
    assert list(dense.predict(sparse.coo_matrix(X))) == list(y)


@pytest.mark.parametrize(("share", "rows"), [(0.1, 3), (0.11, 4), (0.001, 1)])
def test_a_share_of_the_rows_in_each_leaf_is_rounded_up(share, rows):
    X, y = np.arange(30)[:, None], np.arange(30) < 1
    model = OptimalTreeClassifier(1, min_samples_leaf=share, class_weight="balanced").fit(X, y)
    assert model.model_.leaf_counts.sum(axis=1).tolist() == [rows, 30 - rows]


def test_a_mask_names_the_categorical_columns():
    X, y = np.array([[1, 0], [2, 0], [3, 0]]), [0, 1, 0]
    for mask, errors in (([True, False], 0), (np.array([False, True]), 1)):
        model = OptimalTreeClassifier(1, categorical_features=mask).fit(X, y)
        assert model.result_.train_errors == errors


def test_names_that_come_or_go_after_the_fit_are_noticed(numbers):
    X, y = numbers
    named = pd.DataFrame(X, columns=list("abcd"))
    with pytest.warns(UserWarning, match="X does not have valid feature names, but Optimal"):
        assert list(OptimalTreeClassifier(2).fit(named, y).predict(X)) == list(y)
    with pytest.warns(UserWarning, match="X has feature names, but .* without feature names"):
        assert list(OptimalTreeClassifier(2).fit(X, y).predict(named)) == list(y)
    with warnings.catch_warnings(action="error"):
        for each in (X, named, pd.DataFrame(X)):
            OptimalTreeClassifier(2).fit(each, y).predict(each)


def test_a_tree_that_tests_an_id_is_warned_of(table):
    X, y = table
    X = X.assign(customer_id=np.argsort(np.argsort(y.to_numpy())) + 1000)
    with pytest.warns(DataWarning, match="'customer_id', which looks like an id"):
        assert OptimalTreeClassifier(1).fit(X, y).result_.train_errors == 0
    with pytest.warns(DataWarning, match="'owner', which may give the target away"):
        OptimalTreeClassifier(1).fit(X, X.owner)
    with warnings.catch_warnings(action="error"):
        OptimalTreeClassifier(1).fit(X.drop(columns="customer_id"), y)


@pytest.fixture
def visits():
    """Four like rows for each patient, so that only a fold that splits patients can score well."""
    random = np.random.default_rng(1)
    patients = np.repeat(np.arange(8), 4)
    return random.permutation(8)[patients, None] * 2.0, patients % 2, patients


@pytest.mark.parametrize("cv", [4, GroupKFold(4)])
def test_groups_stay_in_one_fold(visits, cv):
    X, y, patients = visits
    leaky = OptimalTreeClassifier(3, cv=4).fit(X, y)
    honest = OptimalTreeClassifier(3, cv=cv).fit(X, y, groups=patients)
    assert honest.cv_results_["mean_test_score"][0] < leaky.cv_results_["mean_test_score"][0] == 1


def test_groups_are_routed_to_the_splitter_that_needs_them(visits):
    X, y, patients = visits
    inner = OptimalTreeClassifier(2, cv=GroupKFold(3))
    direct = sklearn.clone(inner).fit(X, y, groups=patients).cv_results_
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), inner).fit(X, y, groups=patients)
        assert pipeline[-1].cv_results_ == direct
        asked = OptimalTreeClassifier(1, cv=2).set_fit_request(groups=True)
        for model in (inner, asked, OptimalTreeClassifier(1)):
            scores = cross_validate(
                model, X, y, cv=GroupKFold(2), params={"groups": patients}, error_score="raise"
            )
            assert len(scores["test_score"]) == 2
        search = GridSearchCV(OptimalTreeClassifier(1), {"cv": [GroupKFold(2)]}, cv=GroupKFold(2))
        search.estimator.set_fit_request(groups=True)
        assert search.fit(X, y, groups=patients).best_estimator_.best_params_
