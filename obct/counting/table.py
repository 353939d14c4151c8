"""A problem as the kernels take it: tests as bits, and costs as whole numbers."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from obct.counting.subsets import Table, transposed
from obct.errors import TooLargeError
from obct.problem import Problem

# A kernel counts trees of up to three tests in 64 bits, which hold the cube of this.
MOST_TESTS = 2**20
MOST_WORDS = 2**24  # tests × words of rows, at 8 bytes each, in each of a few copies
_COST_BITS = 58  # no tree costs more, which leaves room to add a few costs


class Costs(NamedTuple):
    """A tree's objective is `unavoidable` + its cost / `scale`.

    Costs are whole numbers, so that equal sums are equal in whatever order they were added.
    """

    kind_of_row: np.ndarray  # rows of one kind have the same label and weight
    by_kind: np.ndarray  # [kind, class]: the cost of predicting the class for one such row
    split: int
    scale: float
    unavoidable: float

    def limit(self, objective: float) -> int:
        """The most that a tree may cost to have at most this objective, allowing for rounding."""
        limit = (objective * (1 + 1e-13) - self.unavoidable) * self.scale + len(self.kind_of_row)
        return math.floor(min(limit, 2.0 ** (_COST_BITS + 1)))


def in_whole_numbers(problem: Problem) -> Costs:
    weights, weight_of_row = np.unique(problem.row_weights, return_inverse=True)
    kinds, kind_of_row, sizes = np.unique(
        problem.labels * len(weights) + weight_of_row, return_inverse=True, return_counts=True
    )
    costs = problem.unit_costs[kinds // len(weights)] * weights[kinds % len(weights), None]
    cheapest = costs.min(axis=1)
    costs -= cheapest[:, None]
    dearest = sizes @ costs.max(axis=1) + problem.split_penalty * 2**problem.depth
    scale = 2.0 ** min(_COST_BITS - math.frexp(dearest)[1], 1000)
    by_kind = np.rint(costs * scale).astype(np.int64)
    split = round(problem.split_penalty * scale)
    return Costs(kind_of_row, by_kind, split, scale, float(sizes @ cheapest))


def make_table(problem: Problem, costs: Costs) -> tuple[Table, list[int]]:
    """The table, and for each of its tests the rows that go right, as the bits of an integer."""
    n_tests = int(problem.thresholds_per_column.sum())
    n_words = int(np.ceil(np.bincount(costs.kind_of_row) / 64).sum())
    if n_tests > MOST_TESTS or n_tests * n_words > MOST_WORDS:
        raise TooLargeError(
            f"The count is too large to finish, with {n_tests:,} possible tests on "
            f"{problem.n_rows:,} rows. Round numeric columns and weights, so that they have fewer "
            "distinct values."
        )
    narrow = np.min_scalar_type(len(costs.by_kind))  # which NumPy sorts in linear time
    order = costs.kind_of_row.astype(narrow).argsort(kind="stable")
    codes, all_rows = problem.codes.T.take(order, axis=1), (1 << problem.n_rows) - 1
    tests: dict[int, int] = {}  # the rows that go right, by the way in which the test parts them
    copies = Counter[int]()
    for column, threshold in problem.features.tolist():
        bits = np.packbits(codes[column] > threshold, bitorder="little")
        right = int.from_bytes(bits.tobytes(), "little")
        parting = min(right, all_rows ^ right)  # the same for a test and its mirror image
        tests.setdefault(parting, right)
        copies[parting] += 1

    width = math.ceil(problem.n_rows / 64)
    by_test = b"".join(right.to_bytes(8 * width, "little") for right in tests.values())
    table = Table(
        transposed(np.frombuffer(by_test, np.uint64).reshape(len(tests), width)),
        copies=np.array(list(copies.values()), np.int64),
        kind=costs.kind_of_row[order],
        costs=costs.by_kind,
        penalty=costs.split,
        leaf_rows=max(problem.min_leaf_rows, 1),
        stopped=np.zeros(1, np.uint8),
    )
    return table, list(tests.values())
