"""Rows that only a few features can tell apart share a leaf, unless one of those is tested."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse

from obct import Problem
from obct.milo import Master

FEW_FEATURES = 2  # two values of a categorical column differ in two of its binary features
_MOST_ROWS = 10_000  # all pairs of these are compared; a cut on part of a group is valid too
_ROWS_AT_A_TIME = 500
_MOST_PAIRS_PER_ROW = 4  # of the nearest; more groups would only weigh the solver down


def merged_rows(problem: Problem) -> Problem:
    """The problem with one weighted row in place of all that have the same codes and label."""
    table = np.column_stack([problem.codes, problem.labels])
    _, first, merged = np.unique(table, axis=0, return_index=True, return_inverse=True)
    if len(first) == problem.n_rows:
        return problem
    weights = np.bincount(merged.ravel(), problem.row_weights)
    return replace(
        problem,
        codes=problem.codes[first],
        labels=problem.labels[first],
        weights=weights,
        groups=None,
    )


def group_cuts(master: Master) -> tuple[sparse.csr_array, np.ndarray]:
    """For each group J with m rows in its largest class, the expression and limit of

    sum(t[J]) - (|J| - m) * sum(b on the features that vary in J) <= m.
    """
    problem, structure, sums = master.problem, master.structure, master.builder.sums
    members, varying = _groups(structure.goes_right, problem.labels)
    by_class = members @ np.eye(problem.n_classes)[problem.labels]
    largest = by_class.max(axis=1)
    spoiled = sparse.diags_array(by_class.sum(axis=1) - largest) @ varying
    return members @ sums(master.t) - spoiled @ sums(structure.b.T, 1), largest


def _groups(features: np.ndarray, labels: np.ndarray) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Groups × rows, and groups × the features that vary in them.

    Two near rows of different classes make a group with every row that agrees with them wherever
    they agree with each other.
    """
    rows, others, distances = _near_pairs(features[:_MOST_ROWS])
    mixed = np.flatnonzero((rows < others) & (labels[rows] != labels[others]))
    chosen = mixed[np.argsort(distances[mixed], kind="stable")][: _MOST_PAIRS_PER_ROW * len(labels)]
    near = np.split(others, np.searchsorted(rows, np.arange(1, len(labels))))
    groups = {}
    for row, other in zip(rows[chosen], others[chosen], strict=True):
        varying = features[row] != features[other]
        strays = ((features[near[row]] != features[row]) & ~varying).any(axis=1)
        groups[tuple(near[row][~strays].tolist())] = np.flatnonzero(varying).tolist()
    return _incidence(groups, len(labels)), _incidence(groups.values(), features.shape[1])


def _near_pairs(features: np.ndarray) -> np.ndarray:
    """Row, other row and distance of the pairs that differ in few features, sorted by row."""
    signs = np.where(features, np.float32(1), np.float32(-1))
    pairs = []
    for first in range(0, len(signs), _ROWS_AT_A_TIME):
        distances = (signs.shape[1] - signs[first : first + _ROWS_AT_A_TIME] @ signs.T) / 2
        rows, others = np.nonzero(distances <= FEW_FEATURES)
        pairs.append([first + rows, others, distances[rows, others].astype(int)])
    return np.hstack(pairs)


def _incidence(sets: Collection[Sequence[int]], n_items: int) -> sparse.csr_array:
    items = np.fromiter(chain.from_iterable(sets), dtype=np.int32)
    starts = np.cumsum([0, *map(len, sets)])
    return sparse.csr_array((np.ones(len(items)), items, starts), shape=(len(sets), n_items))
