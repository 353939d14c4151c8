"""A saved model poses its problem again, and knows its training data."""

import json
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import obct
from obct.fitting import training
from obct.fitting.posing import pose_again
from obct.scoring import objective_of

pytestmark = pytest.mark.filterwarnings("ignore::obct.DataWarning")

FLAGS = [
    "",
    "--max-splits 2 --min-samples-leaf 0.1 --encoding bucket --drop owner",
    "--split-penalty 1.5 --class-weight balanced --weights w",
    "--objective balanced_accuracy --split-penalty 0.7 --class-weight yes=3",
    "--objective f1 --positive no",
    "--cost yes:no=4 --split-penalty 2",
    "--cv 2 --groups ward --missing 0.5",
    "--sensitive sex --constraint statistical_parity:tolerance=0.05",
]


@pytest.fixture
def noisy(loans):
    random = np.random.default_rng(2)
    return loans.assign(
        approved=loans.approved.mask(random.random(80) < 0.2, "no"),
        rate=np.where(random.random(80) < 0.2, np.nan, random.integers(9, size=80) / 2),
        day=pd.Timestamp("2024-01-01") + pd.to_timedelta(random.integers(9, size=80), "D"),
        ward=random.integers(5, size=80),
        w=random.integers(4, size=80) / 3,
    )


@pytest.fixture
def solved(monkeypatch):
    """The problems that have been handed to a method."""
    problems = []

    def noting(problem, *rest):
        problems.append(problem)
        return obct.solve(problem, *rest)

    monkeypatch.setattr(training, "solve", noting)
    return problems


def assert_same(posed, problem, model):
    for name in (field.name for field in fields(problem)):
        np.testing.assert_equal(getattr(posed.problem, name), getattr(problem, name), name)
    assert objective_of(problem, posed.tree) == pytest.approx(model.training["objective"])
    assert (posed.is_training_data, posed.unknown) == (True, ())


@pytest.mark.parametrize("flags", FLAGS)
def test_a_file_gives_the_problem_that_was_solved(flags, run, noisy, solved):
    noisy.to_csv("t.csv", index=False, sep=";")
    assert run(f"fit t.csv --target approved --depth 2 --out m.json {flags}")[0] == 0
    model = obct.load_model("m.json")
    assert_same(pose_again(model, "t.csv"), solved[0], model)
    noisy.iloc[::-1, ::-1].to_csv("turned.csv", index=False)
    assert pose_again(model, "turned.csv").is_training_data


def test_a_frame_does_too_with_what_came_beside_it(noisy, solved, tmp_path):
    X, y = noisy.drop(columns=["approved", "w", "sex"]), noisy.approved
    X["band"] = pd.cut(noisy.ward, 3)
    beside = {"sample_weight": noisy.w, "sensitive_features": noisy.sex.to_numpy()}
    options = {"categorical_features": ["ward"], "class_weight": {"no": 2}}
    fitted = obct.OptimalTreeClassifier(2, constraints=[obct.StatisticalParity(0.1)], **options)
    fitted.fit(X, y, **beside).model_.save(tmp_path / "m.json")
    model = obct.load_model(tmp_path / "m.json")
    assert_same(pose_again(model, X, y, **beside), solved[0], model)
    unweighted = pose_again(model, X, y, sensitive_features=noisy.sex)
    assert not unweighted.is_training_data
    assert "weight" in unweighted.unknown[0]


def test_a_model_from_python_knows_its_table_as_a_file(noisy, tmp_path):
    model = obct.OptimalTreeClassifier(2).fit(noisy.drop(columns="approved"), noisy.approved).model_
    noisy.to_csv(tmp_path / "t.csv", index=False)
    assert pose_again(model, tmp_path / "t.csv").is_training_data


def test_any_changed_cell_is_noticed(noisy):
    X, y = noisy.drop(columns="approved"), noisy.approved
    model = obct.OptimalTreeClassifier(1).fit(X, y).model_
    for name in noisy:
        other = noisy[name].drop_duplicates().index[1]
        swapped = noisy.copy()
        swapped.loc[[0, other], name] = noisy[name][[other, 0]].to_numpy()
        assert not pose_again(model, swapped[X.columns], swapped.approved).is_training_data, name
    assert not pose_again(model, X[1:], y[1:]).is_training_data


def test_a_constraint_of_the_users_own_is_named(table):
    class Mine(obct.MinRecall):
        pass

    model = obct.OptimalTreeClassifier(1, constraints=[Mine(0.5)]).fit(*table).model_
    assert "recall at least 0.5" in pose_again(model, *table).unknown[0]
    posed = pose_again(model, *table, own_constraints=[Mine(0.5)])
    assert (posed.unknown, posed.problem.constraints) == ((), (Mine(0.5),))


def test_a_damaged_recipe_is_refused_or_harmless(table, tmp_path):
    obct.OptimalTreeClassifier(1).fit(*table).model_.save(path := tmp_path / "m.json")
    content, refused = json.loads(path.read_text()), 0
    for key, value in content["training"].items():
        for junk in (None, -1, "x", [[]], {"x": "y"}):
            content["training"][key] = junk
            path.write_text(json.dumps(content))
            try:
                pose_again(obct.load_model(path), *table)
            except obct.InputError:
                refused += 1
        content["training"][key] = value
    assert refused > 50
