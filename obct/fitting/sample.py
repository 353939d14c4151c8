"""The labelled rows that a tree is fitted to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from obct.data.columns import Categories, Column


class Groups(NamedTuple):
    """Each row's group, one for each combination of some columns' values."""

    numbers: np.ndarray
    names: tuple[str, ...]  # by number
    columns: tuple[str, ...]

    @classmethod
    def of(cls, columns: Mapping[str, Column]) -> "Groups":
        """Numbered in the order of their values as text. A missing value is a value."""
        numbers: np.ndarray = np.zeros(1, np.int64)
        combinations: list[tuple[str, ...]] = [()]
        for column in columns.values():
            values = Categories.of(column)
            # Constraints name groups by number, so missing values must keep their place.
            is_float = isinstance(column, np.ndarray) and column.dtype.kind == "f"
            keys = [repr(text or ("nan" if is_float else "None")) for text in values.texts]
            pairs = list(zip(keys, (text or "missing" for text in values.texts), strict=True))
            ordered = sorted(set(pairs))
            rank = {pair: number for number, pair in enumerate(ordered)}
            ranks = np.array([rank[pair] for pair in pairs])[values.index]
            seen, numbers = np.unique(numbers * len(ordered) + ranks, return_inverse=True)
            combinations = [
                (*combinations[before], ordered[last][1])
                for before, last in (divmod(each, len(ordered)) for each in seen.tolist())
            ]
        return cls(numbers, tuple(map(", ".join, combinations)), tuple(columns))


@dataclass(frozen=True, eq=False)
class Sample:
    """Labelled rows. `labels` index `classes`."""

    columns: dict[str, Column]  # those that may be split on
    column_names: tuple[str, ...]  # all of the table's, in its order
    target: str
    classes: np.ndarray
    labels: np.ndarray
    weights: np.ndarray
    sensitive: Groups | None = None
    left_out: Mapping[str, str] = field(default_factory=dict)  # columns, each with its reason

    def take(self, rows: np.ndarray, names: Iterable[str] | None = None) -> "Sample":
        """Those of the rows that have weight, since the others must not even add a threshold."""
        names = self.columns if names is None else names
        rows, groups = rows[self.weights[rows] > 0], self.sensitive
        return replace(
            self,
            columns={name: self.columns[name][rows] for name in names},
            labels=self.labels[rows],
            weights=self.weights[rows],
            sensitive=groups and groups._replace(numbers=groups.numbers[rows]),
        )

    def with_weight(self) -> "Sample":
        return self if self.weights.all() else self.take(np.arange(len(self.labels)))
