"""Trees that differ from a given one at one node, in plain NumPy, to test a claimed bound.

Each node may become its best leaf. A split may get any other test, with its two subtrees held, and
a leaf may be split where there is room. The last two are one question: given a few subtrees and
what each costs on each row, which test and which subtree on each side cost least?
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from obct.problem import Problem
from obct.runtime.threads import map_over_columns
from obct.tree import Leaf, Split, Tree, count_splits, leaf_rows, predict

MOST_LABELS = 8  # a leaf is split into its cheapest labels only, since each takes a pass
_CELLS_AT_A_TIME = 1 << 18


class Change(NamedTuple):
    saving: float  # of the loss and the split penalty
    tree: Tree


def improvements(problem: Problem, tree: Tree, costs: np.ndarray, threads: int) -> Iterator[Change]:
    """The best changes at each node that save anything under `costs[true, predicted]`.

    They may break a constraint or an exact size, which the caller has to check.
    """
    if not problem.codes.flags.f_contiguous:  # the table is read column by column
        problem = replace(problem, codes=np.asfortranarray(problem.codes))
    may_grow = problem.exact_splits is None and problem.max_splits != count_splits(tree)
    return _changes(
        problem, costs, may_grow, threads, tree, np.arange(problem.n_rows), problem.depth
    )


def _changes(
    problem: Problem,
    costs: np.ndarray,
    may_grow: bool,
    threads: int,
    node: Tree,
    rows: np.ndarray,
    depth: int,
) -> Iterator[Change]:
    """Those at and below a node, which these rows reach with `depth` levels left."""
    labels, weights = problem.labels[rows], problem.row_weights[rows]
    as_leaf = np.bincount(labels, weights, len(costs)) @ costs
    leaves = [Leaf(label) for label in as_leaf.argsort()[:MOST_LABELS].tolist()]
    subtrees: Sequence[Tree]
    if isinstance(node, Leaf):
        now = as_leaf[node.label]
        subtrees = children = leaves if now > 0 and may_grow and depth else []
        losses = [costs[:, leaf.label][labels] * weights for leaf in children]
    else:
        subtrees = [node.left, node.right]
        losses = [costs[labels, predict(each, problem.codes, rows)] * weights for each in subtrees]
        goes_left = problem.codes[:, node.column][rows] <= node.threshold
        now = np.where(goes_left, *losses).sum()
        below = partial(_changes, problem, costs, may_grow, threads, depth=depth - 1)
        for saving, left in below(node.left, rows[goes_left]):
            yield Change(saving, replace(node, left=left))
        for saving, right in below(node.right, rows[~goes_left]):
            yield Change(saving, replace(node, right=right))

    found: list[tuple[float, Tree]] = [(as_leaf[leaves[0].label], leaves[0])]
    if now > 0 and len(subtrees) > 1:
        found += _best_tests(problem, rows, subtrees, np.array(losses), threads)
    for loss, other in found:
        saving = now - loss + problem.split_penalty * (count_splits(node) - count_splits(other))
        if saving > 0:
            yield Change(float(saving), other)


def _best_tests(
    problem: Problem, rows: np.ndarray, subtrees: Sequence[Tree], losses: np.ndarray, threads: int
) -> list[tuple[float, Tree]]:
    """For each block of columns, the least loss of a test with a subtree on either side."""
    base, extra = losses[0].sum(), losses[1:] - losses[0]
    has_floor = problem.min_leaf_correct or "min_leaf_rows" in problem.requirements
    if not has_floor:  # then only the rows matter on which the subtrees differ
        differs = extra.any(axis=0)
        rows, extra = rows[differs], extra.compress(differs, axis=1)
    step = max(_CELLS_AT_A_TIME // max(len(rows), 1), 1)

    def best_from(first: int) -> tuple[float, Tree]:
        block = slice(first, first + step)
        columns, thresholds, left = _sums_up_to_each_code(problem, rows, block, extra)
        right = left[:, -1:] - left
        for side, subtree in enumerate(subtrees if has_floor else ()):
            lowest, highest = _room_for_leaves(problem, subtree, rows, block)
            left[side, thresholds < lowest[columns]] = np.inf
            right[side, thresholds > highest[columns]] = np.inf
        both = left.min(axis=0) + right.min(axis=0)
        best = both.argmin()
        column, threshold = first + int(columns[best]), int(thresholds[best])
        low, high = (subtrees[int(side[:, best].argmin())] for side in (left, right))
        is_idle = low is high or threshold == problem.thresholds_per_column[column]
        return base + both[best], low if is_idle else Split(column, threshold, low, high)

    with map_over_columns(threads, len(rows)) as mapped:
        return list(mapped(best_from, range(0, problem.codes.shape[1] if len(rows) else 0, step)))


def _sums_up_to_each_code(
    problem: Problem, rows: np.ndarray, block: slice, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Every test in the block as its column and threshold, and the sums of `values` on its left.

    The sums start with a line of zeros, for the subtree that the others are measured against.
    """
    codes = problem.codes.T[block].take(rows, axis=1)
    widths = problem.thresholds_per_column[block] + 1
    if widths.max() == 2:
        return _sums_of_bits(codes, values)
    starts = widths.cumsum() - widths
    places = np.add(codes, starts[:, None], dtype=np.int64, casting="unsafe").ravel()
    if widths.sum() > 8 * len(places):  # few rows, so list only the codes that they have
        tests, places = np.unique(places, return_inverse=True)
        columns = starts.searchsorted(tests, side="right") - 1
    else:
        tests, columns = np.arange(widths.sum()), np.arange(len(widths)).repeat(widths)
    sums = np.zeros((len(values) + 1, len(tests)))
    for line, each in zip(sums[1:], values, strict=True):
        by_code = np.bincount(places, np.broadcast_to(each, codes.shape).ravel(), len(tests))
        by_code[columns.searchsorted(np.arange(1, len(widths)))] -= each.sum()  # restart at 0
        by_code.cumsum(out=line)
    return columns, tests - starts[columns], sums


def _sums_of_bits(
    bits: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same for columns of 0 and 1, where a product is several times faster than counting."""
    sums = np.zeros((len(values) + 1, len(bits), 2))
    sums[1:] = values.sum(axis=1)[:, None, None]
    sums[1:, :, 0] -= np.einsum("vr,cr->vc", values, bits)
    columns, thresholds = np.divmod(np.arange(2 * len(bits)), 2)
    return columns, thresholds, sums.reshape(len(sums), -1)


def _room_for_leaves(
    problem: Problem, subtree: Tree, rows: np.ndarray, block: slice
) -> tuple[np.ndarray, np.ndarray]:
    """By column, the thresholds that leave the subtree's leaves enough rows.

    These are from the first array up if it stands on the left, and up to the second on the right.
    """
    highest = problem.thresholds_per_column[block].astype(np.float64)
    lowest = np.zeros_like(highest)
    for leaf, reached in leaf_rows(subtree, problem.codes, rows):
        correct = reached[problem.labels[reached] == leaf.label]
        for counted, floor in (reached, problem.min_leaf_rows), (correct, problem.min_leaf_correct):
            if len(counted) < floor:
                return lowest + np.inf, highest - np.inf
            if floor:
                codes = np.partition(problem.codes[counted, block], [floor - 1, -floor], axis=0)
                lowest = np.maximum(lowest, codes[floor - 1])
                highest = np.minimum(highest, codes[-floor] - 1.0)
    return lowest, highest
