"""The strength of each formulation's LP relaxation."""

import math
from functools import partial

import seaborn as sns
from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.consistency import lp_tolerance
from obct.report.content import (
    ABSENT,
    Cell,
    Chart,
    Finding,
    ReportTable,
    Section,
    count,
    number,
    status_text,
)
from obct.report.contests import BENCHMARKS, PROPOSED
from obct.report.evidence import FEWEST_PROBLEMS
from obct.report.runs import Run, distinct, grouped, known
from obct.report.study import StudyRuns
from obct.report.summaries import mean
from obct.runtime.plurals import counted

_ORDER = (*BENCHMARKS, *PROPOSED)


def section(study: StudyRuns) -> Section:
    runs = study.experiment("relaxation")
    present = distinct(run.method for run in runs)
    formulations = [name for name in distinct([*_ORDER, *present]) if name in present]
    shares = {
        name: known(_share(study, run) for run in runs if run.method == name)
        for name in formulations
    }
    blocks: list[ReportTable | Chart] = [_table(study, runs, formulations)] if runs else []
    if any(shares.values()):
        rule = (
            "Bars are means and dots single problems. Problems whose optimum is unknown or has no "
            "errors, and unsolved LPs, are left out, so bars can cover different problems."
        )
        title = "The share of the optimum's errors that the LP proves"
        blocks.append(
            Chart("lp_strength", title, rule, partial(_draw, study.by_title(shares)), runs=runs)
        )
    return Section(
        "relaxation",
        "LP strength",
        "The LP relaxation's lower bound on the errors is where branch and bound starts. "
        "A bound of 0 says only that every row might be classified correctly.",
        blocks,
        _findings(study, runs),
    )


def _solved(run: Run) -> bool:
    return run.status == "optimal" and not math.isnan(run.lp_bound)


def _optimum(study: StudyRuns, run: Run) -> float:
    return study.optima[run.problem].objective if run.problem in study.optima else math.nan


def _share(study: StudyRuns, run: Run) -> float:
    optimum = _optimum(study, run)
    return 100 * max(run.lp_bound, 0) / optimum if _solved(run) and optimum > 0 else math.nan


def _is_tight(study: StudyRuns, run: Run) -> bool:
    return _solved(run) and abs(run.lp_bound - _optimum(study, run)) <= lp_tolerance(run)


def _table(study: StudyRuns, runs: list[Run], formulations: list[str]) -> ReportTable:
    def cell(run: Run | None) -> Cell:
        if run is None or not _solved(run):
            return Cell(status_text(run.status) if run else ABSENT, style="faint")
        return number(run.lp_bound, style="best" if _is_tight(study, run) else "")

    runs = sorted(
        runs, key=lambda r: (r.depth, study.datasets.index(r.dataset), study.seed_rank(r))
    )
    rows = []
    for (dataset, depth, seed), group in grouped(
        runs, lambda r: (r.dataset, r.depth, r.seed)
    ).items():
        by_name = {run.method: run for run in group}
        place = [Cell(dataset), count(depth), Cell(str(seed), value=seed)]
        bounds = [cell(by_name.get(name)) for name in formulations]
        rows.append([*place, count(_optimum(study, group[0])), *bounds])
    return ReportTable(
        "lp_strength",
        "LP bounds beside the optimum",
        "Training errors, with any weights and split penalty, one seed to a row. "
        "Higher is stronger, and bold meets the optimum. An LP "
        "that was not solved shows why; an optimum that nothing proved is blank.",
        ["Dataset", "Depth", "Seed", "Optimum", *map(study.title, formulations)],
        rows,
        keys=4,
        runs=runs,
    )


def _findings(study: StudyRuns, runs: list[Run]) -> list[Finding]:
    informative = [run for run in runs if not math.isnan(_share(study, run))]
    published = grouped(
        (r for r in informative if r.method in BENCHMARKS + PROPOSED), lambda r: r.problem
    )
    if len(published) < FEWEST_PROBLEMS:
        return []
    strongest = [max(group, key=lambda run: run.lp_bound) for group in published.values()]
    trivial = sum(run.lp_bound <= lp_tolerance(run) for run in strongest)
    detail = f"It is zero on {trivial} of {counted(len(strongest), 'problem')} with errors."
    others = (run for run in informative if run.method not in _ORDER)
    for method, own in grouped(others, lambda run: run.method).items():
        tight = sum(_is_tight(study, run) for run in own)
        detail += f" The LP of {study.title(method)} meets the optimum on {tight} of {len(own)}."
    share = mean(_share(study, run) for run in strongest)
    return [
        Finding(
            f"{share:.0f}%", "of the optimum is the mean LP bound of the paper's best model", detail
        )
    ]


def _draw(shares: dict[str, list[float]], figure: Figure) -> None:
    (axes,) = plotting.panels(figure, 1, 1, 0.6 + 0.38 * len(shares))
    means = [mean(values) for values in shares.values()]
    axes.barh(range(len(shares)), means, height=0.62, color="#c3d9ef", linewidth=0)
    sns.scatterplot(
        x=[share for values in shares.values() for share in values],
        y=[row for row, values in enumerate(shares.values()) for _ in values],
        ax=axes,
        color=plotting.BLUE,
        alpha=0.7,
        s=26,
    )
    names = [
        f"{plotting.label(name)} ({number(share, '.1f', '%').text})"
        for name, share in zip(shares, means, strict=True)
    ]
    axes.set_yticks(range(len(shares)), names)
    axes.set(xlim=(-2, max(102, axes.get_xlim()[1])), ylim=(len(shares) - 0.5, -0.5))
    axes.set_xlabel("LP bound as a share of the optimum (%)")
    axes.grid(False, axis="y")
