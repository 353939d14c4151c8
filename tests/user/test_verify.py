"""`obct verify` confirms true claims, and no false one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obct

pytestmark = pytest.mark.filterwarnings("ignore::obct.DataWarning")


@pytest.fixture
def noisy(run):
    """Written to t.csv. Its best trees make errors, so a bound has something to prove."""
    random = np.random.default_rng(3)
    frame = pd.DataFrame(
        {
            "a": random.normal(size=120).round(2),
            "b": np.where(random.random(120) < 0.1, np.nan, random.integers(0, 9, 120)),
            "town": random.choice(list("pqrst"), 120),
            "sex": random.choice(["f", "m"], 120),
            "w": random.integers(1, 6, 120) / 2,
        }
    )
    signal = (frame.a > 0) ^ (frame.b > 3) | (frame.sex == "m") & (frame.town < "r")
    frame["y"] = np.where(signal ^ (random.random(120) < 0.15), "yes", "no")
    frame.to_csv("t.csv", index=False)
    return frame


def fit(run, flags="", depth=2):
    assert run(f"fit t.csv --target y --depth {depth} --out m.json {flags}")[0] == 0


def verify(run, flags=""):
    status, out, err = run(f"verify m.json t.csv --json {flags}")
    assert out, err
    return status, {each["topic"]: each for each in json.loads(out)["findings"]}


def test_a_reading_flag_of_zero_overrules_the_fits(run, noisy):
    fit(run, "--skip-rows 1")
    assert verify(run)[0] == 0
    assert verify(run, "--skip-rows 0")[0] == 1


def restate(**training):
    model = json.loads(Path("m.json").read_text())
    model["training"] |= training
    Path("m.json").write_text(json.dumps(model))


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--drop a",
        "--weights w --class-weight yes=2",
        "--max-splits 2 --min-samples-leaf 15",
        "--split-penalty 2.5",
        "--fewest-splits",
        "--objective f1",
        "--objective balanced_accuracy",
        "--cost yes:no=4",
        "--encoding bucket",
        "--cv 3",
        "--sensitive sex --constraint statistical_parity:tolerance=0.9",
    ],
)
def test_a_true_claim_is_confirmed_in_any_order_of_rows(run, noisy, flags):
    fit(run, flags)
    noisy.sample(frac=1, random_state=0).to_csv("t.csv", index=False)
    status, found = verify(run)
    assert (status, list(found)) == (0, ["data", "count", "limits", "optimum"])


@pytest.mark.parametrize("flags", ["", "--weights w", "--objective f1", "--cost yes:no=2"])
def test_a_false_proof_is_answered_with_the_better_tree(run, noisy, flags):
    fit(run, flags, depth=1)
    restate(depth=2)
    status, found = verify(run)
    assert (status, found["count"]["state"], found["optimum"]["state"]) == (
        1,
        "confirmed",
        "refuted",
    )
    assert found["optimum"]["better"] in run("verify m.json t.csv")[1]


def test_a_tree_that_is_not_the_smallest_is_refuted(run):
    # Both columns together decide the label, and so does the third alone.
    a, b = np.tile([[0, 0, 1, 1], [0, 1, 0, 1]], 5)
    pd.DataFrame({"a": a, "b": b, "c": a ^ b, "y": a ^ b}).to_csv("t.csv", index=False)
    fit(run)
    whole = json.loads(Path("m.json").read_text())["training"]
    fit(run, "--drop c")
    restate(**{key: whole[key] for key in ("columns", "left_out", "rows_digest")})
    assert verify(run)[0] == 0
    restate(fewest_splits=True)
    assert verify(run)[1]["optimum"]["state"] == "refuted"


@pytest.mark.parametrize("column", ["a", "town", "w", "y", None])
def test_other_data_is_not_the_training_data(run, noisy, column):
    fit(run, "--weights w")
    if column:
        noisy.loc[0, column] = noisy[column][noisy[column] != noisy[column][0]].iloc[0]
    noisy.iloc[0 if column else 1 :].to_csv("t.csv", index=False)
    status, found = verify(run)
    assert (status, list(found)) == (1, ["data"])
    assert "not the model's training data" in found["data"]["text"]


@pytest.mark.parametrize(
    ("training", "topic"),
    [
        ({"train_errors": 1}, "count"),
        ({"objective": 1}, "count"),
        ({"max_splits": 1}, "limits"),
        ({"min_leaf_share": 0.4}, "limits"),
        ({"constraint_configs": [{"type": "max_columns", "limit": 1}]}, "limits"),
    ],
)
def test_a_wrong_statement_is_refuted(run, noisy, training, topic):
    fit(run)
    restate(**training)
    status, found = verify(run)
    assert (status, found[topic]["state"]) == (1, "refuted")


def test_a_binding_constraint_leaves_the_optimum_undecided(run, noisy):
    fit(run, "--sensitive sex --constraint statistical_parity:tolerance=0.001")
    status, found = verify(run)
    assert (status, found["limits"]["state"]) == (3, "confirmed")
    assert "cannot take the constraints" in found["optimum"]["text"]


def test_a_stopped_check_confirms_nothing(run, noisy):
    fit(run, depth=3)
    status, found = verify(run, "--time-limit 1e-9")
    assert (status, found["count"]["state"]) == (3, "confirmed")
    assert "time limit" in found["optimum"]["text"]


def test_a_fit_in_python_is_checked_on_a_file_that_holds_its_arrays(run, noisy):
    estimator = obct.OptimalTreeClassifier(max_depth=2)
    estimator.fit(noisy[["a", "b", "town"]], noisy.y.to_numpy(), noisy.w.to_numpy())
    estimator.model_.save("m.json")
    assert "gave each row a weight" in verify(run, "--target y")[1]["data"]["text"]
    assert verify(run, "--target y --weights w")[0] == 0


def test_the_false_proof_of_the_second_release_is_refuted(run):
    """Commit 44dc7f3 saved this model for this table, and called its one error optimal."""
    x = np.arange(40000) * 7919 % 40000
    pd.DataFrame({"x": x / 8, "y": np.where(x >= 20000, "high", "low")}).to_csv(
        "t.csv", index=False
    )
    shutil.copy(Path(__file__).parent / "stored" / "false-proof-2.json", "m.json")
    status, found = verify(run)
    assert (status, found["count"]["state"]) == (1, "confirmed")
    assert found["optimum"]["text"].startswith("A better tree has 0 errors")
