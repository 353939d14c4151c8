"""The data, the machines and whatever failed."""

import math
from collections.abc import Iterable
from typing import Any

from obct.report.content import ABSENT, Cell, ReportTable, Section, count
from obct.report.runs import FAILURES, distinct, grouped, known
from obct.report.study import StudyRuns

LONGEST_MESSAGE = 400


def section(study: StudyRuns) -> Section:
    tables = [
        _datasets_table(study),
        _credits_table(study),
        _settings_table(study),
        _failures_table(study),
    ]
    return Section(
        "setup",
        "Data and setup",
        "What was solved, with what, and where.",
        [table for table in tables if table.rows],
    )


def _facts(study: StudyRuns) -> list[dict[Any, Any]]:
    return [study.facts[dataset] for dataset in study.datasets if dataset in study.facts]


def _text(value: Any) -> Cell:
    return Cell(value if isinstance(value, str) and value else ABSENT)


def _datasets_table(study: StudyRuns) -> ReportTable:
    sizes = ("rows", "columns", "features", "classes")
    return ReportTable(
        "datasets",
        "Datasets",
        "Features are the possible splits after encoding the whole table. A solve takes its "
        "thresholds from its training rows alone, so on numeric data it has fewer. Sets of "
        "categories are not counted.",
        ["Dataset", "Kind", "The paper's data", *(size.capitalize() for size in sizes)],
        [
            [
                Cell(facts["dataset"]),
                _text(facts["kind"]),
                Cell("yes" if facts["as_in_paper"] else "no"),
                *(count(facts[size]) for size in sizes),
            ]
            for facts in _facts(study)
        ],
        labels=3,
    )


def _credits_table(study: StudyRuns) -> ReportTable:
    return ReportTable(
        "credits",
        "Credits and licences",
        "The data belongs to those who collected it.",
        ["Dataset", "Credit", "Licence"],
        [[_text(f[key]) for key in ("dataset", "credit", "licence")] for f in _facts(study)],
        prose=True,
    )


def _settings_table(study: StudyRuns) -> ReportTable:
    def listed(values: Iterable[Any]) -> str:
        return ", ".join(distinct(str(value) for value in values if value != ""))

    seconds = sum(known(t for run in study.runs for t in (run.build_seconds, run.solve_seconds)))
    versioned = {run.solver for run in study.runs if run.solver_version}
    settings = {
        "Seeds": listed(study.seeds),
        "Depths": listed(study.depths),
        "Split": listed(run.split for run in study.runs),
        "Encoding": listed(run.encoding for run in study.runs),
        "Time limits": _time_limits(study),
        "Solvers": listed(
            f"{r.solver} {r.solver_version}".strip()
            for r in study.runs
            if r.solver_version or (r.solver and r.solver not in versioned)
        ),
        "Solver presets": listed(run.solver_preset for run in study.runs),
        "Processors": listed(run.cpu for run in study.runs),
        "obct": listed(run.obct_version for run in study.runs),
        "Time in solves": f"{seconds:,.0f} s" if study.runs else "",
    }
    return ReportTable(
        "settings",
        "Settings and hardware",
        "From the records. Times from different processors or solvers are not comparable.",
        ["Setting", "Value"],
        [[Cell(name), Cell(value)] for name, value in settings.items() if value],
        prose=True,
    )


def _time_limits(study: StudyRuns) -> str:
    """Each limit, with the methods and datasets that it holds for unless those are all."""
    limited = [run for run in study.main if math.isfinite(run.time_limit)]
    all_methods, all_datasets = study.methods_of(limited), tuple(study.datasets_of(limited))
    phrases = []
    for limit, runs in grouped(limited, lambda run: run.time_limit).items():
        by_method = grouped(runs, lambda run: run.method)
        where = {method: tuple(study.datasets_of(own)) for method, own in by_method.items()}
        for datasets, methods in grouped(study.methods_of(runs), where.__getitem__).items():
            phrase = f"{limit:g} s"
            if methods != all_methods:
                phrase += f" for {', '.join(map(study.title, methods))}"
            if datasets != all_datasets:
                phrase += f" on {', '.join(datasets)}"
            phrases.append(phrase)
    return "; ".join(phrases)


def _failures_table(study: StudyRuns) -> ReportTable:
    failures = grouped(
        (run for run in study.runs if run.status in FAILURES),
        lambda run: (run.experiment, run.title, run.dataset, run.depth, run.status),
    )
    return ReportTable(
        "failures",
        "Failed solves",
        "The message is the first solve's, cut short if it is long; the record has it in full.",
        ["Experiment", "Method", "Dataset", "Depth", "Status", "Seeds", "Message"],
        [
            [
                *(Cell(str(part)) for part in key),
                Cell(", ".join(distinct(str(run.seed) for run in runs))),
                _text(runs[0].message[:LONGEST_MESSAGE]),
            ]
            for key, runs in failures.items()
        ],
        prose=True,
    )
