"""A saved model poses its problem again, and knows its training data."""

import json
from dataclasses import fields
from pathlib import Path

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
    "--types ward=categorical --max-splits 1",
    "--split-penalty 1.5 --class-weight balanced --weights w",
    "--objective balanced_accuracy --split-penalty 0.7 --class-weight yes=3",
    "--objective f1 --positive no",
    "--cost yes:no=4 --split-penalty 2",
    "--cv 2 --groups ward --missing 0.5",
    "--sensitive sex --constraint statistical_parity:tolerance=0.05",
]


# What each release saved for `noisy_table()` at depth 2, by commit and by its further flags.
RELEASED = json.loads((Path(__file__).parent / "stored" / "fitted-by-releases.json").read_text())


def noisy_table():
    random = np.random.RandomState(2)  # whose stream is the same in every version of NumPy
    table = pd.DataFrame(
        {
            "income": random.choice([1000.5, 2000.5, 4000.5, 8000.5], 80),
            "owner": random.rand(80) < 0.5,
            "sex": random.choice(["f", "m"], 80),
            "rate": np.where(random.rand(80) < 0.2, np.nan, random.randint(9, size=80) / 2),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(random.randint(9, size=80), "D"),
            "ward": random.randint(5, size=80),
            "w": random.randint(4, size=80) / 3,
        }
    )
    approved = np.where(table.income > 3000, ~(table.rate > 2), table.owner)
    return table.assign(approved=np.where(approved ^ (random.rand(80) < 0.15), "yes", "no"))


@pytest.fixture
def noisy():
    return noisy_table()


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
    np.testing.assert_allclose(posed.problem.row_weights, problem.row_weights, rtol=1e-11)
    assert (posed.problem.max_splits or 3) == (problem.max_splits or 3)  # all that depth 2 holds
    for name in {field.name for field in fields(problem)} - {"weights", "max_splits"}:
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


def released(commit, flags):
    Path("old.json").write_text(json.dumps(RELEASED[commit][flags]["model"]))
    return obct.load_model("old.json")


@pytest.mark.parametrize("flags", FLAGS)
def test_version_2_predicts_alike_and_gives_the_same_problem(flags, run, noisy, solved):
    noisy.to_csv("t.csv", index=False)
    model = released("44dc7f3", flags)
    assert run("predict old.json t.csv --proba")[1] == RELEASED["44dc7f3"][flags]["predicted"]
    assert run(f"fit t.csv --target approved --depth 2 {flags}")[0] == 0
    assert_same(pose_again(model, "t.csv"), solved[0], model)
    noisy[1:].to_csv("t.csv", index=False)
    assert not pose_again(model, "t.csv").is_training_data


def test_version_1_says_what_it_does_not_store(run, noisy):
    noisy.to_csv("t.csv", index=False)
    ((flags, stored),) = RELEASED["db88e66"].items()
    model = released("db88e66", flags)
    assert run("predict old.json t.csv --proba")[1] == stored["predicted"]
    model.save("again.json")
    posed = pose_again(obct.load_model("again.json"), "t.csv")
    assert (posed.is_training_data, posed.problem.split_penalty) == (True, 1.5)
    assert objective_of(posed.problem, posed.tree) == pytest.approx(model.training["objective"])
    assert "does not store its limits" in posed.unknown[0]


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


@pytest.mark.parametrize(("threads", "rows_in_cache"), [(1, 1 << 15), (2, 2)])
def test_the_digest_is_what_saved_models_hold(threads, rows_in_cache, monkeypatch):
    monkeypatch.setattr("obct.fitting.digest._ROWS_IN_CACHE", rows_in_cache)
    monkeypatch.setattr("obct.runtime.threads._MANY_ROWS", 0)
    X = np.array([[0, 1], [1, 1], [1, 0]])
    mixed = noisy_table().iloc[:, :-1]
    digests = [
        obct.OptimalTreeClassifier(1, n_jobs=threads)
        .fit(table, np.arange(len(table)) % 2)
        .model_.training["rows_digest"][:12]
        for table in (X, pd.DataFrame(X).astype({0: float}), mixed)
    ]
    assert digests == ["f0efc1b8c136", "f0efc1b8c136", "246708cdb28e"]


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
