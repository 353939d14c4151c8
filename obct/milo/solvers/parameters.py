"""Users' solver parameters, which YAML and the command line often deliver as text."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike
from typing import Any

from obct.errors import InputError

_TRUTH = {"true": 1, "yes": 1, "on": 1, "false": 0, "no": 0, "off": 0}
_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def converted(solver: str, name: str, value: Any, kind: type) -> Any:
    """The value as a `kind`, if that loses nothing."""
    if kind is str:
        if isinstance(value, str | PathLike):
            return str(value)
    elif not math.isnan(number := _as_number(value)):
        fits = {float: True, int: number.is_integer(), bool: number in (0, 1)}
        if fits[kind]:
            # A float cannot hold the largest 64-bit limits.
            return int(value) if kind is int and str(value).isdecimal() else kind(number)
    raise bad_value(solver, name, value, f"it takes {_WANTED[kind]}")


def _as_number(value: Any) -> float:
    try:
        return float(_TRUTH.get(str(value).strip().lower(), value))
    except (TypeError, ValueError, OverflowError):
        return math.nan


def bad_value(solver: str, name: str, value: Any, reason: str) -> InputError:
    return InputError(f"{solver}'s parameter {name!r} cannot be {value!r}: {reason}.")


def unknown_parameter(solver: str, name: Any, known: Iterable[str]) -> InputError:
    close = get_close_matches(str(name), list(known), n=1)
    hint = f"; did you mean {close[0]!r}?" if close else "."
    return InputError(f"{solver} has no parameter {name!r}{hint}")
