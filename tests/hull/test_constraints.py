"""What each constraint measures, and how constraints are named, written and refused."""

import json
import pickle
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from obct import constraints as c
from obct.errors import InputError
from obct.problem import Problem, Settings
from obct.solving import solve
from obct.tree import Leaf, Split

# The tree predicts column 0, which is 1 for three of group 0's four rows and one of group 1's.
PROBLEM = Problem(
    codes=np.array([[1, 1, 1, 0, 1, 0, 0, 0], [0, 1] * 4, [0, 0, 1, 1] * 2]).T,
    labels=[1, 1, 0, 0, 1, 1, 1, 0],
    depth=2,
    weights=[1, 1, 1, 5, 1, 1, 1, 1],
    groups=[0, 0, 0, 0, 1, 1, 1, 1],
    class_names=("no", "yes"),
    column_sources=("age", "age", "town"),
)
TREE = Split(0, 0, Split(1, 0, Leaf(0), Leaf(0)), Split(2, 0, Leaf(1), Leaf(1)))
MEASURED = [
    (c.StatisticalParity(0.5), 1 / 2, True),
    (c.StatisticalParity(0.49), 1 / 2, False),
    (c.StatisticalParity(0.2, weighted=True), 1 / 8, True),
    (c.EqualOpportunity(0.6), 2 / 3, False),
    (c.EqualOpportunity(0.6, positive="no"), 1 / 2, True),
    (c.PredictiveEquality(0.6), 1 / 2, True),
    (c.EqualizedOdds(0.6), 2 / 3, False),
    (c.MinRecall(0.6), 3 / 5, True),
    (c.MinRecall(0.7, positive="no"), 2 / 3, False),
    (c.MinPrecision(0.8), 3 / 4, False),
    (c.MaxColumns(2), 2, True),
    (c.MaxColumnCost(0.3, {"age": 0.1}, default_cost=0.2), 0.3, True),
    (c.MaxColumnReuse(1), 2, False),
    (c.MaxColumnReuse(1, column="town"), 1, True),
    (c.LeafConstraint([{"predicted": "yes", "group": 0}], upper=2), 3, False),
    (c.LeafConstraint([{"coefficient": -0.5, "label": "no"}], lower=-4, weighted=True), -3.5, True),
]


@pytest.mark.parametrize(("constraint", "value", "satisfied"), MEASURED, ids=str)
def test_achieved_values(constraint, value, satisfied):
    assert constraint.check(PROBLEM, TREE) == (str(constraint), pytest.approx(value), satisfied)


def test_constraints_survive_pickle_and_json():
    for constraint, *_ in MEASURED:
        assert {pickle.loads(pickle.dumps(constraint))} == {constraint}
        assert c.parse_constraint(json.dumps(c.constraint_to_config(constraint))) == constraint
    assert c.StatisticalParity(0.1) != c.EqualOpportunity(0.1)


def test_a_group_without_positives_is_left_out():
    problem = replace(PROBLEM, labels=[1, 1, 0, 0, 0, 0, 0, 0])
    assert c.EqualOpportunity(0).check(problem, TREE).satisfied


def test_a_class_never_predicted_has_no_precision():
    assert c.MinPrecision(0.1).check(PROBLEM, Leaf(0))[1:] == (0, False)


@pytest.mark.parametrize(
    ("names", "given"),
    [((3, 7), "3"), (("3", "7"), 3), ((3.0, 7.0), "3"), ((False, True), "False"), ((), 0)],
)
def test_classes_match_by_value_or_text(names, given):
    achieved = c.MinRecall(0, positive=given).check(replace(PROBLEM, class_names=names), TREE)
    assert achieved.value == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("text", "constraint"),
    [
        ("statistical_parity:tolerance=0.05", c.StatisticalParity(0.05)),
        ("min_recall: floor=1, positive=007", c.MinRecall(1, positive="007")),
        ("min_recall:floor=1,positive=<=50K", c.MinRecall(1, positive="<=50K")),
        ("equalized_odds:tolerance=0,weighted=true", c.EqualizedOdds(0, weighted=True)),
        ('max_column_cost:limit=3,costs.a=1,"costs.b,c=2"', c.MaxColumnCost(3, {"a": 1, "b,c": 2})),
        ("max_column_cost:limit=3,costs.a<=1=2", c.MaxColumnCost(3, {"a<=1": 2})),
    ],
)
def test_flags(text, constraint):
    assert c.parse_constraint(text) == constraint


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("statistical_partiy:tolerance=0.1", "'statistical_partiy'; did you mean"),
        ("statistical_parity:tolerence=0.1", "'tolerence'; did you mean 'tolerance'"),
        ("statistical_parity", "needs the key 'tolerance'"),
        ("statistical_parity:0.1", "key=value"),
        ("statistical_parity:tolerance=5", "tolerance must be .* from 0 to 1"),
        ("statistical_parity:tolerance=nan", "tolerance must be"),
        ("statistical_parity:tolerance=0,tolerance=1", "twice"),
        ("min_recall:floor=0.5,weighted=maybe", "weighted must be true or false"),
        ("max_columns:limit=1.5", "limit must be a whole number"),
        ("max_column_cost:limit=1,costs.a=-1", "Cost of 'a'"),
        ("max_column_cost:limit=1,costs=3", "costs must map"),
        ('{"type": "leaf_constraint", "terms": [{}]}', "needs lower, upper or both"),
        ('{"type": "leaf_constraint", "terms": [{"lable": 1}], "upper": 1}', "'lable'"),
        ('{"tolerance": 0.1}', "'type'"),
        ("{oops", "not valid JSON"),
    ],
)
def test_bad_flags_are_refused_by_name(text, words):
    with pytest.raises(InputError, match=words):
        c.parse_constraint(text)


@pytest.mark.parametrize(
    ("constraint", "changes", "words"),
    [
        (c.StatisticalParity(0.1), {"groups": None}, "statistical parity .* needs each row's"),
        (c.MinRecall(0.5, positive="yess"), {}, "class 'yess'"),
        (c.MaxColumnCost(1, {"agee": 1}), {}, "column 'agee'"),
        (c.MaxColumnReuse(1, column="city"), {}, "column 'city'"),
        (c.LeafConstraint([{"group": 2}], upper=1), {}, "group 2"),
        (
            c.StatisticalParity(0.1),
            {"codes": [[0] * 3] * 40, "labels": [1] * 40, "groups": range(40), "weights": None},
            "at most 32 groups, not 40",
        ),
    ],
)
def test_a_constraint_that_does_not_fit_the_problem(constraint, changes, words):
    with pytest.raises(InputError, match=words):
        solve(replace(PROBLEM, constraints=[constraint], **changes), "hull", Settings("scip"))


def test_the_flags_in_the_manual():
    page = (Path(__file__).parents[2] / "docs" / "constraints.md").read_text()
    flags = [shlex.split(line)[-1] for line in page.splitlines() if line.startswith("--")]
    assert len({c.parse_constraint(flag) for flag in flags}) == 4
