"""What `obct fit` and `obct score` say, against counts made with pandas and scikit-learn."""

import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics
from sklearn.model_selection import StratifiedKFold, cross_val_predict

import obct
from obct.fitting import training

FIT = "fit people.csv --target hired --depth 2"
FAIR = f"{FIT} --sensitive sex --constraint statistical_parity:tolerance=0.05"


@pytest.fixture(autouse=True)
def people(tmp_path):
    random = np.random.default_rng(5)
    sex = random.choice(["f", "m"], 200)
    years = random.integers(0, 5, 200) + 2 * (sex == "m")
    frame = pd.DataFrame({"sex": sex, "years": years, "test": random.integers(0, 4, 200)})
    frame["hired"] = np.where(years + frame.test + random.normal(size=200) > 5.5, "yes", "no")
    frame.to_csv(tmp_path / "people.csv", index=False)
    return frame


def as_json(run, command):
    status, out, err = run(f"{command} --json")
    assert status == 0, err
    return json.loads(out)


def parity(predicted, groups):
    return np.ptp(pd.Series(predicted == "yes").groupby(groups).mean().to_numpy())


def test_the_proof_says_among_which_trees(run, people):
    assert "no tree of depth at most 2 does better.\n" in run(FIT)[1]
    extra = {"town": list("abcd") * 50, "id": range(200), "note": 0, "w": 2}
    people.assign(**extra).to_csv("people.csv", index=False)
    flags = "--encoding bucket --drop note --sensitive sex --weights w --max-splits 2"
    out = run(f"{FIT} {flags} --min-samples-leaf 5")[1]
    conditions = re.findall(r"(?m)^  - (.*)", out)
    assert "does better, among trees that\n" in out
    assert conditions == [
        "have at most 2 splits",
        "have at least 5 rows in each leaf",
        "use only the bucket thresholds, at which the label changes",
        "test one category at a time in town",
        "do not test id (an id), note (dropped), w (the weights) or sex (sensitive)",
    ]
    record = as_json(run, f"{FIT} {flags} --min-samples-leaf 5 --out model.json")
    assert record["among"] == obct.load_model("model.json").training["among"] == conditions
    assert list(record["left_out"]) == ["id", "note", "w", "sex"]


def test_json_carries_the_warnings_with_or_without_a_tree(run, people):
    people.to_csv("people.csv", index_label="id")
    impossible = "--constraint min_recall:floor=1 --constraint min_precision:floor=1"
    for flags, expected in (("", 0), (impossible, 1)):
        status, out, err = run(f"{FIT} --json {flags}")
        (warning,) = json.loads(out)["warnings"]
        assert (status, "'id'" in warning, f"obct: warning: {warning}" in err) == (expected, 1, 1)


def test_a_stopped_search_says_how_far_it_got(run, monkeypatch):
    def stopped(*arguments):
        result = obct.solve(*arguments)
        return replace(result, status="time_limit", share_done=0.002, solve_seconds=60)

    monkeypatch.setattr(training, "solve", stopped)
    assert "The search was 0.2% done; at that pace the rest takes 8 hours" in run(FIT)[1]
    assert re.search(
        r"every tree of depth at most 2 has F1 at most 0\.\d{4}", run(f"{FIT} --objective f1")[1]
    )


def test_preparing_the_data_counts_towards_the_time_limit(run, monkeypatch):
    limits = []

    def noting(problem, method, settings):
        limits.append(settings.time_limit)
        return obct.solve(problem, method, settings)

    monkeypatch.setattr(training, "solve", noting)
    for spent in (300, 5000):
        clock = type("Clock", (), {"monotonic": iter([0, spent]).__next__})
        monkeypatch.setattr(training, "time", clock)
        assert as_json(run, f"{FIT} --time-limit 1000")["time_limit"] == 1000
    assert limits == [700, 250]


@pytest.mark.parametrize(
    ("flags", "words", "scorer"),
    [
        ("--objective balanced_accuracy", "balanced accuracy", metrics.balanced_accuracy_score),
        ("--objective f1", "F1", lambda *both: metrics.f1_score(*both, pos_label="yes")),
        ("--objective f1 --positive no", "F1", lambda *b: metrics.f1_score(*b, pos_label="no")),
        *[
            (flags, "cost", lambda *b: (metrics.confusion_matrix(*b) * [[0, 1], [7, 0]]).sum())
            for flags in ("--cost yes:no=7", "--cost-matrix 0,1;7,0", "--cost-matrix [[0,1],[7,0]]")
        ],
    ],
)
def test_an_objective_is_stated_in_its_own_units(run, people, flags, words, scorer):
    record = as_json(run, f"{FIT} {flags} --out model.json")
    model = obct.load_model("model.json")
    value = pytest.approx(scorer(people.hired, model.predict(people)))
    assert record["metric_value"] == record["metric_bound"] == value
    assert model.training["metric_value"] == model.training["metric_bound"] == value
    assert as_json(run, "score model.json people.csv")["metric_value"] == value
    out = run(f"{FIT} {flags} --cv 3")[1]
    assert f"does better in {words}" in out
    assert f"{words} on held-out rows" in out


def test_a_cost_matrix_orders_numbered_classes_by_value(run):
    Path("grades.csv").write_text("x,grade\n0,2\n0,9\n0,10\n")
    record = as_json(run, "fit grades.csv --target grade --cost-matrix 0,9,1;9,0,1;9,9,0")
    assert (record["rules"][0].split()[3], record["metric_value"]) == ("10", 2)


def test_the_price_and_each_groups_rates(run, people):
    record = as_json(run, f"{FAIR} --out fair.json")
    free = as_json(run, f"{FIT} --sensitive sex")
    extra = record["train_errors"] - free["train_errors"]
    assert extra > 0
    assert record["price"] == pytest.approx([extra / 200] * 2)
    assert record["unconstrained"]["constraints"][0][1] > 0.05
    predicted = pd.Series(obct.load_model("fair.json").predict(people) == "yes")
    assert [rates["group"] for rates in record["group_rates"]] == ["f", "m"]
    for rates in record["group_rates"]:
        members, hired = people.sex == rates["group"], people.hired == "yes"
        assert rates["selection_rate"] == pytest.approx(predicted[members].mean())
        assert rates["true_positive_rate"] == pytest.approx(predicted[members & hired].mean())
    out = run(FAIR)[1]
    assert f"The price of the constraint is {extra / 2:.2f} points of accuracy" in out
    assert re.search(
        rf"this tree +f +{(people.sex == 'f').sum()} +{predicted[people.sex == 'f'].mean():.1%}",
        out,
    )


def test_cross_validation_measures_the_constraint_on_held_out_rows(run, people):
    record = as_json(run, f"{FAIR} --cv 3 --constraint max_columns:limit=2")
    model = obct.OptimalTreeClassifier(
        record["depth"],
        max_splits=record["max_splits"],
        constraints=[obct.StatisticalParity(0.05), obct.MaxColumns(2)],
    )
    predicted = cross_val_predict(
        model,
        people.drop(columns="hired"),
        people.hired,
        cv=StratifiedKFold(3, shuffle=True, random_state=0),
        params={"sensitive_features": "sex"},
    )
    ((_, value, met),) = record["held_out"]["constraints"]
    assert (value, met) == (pytest.approx(parity(predicted, people.sex)), value <= 0.05)
    assert record["held_out"]["score"] == pytest.approx((predicted == people.hired).mean())


def test_groups_keep_rows_in_one_fold_and_are_not_tested(run):
    patients = np.repeat(np.arange(8), 4)
    frame = pd.DataFrame({"patient_id": patients, "x": patients * 2, "y": patients % 2})
    frame.to_csv("visits.csv", index=False)
    command = "fit visits.csv --target y --cv 4"
    record = as_json(run, f"{command} --groups patient_id")
    assert record["cv_accuracy"] <= 0.5 < as_json(run, command)["cv_accuracy"]
    assert list(record["left_out"]) == ["patient_id"]


@pytest.mark.parametrize("flags", ["", "--cv 2 --objective f1 --solver gurobi"])
def test_a_fit_that_needs_no_solver_looks_for_no_licence(run, flags):
    script = "import sys, obct.cli; obct.cli.main(); print(*sys.modules)"
    arguments = [sys.executable, "-c", script, *f"{FIT} {flags}".split()]
    done = subprocess.run(arguments, capture_output=True, text=True)
    assert "Proven optimal" in done.stdout
    assert "gurobipy" not in done.stdout


def test_score_measures_what_the_fit_was_held_to(run, people):
    run(f"{FAIR} --constraint max_column_cost:limit=5,costs.test=9,default_cost=1 --out model.json")
    new = people[:70]
    new.to_csv("new.csv", index=False)
    predicted = obct.load_model("model.json").predict(new)
    record, gap = as_json(run, "score model.json new.csv"), parity(predicted, new.sex)
    assert record["accuracy"] == pytest.approx((predicted == new.hired).mean())
    assert record["confusion_matrix"] == metrics.confusion_matrix(new.hired, predicted).tolist()
    assert record["constraints"][0][1:] == [pytest.approx(gap), gap <= 0.05]
    assert record["constraints"][1][2]
    out = run("score model.json new.csv --constraint min_recall:floor=1")[1]
    recall = metrics.recall_score(new.hired, predicted, pos_label="yes")
    assert f"Missed recall at least 1: {recall:.4g}." in out


def test_score_goes_on_without_the_groups_and_with_new_labels(run, people):
    run(f"{FAIR} --out model.json")
    people.loc[:4, "hired"] = "later"
    people.drop(columns="sex").rename(columns={"hired": "y"}).to_csv("new.csv", index=False)
    record = as_json(run, "score model.json new.csv --target y")
    right = obct.load_model("model.json").predict(people) == people.hired
    assert record["accuracy"] == pytest.approx(right.mean())
    assert (record["classes"][2], sum(record["confusion_matrix"][2])) == ("later", 5)
    assert record["constraints"] == []
    assert all(word in " ".join(record["warnings"]) for word in ("'later'", "'sex'"))
    assert "no column 'hired'" in run("score model.json new.csv")[2]
    people.assign(hired=people.hired + ".").to_csv("new.csv", index=False)
    assert (
        "No row has one of the model's classes: 'no', 'yes'" in run("score model.json new.csv")[2]
    )


def test_score_takes_a_model_from_python_and_weights(run, people):
    frame = people.assign(hired=people.hired == "yes", w=np.arange(200) % 3)
    frame.to_csv("new.csv", index=False)
    model = obct.OptimalTreeClassifier(1).fit(frame[["years"]], frame.hired)
    model.model_.save("model.json")
    record = as_json(run, "score model.json new.csv --weights w")
    assert record["accuracy"] == pytest.approx(model.score(frame, frame.hired))
    assert record["metric_value"] == pytest.approx(model.score(frame, frame.hired, frame.w))
