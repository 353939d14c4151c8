"""Shifted geometric means and performance profiles, over single solves."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from obct.report.runs import Run, distinct, grouped, known
from obct.report.summaries import mean

SHIFT_SECONDS = 1.0
_WORK_UNITS = {"scip": "LP iterations", "gurobi": "Gurobi work units"}


@dataclass(frozen=True)
class Performance:
    """One method on the problems that every method has a record for."""

    runs: list[Run]  # without the unsupported ones
    ratios: list[float]  # per problem: time to a proof over the fastest; infinite without one

    @property
    def exact(self) -> bool:
        return all(run.exact for run in self.runs)

    @property
    def proven(self) -> int:
        return sum(run.proven for run in self.runs)

    @property
    def seconds(self) -> float:
        times = [run.charged_seconds for run in self.runs]
        return shifted_geometric_mean(times) if len(known(times)) == len(times) else math.nan

    def share_within(self, factor: float) -> float:
        return mean(float(ratio <= factor) for ratio in self.ratios)


def shifted_geometric_mean(values: Iterable[float], shift: float = SHIFT_SECONDS) -> float:
    return math.exp(mean(math.log(value + shift) for value in values)) - shift


def performances(main: Sequence[Run]) -> dict[str, Performance]:
    """Each method of the given runs, against the fastest among them."""
    methods = distinct(run.method for run in main)
    table = {method: Performance([], []) for method in methods}
    for runs in grouped(main, lambda run: (run.dataset, run.seed, run.depth)).values():
        if len({run.method for run in runs}) < len(methods):
            continue
        proofs = {run.method: run.seconds for run in runs if run.proven and run.exact}
        for run in runs:
            entry = table[run.method]
            proof = proofs.get(run.method)
            entry.ratios.append(math.inf if proof is None else proof / min(proofs.values()))
            if run.status != "unsupported":
                entry.runs.append(run)
    return table


def work_unit(runs: Sequence[Run]) -> str:
    """Empty unless the runs recorded work, and all in one unit."""
    solvers = distinct(run.solver for run in runs if not math.isnan(run.work))
    return _WORK_UNITS.get(solvers[0], "work units") if len(solvers) == 1 else ""


def mean_work(runs: Sequence[Run]) -> tuple[dict[str, float], int]:
    """Each method's geometric mean on the problems that all proved, and the number of those."""
    methods = len({run.method for run in runs})
    counted = (run for run in runs if run.proven and run.work > 0)
    problems = grouped(counted, lambda run: (run.dataset, run.seed, run.depth)).values()
    whole = [group for group in problems if len(group) == methods]
    by_method = grouped((run for group in whole for run in group), lambda run: run.method)
    means = {m: shifted_geometric_mean((r.work for r in own), 0) for m, own in by_method.items()}
    return means, len(whole)
