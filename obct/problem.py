"""What every method is given: the problem to solve and the settings to solve it under."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from obct.errors import InputError, UnsupportedError, unknown_name
from obct.tree import Leaf, Tree

MAX_DEPTH = 12
MAX_CLASSES = 256
OBJECTIVES = ("accuracy", "balanced_accuracy", "f1")


class Achieved(NamedTuple):
    """How a tree stands against one constraint."""

    constraint: str
    value: float
    satisfied: bool


class Constraint(Protocol):
    """A side constraint as the scorer sees it."""

    def check(self, problem: "Problem", tree: Tree) -> Achieved: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """Minimise the loss + `split_penalty` × splits over trees of at most `depth`.

    The loss is the total cost under `cost_matrix`, or else the total weight × (1 − `objective`),
    which for accuracy is the weight of the errors.

    `codes[i, c]` counts the thresholds of column c that row i exceeds, so a binary feature is a
    column with one threshold and a numeric one needs no expansion. `labels` are 0, 1, ...
    """

    codes: np.ndarray
    labels: np.ndarray
    depth: int
    weights: np.ndarray | None = None
    max_splits: int | None = None
    exact_splits: int | None = None
    fewest_splits: bool = False  # among the best trees, one with the fewest splits
    split_penalty: float = 0.0
    min_leaf_rows: int = 0  # 0 allows empty leaves, as the paper's models do
    min_leaf_correct: int = 0  # the paper's K_reg
    constraints: tuple[Constraint, ...] = ()
    groups: np.ndarray | None = None  # each row's sensitive group: 0, 1, ...
    class_names: tuple[Any, ...] = ()
    column_sources: tuple[str, ...] = ()  # the original column behind each column of `codes`
    objective: str = "accuracy"  # one of OBJECTIVES
    cost_matrix: np.ndarray | None = None  # [true class, predicted class], times the row's weight
    positive_class: int = 1  # whose F1 is meant

    def __post_init__(self) -> None:
        for name in ("codes", "labels", "groups"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _as_codes(name, getattr(self, name)))
        if self.codes.ndim != 2 or len(self.codes) == 0:
            raise InputError("codes must be a matrix with at least one row.")
        if self.weights is not None:
            weights = np.asarray(self.weights, dtype=np.float64)
            if not (np.isfinite(weights).all() and (weights >= 0).all() and weights.any()):
                raise InputError("Weights must be finite, not negative, and not all zero.")
            object.__setattr__(self, "weights", weights)
        for name in ("labels", "weights", "groups"):
            values = getattr(self, name)
            if values is not None and values.shape != (self.n_rows,):
                raise InputError(f"{name} must have one entry for each of {self.n_rows} rows.")
        object.__setattr__(self, "constraints", tuple(self.constraints))
        self._check_limits()
        self._check_objective()

    def _check_objective(self) -> None:
        if not isinstance(self.objective, str) or self.objective not in OBJECTIVES:
            raise unknown_name("objective", self.objective, OBJECTIVES)
        if self.cost_matrix is not None:
            if self.objective != "accuracy":
                raise InputError(f"Give cost_matrix or objective {self.objective}, not both.")
            object.__setattr__(self, "cost_matrix", _as_costs(self.cost_matrix, self.n_classes))
        if self.objective != "f1":
            return
        if self.n_classes != 2:
            raise UnsupportedError(f"Objective f1 needs two classes, not {self.n_classes}.")
        if self.split_penalty:
            raise UnsupportedError(
                "Objective f1 does not combine with split_penalty; use max_splits."
            )
        if not (isinstance(self.positive_class, Integral) and self.positive_class in (0, 1)):
            raise InputError(f"positive_class must be 0 or 1, not {self.positive_class!r}.")
        if not self.class_totals[self.positive_class]:
            raise InputError("Objective f1 needs a row of the positive class with some weight.")

    def _check_limits(self) -> None:
        for name in ("depth", "max_splits", "exact_splits", "min_leaf_rows", "min_leaf_correct"):
            value = getattr(self, name)
            if value is None and name.endswith("_splits"):
                continue
            if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 0:
                raise InputError(f"{name} must be a whole number from 0 up, not {value!r}.")
            object.__setattr__(self, name, int(value))
        if self.depth > MAX_DEPTH:
            raise InputError(f"Depth {self.depth} is past the limit of {MAX_DEPTH}.")
        if self.n_classes > MAX_CLASSES:
            raise InputError(f"{self.n_classes} classes are past the limit of {MAX_CLASSES}.")
        if self.max_splits is not None and self.exact_splits is not None:
            raise InputError("Give max_splits or exact_splits, not both.")
        if not (isinstance(self.split_penalty, Real) and 0 <= self.split_penalty < math.inf):
            raise InputError(f"split_penalty must be 0 or more, not {self.split_penalty!r}.")

    @property
    def n_rows(self) -> int:
        return len(self.codes)

    @cached_property
    def n_classes(self) -> int:
        return max(len(self.class_names), int(self.labels.max()) + 1)

    @cached_property
    def row_weights(self) -> np.ndarray:
        return np.ones(self.n_rows) if self.weights is None else self.weights

    @cached_property
    def class_totals(self) -> np.ndarray:
        return np.bincount(self.labels, self.weights, self.n_classes).astype(np.float64)

    @property
    def metric(self) -> str:
        """What is optimised: one of OBJECTIVES, or "cost"."""
        return self.objective if self.cost_matrix is None else "cost"

    @cached_property
    def unit_costs(self) -> np.ndarray:
        """[true, predicted]: the loss for each unit of weight. F1 is no such sum."""
        if self.cost_matrix is not None:
            return self.cost_matrix
        errors = 1 - np.eye(self.n_classes)
        if self.objective == "balanced_accuracy":
            return errors * balancing_factors(self.class_totals)[:, None]
        return errors

    @cached_property
    def thresholds_per_column(self) -> np.ndarray:
        return np.maximum(self.codes.max(axis=0).astype(np.int64), 1)

    @cached_property
    def features(self) -> np.ndarray:
        """One (column, threshold) row for each binary feature."""
        counts = self.thresholds_per_column
        columns = np.repeat(np.arange(len(counts)), counts)
        starts = np.cumsum(counts) - counts
        return np.column_stack([columns, np.arange(len(columns)) - starts[columns]])

    def binary_matrix(self) -> np.ndarray:
        """Rows × `features`, true where the row goes right."""
        return self.codes[:, self.features[:, 0]] > self.features[:, 1]

    def majority_leaf(self) -> Leaf:
        """The best tree without a split."""
        if self.metric == "accuracy":
            return Leaf(int(self.class_totals.argmax()))
        if self.metric == "f1":
            return Leaf(int(self.positive_class))
        return Leaf(int((self.class_totals @ self.unit_costs).argmin()))

    @property
    def requirements(self) -> frozenset[str]:
        """The options in use, each of which a method must declare that it supports."""
        in_use = {
            # Every objective can be reduced to weighted errors.
            "weights": self.weights is not None or self.metric != "accuracy",
            "max_splits": self.max_splits is not None,
            "exact_splits": self.exact_splits is not None,
            "fewest_splits": self.fewest_splits,
            "split_penalty": self.split_penalty > 0,
            # Empty leaves are pruned after any method, unless the split count is fixed.
            "min_leaf_rows": self.min_leaf_rows > (1 if self.exact_splits is None else 0),
            "min_leaf_correct": self.min_leaf_correct > 0,
            "constraints": bool(self.constraints),
        }
        return frozenset(name for name, used in in_use.items() if used)


def balancing_factors(totals: np.ndarray) -> np.ndarray:
    """What gives the classes that have any weight equal shares of the same total."""
    return totals.sum() / np.count_nonzero(totals) / np.where(totals > 0, totals, 1)


def _as_costs(values: Any, n_classes: int) -> np.ndarray:
    try:
        costs = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"cost_matrix must be a table of numbers, not {values!r}.") from None
    if costs.shape != (n_classes, n_classes):
        raise InputError(
            f"cost_matrix must be {n_classes} × {n_classes}, a row for each true class and a "
            f"column for each predicted one, not of shape {costs.shape}."
        )
    if not (np.isfinite(costs).all() and (costs >= 0).all()):
        raise InputError(
            "Every entry of cost_matrix must be a finite number from 0 up. To state a gain, add "
            "it to the whole of its row, which changes no choice."
        )
    return costs


def _as_codes(name: str, values: Any) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype == bool or array.size == 0:
        array = array.astype(np.uint8)
    elif array.dtype.kind not in "iu" or array.min() < 0:
        raise InputError(f"{name} must hold whole numbers from 0 up.")
    # Labels and groups are multiplied into indices, which a narrow type would not hold.
    return array if name == "codes" else array.astype(np.int64, copy=False)


class Progress(NamedTuple):
    """The best objective (None before the first tree) and its lower bound at one moment."""

    seconds: float
    objective: float | None
    bound: float


@dataclass(frozen=True)
class Settings:
    """How to solve. Nothing here changes which trees are optimal."""

    solver: str = "auto"
    time_limit: float | None = None  # seconds of solving; building the model comes on top
    memory_limit_mb: float | None = None
    solver_params: Mapping[str, Any] = field(default_factory=dict)
    warm_start: Tree | None = None
    log_path: Path | None = None
    on_progress: Callable[[Progress], None] | None = None
    solver_preset: str | None = None  # how a formulation is searched; None for the solver's usual
    threads: int = 1  # a method that cannot use more uses one
    on_share_done: Callable[[float], None] | None = None  # of a search, from 0 to 1

    def __post_init__(self) -> None:
        if not (isinstance(self.threads, Integral) and self.threads >= 1):
            raise InputError(f"threads must be a whole number from 1 up, not {self.threads!r}.")
        for name in ("time_limit", "memory_limit_mb"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and float(value) > 0):
                raise InputError(f"{name} must be a positive number, not {value!r}.")
            if value == math.inf:
                object.__setattr__(self, name, None)
