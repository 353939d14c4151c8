"""A classification tree over encoded columns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np


@dataclass(frozen=True)
class Leaf:
    """Predicts the class with index `label`."""

    label: int


@dataclass(frozen=True)
class Split:
    """Sends a row left when its code in `column` is at most `threshold`."""

    column: int
    threshold: int
    left: "Tree"
    right: "Tree"


Tree: TypeAlias = Leaf | Split


def splits_of(tree: Tree) -> Iterator[Split]:
    if isinstance(tree, Split):
        yield tree
        yield from splits_of(tree.left)
        yield from splits_of(tree.right)


def count_splits(tree: Tree) -> int:
    return 0 if isinstance(tree, Leaf) else 1 + count_splits(tree.left) + count_splits(tree.right)


def depth_of(tree: Tree) -> int:
    return 0 if isinstance(tree, Leaf) else 1 + max(depth_of(tree.left), depth_of(tree.right))


def leaf_rows(
    tree: Tree, codes: np.ndarray, rows: np.ndarray | None = None
) -> Iterator[tuple[Leaf, np.ndarray]]:
    """Each leaf from left to right, with the indices of the rows that reach it."""
    if rows is None:
        rows = np.arange(len(codes))
    if isinstance(tree, Leaf):
        yield tree, rows
        return
    goes_left = codes[:, tree.column][rows] <= tree.threshold
    yield from leaf_rows(tree.left, codes, rows.compress(goes_left))
    yield from leaf_rows(tree.right, codes, rows.compress(~goes_left))


def predict(tree: Tree, codes: np.ndarray, rows: np.ndarray | None = None) -> np.ndarray:
    """The class of every row, or of each of `rows`."""
    labels = np.empty(len(codes), dtype=np.int64)
    for leaf, reached in leaf_rows(tree, codes, rows):
        labels[reached] = leaf.label
    return labels if rows is None else labels[rows]


def with_splits(tree: Tree, translate: Callable[[int, int], tuple[int, int]]) -> Tree:
    """The tree for other codes, given each split's (column, threshold) there."""
    if isinstance(tree, Leaf):
        return tree
    left, right = with_splits(tree.left, translate), with_splits(tree.right, translate)
    return Split(*translate(tree.column, tree.threshold), left, right)


def pruned(tree: Tree, codes: np.ndarray) -> Tree:
    """The tree without the splits that separate no rows or whose two leaves agree."""
    return pruned_by_size(tree, (len(rows) for _, rows in leaf_rows(tree, codes)))


def pruned_by_size(tree: Tree, leaf_sizes: Iterator[int]) -> Tree:
    """The same, given the number of rows in each leaf from left to right."""
    return _reached(tree, leaf_sizes) or tree


def _reached(node: Tree, leaf_sizes: Iterator[int]) -> Tree | None:
    if isinstance(node, Leaf):
        return node if next(leaf_sizes) else None
    left, right = _reached(node.left, leaf_sizes), _reached(node.right, leaf_sizes)
    if left is None or right is None or (isinstance(left, Leaf) and left == right):
        return left or right
    return Split(node.column, node.threshold, left, right)


def padded(tree: Tree, splits: int, depth: int) -> Tree:
    """The tree grown towards `splits` splits within `depth`, with the same predictions."""
    if depth == 0 or count_splits(tree) >= splits:
        return tree
    if isinstance(tree, Leaf):
        tree = Split(0, 0, tree, tree)
    left = padded(tree.left, splits - 1 - count_splits(tree.right), depth - 1)
    right = padded(tree.right, splits - 1 - count_splits(left), depth - 1)
    return Split(tree.column, tree.threshold, left, right)


def tree_to_json(tree: Tree) -> dict[str, Any]:
    if isinstance(tree, Leaf):
        return {"label": int(tree.label)}
    return {
        "column": int(tree.column),
        "threshold": int(tree.threshold),
        "left": tree_to_json(tree.left),
        "right": tree_to_json(tree.right),
    }


def tree_from_json(node: dict[str, Any]) -> Tree:
    if "label" in node:
        return Leaf(node["label"])
    return Split(
        node["column"],
        node["threshold"],
        tree_from_json(node["left"]),
        tree_from_json(node["right"]),
    )
