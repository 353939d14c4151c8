import pytest

from obct.report.study import StudyRuns


@pytest.fixture
def violations(record, results):
    """The violations of one more record, beside a proven optimum of 20."""
    return lambda other: StudyRuns(results([record("search", errors=20), other])).violations


@pytest.mark.parametrize(
    ("solve", "fields", "words"),
    [
        (
            ("optimal", 1, 21),
            {},
            "mcf1 calls 21 optimal, but search found a tree with objective 20",
        ),
        (("optimal", 1, 19), {}, "search calls 20 optimal, but mcf1 found"),
        (("time_limit", 1, 30, 21), {}, "mcf1 claims the lower bound 21"),
        (("heuristic", 1, 19), {"exact": False}, "search calls 20 optimal"),
        (("infeasible",), {}, "mcf1 calls the problem infeasible"),
        (("optimal",), {"experiment": "relaxation", "lp_bound": 20.01}, "LP relaxation of mcf1"),
        (("optimal", 1, 22), {"experiment": "optimum"}, "the reference solve (mcf1) calls 22"),
        (("optimal",), {"constraints": [["parity", 0.3, False]]}, "breaks parity"),
    ],
)
def test_a_contradiction_is_found(record, violations, solve, fields, words):
    (message,) = violations(record("mcf1", *solve, **fields))
    assert message.startswith("monk1, seed 0, depth 2: ")
    assert words in message


@pytest.mark.parametrize(
    ("solve", "fields"),
    [
        (("optimal", 1, 20 + 1e-9), {}),
        (("optimal", 1, 21), {"problem": "the same data in another encoding"}),
        (("optimal", 1, 25), {"experiment": "pareto", "point": 1}),
        (("time_limit", 1, 30, 20), {}),
        (("heuristic", 1, 30), {"exact": False}),
        (("error",), {}),
        (("optimal",), {"experiment": "relaxation", "lp_bound": 20 + 1e-6}),
        (("time_limit",), {"experiment": "relaxation", "lp_bound": 50}),
        (("optimal",), {"experiment": "fairness", "constraints": [["parity", 0.3, False]]}),
    ],
)
def test_compatible_records_pass(record, violations, solve, fields):
    assert violations(record("mcf1", *solve, **fields)) == []


def test_a_bound_is_held_to_an_unproven_tree_too(record, results):
    records = [record("mcf1", "time_limit", 1, 30, 25), record("mcf2", "time_limit", 1, 24, 3)]
    (message,) = StudyRuns(results(records)).violations
    assert "mcf1 claims the lower bound 25, but mcf2" in message
