"""Optimal binary classification trees."""

from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# Resolved on first use: a study starts Python thousands of times and needs few of these.
_PUBLIC = {
    "ObctError": "obct.errors",
    "InputError": "obct.errors",
    "UnsupportedError": "obct.errors",
    "TooLargeError": "obct.errors",
    "LicenceError": "obct.errors",
    "SolverError": "obct.errors",
    "Leaf": "obct.tree",
    "Split": "obct.tree",
    "Problem": "obct.problem",
    "Settings": "obct.problem",
    "Outcome": "obct.result",
    "Result": "obct.result",
    "Method": "obct.methods",
    "bundled": "obct.runtime.locations",
    "solve": "obct.solving",
    "formulation_method": "obct.methods",
    "frontier": "obct.search.method",
    "OptimalTreeClassifier": "obct.estimator",
    "TreeModel": "obct.fitting.model",
    "load_model": "obct.fitting.storage",
    "DataWarning": "obct.data.reading",
    "NoTreeError": "obct.fitting.training",
    "StatisticalParity": "obct.constraints",
    "EqualOpportunity": "obct.constraints",
    "PredictiveEquality": "obct.constraints",
    "EqualizedOdds": "obct.constraints",
    "MinRecall": "obct.constraints",
    "MinPrecision": "obct.constraints",
    "MaxColumns": "obct.constraints",
    "MaxColumnCost": "obct.constraints",
    "MaxColumnReuse": "obct.constraints",
    "LeafConstraint": "obct.constraints",
}
__all__ = sorted(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'obct' has no attribute {name!r}")
    return getattr(import_module(_PUBLIC[name]), name)


def __dir__() -> list[str]:
    return __all__
