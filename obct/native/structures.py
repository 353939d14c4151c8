"""The memory that Python and the kernels share. Each field's kind is declared once, for both.

Plain ctypes would cut a number down to its field's width, and take any array's address. Here
Python is refused if it hands over what a field cannot hold.
"""

import ctypes
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, ClassVar

import numpy as np


@dataclass(frozen=True)
class Number:
    dtype: np.dtype
    ctype: Any
    low: float
    high: float
    atomic: bool = False


def _number(name: str) -> Any:
    limits = (-np.inf, np.inf) if name == "float64" else (np.iinfo(name).min, np.iinfo(name).max)
    return Number(np.dtype(name), np.ctypeslib.as_ctypes_type(name), *limits)


Int8, Int16, Int32, Int64 = map(_number, ("int8", "int16", "int32", "int64"))
UInt8, UInt16, UInt64, Float = map(_number, ("uint8", "uint16", "uint64", "float64"))


def atomic(number: Number) -> Any:
    """A number that one thread may change while another reads it."""
    return replace(number, atomic=True)


def inline(item: Any, count: int = 0) -> Any:
    """A structure, or `count` numbers, as part of another structure."""
    return type("Inline", (item.ctype * count,), {"item": item}) if count else item


def ctype_of(kind: Any) -> Any:
    return kind.ctype if isinstance(kind, Number) else kind


class Span(ctypes.Structure):
    """Where an array is. Only checked kernels read or write its size."""

    _fields_ = (("address", ctypes.c_int64), ("n_bytes", ctypes.c_int64))
    item: ClassVar[Any]

    def within(self, block: np.ndarray, *shape: int) -> np.ndarray:
        """An array that a kernel has placed in `block`, with its declared type."""
        return np.ndarray(shape, self.item.dtype, block, self.address - block.ctypes.data)

    @classmethod
    def of(cls, target: Any) -> "Span":
        if isinstance(target, np.ndarray) and isinstance(cls.item, Number):
            if target.dtype != cls.item.dtype or not target.flags.c_contiguous:
                raise TypeError(f"Expected a contiguous {cls.item.dtype} array, not {target!r}.")
            return cls(target.ctypes.data, target.nbytes)
        wanted = ctype_of(cls.item)
        if (target._type_ if isinstance(target, ctypes.Array) else type(target)) is not wanted:
            raise TypeError(f"Expected {wanted.__name__}, not {type(target).__name__}.")
        return cls(ctypes.addressof(target), ctypes.sizeof(target))


@cache
def pointer_to(item: Any) -> Any:
    """A field that points to one or more numbers or structures."""
    return type("Span", (Span,), {"item": item})


_CStructure: Any = ctypes.Structure  # whose metaclass mypy cannot extend


class StructureClass(type(_CStructure)):  # type: ignore[misc]
    """Makes a C field of each `name = kind` in a class's body."""

    def __new__(cls, name: str, bases: Any, body: dict[str, Any]) -> Any:
        kinds = {field: kind for field, kind in body.items() if not field.startswith("_")}
        rest = {key: value for key, value in body.items() if key not in kinds}
        fields = [(field, ctype_of(kind)) for field, kind in kinds.items()]
        return super().__new__(cls, name, bases, {**rest, "_fields_": fields, "_kinds_": kinds})


class Structure(_CStructure, metaclass=StructureClass):
    def __setattr__(self, name: str, value: Any) -> None:
        kind = self._kinds_.get(name)
        if isinstance(kind, Number):
            if not kind.low <= value <= kind.high:
                raise OverflowError(f"{name} is {kind.dtype}, and cannot hold {value}.")
        elif hasattr(kind, "of") and self._b_needsfree_:
            # The kernels hold only an address, so the structure keeps the target alive.
            self.__dict__[name], value = value, kind.of(value)
        else:
            raise AttributeError(f"Python cannot set {name} in this {type(self).__name__}.")
        _CStructure.__setattr__(self, name, value)


def narrowed(values: np.ndarray, number: Number) -> np.ndarray:
    """Whole numbers in a narrower type. `astype` alone would wrap those that do not fit."""
    if values.size and not number.low <= values.min() <= values.max() <= number.high:
        raise OverflowError(f"{number.dtype} cannot hold {values.min()} to {values.max()}.")
    return values.astype(number.dtype, copy=False)
