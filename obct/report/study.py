"""A study's runs along the axes of its grid, once they have been checked against each other."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from obct.records.results import StudyResults
from obct.report.consistency import find_violations
from obct.report.runs import HYBRID, REFUTED, Item, Run, distinct, grouped, run_of, titled


class StudyRuns:
    """The runs of a study, with the axes of its grid."""

    def __init__(self, results: StudyResults) -> None:
        self.results = results
        config = results.config
        runs = [run_of(record) for record in results.records.to_dict("records")]
        # A reference that is one of the grid's solves is listed twice, but is a single answer.
        on_grid = {run.identity for run in runs if run.experiment == "main"}
        copies = [run.experiment == "optimum" and run.identity in on_grid for run in runs]
        violations = find_violations([r for r, copy in zip(runs, copies, strict=True) if not copy])
        self.violations = [sentence for _, sentence in violations]
        refuted = {run.identity for run, _ in violations}
        runs = [run.as_refuted() if run.identity in refuted else run for run in runs]
        self.marks = {m: _mark(own) for m, own in grouped(runs, lambda run: run.method).items()}
        runs = [replace(run, mark=self.marks[run.method]) for run in runs]

        self.runs = [run for run, copy in zip(runs, copies, strict=True) if not copy]
        self.main = self.experiment("main")
        entries: list[dict[str, Any]] = [
            {"name": entry} if isinstance(entry, str) else entry
            for entry in config.get("datasets", ())
        ]
        depths = {e["name"]: e.get("depths", config.get("depths", ())) for e in entries}
        self.datasets = distinct([*depths, *(run.dataset for run in self.runs)])
        listed = map(_name, config.get("methods", ()))
        self.methods = distinct([*listed, *(run.method for run in self.main)])
        self.speedup_reference: str | None = config.get("speedup_reference")
        self.seeds = distinct([*config.get("seeds", ()), *(run.seed for run in self.main)])
        asked = {(dataset, depth) for dataset, own in depths.items() for depth in own}
        asked |= {(run.dataset, run.depth) for run in self.main}
        self.depths = sorted({depth for _, depth in asked})
        self.instances = sorted(asked, key=lambda pair: (pair[1], self.datasets.index(pair[0])))
        self.facts = {row["dataset"]: row for row in results.datasets.to_dict("records")}
        # The reference solve comes last, so that it is the one that stays.
        self.optima = {
            run.problem: run
            for run in [*reversed(self.main), *(r for r in runs if r.experiment == "optimum")]
            if run.status == "optimal" and run.problem
        }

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

    def title(self, method: str) -> str:
        """The method's name as readers see it, with its mark."""
        return titled(method, self.marks.get(method, ""))

    def by_title(self, by_method: Mapping[str, Item]) -> dict[str, Item]:
        return {self.title(method): item for method, item in by_method.items()}


def _name(entry: str | dict[str, Any]) -> str:
    return entry if isinstance(entry, str) else entry["name"]


def _mark(runs: list[Run]) -> str:
    hybrid, refuted = any(run.hybrid for run in runs), any(run.status == REFUTED for run in runs)
    return ", ".join([HYBRID] * hybrid + [REFUTED] * refuted)
