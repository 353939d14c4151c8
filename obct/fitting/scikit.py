"""A model as a scikit-learn tree, for the tools that read those."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.pipeline import Pipeline
from sklearn.tree import DecisionTreeClassifier

from obct.data.messages import warn
from obct.export.outline import visible
from obct.fitting.frames import Frame
from obct.fitting.model import TreeModel
from obct.fitting.nodes import Nodes, gini
from obct.tree import Leaf, Split, splits_of

_UNDEFINED = -2  # scikit-learn's feature and threshold at a leaf


class TreeFeatures(TransformerMixin, BaseEstimator):
    """What a model tests, as numbers: a numeric column as it is, any other test as 0 or 1."""

    def __init__(self, model: TreeModel, by_name: bool = True) -> None:
        self.model = model
        self.by_name = by_name

    def fit(self, X: Any, y: Any = None) -> "TreeFeatures":
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def transform(self, X: Any) -> pd.DataFrame:
        frame, model = Frame(X), self.model
        columns = frame.select(model.types, model.column_names, self.by_name)
        codes, features = model.encode(columns, frame.n_rows), {}
        for name, split in self._splits().items():
            if split is None:
                features[name] = np.zeros(frame.n_rows)
            elif _is_plain(model, split):
                features[name] = np.asarray(
                    columns[model.encoding.columns[split.column].source], np.float64
                )
            else:
                features[name] = (codes[:, split.column] > split.threshold).astype(np.float64)
        return pd.DataFrame(features, index=X.index if isinstance(X, pd.DataFrame) else None)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        return np.array(list(self._splits()), dtype=object)

    def _splits(self) -> dict[str, Split | None]:
        """A split on each feature. A tree without any still needs one feature."""
        splits = sorted(splits_of(self.model.tree), key=lambda each: (each.column, each.threshold))
        return {_feature(self.model, split): split for split in splits} or {"constant": None}


def to_sklearn(
    model: TreeModel, by_name: bool, string_names: bool
) -> DecisionTreeClassifier | Pipeline:
    """A fitted tree that predicts as the model does, after `TreeFeatures` if X needs encoding."""
    if model.finer_than_float32:
        warn(
            "scikit-learn's 32-bit thresholds cannot hold this tree's tests on "
            f"{', '.join(map(repr, model.finer_than_float32))}, so the result is a Pipeline whose "
            "first step makes those tests."
        )
    elif model.all_numeric:
        return _tree(model, list(model.column_names), string_names)
    features = TreeFeatures(model, by_name)
    tree = _tree(model, features.get_feature_names_out().tolist(), string_names=True)
    return Pipeline([("features", features), ("tree", tree)])


def _is_plain(model: TreeModel, split: Split) -> bool:
    source = model.encoding.columns[split.column].source
    return model.types[source] == "numeric" and source not in model.finer_than_float32


def _feature(model: TreeModel, split: Split) -> str:
    column = model.encoding.columns[split.column]
    if _is_plain(model, split):
        return column.source
    return visible(column.describe(split.threshold)[1])


def _test(model: TreeModel, split: Split) -> tuple[float, bool]:
    """The threshold, and whether missing values go left."""
    column = model.encoding.columns[split.column]
    if not _is_plain(model, split):
        return 0.5, False
    if column.kind == "missing":
        return np.inf, False
    # A value at the threshold must go left both as it is and rounded to 32 bits, as X will be.
    printed = float(column.thresholds[split.threshold])
    threshold = max(printed, float(np.float32(printed)))
    return threshold, not column.sends_missing_right(split.threshold)


def _tree(model: TreeModel, names: list[str], string_names: bool) -> DecisionTreeClassifier:
    # Fitting to anything sets the attributes that this version of scikit-learn expects.
    estimator = DecisionTreeClassifier(max_depth=max(model.depth, 1))
    n_classes = len(model.classes)
    labels = np.tile(np.arange(n_classes), 2)
    estimator.fit(np.zeros((len(labels), len(names))), labels)
    estimator.classes_ = model.classes
    if string_names:  # scikit-learn ignores any others
        estimator.feature_names_in_ = np.array(names, dtype=object)

    # As unpickling does it: a tree that has nodes already would not make room for more.
    empty_tree, arguments, state = estimator.tree_.__reduce__()
    estimator.tree_, nodes = empty_tree(*arguments), Nodes.of(model.tree)
    table = np.zeros(len(nodes.trees), state["nodes"].dtype)
    table["left_child"], table["right_child"] = nodes.left, nodes.right
    table["feature"] = table["threshold"] = _UNDEFINED
    for row, node in zip(table, nodes.trees, strict=True):
        if isinstance(node, Split):
            row["feature"] = names.index(_feature(model, node))
            row["threshold"], row["missing_go_to_left"] = _test(model, node)
    weights = nodes.totals(model.leaf_weights)
    table["impurity"] = gini(weights)
    table["n_node_samples"] = nodes.totals(model.leaf_counts).sum(axis=1)
    table["weighted_n_node_samples"] = weights.sum(axis=1)
    values = _values(model, nodes)[:, None]
    state |= {"max_depth": model.depth, "node_count": len(table), "nodes": table, "values": values}
    estimator.tree_.__setstate__(state)
    return estimator


def _values(model: TreeModel, nodes: Nodes) -> np.ndarray:
    """Each node's shares of the classes, of which scikit-learn predicts the largest."""
    shares = model.leaf_shares()
    labels = np.array([node.label for node in nodes.trees if isinstance(node, Leaf)])
    if (outvoted := shares.argmax(axis=1) != labels).any():
        shares[outvoted] = np.eye(len(model.classes))[labels[outvoted]]
        warn(
            f"In {outvoted.sum()} of {len(labels)} leaves the tree predicts a class that is not "
            "the most frequent. The scikit-learn tree gives it probability 1 there, so as to "
            "predict the same."
        )
    values = nodes.totals(shares * model.leaf_weights.sum(axis=1, keepdims=True))
    totals = values.sum(axis=1, keepdims=True)
    values /= np.where(totals > 0, totals, 1)
    values[nodes.leaves] = shares
    return values
