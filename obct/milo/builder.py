"""Assemble a Model from whole arrays of variables and constraints at a time."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from obct.errors import InputError, unknown_name
from obct.milo.model import Model, Rows, Separator, Where
from obct.milo.variables import Values, Variables

# The inequalities `expressions <= limit`, with one limit for all of them or one for each.
Cuts: TypeAlias = tuple[sparse.csr_array, ArrayLike]
FindCuts: TypeAlias = Callable[[Values], Cuts | Iterable[Cuts] | None]

# Each includes the ones before it, so that no cut is ever missing from an accepted solution.
_POINTS_SEPARATED: dict[str, tuple[Where, ...]] = {
    "integer": ("integer",),
    "root": ("integer", "root"),
    "nodes": ("integer", "root", "node"),
}


class Builder:
    """Hands out variables as arrays of column numbers, and collects constraints over them."""

    def __init__(self) -> None:
        self.named = Variables()
        self._integer: list[np.ndarray] = []
        self._upper: list[np.ndarray] = []
        self.rows: list[Rows] = []
        self.lazy_rows: list[Rows] = []
        self._finders: dict[Where, list[FindCuts]] = {"integer": [], "root": [], "node": []}
        self._is_finished = False

    @property
    def n_columns(self) -> int:
        return self.named.n_columns

    @property
    def has_cuts_for_integer_points_only(self) -> bool:
        return len(self._finders["integer"]) > len(self._finders["root"])

    def __getitem__(self, name: str) -> np.ndarray:
        return self.named[name]

    def variables(
        self, *shape: int, integer: bool = True, upper: ArrayLike = 1.0, name: str | None = None
    ) -> np.ndarray:
        """An array of new variables between 0 and `upper`."""
        self._refuse_if_finished("Declare variables")
        columns = self.named.add(shape, name)
        self._integer.append(np.full(columns.size, integer))
        self._upper.append(_one_for_each(upper, columns.size, "upper bound", "variables"))
        return columns

    def sums(
        self, columns: np.ndarray | str, axes: int = 0, coefficients: ArrayLike = 1.0
    ) -> sparse.csr_array:
        """One linear expression per entry of `columns`, after summing its last `axes` axes.

        `columns` and `coefficients` are broadcast together. Declare all variables first.
        """
        columns = self[columns] if isinstance(columns, str) else columns
        columns, values = np.broadcast_arrays(columns, np.asarray(coefficients))
        if columns.size and columns.dtype.kind not in "iu":
            raise InputError(f"sums takes variables, not values of type {columns.dtype}.")
        if not 0 <= axes <= columns.ndim:
            raise InputError(f"Cannot sum {axes} axes of variables of shape {columns.shape}.")
        count = int(np.prod(columns.shape[: columns.ndim - axes]))
        used = values != 0
        lengths = used.reshape(count, used.size // max(count, 1)).sum(axis=1)
        return sparse.csr_array(
            (values[used].astype(np.float64), columns[used], np.append(0, np.cumsum(lengths))),
            shape=(count, self.n_columns),
        )

    def at_most(
        self, expressions: sparse.csr_array, limit: ArrayLike = 0.0, *, lazy: bool = False
    ) -> None:
        """Lazy constraints are known to the solver, but left out of its first LP."""
        self._add(self._as_rows(expressions, limit), lazy)

    def equal(
        self, expressions: sparse.csr_array, value: ArrayLike = 0.0, *, lazy: bool = False
    ) -> None:
        self._add(self._as_rows(expressions, value, equal=True), lazy)

    def separate(
        self, find_cuts: FindCuts, at: Literal["integer", "root", "nodes"] = "integer"
    ) -> None:
        """During the solve, add those of the function's cuts that the point at hand violates.

        It sees every integer point; with "root" also the LP points of the root node, and with
        "nodes" those of every node.
        """
        self._refuse_if_finished("Call separate")
        if not callable(find_cuts):
            raise InputError(f"separate takes a function of a point's values, not {find_cuts!r}.")
        if not isinstance(at, str) or at not in _POINTS_SEPARATED:
            raise unknown_name("place to separate at", at, _POINTS_SEPARATED)
        for where in _POINTS_SEPARATED[at]:
            self._finders[where].append(find_cuts)

    def model(self, objective: sparse.csr_array, offset: float) -> Model:
        self._is_finished = True
        for rows in self.rows + self.lazy_rows:
            rows.matrix.resize(len(rows), self.n_columns)  # for variables declared after them
        return Model(
            objective.toarray().ravel(),
            np.concatenate(self._upper),
            np.concatenate(self._integer),
            self.rows,  # not a copy, so that later constraints count too
            offset,
            self.lazy_rows,
            integer_separator=self._separator("integer"),
            root_separator=self._separator("root"),
            node_separator=self._separator("node"),
        )

    def _refuse_if_finished(self, step: str) -> None:
        if self._is_finished:
            raise InputError(f"{step} before structure.model, which finishes the model.")

    def _add(self, rows: Rows, lazy: bool) -> None:
        if len(rows):
            (self.lazy_rows if lazy else self.rows).append(rows)

    def _as_rows(self, expressions: Any, limit: ArrayLike, equal: bool = False) -> Rows:
        if not (sparse.issparse(expressions) and expressions.ndim == 2):
            kind = type(expressions).__name__
            raise InputError(f"A constraint takes expressions made by builder.sums, not a {kind}.")
        count = expressions.shape[0]
        matrix = expressions.tocsr().astype(np.float64, copy=False)
        if not np.isfinite(matrix.data).all():
            raise InputError("A constraint has a coefficient that is not a finite number.")
        matrix.resize(count, self.n_columns)
        return Rows(matrix, _one_for_each(limit, count, "limit", "expressions"), equal)

    def _separator(self, where: Where) -> Separator | None:
        return partial(self._violated_cuts, where) if self._finders[where] else None

    def _violated_cuts(self, where: Where, point: np.ndarray) -> Rows:
        values = self.named.values(point, where)
        found = (cuts for find in self._finders[where] for cuts in _each(find(values)))
        violated = [self._as_rows(*cuts).violated_by(point) for cuts in found]
        return Rows.stacked(violated, self.n_columns)


def _each(found: Any) -> Iterator[Cuts]:
    """What a separator gave, which is nothing, one pair or several."""
    if found is None:
        return
    is_single = not isinstance(found, Iterable) or sparse.issparse(found) or _is_pair(found)
    for cuts in [found] if is_single else found:
        if not _is_pair(cuts):
            raise InputError(
                "A separator must return or yield pairs (expressions, limit), with expressions "
                f"made by builder.sums, but it gave a {type(cuts).__name__}."
            )
        yield cuts


def _is_pair(cuts: Any) -> bool:
    return isinstance(cuts, tuple) and len(cuts) == 2 and sparse.issparse(cuts[0])


def _one_for_each(given: Any, count: int, what: str, items: str) -> np.ndarray:
    try:
        numbers = np.array(given, dtype=np.float64).ravel()
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if np.isnan(numbers).any():
        raise InputError(f"Each {what} must be a number, not {given!r}.")
    if len(numbers) not in (1, count):
        raise InputError(
            f"Give one {what}, or one for each of the {count} {items}, not {len(numbers)}."
        )
    return numbers if len(numbers) == count else np.full(count, numbers[0])
