"""A table split and encoded for one seed, and its Parquet form."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.category_sets import every_subset, new_orders
from obct.data.columns import Categories
from obct.data.encoding import Encoding, fit_encoding
from obct.data.splitting import split_rows
from obct.data.table import Table, read_parquet, write_parquet
from obct.errors import unknown_name
from obct.problem import Problem


@dataclass(frozen=True, eq=False)
class Prepared:
    encoding: Encoding
    class_names: tuple[str, ...]
    train_codes: np.ndarray
    train_labels: np.ndarray
    test_codes: np.ndarray
    test_labels: np.ndarray
    train_groups: np.ndarray | None = None

    def problem(self, depth: int, **options: Any) -> Problem:
        return Problem(
            self.train_codes,
            self.train_labels,
            depth,
            groups=self.train_groups,
            class_names=self.class_names,
            column_sources=self.encoding.sources,
            **options,
        )

    def save(self, path: Path) -> None:
        codes = np.concatenate([self.train_codes, self.test_codes])
        groups = np.full(len(codes), -1)
        if self.train_groups is not None:
            groups[: len(self.train_groups)] = self.train_groups
        columns = {
            "train": (np.arange(len(codes)) < len(self.train_codes)).astype(np.uint8),
            "label": np.concatenate([self.train_labels, self.test_labels]),
            "group": groups,
            **{f"x{index}": column for index, column in enumerate(codes.T)},
        }
        about = {"encoding": self.encoding.to_json(), "class_names": self.class_names}
        write_parquet(path, columns, about)

    @classmethod
    def load(cls, path: Path) -> "Prepared":
        stored, about = read_parquet(path)
        # Through DLPack, because Arrow's to_numpy imports pandas, which a solve does not need.
        train, labels, groups, *columns = (
            np.concatenate([np.from_dlpack(chunk) for chunk in column.chunks])
            for column in stored.columns
        )
        codes = np.column_stack(columns) if columns else np.empty((len(labels), 0), np.uint8)
        train = train.astype(bool)
        return cls(
            Encoding.from_json(about["encoding"]),
            tuple(about["class_names"]),
            codes[train],
            labels[train],
            codes[~train],
            labels[~train],
            groups[train] if groups[0] >= 0 else None,
        )


def prepare(
    table: Table,
    seed: int,
    split: str = "two_step",
    encoding: str = "all",
    sensitive: str | None = None,
    split_on_sensitive: bool = False,
    category_sets: bool = False,
) -> Prepared:
    train, test = split_rows(len(table.labels), seed, split)
    class_names, labels = np.unique(table.labels, return_inverse=True)
    columns, groups = dict(table.columns), None
    if sensitive is not None:
        if sensitive not in columns:
            raise unknown_name("sensitive column", sensitive, columns)
        values = columns[sensitive][train]
        texts = values if isinstance(values, np.ndarray) else np.asarray(Categories.of(values))
        groups = np.unique(texts.astype(str), return_inverse=True)[1]
        if not split_on_sensitive:
            del columns[sensitive]
    fitted = fit_encoding(columns, labels, encoding, train)
    if category_sets:
        seen = {name: columns[name][train] for name in fitted.many_valued}
        orders = new_orders(seen, labels[train], np.ones(len(train)))
        fitted = Encoding((*fitted.columns, *every_subset(seen), *orders))
    codes = fitted.encode(columns, len(labels))
    return Prepared(
        fitted, tuple(class_names), codes[train], labels[train], codes[test], labels[test], groups
    )
