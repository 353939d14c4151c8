"""A fitted tree with all that it needs to predict and to be read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.encoding import Columns, Encoding
from obct.data.reading.cells import warn
from obct.tree import Tree, leaf_rows, predict


@dataclass(frozen=True, eq=False)
class TreeModel:
    """A tree over named columns. Get one from `load_model` or an estimator's `model_`."""

    tree: Tree
    encoding: Encoding  # only the columns and thresholds that the tree tests
    target: str
    classes: np.ndarray
    column_names: tuple[str, ...]  # of the training table, in its order
    types: Mapping[str, str]  # of each column that the tree tests
    categories: Mapping[str, tuple[str | None, ...]]  # seen in training; None for missing
    leaf_counts: np.ndarray  # training rows by leaf, from left to right, and class
    leaf_weights: np.ndarray  # the same rows' weight
    training: Mapping[str, Any]  # how the solve ended
    missing_marks: tuple[str, ...] = ()  # texts that meant "no value" in the training file
    reading: Mapping[str, str | int] = field(default_factory=dict)  # how that file was read

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row of a DataFrame or an array."""
        return self.classes[predict(self.tree, self._codes_of(X))]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in each row's leaf."""
        return self.shares(self._codes_of(X))

    def save(self, path: str | Path) -> None:
        """Write the model as JSON, for `load_model` and `obct predict`."""
        from obct.fitting.storage import save_model

        save_model(self, path)

    def to_text(self) -> str:
        from obct.export.text import tree_text

        return tree_text(self)

    def to_rules(self) -> str:
        from obct.export.text import rules_text

        return rules_text(self)

    def to_graphviz(self) -> str:
        from obct.export.graphviz import graphviz_source

        return graphviz_source(self)

    def export(self, path: str | Path) -> None:
        """Write rules (.txt), Graphviz source (.dot, .gv) or a picture (.svg, .png, .pdf)."""
        from obct.export import export

        export(self, Path(path))

    def encode(self, columns: Columns, n_rows: int) -> np.ndarray:
        """The codes of typed columns, with a warning for values that training never saw."""
        columns = dict(columns)
        for name, known in self.categories.items():
            values = columns[name].tolist()
            if set(known) <= {"true", "false", None}:
                values = [{"1": "true", "0": "false"}.get(value, value) for value in values]
                columns[name] = np.array(values, dtype=object)
            if unseen := set(values).difference(known):
                example = min(unseen - {None}, default=None)
                warn(
                    f"Column {name!r} has values that training never saw, such as "
                    f"{'a missing one' if example is None else repr(example)}, in "
                    f"{sum(value in unseen for value in values)} of {n_rows} rows; "
                    "they equal no category that the tree tests."
                )
        return self.encoding.encode(columns, n_rows)

    def shares(self, codes: np.ndarray) -> np.ndarray:
        shares = np.empty((len(codes), len(self.classes)))
        leaves = leaf_rows(self.tree, codes)
        for (leaf, rows), weights in zip(leaves, self.leaf_weights, strict=True):
            total = weights.sum()
            share = weights / total if total else np.eye(len(weights))[leaf.label]
            # Let argmax break a tie the way the leaf does.
            if share.argmax() != leaf.label and np.isclose(share.max(), share[leaf.label]):
                share[leaf.label] = np.nextafter(share.max(), 1)
            shares[rows] = share
        return shares

    def _codes_of(self, X: Any) -> np.ndarray:
        from obct.fitting.frames import Frame

        frame = Frame(X)
        return self.encode(frame.select(self.types, self.column_names), frame.n_rows)
