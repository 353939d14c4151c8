"""What every baseline promises, checked against enumeration."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from oracle import expected, needs_mirror, optimum, random_problem

from obct import OptimalTreeClassifier
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.errors import UnsupportedError
from obct.methods import METHODS
from obct.problem import Problem, Settings
from obct.solving import solve
from obct.tree import Leaf

BASELINES = [name for name, method in METHODS.items() if method.family == "baseline"]
EXACT = [name for name in BASELINES if METHODS[name].exact]
MODULES = {"dl85": "pytrees", "gosdt": "gosdt", "streed": "pystreed", "contree": "pycontree"}
CODES = np.array([[0, 0], [0, 1], [1, 0], [1, 1], [2, 1], [3, 0], [3, 0]])
LABELS = np.array([0, 1, 1, 0, 0, 1, 0])
AWKWARD = {
    "one row": Problem(CODES[:1], [1], 2),
    "two rows": Problem(CODES[:2], [0, 1], 2),
    "one class": Problem(CODES, np.full(7, 2), 2),
    "no columns": Problem(CODES[:, :0], LABELS, 2),
    "constant columns": Problem(np.tile([0, 1, 3], (7, 1)), LABELS, 2),
    "some constant columns": Problem(np.c_[np.zeros(7, int), np.ones(7, int), CODES], LABELS, 2),
    "unused classes": Problem(CODES, 1 + 3 * LABELS, 2, class_names=tuple("abcdef")),
    "unused levels": Problem(2 + 5 * CODES, LABELS, 3),
    "no useful split": Problem([[0], [0], [1], [1]], [0, 1, 0, 1], 2),
    "more depth than columns": Problem(CODES[:, 1:], LABELS, 3),
    "depth 0": Problem(CODES, LABELS, 0),
    "depth 1": Problem(CODES, LABELS, 1),
}


def check(problem, method):
    if problem.depth not in (METHODS[method].depths or [problem.depth]):
        with pytest.raises(UnsupportedError, match="depths 2 and 3"):
            solve(problem, method)
        return
    result, (best, _) = solve(problem, method), optimum(problem)
    if METHODS[method].exact:
        assert (result.status, result.objective, result.error_bound) == ("optimal", best, best)
    else:
        assert (result.status, result.error_bound) == ("heuristic", 0)
        assert best - 1e-9 <= result.objective <= optimum(replace(problem, depth=0))[0] + 1e-9
    assert result.solver is None
    assert result.solver_version.split()[1][0].isdigit()


@pytest.mark.parametrize("method", BASELINES)
def test_random_problems(method):
    # At 30, 62, 64 and 71, the depth-2 shortcut of pytrees-rs returns a wrong tree.
    for seed in [30, 62, 64, 71, *range(0 if method == "gosdt" else 20)]:
        depth = 1 + seed % (4 if seed % 5 < 2 else 3)
        check(random_problem(seed, 6 + seed % 25, 1 + seed % 4, 2 + seed % 5, depth=depth), method)


@pytest.mark.parametrize("case", AWKWARD)
@pytest.mark.parametrize("method", BASELINES)
def test_awkward_problems(method, case):
    check(AWKWARD[case], method)


@pytest.mark.parametrize(
    ("method", "option"),
    [(name, option) for name in BASELINES for option in sorted(METHODS[name].supports)],
)
def test_declared_options(method, option):
    for seed in range(8):
        value = {
            "weights": np.random.default_rng(seed).integers(0, 5, 20) / 2,
            "max_splits": seed,
            "min_leaf_rows": 4 + seed,
        }[option]
        check(random_problem(seed, rows=20, levels=3, depth=3, **{option: value}), method)


def test_dl85_finds_the_optimum_that_dynamic_branching_misses():
    check(random_problem(338, rows=60, columns=5, levels=3, depth=4), "dl85")


def test_cart_follows_the_weights():
    problem = Problem([[0], [0], [0], [1]], [0, 0, 1, 0], 1, weights=[1, 1, 5, 1])
    assert solve(problem, "cart").train_errors == 2


@pytest.mark.parametrize("method", BASELINES)
def test_the_estimator_finds_a_plain_rule_in_silence(method, capfd):
    numbers = np.c_[np.arange(30) % 2, np.linspace(-1, 1, 30)]
    names = np.repeat(["low", "middle", "high"], 10)
    model = OptimalTreeClassifier(max_depth=2, method=method).fit(numbers, names)
    assert model.predict(numbers).tolist() == names.tolist()
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("method", EXACT)
def test_a_search_cut_short_is_not_optimal(method):
    random = np.random.default_rng(0)
    depth = 3 if method == "quantbnb" else 5
    problem = Problem(random.integers(0, 20, (600, 20)), random.integers(0, 2, 600), depth)
    result = solve(problem, method, Settings(time_limit=0.1))
    assert result.status == "time_limit"
    assert result.error_bound < result.train_errors


@pytest.mark.parametrize("method", MODULES)
def test_a_missing_package_names_the_extra(method, monkeypatch):
    monkeypatch.setitem(sys.modules, MODULES[method], None)
    with pytest.raises(UnsupportedError, match="the `baselines` extra"):
        solve(AWKWARD["depth 0"], method)


def test_a_leaf_keeps_its_class_index():
    assert solve(Problem([[0], [1], [0], [1]], [5, 5, 5, 2], 1), "streed").tree == Leaf(5)


DOWNLOADED = [("monk1", 3), ("hayes_roth", 3), ("car", 2), ("iris", 3), ("blood", 2)]


@pytest.mark.parametrize("method", EXACT)
@pytest.mark.parametrize(
    ("dataset", "depth"),
    [("balance_scale", 3), *(pytest.param(*case, marks=needs_mirror) for case in DOWNLOADED)],
)
def test_known_optima(method, dataset, depth):
    known = next(
        row
        for row in expected("optima.csv")
        if (row["dataset"], int(row["depth"])) == (dataset, depth) and row["encoding"] != "bucket"
    )
    result = solve(prepare(load_dataset(dataset), int(known["seed"])).problem(depth), method)
    assert (result.status, result.train_errors) == ("optimal", int(known["train_errors"]))
