"""The choice of MILO solver and preset. Each adapter is imported only when it is used."""

import os
import warnings
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from obct.errors import LicenceError, unknown_name
from obct.milo.solvers import gurobi_licence
from obct.milo.solvers.gurobi_licence import licence_wait_seconds as licence_wait_seconds

if TYPE_CHECKING:
    from obct.milo.model import Model, Solution
    from obct.problem import Settings

SOLVERS = ("auto", "gurobi", "scip")
PRESETS = ("tree", "light", "stock")
# Stored in records' messages, where the report looks for it.
NO_NODE_CALLBACKS = "Gurobi sent no MIPNODE callbacks"


class LicenceWarning(UserWarning):
    """Gurobi's licence does not work, so SCIP solves instead."""


def load_adapter(name: str) -> ModuleType:
    if name == "gurobi":
        gurobi_licence.import_gurobipy()
    return import_module(f"obct.milo.solvers.{name}")


def resolve_solver(name: str) -> str:
    """`auto` is Gurobi with a full licence and SCIP without. A broken or busy one raises."""
    if name not in SOLVERS:
        raise unknown_name("solver", name, SOLVERS)
    if name != "auto":
        return name
    return "gurobi" if gurobi_licence.has_full_licence() else "scip"


def solver_for_fit(name: str) -> str:
    """Like `resolve_solver`, but a single fit is better served by SCIP than by an error."""
    if name != "auto":
        return resolve_solver(name)
    solver, warning = _auto_for_fit(os.environ.get("GRB_LICENSE_FILE"))
    if warning:
        warnings.warn(warning, LicenceWarning, stacklevel=2)
    return solver


@cache  # one fit may solve many models, and must neither change solver nor wait for each
def _auto_for_fit(licence_file: str | None) -> tuple[str, str]:
    try:
        return resolve_solver("auto"), ""
    except LicenceError as error:
        return "scip", f"{error} This fit uses SCIP."


def resolve_preset(solver: str, preset: str | None) -> str:
    """Without a choice, Gurobi runs as it did in the paper."""
    if preset is None:
        return "stock" if solver == "gurobi" else "tree"
    if preset not in PRESETS:
        raise unknown_name("solver preset", preset, PRESETS)
    return preset


def checked_params(solver: str, params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters in the types that the solver takes, or InputError. Needs no licence."""
    return load_adapter(solver).check_params(params) if params else {}


def check_solver(solver: str) -> str:
    """Load the solver and start its licence on this machine, and describe what was found."""
    solver = resolve_solver(solver)
    if solver == "scip":
        load_adapter(solver)
        return "scip, which needs no licence"
    if gurobi_licence.is_unlimited():
        return "gurobi, with a full licence"
    return "gurobi, with the size-limited licence (2,000 rows or columns)"


def solve_model(model: "Model", settings: "Settings") -> "Solution":
    return load_adapter(solver_for_fit(settings.solver)).solve(model, settings)
