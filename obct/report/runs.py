"""A study's records as plain objects."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import pandas as pd

from obct.milo.solvers import NO_NODE_CALLBACKS

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

FAILURES = ("error", "out_of_memory")
HYBRID = "hybrid"
REFUTED = "refuted"  # a method's mark, and the status of a record that the study contradicts
SHORTEST_TIME = 0.001  # below this the clock measures noise, and a ratio would divide by zero


@dataclass(frozen=True, eq=False)
class Run:
    """One record. An absent number is NaN, absent text is empty and absent JSON is None."""

    experiment: str
    dataset: str
    seed: int
    depth: int
    method: str
    family: str
    exact: bool
    hybrid: bool
    mark: str  # of its method, throughout the study: hybrid, refuted, both or empty
    problem: str
    split: str
    encoding: str
    point: float
    status: str
    message: str
    train_rows: float
    test_rows: float
    train_weight: float
    train_errors: float
    objective: float
    objective_bound: float
    metric: str
    lp_bound: float
    gap: float
    splits: float
    train_accuracy: float
    test_accuracy: float
    build_seconds: float
    solve_seconds: float
    work: float
    time_limit: float
    peak_memory_mb: float
    solver: str
    solver_version: str
    solver_preset: str
    revision: str
    cpu: str
    obct_version: str
    tree: Any
    trace: Any
    constraints: Any
    ties: Any

    def as_refuted(self) -> "Run":
        """Without any result, so that it counts as a failure and can win nothing."""
        figures = ("train_errors", "objective", "objective_bound", "lp_bound", "gap", "splits")
        blank: dict[str, Any] = dict.fromkeys(["tree", "trace", "constraints", "ties"])
        blank |= dict.fromkeys([*figures, "train_accuracy", "test_accuracy", "work"], math.nan)
        return replace(self, status=REFUTED, **blank)

    @property
    def title(self) -> str:
        return titled(self.method, self.mark)

    @property
    def of_refuted_method(self) -> bool:
        return REFUTED in self.mark

    @property
    def is_pure_milo(self) -> bool:
        return self.family == "milo" and not self.hybrid

    @property
    def identity(self) -> tuple[str, ...]:
        """Equal for two copies of one solve."""
        return self.problem, self.method, self.status, f"{self.objective} {self.solve_seconds}"

    @property
    def total_weight(self) -> float:
        return self.train_rows if math.isnan(self.train_weight) else self.train_weight

    @property
    def other_metric(self) -> str:
        """What it optimises, in words, unless that is accuracy."""
        return "" if self.metric in ("", "accuracy") else self.metric.replace("_", " ")

    @property
    def proven(self) -> bool:
        return self.status in ("optimal", "infeasible")

    @property
    def finished(self) -> bool:
        """Whether it did all that its method promises."""
        return self.proven or (self.status == "heuristic" and not self.exact)

    @property
    def missed_root_cuts(self) -> bool:
        """Whether the solver never let a frac variant separate, as on Gurobi's Compute Server."""
        return NO_NODE_CALLBACKS in self.message

    @property
    def has_tree(self) -> bool:
        return not math.isnan(self.objective)

    @property
    def seconds(self) -> float:
        return max(sum(known([self.build_seconds, self.solve_seconds])), SHORTEST_TIME)

    @property
    def charged_seconds(self) -> float:
        """The time that enters a mean. A crash after a second must not look fast."""
        if self.finished:
            return self.seconds
        if math.isfinite(self.time_limit):
            return max(sum(known([self.build_seconds, self.time_limit])), SHORTEST_TIME)
        return self.seconds if self.status == "time_limit" else math.nan


def titled(method: str, mark: str) -> str:
    return f"{method} ({mark})" if mark else method


def distinct(items: Iterable[Key]) -> list[Key]:
    return list(dict.fromkeys(items))


def grouped(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return dict(groups)


def known(values: Iterable[float]) -> list[float]:
    return [value for value in values if not math.isnan(value)]


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


# By a field's type: how to read it, and what stands for an absent value.
_READERS: dict[Any, tuple[Callable[[Any], Any], Any]] = {
    str: (_text, ""),
    int: (int, 0),
    float: (float, math.nan),
    bool: (bool, False),
    Any: (lambda parsed: parsed, None),
}
_FIELDS = {field.name: _READERS[field.type] for field in fields(Run)}


def run_of(record: dict[Any, Any]) -> Run:
    values = {}
    for name, (read, absent) in _FIELDS.items():
        value = record.get(name)
        values[name] = absent if pd.isna(value) is True else read(value)
    return Run(**values)
