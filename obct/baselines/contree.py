"""ConTree (Briţa, van der Linden and Demirović), from pycontree."""

import warnings
from typing import Any

import numpy as np

from obct.baselines.adapter import NO_TIME_LIMIT, require, run_baseline
from obct.baselines.isolation import Reporter
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.scoring import objective_of
from obct.tree import Leaf, Split, Tree


def solve(problem: Problem, settings: Settings) -> Outcome:
    return run_baseline(_fit, problem, settings, require("pycontree", "pycontree"))


def _fit(problem: Problem, settings: Settings, reporter: Reporter) -> Outcome:
    from pycontree import ConTree

    model = ConTree(
        max_depth=problem.depth,
        complexity_cost=0.0,
        max_gap=0,
        time_limit=float(settings.time_limit or NO_TIME_LIMIT),
    )
    codes = problem.codes.astype(np.float64, order="C")
    # A warning is all that tells a time-out from a proof.
    with warnings.catch_warnings(record=True, action="always") as caught, reporter.solving():
        model.fit(codes, problem.labels)
    tree = _exported(model.get_tree())
    if any("time limit" in str(warning.message) for warning in caught):
        return Outcome(status="time_limit", tree=tree)
    # The package exports no count of its own.
    return Outcome(status="optimal", tree=tree, bound=objective_of(problem, tree))


def _exported(node: Any) -> Tree:
    if node.is_leaf_node():
        return Leaf(node.get_label())
    left, right = _exported(node.get_left()), _exported(node.get_right())
    return Split(node.get_split_feature(), int(node.get_split_threshold()), left, right)
