"""A model's variables by name, and their values at a point."""

import math
from numbers import Integral
from typing import Any

import numpy as np

from obct.errors import InputError, unknown_name
from obct.milo.model import Rows, Where

_MOST_TERMS_SHOWN = 24


class Variables:
    """Arrays of column numbers, each under a name."""

    def __init__(self) -> None:
        self.n_columns = 0
        self._arrays: dict[str, np.ndarray] = {}

    def add(self, shape: tuple[int, ...], name: str | None) -> np.ndarray:
        if not all(isinstance(length, Integral) and length >= 0 for length in shape):
            raise InputError(f"The shape of variables is given as whole numbers, not as {shape}.")
        name = name or f"unnamed{len(self._arrays)}"
        if name in self._arrays:
            raise InputError(f"The model has variables named {name!r} already.")
        first = self.n_columns
        self.n_columns += math.prod(shape)
        self._arrays[name] = np.arange(first, self.n_columns, dtype=np.int32).reshape(shape)
        return self._arrays[name]

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._arrays:
            raise unknown_name("variable", name, self._arrays)
        return self._arrays[name]

    def values(self, point: np.ndarray, where: Where) -> "Values":
        values = point.view(Values)
        values.variables, values.where = self, where
        values.flags.writeable = False  # the solver's adapter goes on using the point
        return values

    def name_of(self, column: int) -> str:
        """Such as `b[0, 3]`."""
        name, array = next(item for item in self._arrays.items() if column in item[1])
        index = np.argwhere(array == column)[0].tolist()
        return f"{name}{index}" if index else name

    def spelt_out(self, rows: Rows) -> str:
        """The first of the constraints, such as `t[4] - 2 b[0, 3] <= 1`."""
        columns, coefficients, limit = next(rows.each())
        ordered = sorted(zip(columns, coefficients, strict=True), key=lambda term: term[1] < 0)
        terms = [
            f"{'-' if factor < 0 else '+'} {f'{abs(factor):g} ' * (abs(factor) != 1)}"
            + self.name_of(column)
            for column, factor in ordered[:_MOST_TERMS_SHOWN]
        ]
        terms += ["..."] * (len(columns) > _MOST_TERMS_SHOWN)
        left = " ".join(terms).removeprefix("+ ") or "0"
        return f"{left} {'=' if rows.equal else '<='} {limit:g}"


class Values(np.ndarray):
    """The value of every variable at one point. Index it by a name or by column numbers."""

    variables: Variables
    where: Where  # "integer" at a candidate solution; "root" or "node" at the solution of an LP

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[self.variables[key] if isinstance(key, str) else key]
