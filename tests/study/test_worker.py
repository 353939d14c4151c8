from types import SimpleNamespace

import numpy as np
import pytest

from obct.data.catalogue import load_dataset
from obct.data.encoding import Encoding
from obct.data.prepared import Prepared, prepare
from obct.errors import InputError
from obct.methods import METHODS, Method
from obct.result import Outcome
from obct.study.worker import build_problem, run
from obct.tree import Leaf


def class_weights(class_weight):
    data = prepare(load_dataset("balance_scale"), 138)
    problem = build_problem(SimpleNamespace(depth=2, options={"class_weight": class_weight}), data)
    names = np.array(data.class_names)[problem.labels]
    return {name: problem.row_weights[names == name] for name in data.class_names}


def test_named_classes_get_their_weight_and_the_rest_one():
    weights = class_weights({"B": 5})
    assert {name: set(rows) for name, rows in weights.items()} == {"B": {5}, "L": {1}, "R": {1}}


def test_balanced_classes_weigh_a_third_of_the_rows_each():
    assert [rows.sum() for rows in class_weights("balanced").values()] == pytest.approx([156] * 3)


@pytest.mark.parametrize("known", ["", "BLR"])
def test_an_unknown_class_is_named(known):
    with pytest.raises(InputError, match="'M'"):
        class_weights(dict.fromkeys(known, 1) | {"M": 2})


@pytest.mark.parametrize(("class_weight", "total"), [(None, None), (dict.fromkeys("BLR", 2), 936)])
def test_a_record_states_the_weight_of_its_rows(tmp_path, class_weight, total):
    data = prepare(load_dataset("balance_scale"), 138)
    solve = SimpleNamespace(
        experiment="main",
        depth=1,
        runs="search",
        options={"class_weight": class_weight},
        settings={"time_limit": 60},
    )
    assert run(solve, data, None, 1000, tmp_path / "log").get("train_weight") == total


@pytest.mark.parametrize(
    ("options", "metric", "value"),
    [
        # A leaf says "no" or "yes" of 3 + 1 rows.
        ({"cost_matrix": [[0, 1], [5, 0]]}, "cost", 3),
        ({"objective": "balanced_accuracy"}, "balanced_accuracy", 1 / 2),
        ({"objective": "f1"}, "f1", 2 / 5),
        ({"objective": "f1", "positive_class": "no"}, "f1", 6 / 7),
    ],
)
def test_a_record_states_the_objective_in_its_own_units(tmp_path, options, metric, value):
    codes, labels = np.zeros((4, 1), np.uint8), np.array([0, 0, 0, 1])
    data = Prepared(Encoding(()), ("no", "yes"), codes, labels, codes, labels)
    solve = SimpleNamespace(
        experiment="main", depth=1, runs="search", options=options, settings={"time_limit": 60}
    )
    record = run(solve, data, None, 1000, tmp_path / "log")
    assert (record["status"], record["metric"]) == ("optimal", metric)
    assert record["metric_value"] == record["metric_bound"] == pytest.approx(value)


def test_an_entrys_options_reach_its_method(tmp_path, monkeypatch):
    def leaf(problem, settings, label=0):
        return Outcome(status="heuristic", tree=Leaf(label))

    monkeypatch.setitem(METHODS, "leaf", Method(leaf, exact=False))
    data = prepare(load_dataset("balance_scale"), 138)
    settings = {"time_limit": 60, "method_options": {"label": 2}}
    solve = SimpleNamespace(experiment="main", depth=1, runs="leaf", options={}, settings=settings)
    assert run(solve, data, None, 1000, tmp_path / "log")["tree"] == {"label": 2}


def test_ranges_that_the_problem_does_not_allow_are_recorded_as_unsupported(tmp_path):
    data = prepare(load_dataset("balance_scale"), 138)
    options, settings = {"min_leaf_rows": 5}, {"time_limit": 60}
    solve = SimpleNamespace(experiment="ties", depth=1, options=options, settings=settings)
    record = run(solve, data, None, 1000, tmp_path / "log")
    assert record["status"] == "unsupported"
    assert "min_leaf_rows" in record["message"]
