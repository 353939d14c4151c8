"""A fitted tree with all that it needs to predict and to be read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from obct import __version__
from obct.data.columns import Categories, Column, Columns, type_of
from obct.data.encoding import Encoding, in_text_order
from obct.export import check_suffix
from obct.export.decisions import Decision, Label, decisions, plain_labels
from obct.export.graphviz import graphviz_source
from obct.export.outline import MAX_DRAWN_LEAVES, Node, outline
from obct.export.python import python_source
from obct.export.sql import sql_expression
from obct.export.text import rules_text, tree_text
from obct.fitting import new_rows
from obct.fitting.nodes import Nodes
from obct.fitting.sample import Sample
from obct.fitting.thresholds import trimmed
from obct.runtime.atomic import write_json, write_text
from obct.tree import Split, Tree, depth_of, leaf_rows, predict, tree_to_json

FORMAT = "obct-model"
FORMAT_VERSION = 3


@dataclass(frozen=True, eq=False, repr=False)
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
    training: Mapping[str, Any]  # how the solve ended, and the fields of its `Recipe`
    missing_marks: tuple[str, ...] = ()  # texts that meant "no value" in the training file
    reading: Mapping[str, Any] = field(default_factory=dict)  # how that file was read
    all_numeric: bool = False  # true of every column of the training table, tested or not
    finer_than_float32: tuple[str, ...] = ()  # columns whose tests 32-bit floats cannot hold
    smoothing: float = 0.0  # pseudo-rows in each leaf's probabilities

    @classmethod
    def from_training(
        cls,
        tree: Tree,
        full_encoding: Encoding,
        codes: np.ndarray,
        sample: Sample,
        training: Mapping[str, Any],
    ) -> "TreeModel":
        """The model of a tree over `codes`, which `full_encoding` made of the sample."""
        columns, classes, labels, file = sample.columns, sample.classes, sample.labels, sample.file
        tree, encoding, too_fine = trimmed(tree, full_encoding, codes, columns)
        types = {name: type_of(columns[name]) for name in encoding.sources}
        categories = {
            name: in_text_order(Categories.of(columns[name]).seen())
            for name, kind in types.items()
            if kind == "categorical"
        }
        cells = labels.astype(np.intp)  # each row's place in a table of leaves by classes
        leaves = [rows for _, rows in leaf_rows(tree, encoding.encode(columns, len(labels)))]
        for number, rows in enumerate(leaves):
            cells[rows] += number * len(classes)
        shape = len(leaves), len(classes)
        return cls(
            tree,
            encoding,
            sample.target,
            classes,
            sample.column_names,
            types,
            categories,
            np.bincount(cells, None, shape[0] * shape[1]).reshape(shape),
            np.bincount(cells, sample.weights, shape[0] * shape[1])
            .reshape(shape)
            .astype(np.float64),
            training,
            missing_marks=file.missing_marks if file else (),
            reading=file.reading if file else {},
            all_numeric=len(columns) == len(sample.column_names)
            and all(type_of(column) == "numeric" for column in columns.values()),
            finer_than_float32=too_fine,
        )

    def predict(self, X: Any) -> np.ndarray:
        """The class of each row of a DataFrame or an array."""
        return self.classes[predict(self.tree, self._codes_of(X))]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Each class's share of the training weight in each row's leaf, with any smoothing."""
        return self.shares(self._codes_of(X))

    def save(self, path: str | Path) -> None:
        """Write the model as JSON, for `load_model` and `obct predict`."""
        content = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "obct_version": __version__,
            "target": self.target,
            "classes": plain_labels(self.classes),
            "column_names": self.column_names,
            "types": self.types,
            "categories": self.categories,
            "missing_marks": self.missing_marks,
            "reading": self.reading,
            "all_numeric": self.all_numeric,
            "finer_than_float32": self.finer_than_float32,
            "encoding": self.encoding.to_json(),
            "tree": tree_to_json(self.tree),
            "leaf_counts": self.leaf_counts.tolist(),
            "leaf_weights": self.leaf_weights.tolist(),
            "smoothing": self.smoothing,
            "training": self.training,
        }
        write_json(path, content)

    def to_text(self) -> str:
        return tree_text(self.outline())

    def to_rules(self) -> str:
        return rules_text(self.outline(), self.target)

    def to_graphviz(self) -> str:
        return graphviz_source(self.outline())

    def to_sql(self, dialect: str = "sqlite") -> str:
        """One CASE expression that gives a row's class: for "sqlite", "duckdb" or "postgresql"."""
        return sql_expression(self._decisions(), dialect)

    def to_python(self) -> str:
        """Source that defines `predict(row)` for a dict, and imports only the standard library."""
        return python_source(self._decisions())

    def export(self, path: str | Path, dialect: str = "sqlite") -> None:
        """Write rules (.txt), source (.dot, .gv, .sql, .py) or a picture (.svg, .png, .pdf)."""
        texts: dict[str, Callable[[], str]] = {
            ".txt": lambda: self.to_rules() + "\n",
            ".dot": self.to_graphviz,
            ".gv": self.to_graphviz,
            ".sql": lambda: self.to_sql(dialect) + "\n",
            ".py": self.to_python,
        }
        if text := texts.get(check_suffix(Path(path))):
            write_text(path, text())
        else:
            from obct.export.picture import save_picture

            save_picture(self.outline(), Path(path))

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"reading": {}} | state)  # which the first release's pickles lack

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_svg_(self) -> str | None:
        """The picture that a notebook shows. For too large a tree, it shows the text."""
        if self.n_leaves > MAX_DRAWN_LEAVES:
            return None
        from obct.export.picture import picture

        fitting = '<svg style="max-width: 100%; height: auto" '  # or a wide tree is cut off
        return picture(self.outline(), "svg").decode().replace("<svg ", fitting, 1)

    def outline(self) -> Node:
        return outline(self.tree, self.encoding, self.classes, self.leaf_counts)

    @property
    def depth(self) -> int:
        return depth_of(self.tree)

    @property
    def n_leaves(self) -> int:
        return len(self.leaf_counts)

    def importances(self) -> np.ndarray:
        """For each of `column_names`, its share of the Gini impurity that the tree removes."""
        nodes, gains = Nodes.of(self.tree), dict.fromkeys(self.column_names, 0.0)
        for node, gain in zip(nodes.trees, nodes.gains(self.leaf_weights), strict=True):
            if isinstance(node, Split):
                gains[self.encoding.columns[node.column].source] += gain
        return np.array(list(gains.values())) / (sum(gains.values()) or 1)

    def encode(self, columns: Columns, n_rows: int) -> np.ndarray:
        """The codes of typed columns, with a warning for values that training never saw."""
        matched: dict[str, Column] = {}
        for tested in self.encoding.columns:
            name = tested.source
            if name in matched:
                continue
            column = columns[name]
            if name in self.categories:
                column = new_rows.as_categories(name, column, self.categories[name])
            elif tested.scale is not None:
                column = new_rows.on_scale(name, column, tested.scale)
            elif type_of(column) != "numeric":
                column = new_rows.as_floats(name, column)
            if tested.kind == "number" and not tested.had_missing:
                new_rows.warn_of_new_gaps(tested, column)
            matched[name] = column
        return self.encoding.encode(matched, n_rows)

    def leaves(self, codes: np.ndarray) -> np.ndarray:
        """The number of each row's leaf among all nodes, as scikit-learn counts them."""
        return Nodes.of(self.tree).leaves[self._leaf_positions(codes)]

    def paths(self, codes: np.ndarray) -> Any:
        """A sparse matrix of rows × nodes, with 1 where a row passes."""
        from scipy.sparse import csr_matrix

        return csr_matrix(Nodes.of(self.tree).above, dtype=np.int64)[self._leaf_positions(codes)]

    def shares(self, codes: np.ndarray) -> np.ndarray:
        return self.leaf_shares()[self._leaf_positions(codes)]

    def leaf_shares(self) -> np.ndarray:
        shares = np.empty(self.leaf_weights.shape)
        leaves = (node for node in Nodes.of(self.tree).trees if not isinstance(node, Split))
        sizes = self.leaf_counts.sum(axis=1)
        for share, leaf, weights, rows in zip(
            shares, leaves, self.leaf_weights, sizes, strict=True
        ):
            total = weights.sum()
            share[:] = weights / total if total else np.eye(len(weights))[leaf.label]
            if self.smoothing:  # spread evenly, which keeps the classes in their order
                share[:] = (rows * share + self.smoothing / len(share)) / (rows + self.smoothing)
            # Let argmax break a tie the way the leaf does.
            if share.argmax() != leaf.label and np.isclose(share.max(), share[leaf.label]):
                share[leaf.label] = np.nextafter(share.max(), 1)
        return shares

    def _decisions(self) -> Decision | Label:
        return decisions(self.tree, self.encoding, self.categories, self.classes)

    def _leaf_positions(self, codes: np.ndarray) -> np.ndarray:
        positions = np.empty(len(codes), np.intp)
        for position, (_, rows) in enumerate(leaf_rows(self.tree, codes)):
            positions[rows] = position
        return positions

    def _codes_of(self, X: Any) -> np.ndarray:
        from obct.fitting.frames import Frame

        frame = Frame(X)
        return self.encode(frame.select(self.types, self.column_names), frame.n_rows)
