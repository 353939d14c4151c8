"""The search against other solvers' answers on the paper's datasets."""

from functools import cache

from oracle import expected

from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.search import method
from obct.solving import solve


@cache
def prepared(dataset, seed, encoding="all"):
    scheme = "bucket" if encoding == "bucket" else "all"
    return prepare(load_dataset(dataset), int(seed), encoding=scheme)


def test_optima(monkeypatch):
    monkeypatch.setattr(method, "TIE_WORK", 0)  # the table says nothing of sizes
    for row in expected("optima.csv"):
        problem = prepared(row["dataset"], row["seed"], row["encoding"]).problem(int(row["depth"]))
        result = solve(problem, "search")
        assert (result.status, result.train_errors) == ("optimal", int(row["train_errors"])), row


@cache
def frontier(dataset, seed, depth):
    return method.frontier(prepared(dataset, seed).problem(int(depth)))


def test_size_frontier():
    for row in expected("size_frontier.csv"):
        instance, budget = (row["dataset"], row["seed"], row["depth"]), int(row["max_splits"])
        result = frontier(*instance)[budget]
        assert (result.status, result.train_errors) == ("optimal", int(row["train_errors"])), row
