"""Users' solver parameters, which YAML and the command line often deliver as text."""

import math
import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from os import PathLike
from typing import Any

from obct.errors import InputError

_TRUTH = {"true": 1, "yes": 1, "on": 1, "false": 0, "no": 0, "off": 0}
_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
# By what a name says, so that it also covers the keys of gurobi.lic and parameters yet to come.
_SECRET = re.compile(r"passw|secret|credential|accessid|licenseid|proxy|wlsconfig|cloudkey|token$")


def is_secret(name: object) -> bool:
    return bool(_SECRET.search(str(name).lower().replace("_", "")))


def refuse_secrets(params: Mapping[Any, Any]) -> None:
    """At any depth, and whichever solver runs: a study stores its whole config with its results."""
    for name, value in params.items():
        if is_secret(name):
            raise InputError(
                f"{name} is a secret, and solver_params are stored with the results. Put it in "
                "gurobi.lic, or in a file gurobi.env in the working directory."
            )
        if isinstance(value, Mapping):
            refuse_secrets(value)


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
