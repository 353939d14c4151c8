"""The scorer's look for a better tree, against a list of all the trees nearby."""

from dataclasses import replace

import numpy as np
import pytest
from oracle import random_options, random_problem

from obct import Leaf, Outcome, Problem, SolverError, Split
from obct.constraints import MaxColumns
from obct.scoring import nearby, objective_of, score, tree_below, violations
from obct.tree import pruned, with_splits

XOR = Problem([[0, 0], [0, 1], [1, 0], [1, 1]], [0, 1, 1, 0], 2)
PERFECT = Split(0, 0, Split(1, 0, Leaf(0), Leaf(1)), Split(1, 0, Leaf(1), Leaf(0)))


def neighbours(problem, node):
    leaves = [Leaf(label) for label in range(problem.n_classes)]
    tests = problem.features.tolist()
    if isinstance(node, Leaf):
        yield from leaves
        yield from (Split(*test, a, b) for test in tests for a in leaves for b in leaves)
        return
    yield from (Split(*test, node.left, node.right) for test in tests)
    yield from (replace(node, left=left) for left in neighbours(problem, node.left))
    yield from (replace(node, right=right) for right in neighbours(problem, node.right))


def random_tree(problem, random, depth):
    if depth == 0 or random.random() < 0.25:
        return Leaf(int(random.integers(problem.n_classes)))
    sides = (random_tree(problem, random, depth - 1) for _ in range(2))
    return Split(*random.choice(problem.features).tolist(), *sides)


@pytest.mark.parametrize(("cells", "threads"), [(1, 1), (1, 2), (1 << 18, 1)])
def test_no_better_neighbour_is_missed_and_no_worse_one_is_offered(cells, threads, monkeypatch):
    monkeypatch.setattr(nearby, "_CELLS_AT_A_TIME", cells)
    monkeypatch.setattr("obct.runtime.threads._MANY_ROWS", 0)
    refuted = 0
    for seed in range(120):
        problem = random_problem(seed, 30, 2, 2 + seed % 5, classes=2 + seed % 2)
        if seed % 6 == 0:
            problem = replace(problem, objective="f1", positive_class=seed % 12 // 6)
        elif seed % 6 == 1:
            problem = replace(problem, min_leaf_correct=2)
        else:
            problem = replace(random_options(problem, seed), exact_splits=None)
        tree = random_tree(problem, np.random.default_rng(seed), problem.depth)
        tree = pruned(tree, problem.codes)
        if violations(problem, tree):
            continue
        feasible = (each for each in neighbours(problem, tree) if not violations(problem, each))
        best = min(objective_of(problem, each) for each in feasible)
        if best < objective_of(problem, tree) - 1e-6:
            refuted += 1
            found = tree_below(problem, tree, best + 1e-6, threads)
            assert objective_of(problem, found) < best + 1e-6
            # Codes with wide gaps take the way of nodes that have few of a column's values.
            assert tree_below(*spread(problem, tree), best + 1e-6), seed
        assert tree_below(problem, tree, 0.0) is None
    assert refuted > 50


def spread(problem, tree):
    wide = replace(problem, codes=problem.codes * 10**6)
    return wide, with_splits(tree, lambda column, threshold: (column, threshold * 10**6))


@pytest.mark.parametrize("status", ["optimal", "time_limit", "out_of_memory"])
@pytest.mark.parametrize(
    "tree",
    [Split(0, 20_000, Leaf(0), Leaf(1)), Split(0, 35_999, Leaf(0), Leaf(0)), Leaf(0)],
    ids=["threshold", "label", "no split"],
)
def test_a_bound_that_a_nearby_tree_beats_is_an_error(tree, status):
    codes = np.arange(40_000, dtype=np.uint16)
    problem = Problem(codes[:, None], codes >= 36_000, 1)
    bound = objective_of(problem, tree) if status == "optimal" else 1
    with pytest.raises(SolverError, match="differs from its own at one node"):
        score(problem, Outcome(status=status, tree=tree, bound=bound), "m")


def test_a_better_tree_that_breaks_a_constraint_refutes_nothing():
    problem = Problem([[0, 0], [0, 0], [1, 0], [1, 1]], [0, 0, 1, 0], 2)
    claim = Outcome(status="optimal", tree=Split(0, 0, Leaf(0), Leaf(1)), bound=1)
    assert score(replace(problem, constraints=[MaxColumns(1)]), claim, "m").status == "optimal"
    with pytest.raises(SolverError, match="scores 0"):
        score(problem, claim, "m")


def test_a_bound_above_the_warm_start_is_an_error():
    claim = Outcome(status="optimal", tree=Leaf(0), bound=2)
    assert score(XOR, claim, "m").status == "optimal"  # no single change helps here
    with pytest.raises(SolverError, match="above its warm start's 0"):
        score(XOR, claim, "m", PERFECT)


def test_a_feasible_tree_refutes_infeasibility():
    claim, problem = Outcome(status="infeasible"), replace(XOR, exact_splits=3, min_leaf_rows=1)
    assert score(problem, claim, "m").status == "infeasible"
    for arguments in [(problem, claim, "m", PERFECT), (XOR, claim, "m")]:
        with pytest.raises(SolverError, match="infeasible, but"):
            score(*arguments)
