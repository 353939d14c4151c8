"""What all baselines share: loading the package, awkward problems, and reading trees."""

from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import numpy as np

from obct.baselines.isolation import Reporter, run_isolated
from obct.errors import UnsupportedError
from obct.problem import Problem, Settings
from obct.result import Outcome
from obct.tree import Leaf, Split, Tree

NO_TIME_LIMIT = 10**9  # seconds; the packages' own default is 600


def require(module: str, distribution: str) -> str:
    """Import a package, before any clock starts, and return its name and version."""
    try:
        import_module(module)
        return f"{distribution} {version(distribution)}"
    except (ImportError, PackageNotFoundError) as error:
        raise UnsupportedError(
            f"This method needs the package {distribution} ({error}). "
            "It comes with the `baselines` extra: pip install '.[baselines]' in a clone of obct."
        ) from error


def run_baseline(
    fit: Callable[[Problem, Settings, Reporter], Outcome],
    problem: Problem,
    settings: Settings,
    package: str,
    exact: bool = True,
) -> Outcome:
    """Call `fit` in a child, on labels 0..K−1 that all occur and with something to split."""
    classes, labels = np.unique(problem.labels, return_inverse=True)
    if len(classes) == 1 or not _can_split(problem):
        leaf = problem.majority_leaf()
        errors = float(problem.row_weights[problem.labels != leaf.label].sum())
        outcome = proven(leaf, errors) if exact else Outcome(status="heuristic", tree=leaf)
    else:
        dense = replace(problem, labels=labels, class_names=())
        outcome = run_isolated(lambda reporter: fit(dense, settings, reporter), settings)
        if outcome.tree is not None:
            outcome = replace(outcome, tree=_relabelled(outcome.tree, classes))
    return replace(outcome, solver_version=package)


def proven(tree: Tree, objective: float) -> Outcome:
    return Outcome(status="optimal", tree=tree, bound=objective, claimed_objective=objective)


def tree_from_arrays(
    arrays: Any, labels: np.ndarray, split_at: Callable[[int], tuple[int, int]], node: int = 0
) -> Tree:
    """From scikit-learn's layout. `split_at` gives a node's column and threshold."""
    if arrays.children_left[node] < 0:
        return Leaf(int(labels[node]))
    column, threshold = split_at(node)
    return Split(
        int(column),
        int(threshold),
        tree_from_arrays(arrays, labels, split_at, arrays.children_left[node]),
        tree_from_arrays(arrays, labels, split_at, arrays.children_right[node]),
    )


def _can_split(problem: Problem) -> bool:
    return (
        problem.depth > 0
        and problem.max_splits != 0
        and problem.n_rows >= 2 * problem.min_leaf_rows
        and bool((problem.codes.min(axis=0) < problem.codes.max(axis=0)).any())
    )


def _relabelled(tree: Tree, classes: np.ndarray) -> Tree:
    if isinstance(tree, Leaf):
        return Leaf(int(classes[tree.label]))
    return replace(
        tree, left=_relabelled(tree.left, classes), right=_relabelled(tree.right, classes)
    )
