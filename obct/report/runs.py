"""A study's records as plain objects, in the order of its config."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import pandas as pd

from obct.milo.solvers import NO_NODE_CALLBACKS
from obct.records.results import StudyResults

Item = TypeVar("Item")
Key = TypeVar("Key", bound=Hashable)

FAILURES = ("error", "out_of_memory")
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


class StudyRuns:
    """The runs of a study, with the axes of its grid."""

    def __init__(self, results: StudyResults) -> None:
        self.results = results
        config = results.config
        self.runs = [_run(record) for record in results.records.to_dict("records")]
        self.main = self.experiment("main")
        entries: list[dict[str, Any]] = [
            {"name": entry} if isinstance(entry, str) else entry
            for entry in config.get("datasets", ())
        ]
        depths = {e["name"]: e.get("depths", config.get("depths", ())) for e in entries}
        self.datasets = distinct([*depths, *(run.dataset for run in self.runs)])
        self.methods = distinct([*config.get("methods", ()), *(run.method for run in self.main)])
        self.seeds = distinct([*config.get("seeds", ()), *(run.seed for run in self.main)])
        asked = {(dataset, depth) for dataset, own in depths.items() for depth in own}
        asked |= {(run.dataset, run.depth) for run in self.main}
        self.depths = sorted({depth for _, depth in asked})
        self.instances = sorted(asked, key=lambda pair: (pair[1], self.datasets.index(pair[0])))
        self.facts = {row["dataset"]: row for row in results.datasets.to_dict("records")}
        # The reference solve comes last, so that it is the one that stays.
        self.optima = {
            run.problem: run
            for run in [*reversed(self.main), *self.experiment("optimum")]
            if run.status == "optimal" and run.problem
        }
        # A reference that is one of the grid's solves is listed twice, but is a single answer.
        on_grid = {run.identity for run in self.main}
        self.runs = [r for r in self.runs if r.experiment != "optimum" or r.identity not in on_grid]

    def experiment(self, name: str) -> list[Run]:
        return [run for run in self.runs if run.experiment == name]

    def datasets_of(self, runs: Iterable[Run]) -> list[str]:
        present = {run.dataset for run in runs}
        return [dataset for dataset in self.datasets if dataset in present]

    def methods_of(self, runs: Iterable[Run]) -> list[str]:
        present = distinct(run.method for run in runs)
        return [method for method in distinct([*self.methods, *present]) if method in present]

    def seed_rank(self, run: Run) -> int:
        return self.seeds.index(run.seed) if run.seed in self.seeds else len(self.seeds)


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
    bool: (bool, True),
    Any: (lambda parsed: parsed, None),
}
_FIELDS = {field.name: _READERS[field.type] for field in fields(Run)}


def _run(record: dict[Any, Any]) -> Run:
    values = {}
    for name, (read, absent) in _FIELDS.items():
        value = record.get(name)
        values[name] = absent if pd.isna(value) is True else read(value)
    return Run(**values)
