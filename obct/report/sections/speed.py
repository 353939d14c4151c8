"""Times, gaps, win counts and performance profiles."""

import math
from dataclasses import replace
from functools import partial

import numpy as np
import seaborn as sns
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.claims import SPEED_CONTESTS
from obct.report.content import (
    ABSENT,
    Cell,
    Chart,
    Finding,
    ReportTable,
    Section,
    count,
    number,
    outcome_text,
    seconds_text,
    spread,
)
from obct.report.contests import BENCHMARKS, Tally, speed_contest
from obct.report.evidence import FEWEST_PROBLEMS
from obct.report.performance import SHIFT_SECONDS, Performance, mean_work, performances, work_unit
from obct.report.runs import FAILURES, REFUTED, known
from obct.report.sections.profile import profile_chart
from obct.report.study import StudyRuns
from obct.report.summaries import Grid, Summary, table_methods
from obct.runtime.plurals import counted

TIME_RULE = (
    "Mean seconds over the seeds, building the model included, if any seed finished. A seed that "
    "timed out or failed counts at its limit, which makes the mean a lower bound (≥). If none "
    "finished, the mean gap (bound − correct) / correct is in brackets, or the failure if a seed "
    "gave no tree. Times under 1 ms count as 1 ms. Bold are the best exact method and the "
    "best MILO formulation, among those with all their seeds. A heuristic or a refuted "
    "method is never bold, and a hybrid does not count as a formulation."
)
CONTEST_RULE = (
    "A side wins an instance with the lower mean time, with the lower mean gap if neither finished "
    "a seed, or by finishing a seed when the other did not; a failure loses to both. The speed-up "
    "is the mean ± standard deviation of the ratio of times or of gaps, over the wins alone, as in "
    "the paper. A win of a time over a gap, or with a gap of zero, has no ratio. Heuristics, "
    "unsupported depths and instances with a missing seed are left out."
)


def section(study: StudyRuns, grid: Grid) -> Section | None:
    if not study.main:
        return None
    performance = performances(study.main)
    blocks: list[ReportTable | Chart] = [
        _means_table(study, performance),
        Chart(
            "time_gap",
            "Time to finish, or the gap left",
            "Colour is the mean time in seconds; red cells finished no seed and show the mean "
            "gap or the failure. The rules are those of the table that follows.",
            partial(_draw_times, study, grid),
        ),
        _time_table(study, grid),
    ]
    if any(entry.ratios for entry in performance.values()):
        blocks.append(profile_chart(study))
    blocks += [table for table in (_sides_table(grid), _wins_table(study, grid)) if table.rows]
    blocks = [replace(block, runs=study.main) for block in blocks]
    if work := _work_table(study, grid):
        blocks.insert(3, work)
    return Section(
        "speed",
        "Time and gap",
        "Every method solves the same encoded problems, and one scorer checks each tree.",
        blocks,
        _findings(study, performance),
    )


def time_cell(summary: Summary | None, expected_seeds: int, best: bool = False) -> Cell:
    if summary is None:
        return Cell(ABSENT)
    timed = summary.measure == "seconds"
    partly = timed and summary.finished < summary.seeds
    failed = summary.failed and summary.measure not in ("unsupported", REFUTED)
    notes = [
        f"{summary.finished}/{summary.seeds} finished" if partly else "",
        f"{summary.failed} failed" if failed else "",
        "no root cuts" if summary.missed_root_cuts else "",
        "" if summary.complete else f"{expected_seeds - summary.seeds} missing",
    ]
    faint = not summary.exact or math.isnan(summary.value)
    return Cell(
        "≥" * partly + outcome_text(summary),
        "; ".join(filter(None, notes)),
        "best" if best else "faint" if faint else "",
    )


def _time_table(study: StudyRuns, grid: Grid) -> ReportTable:
    headings = table_methods(study)
    formulations = {run.method for run in study.main if run.is_pure_milo}
    rows, tidy = [], []
    for (dataset, depth), row in grid.items():
        ranks = {m: s.rank for m, s in row.items() if s.competes and not math.isnan(s.value)}
        # A method that proves what is false may owe its other times to the same fault.
        ranks = {m: rank for m, rank in ranks.items() if REFUTED not in study.marks[row[m].method]}
        milo = {m: rank for m, rank in ranks.items() if row[m].method in formulations}
        best = {m for field in (ranks, milo) for m in field if field[m] == min(field.values())}
        cells = [time_cell(row.get(m), len(study.seeds), m in best) for m in headings]
        rows.append([Cell(dataset), count(depth), *cells])
        tidy += [
            {
                "dataset": dataset,
                "depth": depth,
                "method": heading,
                "variant": summary.method if summary.method != method else "",
                "measure": summary.measure,
                "seconds": summary.value if summary.measure == "seconds" else math.nan,
                "gap_percent": summary.value if summary.measure == "gap" else math.nan,
                "seeds": summary.seeds,
                "finished": summary.finished,
                "without_tree": summary.failed,
                "work": summary.work,
            }
            for method, heading in headings.items()
            if (summary := row.get(method))
        ]
    columns = ["Dataset", "Depth", *map(study.title, headings.values())]
    return ReportTable(
        "time_gap", "Mean time or gap", TIME_RULE, columns, rows, keys=2, tidy=tidy, folded=True
    )


def _work_cell(work: float) -> Cell:
    return number(work, ",.0f" if work >= 100 else ".3g")


def _work_table(study: StudyRuns, grid: Grid) -> ReportTable | None:
    runs = [run for run in study.main if run.family == "milo"]
    if not (unit := work_unit(runs)):
        return None
    methods = study.methods_of(runs)
    return ReportTable(
        "work",
        f"Mean work, in {unit}",
        "The solver's own count of its effort. Unlike seconds, it is the same on a busy or a slow "
        "machine, but it leaves out building the model and finding cuts. It is shown where every "
        "seed finished, since a time limit ends a solve after more work on a faster machine.",
        ["Dataset", "Depth", *map(study.title, methods)],
        [
            [
                Cell(dataset),
                count(depth),
                *(_work_cell(row[m].work if m in row else math.nan) for m in methods),
            ]
            for (dataset, depth), row in grid.items()
        ],
        keys=2,
        folded=True,
        runs=runs,
    )


def _means_table(study: StudyRuns, performance: dict[str, Performance]) -> ReportTable:
    leaders = _leaders(study, performance)
    formulations = [run for run in study.main if run.family == "milo"]
    unit, (work, proven_by_all) = work_unit(formulations), mean_work(formulations)
    rows = []
    for method in study.methods:
        entry = performance.get(method, Performance([], []))
        statuses = [run.status for run in entry.runs]
        style = "best" if method in leaders[:1] else "" if entry.exact else "faint"
        rows.append(
            [
                Cell.of_method(study, method),
                count(len(statuses)),
                count(entry.proven),
                count(statuses.count("time_limit")),
                count(sum(status in (*FAILURES, REFUTED) for status in statuses)),
                Cell(seconds_text(entry.seconds), style=style, value=entry.seconds),
                number(100 * entry.share_within(1), ".0f"),
                count(max(known(run.peak_memory_mb for run in entry.runs), default=math.nan)),
                *([_work_cell(work.get(method, math.nan))] if unit else []),
            ]
        )
    return ReportTable(
        "geometric_means",
        "Each method over the whole grid",
        f"The geometric mean of seconds is shifted by {SHIFT_SECONDS:g} s and counts a time-out or "
        "a failure at its limit. It covers the problems that every method has a record for, less "
        "those that the method does not support: compare only rows with as many solves. Bold "
        "proves the most, and then in the least time. Heuristics prove nothing."
        + (
            f" Work is the geometric mean over the {counted(proven_by_all, 'problem')} that every "
            "formulation proved."
            if unit
            else ""
        ),
        [
            "Method",
            "Solves",
            "Proven",
            "Timed out",
            "Failed",
            "Geometric mean (s)",
            "Fastest proof (%)",
            "Peak memory (MB)",
            *([f"Work ({unit})"] if unit else []),
        ],
        rows,
    )


def _leaders(study: StudyRuns, performance: dict[str, Performance]) -> list[str]:
    provers = {
        method: entry
        for method, entry in performance.items()
        if entry.exact and entry.proven and REFUTED not in study.marks[method]
    }
    return sorted(provers, key=lambda m: (-provers[m].proven, provers[m].seconds))


def _findings(study: StudyRuns, performance: dict[str, Performance]) -> list[Finding]:
    leaders = _leaders(study, performance)
    formulations = [m for m in leaders if performance[m].runs[0].is_pure_milo]
    findings: list[Finding] = []
    for method, among in ((leaders[:1], "method"), (formulations[:1], "MILO formulation")):
        if not method or (findings and method == leaders[:1]):
            continue
        entry = performance[method[0]]
        if len(entry.ratios) < FEWEST_PROBLEMS:
            continue
        unproven = len(entry.runs) - entry.proven
        leads = f", the leading {among}" if len(performance) > 1 else ""
        findings.append(
            Finding(
                f"{entry.proven} of {len(entry.ratios)}",
                f"problems proven by {study.title(method[0])}{leads}",
                f"Its shifted geometric mean time is {seconds_text(entry.seconds)} s"
                + (
                    f", with {counted(unproven, 'solve')} counted at the limit."
                    if unproven
                    else "."
                ),
            )
        )
    if not any(run.proven for run in study.main):
        findings.append(
            Finding(f"0 of {len(study.main)}", "solves on the grid ended in a proof", "")
        )
    return findings


def _speedup_cells(tally: Tally) -> list[Cell]:
    return [number(tally.margin, unit="×"), number(tally.margin_deviation)]


def _sides_table(grid: Grid) -> ReportTable:
    rows = [
        [Cell(contest.statement), *map(count, (t.wins, t.ties, t.losses)), *_speedup_cells(t)]
        for contest in SPEED_CONTESTS
        if (t := contest.tally(grid)).instances
    ]
    return ReportTable(
        "speedups",
        "Wins and speed-ups as the paper counts them, with the best cut variant",
        f"{CONTEST_RULE} Every dataset of the study counts here.",
        ["Comparison", "Won", "Tied", "Lost", "Speed-up", "Deviation"],
        rows,
        folded=True,
    )


def _wins_table(study: StudyRuns, grid: Grid) -> ReportTable:
    headings = table_methods(study)
    exact = study.methods_of(run for run in study.main if run.exact)
    usual = [method for method in BENCHMARKS if method in exact] or exact[:1]
    rivals = [study.speedup_reference] if study.speedup_reference else usual
    rows, tidy = [], []
    for method, heading in headings.items() if rivals and len(headings) > 1 else ():
        cells = [Cell.of_method(study, heading)]
        for rival in rivals:
            tally = Tally() if method == rival else speed_contest(grid, [method], [rival])
            cells += [
                Cell(
                    f"{tally.wins} / {tally.ties} / {tally.losses}" if tally.instances else ABSENT
                ),
                number(tally.margin, unit="×", note=spread(tally.margin_deviation)),
            ]
            tidy.append(
                {
                    "method": heading,
                    "rival": rival,
                    "won": tally.wins,
                    "tied": tally.ties,
                    "lost": tally.losses,
                    "speedup": tally.margin,
                    "speedup_deviation": tally.margin_deviation,
                }
            )
        rows.append(cells)
    columns = [
        text
        for rival in map(study.title, rivals)
        for text in (f"Won / tied / lost against {rival}", f"Speed-up over {rival}")
    ]
    title = "Wins and speed-ups, one method at a time"
    return ReportTable(
        "speedups_by_method",
        title,
        CONTEST_RULE,
        ["Method", *columns],
        rows,
        tidy=tidy,
        folded=True,
    )


def _draw_times(study: StudyRuns, grid: Grid, figure: Figure) -> None:
    cells = [[row.get(method) for method in study.methods] for row in grid.values()]
    seconds = np.array(
        [[s.value if s and s.measure == "seconds" else np.nan for s in row] for row in cells]
    )
    finite = known(seconds.flat) or [1.0]
    norm = LogNorm(min(finite), max(*finite, 10 * min(finite)))
    texts = [[_short_text(summary) for summary in row] for row in cells]
    colours = sns.blend_palette(["#f4faf4", "#a5d9cd", "#4a9cc4", "#274b8f"], as_cmap=True)
    colours = colours.with_extremes(bad="#f9dcd5")
    titles = [study.title(method) for method in study.methods]
    bar = plotting.grid_map(figure, seconds, texts, list(grid), titles, colours, norm)
    bar.set_label("seconds")
    plotting.plain_log_ticks(bar.ax.yaxis)


def _short_text(summary: Summary | None) -> str:
    if summary is None:
        return ""
    if summary.measure == "gap":
        return f"({summary.value:.0f}%)" if summary.value < 1000 else "(>999%)"
    if summary.measure != "seconds":
        return outcome_text(summary)
    text = f"{summary.value:.2g}" if summary.value < 10 else f"{summary.value:.0f}"
    return "≥" * (summary.finished < summary.seeds) + text
