"""One weight for each row, from the weights of rows and of classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from obct.errors import InputError
from obct.problem import balancing_factors


def row_weights(
    labels: np.ndarray,
    classes: np.ndarray,
    sample_weight: np.ndarray | None,
    class_weight: Any,
    *,
    all_classes: bool = False,
) -> np.ndarray:
    """Sample weights times class weights, which `class_factors` explains."""
    weights = np.ones(len(labels)) if sample_weight is None else sample_weight
    factors = class_factors(labels, classes, weights, class_weight, all_classes=all_classes)
    return weights if factors is None else check_weights(weights * factors[labels])


def class_factors(
    labels: np.ndarray,
    classes: np.ndarray,
    weights: np.ndarray,
    class_weight: Any,
    *,
    all_classes: bool = False,
) -> np.ndarray | None:
    """Each class's weight, from None, "balanced" or a mapping from class.

    A fold may lack a class that the mapping names, unless `classes` are known to be all.
    """
    check_weights(weights)
    if isinstance(class_weight, Mapping):
        factors, names = np.ones(len(classes)), classes.tolist()
        for name, factor in class_weight.items():
            if name in names:
                factors[names.index(name)] = factor
            elif all_classes or not set(names) <= set(class_weight):
                known = ", ".join(map(repr, names))
                raise InputError(f"Unknown class to weight {name!r}; choose from {known}.")
    elif class_weight is None:
        return None
    elif isinstance(class_weight, str) and class_weight == "balanced":
        factors = balancing_factors(np.bincount(labels, weights, len(classes)))
    else:
        raise InputError(f"class_weight must be 'balanced' or a dict, not {class_weight!r}.")
    return factors


def check_weights(weights: np.ndarray) -> np.ndarray:
    if not (np.isfinite(weights).all() and (weights >= 0).all()):
        raise InputError("Every weight must be a finite number from 0 up.")
    if not weights.any():
        raise InputError("Every weight is zero, so there is nothing to learn from.")
    return weights
