"""CART, the greedy tree by Gini impurity, from scikit-learn."""

import numpy as np

from obct.baselines.adapter import require, run_baseline, tree_from_arrays
from obct.baselines.isolation import Reporter
from obct.problem import Problem, Settings
from obct.result import Outcome


def solve(problem: Problem, settings: Settings) -> Outcome:
    package = require("sklearn.tree", "scikit-learn")
    return run_baseline(_fit, problem, settings, package, exact=False)


def _fit(problem: Problem, settings: Settings, reporter: Reporter) -> Outcome:
    from sklearn.tree import DecisionTreeClassifier

    most_splits = problem.max_splits
    model = DecisionTreeClassifier(
        max_depth=problem.depth,
        min_samples_leaf=max(problem.min_leaf_rows, 1),
        max_leaf_nodes=None if most_splits is None else min(most_splits + 1, 2**problem.depth),
        random_state=0,
    )
    codes = problem.codes.astype(np.float32)
    with reporter.solving():
        model.fit(codes, problem.labels, sample_weight=problem.weights)
    nodes = model.tree_
    shares = nodes.value[:, 0]
    errors = nodes.weighted_n_node_samples * (1 - shares.max(axis=1))
    return Outcome(
        status="heuristic",
        tree=tree_from_arrays(
            nodes, shares.argmax(axis=1), lambda node: (nodes.feature[node], nodes.threshold[node])
        ),
        claimed_objective=float(errors[nodes.children_left < 0].sum()),
    )
