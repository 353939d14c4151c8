"""How much memory the model takes: estimated before it is built, and watched while it is."""

import math

import numpy as np
import psutil

from obct.errors import TooLargeError
from obct.hull.program import Program

_BYTES_PER_ARC = 36  # three indices, in the graph, in a reduced copy and while growing
_MOST_STATES = 2**31 - 1  # arcs hold 32-bit indices
_PROBES = 16
_PROBED_ITEMS = 2000


def memory_allowed(limit_mb: float | None, most: float = math.inf) -> float:
    """In bytes: the user's limit, or else the free memory up to `most`."""
    return limit_mb * 2**20 if limit_mb else min(psutil.virtual_memory().available, most)


class Allowance:
    """The memory that one solve may use."""

    def __init__(self, program: Program, n_bytes: float) -> None:
        self._program, self.n_bytes = program, n_bytes
        self._bytes_per_state = 16 * program.functions.leaf.shape[2] + 64

    def _needed(self, states: float, arcs: float, words: float) -> float:
        return states * self._bytes_per_state + arcs * _BYTES_PER_ARC + 8 * words

    def require(self, states: float, arcs: float, words: float, adverb: str = "at least") -> None:
        needed = self._needed(states, arcs, words)
        if needed <= self.n_bytes and max(states, arcs) <= _MOST_STATES:
            return
        problem = self._program.problem
        raise TooLargeError(
            f"The hull model needs {adverb} {_megabytes(needed)} MB for {states:,.0f} states, and "
            f"the limit is {_megabytes(self.n_bytes)} MB; reduce the depth ({problem.depth}) or "
            f"the binary features ({len(problem.features):,}), or use the method search."
        )

    def refuse_oversized(self) -> None:
        program = self._program
        n_words = math.ceil(len(program.items.cell) / 64)
        inner_paths = (2.0 * len(program.source)) ** max(program.depth - 1, 0)
        paths = inner_paths * 2 * len(program.source)
        # Probing takes longer than solving a small model.
        if not program.depth or self._needed(2 * paths, paths, 4 * inner_paths * n_words) <= min(
            self.n_bytes, 2**31
        ):
            return
        splits = _splits_per_state(program)
        if not program.rows_on_leaves:
            splits[-1] = min(splits[-1], program.functions.split.shape[1])
        states = [1.0]
        for level, per_state in enumerate(splits, start=1):
            # The same tests in any order lead to one state.
            states.append(states[-1] * 2 * per_state / level)
        arcs = np.array(states[:-1]) * splits
        items = program.items
        states[-1] = 2 * arcs[-1]
        if not items.weighted or len(np.unique(program.problem.row_weights)) <= items.n_cells:
            # Leaves with equal counts are merged, and few hold over twice an even share.
            counts = items.mass()[: items.n_cells] * 2 / 2**program.depth
            states[-1] = min(states[-1], math.prod((counts + 1).tolist()))
        sets = 2 * max(states[:-1]) + len(program.source) * (program.depth > 1)
        self.require(sum(states), arcs.sum(), sets * n_words, "about")


def _splits_per_state(program: Program) -> np.ndarray:
    """The mean number of distinct splits of a state on each level, from random descents."""
    random = np.random.default_rng(0)
    items, features = program.items, program.problem.features
    if program.depth == 1:
        return np.array([float(len(features))])
    sample = random.permutation(len(items.cell))[:_PROBED_ITEMS]
    thresholds = program.problem.thresholds_per_column
    ends = np.cumsum(thresholds + 1)
    bins = items.codes[sample].astype(np.int64) + (ends - thresholds - 1)
    feature_bins = (ends - thresholds - 1)[features[:, 0]] + features[:, 1]
    marks = random.integers(1, 2**24, len(sample)).astype(np.float64)
    min_rows = program.problem.min_leaf_rows * len(sample) / len(items.cell)

    paths = np.zeros((_PROBES, program.depth))
    for probe in paths:
        rows, ways = np.arange(len(sample)), 1.0
        for level in range(program.depth):
            total = marks[rows].sum()
            in_bins = np.bincount(bins[rows].ravel(), marks[rows].repeat(len(ends)), ends[-1])
            # Equal sums of random marks stand for equal sets of rows.
            left = np.cumsum(in_bins)[feature_bins] - total * features[:, 0]
            sides, distinct = np.unique(np.minimum(left, total - left), return_index=True)
            distinct = distinct[sides > 0]
            pure = np.ptp(items.cell[sample[rows]]) == 0 and not program.rows_on_leaves
            if pure or len(distinct) == 0 or items.n_rows[sample[rows]].sum() < 2 * min_rows:
                break
            ways = probe[level] = ways * len(distinct)
            column, threshold = features[random.choice(distinct)]
            rows = rows[(items.codes[sample[rows], column] > threshold) == random.integers(2)]
    mean = paths.mean(axis=0)
    splits = mean / np.maximum(np.concatenate([[1], mean[:-1]]), 1e-9)
    splits[0] = max(splits[0], len(features) * (len(sample) < len(items.cell)))
    return splits


def _megabytes(n_bytes: float) -> str:
    size = n_bytes / 2**20
    return f"{size:,.0f}" if size >= 10 else f"{size:.2g}"
