import json

import numpy as np
import pandas as pd
import pytest

import obct
from obct.errors import InputError

# A model of format 1, which every later release must still read.
FIRST_FORMAT = {
    "format": "obct-model",
    "format_version": 1,
    "obct_version": "0.1.0",
    "target": "approved",
    "classes": ["no", "yes"],
    "column_names": ["income", "region"],
    "types": {"income": "numeric"},
    "categories": {},
    "missing_marks": [],
    "encoding": [
        {
            "source": "income",
            "kind": "number",
            "category": None,
            "other_category": None,
            "thresholds": [3000.0],
            "fill": 4000.0,
            "had_missing": False,
        }
    ],
    "tree": {"column": 0, "threshold": 0, "left": {"label": 0}, "right": {"label": 1}},
    "leaf_counts": [[3, 1], [0, 5]],
    "leaf_weights": [[3.0, 1.0], [0.0, 5.0]],
    "training": {"status": "optimal"},
}


def load(tmp_path, **changes):
    (tmp_path / "model.json").write_text(json.dumps(FIRST_FORMAT | changes))
    return obct.load_model(tmp_path / "model.json")


def test_the_first_format_still_predicts(tmp_path):
    model, X = load(tmp_path), pd.DataFrame({"income": [3000, 3001, np.nan]})
    assert list(model.predict(X)) == ["no", "yes", "yes"]
    assert model.predict_proba(X)[:, 1].tolist() == [0.25, 1, 1]


def test_a_newer_format_asks_for_an_upgrade(tmp_path):
    with pytest.raises(InputError, match="newer obct"):
        load(tmp_path, format_version=3)


@pytest.mark.parametrize(
    "changes",
    [
        {"format_version": "1"},
        {"classes": []},
        {"tree": None},
        {"tree": FIRST_FORMAT["tree"] | {"column": 1}},
        {"tree": FIRST_FORMAT["tree"] | {"threshold": 1}},
        {"tree": FIRST_FORMAT["tree"] | {"left": {"label": -1}}},
        {"types": {"income": "categorical"}},
        {"encoding": [FIRST_FORMAT["encoding"][0] | {"thresholds": ["3000"]}]},
        {"leaf_weights": [[1, 1]]},
    ],
)
def test_a_damaged_model_is_refused(tmp_path, changes):
    with pytest.raises(InputError, match="damaged"):
        load(tmp_path, **changes)


def test_a_round_trip_changes_nothing(loans, tmp_path):
    X = loans.drop(columns="approved").mask(np.random.default_rng(1).random((80, 4)) < 0.1)
    fitted = obct.OptimalTreeClassifier(3).fit(X, loans.approved)
    fitted.model_.save(tmp_path / "model.json")
    loaded = obct.load_model(tmp_path / "model.json")
    assert (loaded.predict(X) != loans.approved).sum() == fitted.result_.train_errors
    assert (loaded.predict_proba(X) == fitted.predict_proba(X)).all()
    assert loaded.to_text() == fitted.model_.to_text()
