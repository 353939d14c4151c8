"""Cross-validation when a limit stops solves. The methods here stop without any clock."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from oracle import random_problem

from obct import Leaf, Method, OptimalTreeClassifier, Outcome, Settings, solve
from obct.fitting.sizes import by_frontier, prunings
from obct.methods import METHODS
from obct.scoring import objective_of
from obct.search import method as search
from obct.tree import count_splits


def only_full_sizes(problem, settings):
    """Proves a tree without a limit on its size, and otherwise finds nothing in time."""
    if problem.max_splits is not None:
        return Outcome(status="time_limit", tree=Leaf(0))
    return search.solve(problem, settings)


def test_a_stopped_size_is_as_good_as_any_smaller_or_shallower_one(monkeypatch):
    monkeypatch.setattr(search, "stopping", only_full_sizes, raising=False)
    method = Method("obct.search.method:stopping", METHODS["search"].supports)
    monkeypatch.setitem(METHODS, "slow", method)
    problem, rows = random_problem(1, 200, 4, 9, classes=4), np.arange(200)
    with pytest.warns(UserWarning, match="rests on unfinished solves.* 6 of the 9 candidates"):
        model = OptimalTreeClassifier(3, method="slow", cv=[(rows, rows)])
        results = model.fit(problem.codes, problem.labels).cv_results_
    scores = {(depth, size): score for depth, size, score, _ in zip(*results.values(), strict=True)}
    assert scores[3, 3] >= scores[2, 3] > scores[1, 1]
    assert scores[3, 7] >= scores[3, 6] > scores[2, 3]
    assert all(scores[3, size] <= scores[3, size + 1] for size in range(3, 7))


def test_sizes_that_the_frontier_leaves_get_solves_of_their_own():
    def stopped(problem, settings):
        return [Outcome(status="time_limit", tree=Leaf(0))] * 2**problem.depth

    problem = random_problem(2, 60, 3, 6, depth=3)
    sizes = list(by_frontier(problem, "search", stopped, Settings(time_limit=3600)))
    assert len(sizes) == 9
    for (depth, size), tree, finished in sizes:
        best = solve(replace(problem, depth=depth, max_splits=size), "reference")
        assert (objective_of(problem, tree), finished) == (best.objective, False)


def test_prunings_run_from_a_leaf_to_the_whole_tree():
    problem = random_problem(3, 80, 4, 6, depth=3)
    tree = solve(problem).tree
    found = sorted(prunings(problem, tree), key=count_splits)
    assert [count_splits(each) for each in found] == list(range(count_splits(tree) + 1))
    errors = [objective_of(problem, each) for each in found]
    assert all(more >= fewer for more, fewer in pairwise(errors))
    assert errors[-1] == objective_of(problem, tree) < errors[0]
