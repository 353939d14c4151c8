import copy
import datetime
import json
import pickle
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import obct
from obct.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::obct.DataWarning")

# Commit db88e66 fitted each model at depth 3 to one column of `mixed(60, 11)`, and the file holds
# what it saved with what it predicted for `mixed(40, 13)`. Every later release must predict that.
FIRST_FORMAT = json.loads((Path(__file__).parent / "stored" / "models-1.json").read_text())


def mixed(n_rows, n_values):
    """Columns whose meaning has changed since, beside ordinary ones."""
    steps = np.arange(n_rows) * 7 % n_values
    frame = pd.DataFrame(
        {
            "gaps": steps / 10,
            "large": pd.array(2**60 + 100 * steps),
            "size": pd.Categorical(steps % 4, [3, 1, 2, 0], ordered=True),
            "day": [datetime.date(2020, 1, 1 + step) for step in steps],
            "month": pd.period_range("2020-01", periods=n_values, freq="M")[steps],
            "price": pd.array(
                [Decimal(int(k)) / 4 for k in steps], pd.ArrowDtype(pa.decimal128(6, 2))
            ),
            "owner": pd.array(steps > 4),
            "region": [f" r{step}" for step in steps],
        }
    )
    gaps = np.arange(n_rows) % 9 == 0
    frame = frame.mask(np.tile(gaps[:, None], frame.shape[1]))
    whole = np.where(gaps & (n_values > 11), np.nan, steps)
    return frame.assign(whole=whole), np.where(gaps, 2, steps // 2 % 3)


def load(content, tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(content))
    return obct.load_model(tmp_path / "model.json")


@pytest.mark.parametrize("column", FIRST_FORMAT)
def test_the_first_format_predicts_as_it_did(column, tmp_path):
    stored, X = FIRST_FORMAT[column], mixed(40, 13)[0]
    model = load(stored["model"], tmp_path)
    model.save(tmp_path / "again.json")
    for each in (model, obct.load_model(tmp_path / "again.json")):
        assert each.predict(X).tolist() == stored["predictions"]
        assert each.predict_proba(X)[:, 0].tolist() == stored["shares"]


def test_a_pickle_without_the_newer_fields_can_be_saved(tmp_path):
    model = load(FIRST_FORMAT["gaps"]["model"], tmp_path)
    for name in ("reading", "all_numeric", "finer_than_float32"):
        del vars(model)[name]
    pickle.loads(pickle.dumps(model)).save(tmp_path / "again.json")
    assert obct.load_model(tmp_path / "again.json").to_text() == model.to_text()


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match="newer obct"):
        load(FIRST_FORMAT["gaps"]["model"] | {"format_version": 4}, tmp_path)


def test_a_file_that_is_cut_short_is_damaged(tmp_path):
    (tmp_path / "model.json").write_text(json.dumps(FIRST_FORMAT["gaps"]["model"])[:200])
    with pytest.raises(InputError, match=r"damaged \(it is cut short"):
        obct.load_model(tmp_path / "model.json")


def changed(content, place, value):
    content = inner = copy.deepcopy(content)
    for key in place[:-1]:
        inner = inner[key]
    inner[place[-1]] = value
    return content


@pytest.mark.parametrize(
    ("column", "place", "value"),
    [
        ("gaps", ["format_version"], "1"),
        ("gaps", ["classes"], []),
        ("gaps", ["tree", "column"], -1),
        ("gaps", ["tree", "threshold"], 99),
        ("gaps", ["tree", "left"], {"label": -1}),
        ("gaps", ["types", "gaps"], "date"),
        ("gaps", ["encoding", 0, "thresholds", 0], "0.1"),
        ("gaps", ["encoding", 0, "thresholds", 0], 99),
        ("gaps", ["encoding", 0, "thresholds", -1], 10**400),
        ("gaps", ["leaf_counts", 0, 0], 10**30),
        ("gaps", ["leaf_weights", 0, 0], -1),
        ("gaps", ["leaf_weights", 0, 0], float("nan")),
        ("region", ["encoding", 0, "category"], ["r1"]),
        ("region", ["categories", "region", 0], ["r1"]),
    ],
)
def test_a_damaged_model_is_refused_in_one_sentence(column, place, value, tmp_path):
    with pytest.raises(InputError, match=r"^The model \S+ is damaged \([^.()]+\); fit it again\.$"):
        load(changed(FIRST_FORMAT[column]["model"], place, value), tmp_path)


def places(content, place=()):
    """Every entry, but of a list only the first."""
    if isinstance(content, dict | list):
        for key in content if isinstance(content, dict) else range(len(content))[:1]:
            yield (*place, key)
            yield from places(content[key], (*place, key)) if key != "training" else ()


@pytest.mark.parametrize("column", ["gaps", "size", "day", "month", "region"])
def test_whatever_is_changed_a_model_works_or_is_refused(column, tmp_path):
    X = mixed(60, 11)[0]
    obct.OptimalTreeClassifier(1).fit(X[[column]], X[column] == X[column][3]).model_.save(
        tmp_path / "sound.json"
    )
    content, refused = json.loads((tmp_path / "sound.json").read_text()), 0
    for place in places(content):
        for junk in (None, -1, 0.5, 10**30, -(10**400), float("inf"), "x", [], [[]], {}):
            try:
                model = load(changed(content, place, junk), tmp_path)
            except InputError:
                refused += 1
                continue
            assert model.predict_proba(X).shape == (60, 2), (place, junk)
            assert model.to_rules().count("\n") == model.n_leaves - 1
            assert model.to_graphviz().startswith("digraph")
    assert refused > 300


def test_a_round_trip_changes_nothing(loans, tmp_path):
    X = loans.drop(columns="approved").mask(np.random.default_rng(1).random((80, 4)) < 0.1)
    fitted = obct.OptimalTreeClassifier(3).fit(X, loans.approved)
    fitted.model_.save(tmp_path / "model.json")
    loaded = obct.load_model(tmp_path / "model.json")
    assert (loaded.predict(X) != loans.approved).sum() == fitted.result_.train_errors
    assert (loaded.predict_proba(X) == fitted.predict_proba(X)).all()
    assert loaded.to_text() == fitted.model_.to_text()
