"""Where the solves of one table ran, and whether they can be compared."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from obct.report.runs import HYBRID, REFUTED, Run, distinct, grouped

_SOLVER_NAMES = {"scip": "SCIP", "gurobi": "Gurobi"}
_MARKS = {
    REFUTED: "The study contradicts a record of each. Such a record counts as a failure, at its "
    "time limit and without a tree, and its method is never named the fastest.",
    HYBRID: "A hybrid has search solve subproblems, so it is no pure MILO formulation and takes no "
    "part in the checks of the paper's claims.",
}


@dataclass(frozen=True)
class Provenance:
    text: str  # the solvers, presets and processors
    presets: str
    cautions: list[str]
    marks: dict[str, str]  # of the methods that have one

    def marked(self, mark: str) -> list[str]:
        return [method for method, own in self.marks.items() if mark in own]


def solver_name(solver: str) -> str:
    return _SOLVER_NAMES.get(solver, solver)


def setup_text(runs: Iterable[Run]) -> str:
    """Such as "SCIP 10.0.0, preset tree". Empty when none of the runs is a formulation's."""
    return "; ".join(
        distinct(
            f"{solver_name(run.solver)} {run.solver_version}".strip()
            + (run.solver_preset and f", preset {run.solver_preset}")
            for run in runs
            if run.family == "milo" and run.solver_version
        )
    )


def provenance_of(runs: Sequence[Run]) -> Provenance:
    formulations = [run for run in runs if run.family == "milo"]
    processors = _values(runs, lambda run: run.cpu)
    presets = _values(formulations, lambda run: run.solver_preset)
    mixes = {
        "processors": processors,
        "solvers": _values(formulations, lambda run: solver_name(run.solver)),
        "solver presets": presets,
    }
    # A baseline notes the version of its own package.
    for name, own in grouped(runs, lambda run: solver_name(run.solver) or run.method).items():
        mixes[f"versions of {name}"] = _values(own, lambda run: run.solver_version)
    for method, own in grouped(runs, lambda run: run.method).items():
        mixes[f"revisions of {method}"] = _values(own, lambda run: run.revision)
    cautions = [
        f"These solves mix {kind} ({'; '.join(values)}), so their times and gaps may not compare."
        for kind, values in mixes.items()
        if len(values) > 1
    ]
    if merged := _values(runs, lambda run: run.method * run.missed_root_cuts):
        cautions.append(
            f"Gurobi sent no node callbacks in solves of {', '.join(merged)}, as happens on a "
            "Compute Server. They added no fractional cuts, which makes frac1, frac2 and frac3 one "
            "method, and are left out of the cut ratios, speed-ups and claims."
        )
    marks = {run.method: run.mark for run in runs if run.mark}
    cautions += [
        f"{mark.capitalize()}: {', '.join(methods)}. {meaning}"
        for mark, meaning in _MARKS.items()
        if (methods := [method for method in marks if mark in marks[method]])
    ]
    metrics = _values(runs, lambda run: run.other_metric)
    units = (f"objectives, bounds and gaps in terms of {metric}" for metric in metrics)
    parts = [setup_text(runs), "; ".join(processors), *units]
    return Provenance(" · ".join(filter(None, parts)), "; ".join(presets), cautions, marks)


def _values(runs: Iterable[Run], read: Callable[[Run], str]) -> list[str]:
    return [value for value in distinct(map(read, runs)) if value]
