"""The columns that the kernels are given, and the choice between bits and sorted lists."""

import numpy as np

from obct.errors import InputError
from obct.native.structures import Int32, UInt8, UInt16
from obct.problem import Problem
from obct.runtime.threads import map_over_columns
from obct.search.costs import Costs
from obct.search.state import MOST_CODE

# A column with this many thresholds is as quick as bits, one for each, as it is sorted.
SHORT_COLUMN = 8
_MOST_PAIR_SUMS = 1 << 25  # they take memory by classes × columns²
_MANY_CELLS = 1 << 20


class Columns:
    """Column c of `codes` comes from `source[c]`. If `binary`, it is the test at `threshold[c]`."""

    def __init__(self, problem: Problem, costs: Costs, n_classes: int, threads: int) -> None:
        codes, source = problem.codes, np.arange(problem.codes.shape[1])
        self.largest_code = int(codes.max(initial=0))
        if self.largest_code > MOST_CODE:
            raise InputError(f"The code {self.largest_code} is too large; codes should be ranks.")
        if problem.depth <= 1 and codes.size >= _MANY_CELLS and 1 < self.largest_code < len(codes):
            source = _best_for_a_stump(problem, costs, n_classes, threads)
            codes = codes[:, source]
            self.largest_code = int(codes.max())

        counts = np.ones(len(source), np.int64)
        if self.largest_code > 1:
            counts = np.maximum(codes.max(axis=0).astype(np.int64), 1)
        n_binary, n_tests = np.count_nonzero(counts == 1), int(counts.sum())
        self.binary = bool(
            n_tests - n_binary <= SHORT_COLUMN * (len(counts) - n_binary + n_binary / 16)
            and n_classes * n_tests**2 <= _MOST_PAIR_SUMS
        )
        self.threshold = np.zeros(len(source), np.int64)
        if self.binary and n_tests > len(counts):
            each = np.repeat(np.arange(len(counts)), counts)
            self.threshold = np.arange(n_tests) - (np.cumsum(counts) - counts)[each]
            codes = (codes.T[each] > self.threshold.astype(codes.dtype)[:, None]).T.view(np.uint8)
            source, self.largest_code = source[each], 1
        # A sorted column lists only the rows above its lowest code, so those should be the fewer.
        self.flipped = np.zeros(len(source), bool)
        if not self.binary and n_binary and problem.depth > 1:
            self.flipped = (counts == 1) & (2 * np.count_nonzero(codes, axis=0) > len(codes))
            codes = codes ^ self.flipped.astype(codes.dtype)
        kind = next(kind for kind in (UInt8, UInt16, Int32) if self.largest_code <= kind.high)
        codes = codes.astype(kind.dtype, copy=False)  # `state.Table` has a field for each kind
        self.codes = codes if codes.flags.forc else np.ascontiguousarray(codes)
        self.source, self.many_valued = source, (counts > 1).nonzero()[0]


def _best_for_a_stump(problem: Problem, costs: Costs, n_classes: int, threads: int) -> np.ndarray:
    """The columns that can hold the best single split, found without sorting the table."""
    least, labels = max(problem.min_leaf_rows, 1), problem.labels
    weights = None if costs.weights is None else costs.weights.astype(np.float64)

    def best_of(codes: np.ndarray) -> float:
        n_codes = int(codes.max()) + 1
        sums = np.bincount(labels * n_codes + codes.astype(np.intp), weights, n_classes * n_codes)
        left = sums.reshape(n_classes, n_codes).cumsum(axis=1)
        n_left = (
            left.sum(axis=0) if weights is None else np.bincount(codes.astype(np.intp)).cumsum()
        )
        correct = left.max(axis=0) + (left[:, -1:] - left).max(axis=0)
        return float(correct.max(where=np.minimum(n_left, len(codes) - n_left) >= least, initial=0))

    with map_over_columns(threads, len(labels)) as mapped:
        scores = list(mapped(best_of, problem.codes.T))
    if weights is None or weights.sum() < 2**53:
        return np.array([np.argmax(scores)])
    # Sums this large are rounded, so the kernels decide among the close ones.
    return np.flatnonzero(np.array(scores) >= max(scores) - 1e-8 * weights.sum())
