"""Start Gurobi, and tell a licence that is absent or small from one that is broken or busy."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from glob import glob
from pathlib import Path
from typing import Any

from obct.errors import InputError, LicenceBusyError, LicenceError, SolverError

_DEFAULT_WAIT_SECONDS = 600.0
_SHARED_FOLDERS = ("/opt/gurobi", "/Library/gurobi", "C:/gurobi")

_OUT_OF_MEMORY, _NO_LICENCE, _TOO_LARGE, _SECURITY = 10001, 10009, 10010, 10032
_SERVER_ERRORS = (10022, 10023, 10028, 10030)  # network, job rejected, cloud, cluster worker

# One code covers many causes, so the text decides, once the names and paths in it are gone.
_NAMES = re.compile(r"license file .*|\B'[^']*'|\(user [^)]*\)|\S*[/\\]\S*", re.I)
_BUSY = re.compile(
    r"use limit|tokens currently in use|another gurobi process|too many sessions|overage"
    r"|(failed to|could not|couldn't|unable to) (connect|resolve|ac?quire a token)"
    r"|timed out|timeout|from token server",
    re.I,
)
_REFUSED = re.compile(
    r"licen[cs]e (has |is )?(expired|not valid|not found)|mismatch|unauthori[sz]ed|forbidden"
    r"|authentication|access denied|invalid (\w+ )?(licen[cs]e|password|access|key|credentials)"
    r"|(status|code|error) 40[13]\b",
    re.I,
)


def licence_wait_seconds() -> float:
    """How long a study's solve waits for a busy licence."""
    text = os.environ.get("OBCT_LICENCE_WAIT", "").strip()
    try:
        seconds = float(text or _DEFAULT_WAIT_SECONDS)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise InputError(f"OBCT_LICENCE_WAIT must be a number of seconds from 0 up, not {text!r}.")
    return seconds


def import_gurobipy() -> Any:
    try:
        import gurobipy
    except ImportError as error:
        raise LicenceError(
            f"gurobipy cannot be imported ({error}); install it, or use solver: scip."
        ) from error
    return gurobipy


@contextmanager
def environment() -> Iterator[Any]:
    """A silent Gurobi environment that is always released. Gurobi's errors become ours."""
    gurobipy = import_gurobipy()
    try:
        with gurobipy.Env(empty=True) as env:
            env.setParam("OutputFlag", 0)
            env.start()
            yield env
    except gurobipy.GurobiError as error:
        raise translate(error.errno, str(error)) from None


def translate(code: int, text: str) -> Exception:
    text = " ".join(text.split()).rstrip(".")
    if code == _TOO_LARGE:
        return _SizeLimitError(
            "This model is over the 2,000 rows or columns that Gurobi's size-limited licence "
            "allows; install a full licence or use solver scip."
        )
    if code not in (_NO_LICENCE, _SECURITY, *_SERVER_ERRORS):
        return (
            MemoryError(text) if code == _OUT_OF_MEMORY else SolverError(f"Gurobi failed: {text}.")
        )
    cause = _NAMES.sub("", text)
    if (code in _SERVER_ERRORS or _BUSY.search(cause)) and not _REFUSED.search(cause):
        return LicenceBusyError(
            f"Gurobi's licence is in use or its server is unreachable ({text}). "
            "Try again later, or use solver: scip."
        )
    return LicenceError(
        f"Gurobi's licence does not work ({text}). "
        "Fix the licence or GRB_LICENSE_FILE, or use solver: scip."
    )


class _SizeLimitError(LicenceError):
    pass


def has_full_licence() -> bool:
    """False for a user without a licence of their own. One that is broken or busy raises."""
    try:
        return is_unlimited()
    except LicenceError as error:
        # Without a file, what failed is the package or the licence that comes with it.
        if isinstance(error, LicenceBusyError) or _user_has_licence_file():
            raise
        return False


def is_unlimited() -> bool:
    """Whether the licence takes models of any size. Raises if Gurobi does not start."""
    return _takes_a_large_model(os.environ.get("GRB_LICENSE_FILE"))


@cache
def _takes_a_large_model(licence_file: str | None) -> bool:
    """Gurobi reveals a size limit only by refusing a model that is over it."""
    try:
        with environment() as env, import_gurobipy().Model(env=env) as model:
            model.addVars(2001)
            model.optimize()
    except _SizeLimitError:
        return False
    return True


def _user_has_licence_file() -> bool:
    folders = [os.path.expanduser("~"), *_SHARED_FOLDERS, *glob("/opt/gurobi[0-9]*")]
    return bool(os.environ.get("GRB_LICENSE_FILE")) or any(
        os.path.lexists(Path(folder, "gurobi.lic")) for folder in folders
    )
