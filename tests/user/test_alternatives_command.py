"""`obct alternatives`. The answers themselves are held to enumeration in tests/alternatives."""

import json
import math
from pathlib import Path

import pytest

from obct import OptimalTreeClassifier, Problem
from obct.alternatives.baseline import Rival
from obct.alternatives.wording import Wording

ASK = "alternatives model.json loans.csv"


@pytest.fixture
def fit(run, loans):
    loans.to_csv("loans.csv", index=False)

    def fit(options=""):
        assert run(f"fit loans.csv --target approved --depth 2 --out model.json {options}")[0] == 0

    return fit


def test_the_command_gives_the_estimators_answers(run, fit, table):
    X, y = table
    new = X[:3].assign(income=[2500, None, 1e9], region=["east", "north", "south"])
    new.to_csv("new.csv", index=False)
    fit("--min-samples-leaf 3")
    status, out, _ = run(f"{ASK} --slack 20 --rows new.csv --json")
    record = json.loads(out, parse_constant=pytest.fail)
    estimator = OptimalTreeClassifier(2, min_samples_leaf=3).fit(X, y)
    answers = estimator.alternatives(X, y, 20)
    with pytest.warns(UserWarning):
        flips, predicted = answers.cost_of_flipping(new), estimator.predict(new)

    def column(answer, key):
        return [each[key] for each in record[answer]]

    assert (status, record["count"]) == (0, answers.count())
    assert column("without_column", "column") == list(X)
    assert column("without_column", "most") == answers.without_column().tolist()
    assert column("trees", "most") == [each.training["objective"] for each in answers.trees(3)]
    assert column("cost_of_flipping", "most") == flips.tolist()
    assert column("cost_of_flipping", "predicted") == predicted.tolist()
    assert column("cost_of_flipping", "line") == [2, 3, 4]
    assert len(record["warnings"]) == 2  # one for the gap, and one for the unseen region


def test_names_stay_text_in_the_sentences_and_the_picture(run, fit, loans):
    loans.columns = ["$a_\x1b<b>$", *loans.columns[1:]]
    loans.to_csv("loans.csv", index=False)
    loans[:2].to_csv("new.csv", index=False)
    fit()
    status, out, _ = run(f"{ASK} --rows new.csv --export all.svg --export all.pdf")
    assert status == 0 and r"Without $a_\x1b<b>$, the best tree makes" in out
    assert r"$a_\x1b&lt;b&gt;$" in Path("all.svg").read_text()
    assert Path("all.pdf").read_bytes().startswith(b"%PDF")


def test_a_single_leaf_is_drawn_too(run, fit):
    fit("--split-penalty 100")
    status, out, _ = run(f"{ASK} --export all.png")
    assert status == 0 and "plus 100 for each split" in out and "It tests no column." in out
    assert "1 tree is as good as the best" in out and Path("all.png").exists()


def test_a_refused_count_leaves_the_other_answers(run, fit):
    fit("--objective f1")
    status, out, _ = run(ASK)
    assert status == 0 and "Without income, the best tree is worse by" in out
    assert out.splitlines()[-1].startswith("Trees cannot be counted under objective f1")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("alternatives model.json fewer.csv", "not the rows that the model was fitted to"),
        (f"{ASK} --rows narrow.csv", "'sex'"),
        (f"{ASK} --slack -1", "slack"),
        (f"{ASK} --trees -1", "--trees"),
        (f"{ASK} --export all.txt", ".svg"),
        (f"{ASK} --export loans.csv", "would replace"),
    ],
)
def test_bad_input_ends_in_one_sentence(run, fit, loans, command, cause):
    loans[1:].to_csv("fewer.csv", index=False)
    loans.drop(columns="sex").to_csv("narrow.csv", index=False)
    fit()
    status, out, err = run(command)
    assert (status, out) == (1, "") and cause in err


@pytest.mark.parametrize(
    ("least", "most", "words"),
    [
        (1, 1, "the best tree makes 1 more error."),
        (0, 2, "the best tree makes 0 to 2 more errors (a limit stopped the solve)."),
        (2, math.inf, "the best tree makes at least 2 more errors (a limit stopped the solve)."),
        (math.inf, math.inf, "there is no tree within the fit's limits."),
    ],
)
def test_each_kind_of_answer_has_its_words(table, least, most, words):
    model = OptimalTreeClassifier(0).fit(*table).model_
    lines = Wording(Problem([[0]], [0], 0)).columns({"age": Rival(None, least, most)}, model)
    assert list(lines)[1].endswith(f"Without age, {words}")
