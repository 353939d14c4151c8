from dataclasses import replace

import numpy as np
import pytest

import obct
from obct.milo import Formulation, Master
from obct.testing import Disagreement, check_method

SCIP = obct.Settings(solver="scip")


def one_of_each_pair(problem, distance):
    """Only one of two rows with different labels is right. True only of rows that are alike."""
    master = Master(problem)
    master.add_rows()
    apart = np.abs(problem.codes[:, None] - problem.codes).sum(axis=2)
    pairs = np.argwhere((apart <= distance) & (problem.labels[:, None] < problem.labels))
    master.builder.separate(lambda _: (master.builder.sums(master.t[pairs], 1), 1), at="nodes")
    return Formulation(master.structure.model(master.t), master.structure, master.point)


def test_a_valid_cut_passes():
    assert (
        check_method(obct.formulation_method(one_of_each_pair, distance=0), SCIP, tables=20) == 20
    )


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_an_invalid_cut_is_shown_on_the_smallest_table(solver):
    method = obct.formulation_method(one_of_each_pair, distance=1)
    with pytest.raises(Disagreement, match=r"break t\[\d\] \+ t\[\d\] <= 1") as caught:
        check_method(method, obct.Settings(solver=solver))
    problem = caught.value.problem
    assert (problem.codes.shape, problem.depth) == ((2, 1), 1)
    again = eval(str(caught.value).split("\n\n")[1])
    assert np.array_equal(again.codes, problem.codes)


def by_search(problem, settings, status="optimal", **changes):
    found = obct.solve(replace(problem, **changes), "search")
    bound = found.objective if status == "optimal" else 0
    return obct.Outcome(status=status, tree=found.tree, bound=bound)


def test_an_option_that_is_declared_but_ignored_is_found():
    method = obct.Method(by_search, {"max_splits", "weights"}, {"max_splits": None})
    with pytest.raises(Disagreement, match="breaks max_splits") as caught:
        check_method(method)
    assert caught.value.problem.requirements == {"max_splits"}


def test_a_false_proof_that_the_scorer_cannot_see_is_found():
    def shallow(problem, settings):
        found = obct.solve(replace(problem, depth=1), "search")
        return obct.Outcome(status="time_limit", tree=found.tree, bound=found.objective)

    with pytest.raises(Disagreement, match="claims") as caught:
        check_method(obct.Method(shallow))
    assert caught.value.problem.depth > 1


def test_only_an_exact_method_must_prove_its_tree():
    greedy = obct.Method(by_search, arguments={"status": "heuristic", "depth": 1}, exact=False)
    assert check_method(greedy, tables=10) == 10
    with pytest.raises(Disagreement, match="ended heuristic"):
        check_method(replace(greedy, exact=True))


def test_a_method_that_finishes_nothing_does_not_pass():
    with pytest.raises(Disagreement, match="nothing was compared"):
        check_method(obct.Method(lambda *_: obct.Outcome(status="time_limit")), tables=5)
