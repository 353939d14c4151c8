"""How differently optimal trees can test, and what that says of the paper's figures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from statistics import median
from typing import Any

from obct.report import paper, wins
from obct.report.content import ABSENT, Cell, Chart, Finding, ReportTable, Section, count, number
from obct.report.contests import BENCHMARKS
from obct.report.evidence import accuracy_cautions
from obct.report.runs import Run, distinct, grouped, known
from obct.report.sections.tie_figure import draw_ranges
from obct.report.study import StudyRuns
from obct.report.summaries import Instance
from obct.report.ties import PROVEN, MeanRange, TieSummary, summarise_ties
from obct.runtime.plurals import counted

RANGE_RULE = (
    "The range of optimal trees runs from the mean of each seed's worst optimal tree to the mean "
    "of its best. An end marked ≤ or ≥ was stopped, so the true range may be wider."
)
_RULE = (
    f"Test accuracy in percent. {RANGE_RULE} All optimal trees include those with a split that "
    "does nothing on the training rows, a leaf that none of them reaches, or another of a leaf's "
    "tied labels, as a formulation may return any of these. The second range is over those with "
    "the fewest splits. A range is shown only if its optimum is proven on every seed."
)
_PAPER_RULE = (
    "A figure of the paper counts as finished if a time is printed for it, and as stopped if a "
    f"gap is. Only its six formulations are compared. {' '.join(paper.OTHER_ROWS.values())}"
)

Ranges = Mapping[Instance, MeanRange]


def section(study: StudyRuns) -> Section | None:
    ties, runs = summarise_ties(study), study.experiment("ties")
    if not ties:
        return None
    for_paper = wins.ranges_for_paper(study)
    rule = f"{_RULE} {_PAPER_RULE}" if for_paper else _RULE
    blocks: list[ReportTable | Chart] = [_table(ties)]
    if known(found.all_trees.width for found in ties.values()):
        title = "The test accuracy of optimal trees"
        chart = Chart("tie_ranges", title, rule, partial(draw_ranges, ties, for_paper))
        blocks = [chart, _depth_table(ties, for_paper), *blocks]
    if for_paper:
        blocks.append(_wins_table(for_paper))
    cautions = [*_reasons(runs), *accuracy_cautions(runs)]
    return Section(
        "ties",
        "Ties between optimal trees",
        "Many trees can be equally good on the training rows and still differ on the test rows. "
        "An exact method may return any of them.",
        [replace(block, runs=runs, cautions=cautions) for block in blocks],
        _findings(for_paper),
    )


def beside_ranges(study: StudyRuns, table: ReportTable, rows: Sequence[Instance]) -> ReportTable:
    """A table of accuracies with the range of optimal trees after each dataset and depth."""
    ranges = {instance: found.all_trees for instance, found in summarise_ties(study).items()}
    if not ranges:
        return table
    ranges = dict.fromkeys(rows, MeanRange("")) | ranges
    return replace(
        table,
        rule=f"{table.rule} {RANGE_RULE}",
        columns=[*table.columns[:2], "Optimal trees", *table.columns[2:]],
        rows=[
            [*cells[:2], _cell(ranges[instance]), *cells[2:]]
            for instance, cells in zip(rows, table.rows, strict=True)
        ],
        tidy=[row | _fields(ranges[row["dataset"], row["depth"]], "ties_") for row in table.tidy],
    )


def _reasons(runs: Sequence[Run]) -> list[str]:
    stopped = sum(run.status == "time_limit" for run in runs)
    reasons = distinct(run.message for run in runs if run.status == "unsupported")
    advice = f"{stopped} of {counted(len(runs), 'problem')} reached tie_time_limit."
    return [*reasons, advice] if stopped else reasons


def _cell(found: MeanRange) -> Cell:
    note = "" if found.status == PROVEN else found.status.replace("_", " ")
    if math.isnan(found.width):
        return Cell(ABSENT, note, "faint")
    return Cell(" to ".join(distinct(found.texts())), note)


def _fields(found: MeanRange, prefix: str) -> dict[str, Any]:
    fields = {"lowest_percent": found.lowest, "highest_percent": found.highest}
    return {prefix + name: value for name, value in (fields | {"status": found.status}).items()}


def _table(ties: Mapping[Instance, TieSummary]) -> ReportTable:
    return ReportTable(
        "tie_ranges",
        "The lowest and highest test accuracy of an optimal tree",
        _RULE,
        ["Dataset", "Depth", "All optimal trees", "With the fewest splits"],
        [
            [Cell(dataset), count(depth), _cell(found.all_trees), _cell(found.fewest_splits)]
            for (dataset, depth), found in ties.items()
        ],
        keys=2,
        folded=len(ties) > 16,
        tidy=[
            {"dataset": dataset, "depth": depth}
            | _fields(found.all_trees, "")
            | _fields(found.fewest_splits, "fewest_splits_")
            for (dataset, depth), found in ties.items()
        ],
    )


def _inside(instances: Sequence[Instance], for_paper: Ranges, finished: bool) -> tuple[int, int]:
    """How many of the paper's figures lie inside our range, and for how many that is known."""
    answers = [
        figure.inside
        for instance in instances
        if instance in for_paper
        for figure in wins.published_figures(instance, for_paper)
        if figure.finished == finished and figure.inside is not None
    ]
    return sum(answers), len(answers)


def _depth_table(ties: Mapping[Instance, TieSummary], for_paper: Ranges) -> ReportTable:
    columns = ["Depth", "Instances", "Proven", "Median width", "With the fewest splits"]
    if for_paper:
        columns += [
            f"{kind} figures {what}"
            for kind in ("Finished", "Stopped")
            for what in ("inside", "compared")
        ]
    rows = []
    for depth, instances in sorted(grouped(ties, lambda instance: instance[1]).items()):
        every = [ties[instance].all_trees for instance in instances]
        fewest = [ties[instance].fewest_splits for instance in instances]
        row = [count(depth), count(len(every)), count(sum(r.status == PROVEN for r in every))]
        row += [
            number(median(known(found.width for found in ranges) or [math.nan]), ".1f")
            for ranges in (every, fewest)
        ]
        for finished in (True, False) if for_paper else ():
            row += map(count, _inside(instances, for_paper, finished))
        rows.append(row)
    rule = "Widths are in points of test accuracy. A stopped range counts as far as it was found."
    rule += f" {_PAPER_RULE} A figure beyond a stopped end is left out." * bool(for_paper)
    return ReportTable("tie_ranges_by_depth", "The ranges by depth", rule, columns, rows)


def _wins_table(for_paper: Ranges) -> ReportTable:
    def remark(figure: wins.Figure) -> str:
        status = "finished" if figure.finished else "stopped"
        status += ", perhaps not on every seed" * figure.may_hide_a_stop
        return status + {True: "; inside", False: "; outside", None: ""}[figure.inside]

    found = [win for rival in BENCHMARKS for win in wins.published_wins(rival, for_paper)]
    return ReportTable(
        "paper_wins",
        "Where each of the paper's wins in test accuracy comes from",
        "The instances on which the best of MCF and CUT tests better than the rival in the "
        "paper's table. A win is a tie if both finished, since both trees are then optimal. It is "
        "unexplained if a figure that must have finished on every seed lies outside our range. A "
        f"mean time of {paper.TIME_LIMIT / len(paper.SEEDS):.0f} s or more may hide a stopped "
        f"seed. {_PAPER_RULE}",
        ["Rival", "Dataset", "Depth", "Cause", "Winner", "Its accuracy", "The rival's", "Range"],
        [
            [
                *(Cell(win.rival.printed.method), Cell(win.instance[0]), count(win.instance[1])),
                *(Cell(win.cause), Cell(win.winner.printed.method)),
                *(number(f.printed.accuracy, note=remark(f)) for f in (win.winner, win.rival)),
                _cell(for_paper.get(win.instance, MeanRange(""))),
            ]
            for win in found
        ],
        labels=2,
        keys=3,
        folded=True,
        tidy=[
            {"dataset": win.instance[0], "depth": win.instance[1], "cause": win.cause}
            | {
                side + name: value
                for side, figure in (("winner", win.winner), ("rival", win.rival))
                for name, value in (
                    ("", figure.printed.method),
                    ("_percent", figure.printed.accuracy),
                    ("_solve", remark(figure)),
                )
            }
            | _fields(for_paper.get(win.instance, MeanRange("")), "ties_")
            for win in found
        ],
    )


def _findings(for_paper: Ranges) -> list[Finding]:
    (inside, finished), stopped = (_inside(list(for_paper), for_paper, f) for f in (True, False))
    finding = Finding(
        f"{inside} of {finished}",
        "of the paper's test accuracies from finished solves lie in the range of optimal trees",
        "Of those from stopped solves, {} of {} do.".format(*stopped) if stopped[1] else "",
    )
    return [finding] if finished else []
