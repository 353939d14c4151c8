"""The paper's formulations as sparse matrices, and one adapter per solver."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from obct.milo.master import Master
    from obct.milo.relaxation import lp_bound
    from obct.milo.routing import Base
    from obct.milo.structure import Formulation
    from obct.milo.variables import Values

# What a user's formulation is built from. Resolved on first use, as planning needs no SciPy.
__all__ = ["Base", "Formulation", "Master", "Values", "lp_bound"]
_MODULES = {
    "Base": "routing",
    "Formulation": "structure",
    "Master": "master",
    "Values": "variables",
    "lp_bound": "relaxation",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'obct.milo' has no attribute {name!r}")
    return getattr(import_module(f"obct.milo.{_MODULES[name]}"), name)
