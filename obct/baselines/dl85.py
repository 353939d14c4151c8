"""DL8.5 (Aglin, Nijssen and Schaus), from pytrees-rs."""

from dataclasses import replace

import numpy as np

from obct.baselines.adapter import NO_TIME_LIMIT, proven, require, run_baseline, tree_from_arrays
from obct.baselines.isolation import Reporter
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.tree import Leaf, Tree


def solve(problem: Problem, settings: Settings) -> Outcome:
    return run_baseline(_fit, problem, settings, require("pytrees", "pytrees-rs"))


def _fit(problem: Problem, settings: Settings, reporter: Reporter) -> Outcome:
    from pytrees import DL85Classifier

    model = DL85Classifier(
        max_depth=problem.depth,
        min_sup=max(problem.min_leaf_rows, 1),
        max_time=float(settings.time_limit or NO_TIME_LIMIT),
        # With some of these on, it at times calls a worse tree optimal.
        fast_d2=False,
        similarity_lb=False,
        dynamic_branching=False,
    )
    matrix = problem.binary_matrix().astype(np.float64)
    with reporter.solving():
        model.fit(matrix, problem.labels)
    nodes = model.tree_
    if nodes is None:
        if model.status_ == "time_limit":
            return Outcome(status="time_limit")
        return Outcome(status="error", message="DL8.5 ended without a tree.")
    tree = tree_from_arrays(nodes, nodes.value, lambda node: problem.features[nodes.feature[node]])
    if model.status_ == "optimal":
        return proven(tree, model.train_error_)
    # When stopped, it exports half-finished subtrees, which its own count does not describe.
    return Outcome(
        status="time_limit", tree=_with_majority_labels(tree, problem.codes, problem.labels)
    )


def _with_majority_labels(tree: Tree, codes: np.ndarray, labels: np.ndarray) -> Tree:
    if isinstance(tree, Leaf):
        return Leaf(int(np.bincount(labels, minlength=1).argmax()))
    left = codes[:, tree.column] <= tree.threshold
    return replace(
        tree,
        left=_with_majority_labels(tree.left, codes[left], labels[left]),
        right=_with_majority_labels(tree.right, codes[~left], labels[~left]),
    )
