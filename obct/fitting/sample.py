"""The labelled rows that a tree is fitted to."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from obct.data.columns import Categories, Column, type_of
from obct.data.messages import quoted
from obct.data.weights import check_weights, class_factors
from obct.errors import InputError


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

    def numbered_as(self, trained: Sequence[str]) -> "Groups":
        """With the numbers that they had in training, since a constraint may name one."""
        if list(self.names) == list(trained) or not trained:
            return self
        numbers = {name: at for at, name in enumerate(dict.fromkeys([*trained, *self.names]))}
        renumbered = np.array([numbers[name] for name in self.names])[self.numbers]
        return Groups(renumbered, tuple(numbers), self.columns)


class FileOrigin(NamedTuple):
    """How a sample came out of a file."""

    options: Mapping[str, Any]  # those that the user gave for reading it
    missing_marks: tuple[str, ...]
    reading: Mapping[str, Any]  # what was worked out from the file itself
    declared: Collection[str]  # the columns whose type the user gave
    weights_column: str | None
    groups_column: str | None  # of the folds' groups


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
    fold_groups: np.ndarray | None = None  # rows with one value stay in one fold
    class_weights: np.ndarray | None = None  # by class; `weights` include them
    weighted_rows: bool = False  # whether `weights` also include one for each row
    file: FileOrigin | None = None

    def weighted(self, row_weights: np.ndarray | None, class_weight: Any) -> "Sample":
        """With each row's own weight times its class's: None, "balanced" or a mapping."""
        own = np.ones(len(self.labels)) if row_weights is None else row_weights
        factors = class_factors(self.labels, self.classes, own, class_weight)
        weights = own if factors is None else check_weights(own * factors[self.labels])
        return replace(
            self, weights=weights, class_weights=factors, weighted_rows=bool((own != 1).any())
        )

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
            fold_groups=None if self.fold_groups is None else self.fold_groups[rows],
        )

    def with_weight(self) -> "Sample":
        return self if self.weights.all() else self.take(np.arange(len(self.labels)))


def checked_weights(column: Column, name: str) -> np.ndarray:
    weights = np.asarray(column if type_of(column) == "numeric" else column.tolist(), float)
    if not (weights >= 0).all():
        raise InputError(f"Column {quoted(name)} has a missing or negative weight.")
    return weights
