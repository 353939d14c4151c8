"""Typed columns from the arrays and DataFrames that Python users pass."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from obct.data.columns import Categories, Column, as_flags, integers
from obct.data.encoding import MAX_CODES
from obct.data.messages import find_column
from obct.data.series import typed
from obct.data.spelling import as_text
from obct.errors import InputError


class Frame:
    """The columns of X. Those of an array are named x0, x1, ..."""

    def __init__(self, X: Any) -> None:
        if type(X).__name__ == "LazyFrame":
            raise InputError("X is a LazyFrame, which has no rows yet; pass X.collect().")
        self.named = hasattr(X, "columns")
        self._table = _as_pandas(X) if self.named else _as_matrix(X)
        shape = self._table.shape
        if 0 in shape:
            raise InputError(f"X needs at least one row and one column, but has shape {shape}.")
        given = self._table.columns.tolist() if self.named else []
        self.has_string_names = self.named and all(isinstance(name, str) for name in given)
        if not self.named:
            given = [f"x{number}" for number in range(shape[1])]
        elif any(type(name) is not str for name in given):
            given = list(map(as_text, given))
        self.names: tuple[str, ...] = tuple(given)
        self.n_rows: int = shape[0]
        self._positions = dict(zip(self.names, range(shape[1]), strict=True))
        if len(self._positions) < shape[1]:
            repeated = Counter(self.names).most_common(1)[0][0]
            raise InputError(f"X has more than one column {repeated!r}; rename one.")

    @cached_property
    def series(self) -> dict[str, pd.Series]:
        return {name: self._series(name) for name in self.names}

    def name_of(self, key: Any, purpose: str) -> str:
        """The column with this name, or else at this position."""
        is_position = isinstance(key, int | np.integer) and not isinstance(key, bool)
        if is_position and as_text(key) not in self.names and 0 <= key < len(self.names):
            return self.names[key]
        return find_column(as_text(key), self.names, purpose)

    def typed_columns(
        self, categorical_features: Any = None, without: Collection[str] = ()
    ) -> dict[str, Column]:
        """The columns to train on. Names, positions or a mask tell which are categories."""
        categorical, numbers = self._chosen(categorical_features), self._numbers()
        are_booleans = self._dtype is not None and self._dtype.kind == "b"
        columns: dict[str, Column] = {}
        for position, name in enumerate(self.names):
            if name in without:
                continue
            if name in categorical or numbers is None:
                kind = "categorical" if name in categorical else None
                columns[name] = typed(self._series(name), name, kind)
            elif are_booleans:
                columns[name] = Categories(("false", "true"), numbers[position].astype(np.uint8))
            else:
                values = numbers[position]
                columns[name] = integers(values) if values.dtype.kind in "iu" else values
        return columns

    def select(
        self, types: Mapping[str, str], trained_on: Sequence[str], by_name: bool = True
    ) -> dict[str, Column]:
        """A model's columns: by name, or else by their position in training."""
        if self.named and by_name:
            found = {name: find_column(name, self.names, "for the model") for name in types}
        elif len(self.names) == len(trained_on):
            found = dict(zip(trained_on, self.names, strict=True))
        else:
            raise InputError(
                f"X has {len(self.names)} features, but OptimalTreeClassifier is expecting "
                f"{len(trained_on)} features as input."
            )
        numbers = self._numbers() if 2 * len(types) > len(self.names) else None
        columns: dict[str, Column] = {}
        for name, kind in types.items():
            if numbers is None or kind != "numeric":
                columns[name] = typed(self._series(found[name]), name, kind)
            else:
                values = numbers[self._positions[found[name]]]
                columns[name] = values if values.dtype == bool else np.asarray(values, np.float64)
        return columns

    def _series(self, name: str) -> pd.Series:
        position = self._positions[name]
        if self.named:
            return self._table.iloc[:, position]
        if sparse.issparse(self._table):
            return pd.Series(self._table[:, [position]].toarray().ravel(), name=name)
        return pd.Series(self._table[:, position], name=name, copy=False)

    def _chosen(self, keys: Any) -> set[str]:
        keys = listed(keys)
        if not keys or not all(isinstance(key, bool | np.bool_) for key in keys):
            return {self.name_of(key, "in categorical_features") for key in keys}
        if len(keys) != len(self.names):
            raise InputError(
                f"categorical_features is a mask of {len(keys)}, "
                f"but X has {len(self.names)} columns."
            )
        return {name for name, chosen in zip(self.names, keys, strict=True) if chosen}

    @cached_property
    def _dtype(self) -> np.dtype | None:
        """That of every column, if they share a plain one for numbers or booleans."""
        dtype, *others = set(self._table.dtypes) if self.named else {self._table.dtype}
        is_plain = isinstance(dtype, np.dtype) and dtype.kind in "biuf" and dtype.itemsize <= 8
        return dtype if is_plain and not others else None

    def _numbers(self) -> np.ndarray | None:
        """All columns at once, one in each row, which spares a call to pandas for each."""
        table = self._table
        if self._dtype is None:
            return None
        if sparse.issparse(table):
            if self.n_rows * len(self.names) > MAX_CODES:
                raise InputError(
                    f"X has {self.n_rows:,} rows × {len(self.names):,} columns, past the limit of "
                    f"{MAX_CODES:,} cells, zeros included; select fewer columns."
                )
            flags = as_flags(table.data)
            matrix = (table if flags is None else table.astype(bool)).toarray(order="F")
        else:
            matrix = np.asarray(table)
            if (flags := as_flags(matrix)) is not None:
                matrix = flags
        return np.ascontiguousarray(matrix.T, np.float64 if matrix.dtype.kind == "f" else None)


def listed(items: Any) -> list[Any]:
    if items is None:
        return []
    return list(items) if np.iterable(items) and not isinstance(items, str | Mapping) else [items]


def _as_pandas(X: Any) -> pd.DataFrame:
    if isinstance(X, pd.DataFrame):
        return X
    if type(X).__module__.partition(".")[0] in ("polars", "pyarrow"):
        import pyarrow as pa

        # Or else integers with gaps would become floats, which merge the large ones.
        whole = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
        return X.to_pandas(types_mapper=whole.get)
    if not hasattr(X, "to_pandas"):
        raise InputError(f"X is a {type(X).__name__}; convert it to a pandas DataFrame.")
    return X.to_pandas()


def _as_matrix(X: Any) -> Any:
    if sparse.issparse(X) and X.ndim == 2:
        matrix = sparse.csc_array(X, copy=True)
        matrix.sum_duplicates()
        return matrix
    if type(X) is np.ndarray and X.ndim == 2 and X.size and X.dtype.kind in "biufmM":
        return X
    if isinstance(X, np.ma.MaskedArray):
        X = np.where(np.ma.getmaskarray(X), np.array(None), X.data)
    elif isinstance(X, list | tuple):  # NumPy would turn mixed rows into text
        X = np.array(X, dtype=object)
    from sklearn.utils import check_array

    return check_array(X, dtype=None, ensure_all_finite=False)
