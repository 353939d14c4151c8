"""GOSDT with guessed thresholds and guessed lower bounds (McTavish et al.), from gosdt."""

import math
import time
from typing import Any

import numpy as np

from obct.baselines.adapter import require, run_baseline
from obct.baselines.isolation import Reporter
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.tree import Leaf, Split, Tree

_ENSEMBLE: dict[str, Any] = {"n_estimators": 40, "max_depth": 1, "random_state": 0}


def solve(problem: Problem, settings: Settings) -> Outcome:
    return run_baseline(_fit, problem, settings, require("gosdt", "gosdt"), exact=False)


def _fit(problem: Problem, settings: Settings, reporter: Reporter) -> Outcome:
    from gosdt import GOSDTClassifier

    with reporter.solving():
        deadline = time.monotonic() + (settings.time_limit or math.inf)
        features = _guessed_features(problem)
        if not len(features):
            return Outcome(status="heuristic", tree=problem.majority_leaf())
        matrix = problem.codes[:, features[:, 0]] > features[:, 1]
        reference = _reference_labels(matrix, problem.labels)
        remaining = deadline - time.monotonic()
        model = GOSDTClassifier(
            regularization=1 / problem.n_rows,
            depth_budget=problem.depth,  # the wrapper adds the level of the leaves
            # Whole seconds, of which 0 would mean no limit.
            time_limit=None if remaining == math.inf else max(math.ceil(remaining), 1),
        )
        model.fit(matrix, problem.labels, y_ref=reference)
    timed_out = model.result_.status.name == "TIMEOUT"
    if not model.trees_:
        return Outcome(status="time_limit" if timed_out else "error", message="No tree was found.")
    return Outcome(
        status="time_limit" if timed_out else "heuristic",
        tree=_exported(model.trees_[0].tree, features),
        claimed_objective=float(round(model.result_.model_loss * problem.n_rows)),
    )


def _guessed_features(problem: Problem) -> np.ndarray:
    """(column, threshold) rows. The guesser reads only one class's trees, so each gets a turn."""
    from gosdt import ThresholdGuessBinarizer

    features = set()
    for label in range(problem.n_classes) if problem.n_classes > 2 else [1]:
        guesser = ThresholdGuessBinarizer(**_ENSEMBLE)
        guesser.fit(problem.codes, problem.labels == label)
        features |= {(column, int(threshold)) for column, threshold in guesser.thresholds_}
    return np.array(sorted(features))


def _reference_labels(matrix: np.ndarray, labels: np.ndarray) -> np.ndarray:
    from sklearn.ensemble import GradientBoostingClassifier

    reference = GradientBoostingClassifier(**_ENSEMBLE).fit(matrix, labels).predict(matrix)
    # The package refuses a reference that lacks a class. Correcting a row only weakens the guess.
    while len(missing := np.setdiff1d(labels, reference)):
        reference[np.argmax(labels == missing[0])] = missing[0]
    return reference


def _exported(node: Any, features: np.ndarray) -> Tree:
    if hasattr(node, "prediction"):
        return Leaf(int(node.prediction))
    column, threshold = features[node.feature].tolist()
    # Its left child is where the feature is true.
    left, right = _exported(node.right_child, features), _exported(node.left_child, features)
    return Split(column, threshold, left, right)
