"""How much memory a graph takes: estimated before it is listed, and watched while it is."""

import math

import numpy as np

from obct.errors import TooLargeError
from obct.hull.listing.graph import MOST_INDICES
from obct.hull.shared.program import Program

_BYTES_PER_ARC = 36  # three indices, in the graph, in a reduced copy and while growing
_DESCENTS = 16
_SAMPLED_ROWS = 2000


def _bytes_for(program: Program, states: float, arcs: float, words: float) -> float:
    tally = 8 * program.table.n_entries
    scratch = 3 * len(program.feature_source) * tally
    return states * (2 * tally + 64) + arcs * _BYTES_PER_ARC + 8 * words + scratch


def require_room(
    program: Program, n_bytes: float, states: float, arcs: float, words: float
) -> None:
    """`words` are the 64-bit words of the states' keys."""
    needed = _bytes_for(program, states, arcs, words)
    # A level's arrays grow to twice what is in use, and one call of the kernel may fill them.
    if needed > n_bytes or 2 * (max(states, arcs) + len(program.feature_source)) > MOST_INDICES:
        raise TooLargeError(
            f"The hull model needs {needed / 2**20:,.1f} MB for {states:,.0f} states, and the "
            f"limit is {n_bytes / 2**20:,.1f} MB; reduce the depth ({program.depth}) or the "
            f"binary features ({len(program.feature_source):,})."
        )


def require_estimated_room(program: Program, n_bytes: float) -> None:
    table, n_features = program.table, len(program.feature_source)
    n_words = math.ceil(len(table.cell) / 64)
    inner_paths = (2.0 * n_features) ** max(program.depth - 1, 0)
    paths = inner_paths * 2 * n_features
    at_most = _bytes_for(program, 2 * paths, paths, 4 * inner_paths * n_words)
    if not program.depth or at_most <= min(n_bytes, 2**31):
        return  # estimating takes longer than solving a small model
    splits = _splits_per_state(program)
    if not program.limits_predictions:
        splits[-1] = min(splits[-1], program.n_sources)
    states = [1.0]
    for level, per_state in enumerate(splits, start=1):
        states.append(states[-1] * 2 * per_state / level)  # tests in any order give one state
    arcs = np.array(states[:-1]) * splits
    states[-1] = 2 * arcs[-1]
    if not table.weighted or len(np.unique(program.problem.row_weights)) <= table.n_cells:
        # Leaves with equal tallies are merged, and few hold over twice an even share.
        counts = program.tally[: table.n_cells] * 2 / 2**program.depth
        states[-1] = min(states[-1], math.prod((counts + 1).tolist()))
    sets = 2 * max(states[:-1]) + n_features * (program.depth > 1)
    require_room(program, n_bytes, sum(states), arcs.sum(), sets * n_words)


def _splits_per_state(program: Program) -> np.ndarray:
    """The mean number of distinct splits of a state on each level, from random descents."""
    random = np.random.default_rng(0)
    table, features = program.table, program.problem.features
    if program.depth == 1:
        return np.array([float(len(features))])
    sample = random.permutation(len(table.cell))[:_SAMPLED_ROWS]
    n_codes = program.problem.thresholds_per_column + 1
    starts = np.cumsum(n_codes) - n_codes
    bins = table.codes[sample].astype(np.int64) + starts  # one for each code of each column
    feature_bins = starts[features[:, 0]] + features[:, 1]
    # Equal sums of random marks stand for equal sets of rows.
    marks = random.integers(1, 2**24, len(sample)).astype(np.float64)
    min_rows = program.problem.min_leaf_rows * len(sample) / len(table.cell)

    paths = np.zeros((_DESCENTS, program.depth))
    for descent in paths:
        rows, ways = np.arange(len(sample)), 1.0
        for level in range(program.depth):
            total = marks[rows].sum()
            binned = np.bincount(bins[rows].ravel(), marks[rows].repeat(len(starts)), n_codes.sum())
            left = np.cumsum(binned)[feature_bins] - total * features[:, 0]
            sides, distinct = np.unique(np.minimum(left, total - left), return_index=True)
            distinct = distinct[sides > 0]
            pure = np.ptp(table.cell[sample[rows]]) == 0 and not program.limits_predictions
            if pure or len(distinct) == 0 or table.copies[sample[rows]].sum() < 2 * min_rows:
                break
            ways = descent[level] = ways * len(distinct)
            column, threshold = features[random.choice(distinct)]
            rows = rows[(table.codes[sample[rows], column] > threshold) == random.integers(2)]
    mean = paths.mean(axis=0)
    splits = mean / np.maximum(np.concatenate([[1], mean[:-1]]), 1e-9)
    splits[0] = max(splits[0], len(features) * (len(sample) < len(table.cell)))
    return splits
