"""Cross-validation, and the threads that it shares out."""

import threading

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, f1_score
from sklearn.model_selection import KFold

from obct import OptimalTreeClassifier
from obct.errors import InputError
from obct.fitting import cores, selection
from obct.fitting.progress import duration, percentage

COSTS = np.array([[0, 1], [4, 0]])


@pytest.fixture
def noisy():
    random = np.random.default_rng(3)
    X = random.normal(size=(150, 4))
    return X, (X[:, 0] + X[:, 1] * X[:, 2] + random.normal(size=150) > 0.7).astype(int)


@pytest.mark.parametrize(
    ("options", "scorer"),
    [
        ({"objective": "balanced_accuracy"}, balanced_accuracy_score),
        ({"objective": "f1"}, f1_score),
        ({"objective": "f1", "pos_label": 0}, lambda y, found: f1_score(y, found, pos_label=0)),
        ({"cost_matrix": COSTS}, lambda y, found: -COSTS[y, found].mean()),
    ],
)
def test_held_out_rows_are_scored_by_the_objective(noisy, options, scorer):
    X, y = noisy[0][:, :1].round(), noisy[1]  # so few trees that none ties
    model = OptimalTreeClassifier(1, cv=KFold(3), **options).fit(X, y)
    results = model.cv_results_
    for size, score in zip(results["max_splits"], results["mean_test_score"], strict=True):
        plain = OptimalTreeClassifier(1, max_splits=size, **options)
        scores = [
            scorer(y[test], plain.fit(X[train], y[train]).predict(X[test]))
            for train, test in KFold(3).split(X)
        ]
        assert score == pytest.approx(np.mean(scores))
    assert results["mean_test_score"] == sorted(results["mean_test_score"], reverse=True)


@pytest.mark.parametrize("options", [{}, {"min_samples_leaf": 0.1}, {"cost_matrix": COSTS}])
def testby_frontier_at_once_are_as_good_as_one_by_one(noisy, options):
    (X, y), rows = noisy, np.arange(150)
    results = OptimalTreeClassifier(3, cv=[(rows, rows)], **options).fit(X, y).cv_results_
    assert len(results["max_depth"]) == 9
    for depth, size, score, _ in zip(*results.values(), strict=True):
        best = OptimalTreeClassifier(depth, max_splits=size, **options).fit(X, y).result_
        assert score == pytest.approx(best.metric_value / (-150 if best.metric == "cost" else 1))


def test_threads_change_nothing(noisy):
    one, *more = (OptimalTreeClassifier(3, cv=5, n_jobs=n).fit(*noisy) for n in (None, 2, 7, -1))
    for model in more:
        assert (model.cv_results_, str(model.model_)) == (one.cv_results_, str(one.model_))


@pytest.mark.parametrize(("jobs", "shares"), [(1, [1] * 5), (2, [1, 1, 1, 1, 2]), (11, [2] * 5)])
def test_folds_share_out_the_threads(noisy, monkeypatch, jobs, shares):
    given, real = [], selection.by_frontier

    def noting(problem, method, frontier, settings):
        given.append(settings.threads)
        return real(problem, method, frontier, settings)

    monkeypatch.setattr(selection, "by_frontier", noting)
    OptimalTreeClassifier(1, cv=5, n_jobs=jobs).fit(*noisy)
    assert sorted(given) == shares


def test_an_error_in_one_fold_stops_the_search_of_another(monkeypatch):
    random = np.random.default_rng(0)
    X, y = random.random((600, 12)), random.integers(0, 2, 600)  # no end at depth 8
    both, real = threading.Barrier(2), selection.by_frontier

    def failing_once(*arguments):
        if both.wait():
            raise MemoryError
        return real(*arguments)

    monkeypatch.setattr(selection, "by_frontier", failing_once)
    with pytest.raises(MemoryError):
        OptimalTreeClassifier(8, cv=2, n_jobs=2).fit(X, y)
    assert not [each for each in threading.enumerate() if each.name.startswith("obct-fold")]


def test_f1_needs_both_classes_in_every_fold():
    with pytest.raises(InputError, match="fold 1 lacks one"):
        OptimalTreeClassifier(1, objective="f1", cv=KFold(2)).fit(np.eye(4), [0, 0, 0, 1])


@pytest.mark.parametrize(
    ("quota", "granted", "expected"),
    [("max 100000", None, 8), ("250000 100000", None, 3), ("max 100000", "4", 4)],
)
def test_every_core_means_those_that_were_granted(tmp_path, monkeypatch, quota, granted, expected):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(cores, "_CPU_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(8)), raising=False)
    if granted:
        monkeypatch.setenv("SLURM_CPUS_PER_TASK", granted)
    threads = [cores.threads_for(jobs) for jobs in (None, 5, -1, -2, -99)]
    assert threads == [1, 5, expected, expected - 1, 1]


def test_shares_and_times_are_rough_but_never_flattering():
    assert [percentage(x) for x in (0.9999, 0.05, 0.000012)] == ["99%", "5%", "0.0012%"]
    times = [duration(x) for x in (0.1, 95, 4000, 7 * 86400)]
    assert times == ["1 second", "95 seconds", "67 minutes", "7 days"]
