"""The fewest errors of a stump, for many sets of rows at once."""

import time
from dataclasses import dataclass

import numpy as np

from obct.runtime.compiling import kernel
from obct.tree import Leaf, Split, Tree

UNREACHABLE = 2**29  # errors of a column that is ruled out; two of them still fit an int32
_STEPS_PER_CALL = 2**26  # between two looks at the clock


class OutOfTime(Exception):
    pass


@dataclass(frozen=True)
class Rows:
    """Some rows, sorted by each column."""

    codes: np.ndarray  # columns × rows
    order: np.ndarray  # columns × rows
    labels: np.ndarray
    n_classes: int
    deadline: float

    @classmethod
    def sort(cls, codes: np.ndarray, labels: np.ndarray, deadline: float) -> "Rows":
        by_column = np.ascontiguousarray(codes.T)
        order = np.argsort(by_column, axis=1, kind="stable").astype(np.int32)
        n_classes = int(labels.max()) + 1
        return cls(by_column.astype(np.int32), order, labels.astype(np.int32), n_classes, deadline)

    def where(self, kept: np.ndarray) -> "Rows":
        renumbered = np.cumsum(kept, dtype=np.int32) - 1
        order = renumbered[self.order[kept[self.order]]].reshape(len(self.order), -1)
        codes = self.codes.compress(kept, axis=1)
        return Rows(codes, order, self.labels[kept], self.n_classes, self.deadline)

    def below(self, column: int, threshold: int) -> "Rows":
        return self.where(self.codes[column] <= threshold)

    def above(self, column: int, threshold: int) -> "Rows":
        return self.where(self.codes[column] > threshold)

    def errors_beside(
        self, columns: np.ndarray, cuts: np.ndarray, allowed: np.ndarray, above: bool
    ) -> np.ndarray:
        """Cuts × columns: each stump's errors on one side of each cut. Raises OutOfTime.

        `allowed` has the same shape and says which of them are needed.
        """
        errors = np.full(allowed.shape, UNREACHABLE, np.int32)
        n_rows = max(len(self.labels), 1)
        lanes = min(max(2**22 // n_rows, 32), 256)
        columns_per_call = max(_STEPS_PER_CALL // (n_rows * lanes * self.n_classes), 1)
        for start in range(0, len(cuts), lanes):
            block = slice(start, start + lanes)
            members = _members(self.codes, columns[block], cuts[block], above)
            needed = np.flatnonzero(allowed[block].any(axis=0))
            for first in range(0, len(needed), columns_per_call):
                if time.monotonic() > self.deadline:
                    raise OutOfTime
                self._scan(members, needed[first : first + columns_per_call], errors[block])
        errors[~allowed] = UNREACHABLE
        return errors

    def greedy_tree(self, depth: int) -> tuple[int, Tree]:
        """Errors and tree, taking the best stump at each vertex. Optimal up to depth 1."""
        totals = np.bincount(self.labels, minlength=self.n_classes)
        leaf = int(totals.sum() - totals.max()), Leaf(int(totals.argmax()))
        if depth == 0 or leaf[0] == 0:
            return leaf
        errors = np.empty((1, len(self.codes)), np.int32)
        self._scan(np.ones((len(self.labels), 1), np.uint8), np.arange(len(self.codes)), errors)
        column = int(errors.argmin())
        if errors.min() == leaf[0]:
            return leaf
        values, levels = np.unique(self.codes[column], return_inverse=True)
        cells = levels * self.n_classes + self.labels
        counts = np.bincount(cells, minlength=len(values) * self.n_classes)
        below = counts.reshape(len(values), -1).cumsum(axis=0)
        level = int((below.max(axis=1) + (totals - below).max(axis=1)).argmax())
        return self.split_tree(column, int(values[level] + values[level + 1] - 1) // 2, depth)

    def split_tree(self, column: int, threshold: int, depth: int) -> tuple[int, Tree]:
        """Errors and tree with this root and greedy children."""
        left_errors, left = self.below(column, threshold).greedy_tree(depth - 1)
        right_errors, right = self.above(column, threshold).greedy_tree(depth - 1)
        return left_errors + right_errors, Split(column, threshold, left, right)

    def _scan(self, members: np.ndarray, columns: np.ndarray, errors: np.ndarray) -> None:
        _scan(self.codes, self.order, self.labels, self.n_classes, members, columns, errors)


def compile_kernels() -> None:
    rows = Rows.sort(np.eye(2, dtype=np.uint8), np.arange(2), np.inf)
    rows.errors_beside(np.arange(2), np.zeros(2, np.int64), np.ones((2, 2), bool), above=True)


@kernel
def _members(codes: np.ndarray, columns: np.ndarray, cuts: np.ndarray, above: bool) -> np.ndarray:
    """Rows × lanes, one lane for each cut, padded with empty lanes to whole vectors."""
    members = np.zeros((codes.shape[1], (len(cuts) + 31) // 32 * 32), np.uint8)
    for first in range(0, codes.shape[1], 64):
        for lane in range(len(cuts)):
            values, cut = codes[columns[lane]], cuts[lane]
            for row in range(first, min(first + 64, len(values))):
                members[row, lane] = (values[row] > cut) == above
    return members


@kernel
def _class_totals(
    labels: np.ndarray, n_classes: int, members: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each lane's rows by class, and in all."""
    n_rows, lanes = members.shape
    totals = np.zeros((n_classes, lanes), np.int32)
    sizes = np.zeros(lanes, np.int32)
    for row in range(n_rows):
        label = labels[row]
        for lane in range(lanes):
            totals[label, lane] += members[row, lane]
            sizes[lane] += members[row, lane]
    return totals, sizes


@kernel
def _scan(
    codes: np.ndarray,
    order: np.ndarray,
    labels: np.ndarray,
    n_classes: int,
    members: np.ndarray,
    columns: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Fill `errors[lane, column]`. One pass over a column serves all lanes, as vector code."""
    n_rows, lanes = members.shape
    totals, sizes = _class_totals(labels, n_classes, members)
    counts = np.empty((n_classes, lanes), np.int32)
    left, right = np.zeros(lanes, np.int32), np.zeros(lanes, np.int32)
    correct = np.empty(lanes, np.int32)

    for column in columns:
        counts[:] = 0
        correct[:] = 0
        start, previous = 0, -1
        while start < n_rows:
            value, only_class = codes[column, order[column, start]], labels[order[column, start]]
            end = start + 1
            while end < n_rows and codes[column, order[column, end]] == value:
                if labels[order[column, end]] != only_class:
                    only_class = -1
                end += 1
            # Within a run of one class, no threshold beats both ends of the run.
            if only_class < 0 or only_class != previous:
                for label in range(n_classes - 1):
                    for lane in range(lanes):
                        count = counts[label, lane]
                        left[lane] = max(left[lane], count)
                        right[lane] = max(right[lane], np.int32(totals[label, lane] - count))
                label = n_classes - 1
                for lane in range(lanes):
                    count = counts[label, lane]
                    rest = np.int32(totals[label, lane] - count)
                    both = np.int32(max(left[lane], count) + max(right[lane], rest))
                    correct[lane] = max(correct[lane], both)
                    left[lane] = right[lane] = 0
            for position in range(start, end):
                row = order[column, position]
                label = labels[row]
                for lane in range(lanes):
                    counts[label, lane] += members[row, lane]
            start, previous = end, only_class
        for lane in range(len(errors)):
            errors[lane, column] = sizes[lane] - correct[lane]
