"""STreeD, from pystreed."""

from typing import Any

import numpy as np

from obct.baselines.adapter import NO_TIME_LIMIT, proven, require, run_baseline
from obct.baselines.isolation import Reporter
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.tree import Leaf, Split, Tree


def solve(problem: Problem, settings: Settings) -> Outcome:
    return run_baseline(_fit, problem, settings, require("pystreed", "pystreed"))


def _fit(problem: Problem, settings: Settings, reporter: Reporter) -> Outcome:
    from pystreed import STreeDClassifier

    full = 2**problem.depth - 1
    model = STreeDClassifier(
        "accuracy",
        max_depth=problem.depth,
        max_num_nodes=full if problem.max_splits is None else min(problem.max_splits, full),
        min_leaf_node_size=max(problem.min_leaf_rows, 1),
        # Its depth-2 shortcut misses optima when leaves have a least size.
        use_terminal_solver=problem.min_leaf_rows <= 1,
        cost_complexity=0.0,
        time_limit=float(settings.time_limit or NO_TIME_LIMIT),
    )
    matrix = problem.binary_matrix().astype(np.intc)
    with reporter.solving():
        model.fit(matrix, problem.labels)
    if not model.is_fitted():  # a leaf is always feasible, so only the clock explains this
        return Outcome(status="time_limit")
    tree = _exported(model.tree_, problem.features)
    errors = float(round((1 - model.fit_result.score()) * problem.n_rows))
    if model.fit_result.is_optimal():
        return proven(tree, errors)
    return Outcome(status="time_limit", tree=tree, claimed_objective=errors)


def _exported(node: Any, features: np.ndarray) -> Tree:
    if node.is_leaf_node():
        return Leaf(int(node.label))
    column, threshold = features[node.feature].tolist()
    left, right = _exported(node.left_child, features), _exported(node.right_child, features)
    return Split(column, threshold, left, right)
