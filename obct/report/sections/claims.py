"""The paper's claims beside our figures."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from obct.milo.unimodularity import counterexample
from obct.report import verdicts
from obct.report.claims import Claim, judge_claims
from obct.report.content import ABSENT, Cell, Finding, ReportTable, Section, count
from obct.report.contests import open_instances
from obct.report.paper import (
    published_grid,
    same_problem_grid,
    shared_instances,
    solved_as_published,
)
from obct.report.provenance import setup_text
from obct.report.runs import distinct, grouped
from obct.report.study import StudyRuns
from obct.report.summaries import Grid
from obct.report.verdicts import EXPLAINED, FAILED, HELD, NOT_TESTED, UNDECIDED
from obct.runtime.plurals import counted

_STYLES = {HELD: "held", FAILED: "failed", UNDECIDED: "undecided", NOT_TESTED: "untested"}
_STYLES[EXPLAINED] = "explained"
_LIKENESS = {HELD: "like the paper", FAILED: "unlike the paper", UNDECIDED: "unclear"}
_COLUMNS = ("Claim", "The paper", "This study", "Verdict")
_COUNT_RULE = (
    "Counts use the instances that pose the paper's problem: its data, depth, split and options. "
    f"A figure held if our whole 95% interval is at or above {verdicts.NEAR_ENOUGH:.0%} of both "
    "the printed figure and the paper's on our instances, and did not hold if it is wholly below "
    f"that part of both. Either verdict on a count needs {verdicts.FEWEST_INSTANCES} instances. "
    "The interval narrows to a point as the study covers all of the paper's. With fewer than five "
    "cut variants, a verdict that more could overturn is undecided. "
)
_GENERAL_RULE = _COUNT_RULE + (
    "An accuracy count leaves out instances on which a formulation was stopped, unless it had the "
    "paper's solver and hour. A count against another formulation that stays undecided is "
    "explained if the study has the range over tied trees wherever the paper wins, and every win "
    "is a tie or comes from a stopped solve. "
    "GOSDT's accuracy held if the interval of its difference from the "
    f"paper's lies within {verdicts.ACCURACY_SLACK:g} points, and did not if it lies outside. One "
    "problem can refute an LP's strength or show an improvement; finding none counts only after "
    f"{verdicts.FEWEST_INSTANCES} bounds above 0, and is no proof."
)
_SPEED_RULE = _COUNT_RULE + (
    "Under a shorter limit than the paper's 3600 s, instances on which neither side finished a "
    f"seed are left out. A speed-up needs {verdicts.FEWEST_SPEEDUPS} wins, and cannot fail while a "
    "shorter limit caps the rival's times. A formulation is not called the best while another is "
    "the best more often. Cuts on the fly are judged by whether more instances reach "
    f"{verdicts.THREEFOLD}× or miss it where the paper reaches it, and that takes "
    f"{verdicts.FEWEST_CASES}."
)


def section(study: StudyRuns, grid: Grid) -> Section:
    judged = judge_claims(study, grid, counterexample().determinant)
    measured = [claim for claim in judged if claim.ours != ABSENT]
    shared = set(shared_instances(study))
    runs = [run for run in study.main if (run.dataset, run.depth) in shared and not run.hybrid]
    tables = [
        ReportTable(
            "claims",
            "Claims that any solver can test",
            _GENERAL_RULE,
            _COLUMNS,
            [_row(claim) for claim in measured if not claim.about_speed],
            prose=True,
            tidy=[vars(claim) for claim in judged],
            runs=[*runs, *(run for run in study.experiment("relaxation") if not run.hybrid)],
        )
    ]
    if on_speed := [claim for claim in measured if claim.about_speed]:
        tables.append(replace(_speed_table(study, on_speed), runs=runs))
    if untested := [_row(claim) for claim in judged if claim.ours == ABSENT]:
        title = f"{counted(len(untested), 'claim')} that this study has no figure for"
        rule = "These need other datasets, methods or experiments, or a longer time limit."
        tables.append(
            ReportTable("claims_untested", title, rule, _COLUMNS, untested, prose=True, folded=True)
        )
    tables.append(_counterexample_table())
    return Section(
        "claims",
        "The paper's claims",
        "An instance is a dataset at one depth, averaged over seeds. MCF is the better of mcf1 and "
        "mcf2, and CUT the best variant of cut1 and cut2, so a side often has several tries "
        "against its rival's one.",
        tables if shared else [replace(table, folded=True) for table in tables],
        [*_tally(judged, len(shared)), *_closed_instances(study, grid)],
    )


def _speed_table(study: StudyRuns, claims: Sequence[Claim]) -> ReportTable:
    rows = [_row(claim) for claim in claims]
    if solved_as_published(study):
        title = "Claims about speed on Gurobi"
        return ReportTable("claims_speed", title, _SPEED_RULE, _COLUMNS, rows, prose=True)
    for row, claim in zip(rows, claims, strict=True):
        row[-1] = Cell(_LIKENESS[claim.on_our_solver], claim.reason, "untested")
    setup = setup_text(run for run in study.main if not run.hybrid) or "another setup"
    return ReportTable(
        "claims_speed",
        "Claims about speed on Gurobi, which this study cannot test",
        _SPEED_RULE,
        [*_COLUMNS[:-1], "On our solver"],
        rows,
        prose=True,
        folded=len({(run.dataset, run.depth) for run in study.main}) < verdicts.FEWEST_INSTANCES,
        cautions=[
            "The paper timed Gurobi with its default parameters and no warm start. This table "
            f"shows whether the same pattern appears here ({setup}), which neither confirms nor "
            "refutes a claim."
        ],
    )


def _row(claim: Claim) -> list[Cell]:
    same = claim.published_on_our_instances
    return [
        Cell(claim.statement),
        Cell(claim.published, same and f"{same} on our instances"),
        Cell(claim.ours),
        Cell(claim.verdict, claim.reason, _STYLES[claim.verdict]),
    ]


def _tally(judged: Sequence[Claim], instances: int) -> list[Finding]:
    if instances < verdicts.FEWEST_INSTANCES:
        return []
    found = Counter(claim.verdict for claim in judged)
    detail = f"The study has {instances} of its {len(published_grid())} instances."
    if found[EXPLAINED]:
        detail += f" Ties and stopped solves explain {found[EXPLAINED]} more."
    if found[NOT_TESTED]:
        detail += f" Another {found[NOT_TESTED]} claims, on speed, need Gurobi with its defaults."
    return [
        Finding(
            f"{found[HELD] + found[FAILED]} of {len(judged) - found[NOT_TESTED]}",
            f"of the paper's claims are decided: {found[HELD]} held and {found[FAILED]} did not",
            detail,
        )
    ]


def _closed_instances(study: StudyRuns, grid: Grid) -> list[Finding]:
    listed = open_instances(published_grid())
    tried = [instance for instance in same_problem_grid(study, grid) if instance in listed]
    runs = grouped(study.main, lambda run: (run.dataset, run.depth))
    closed = [
        instance
        for instance in tried
        if {run.seed for run in runs[instance] if run.problem in study.optima} >= set(study.seeds)
    ]
    provers = distinct(study.optima[run.problem].title for key in closed for run in runs[key])
    finding = Finding(
        f"{len(closed)} of {len(tried)}",
        "instances that the paper's formulations left open are proven here",
        f"They left {len(listed)} open after an hour, and this grid has {len(tried)} of those."
        + (f" Proven on every seed by {', '.join(provers)}." if provers else ""),
    )
    return [finding] if tried else []


def _counterexample_table() -> ReportTable:
    example = counterexample()
    return ReportTable(
        "unimodularity",
        "BASE+q is not totally unimodular",
        "This submatrix is read from the constraint matrix that the formulations are built on. Its "
        f"determinant is {count(example.determinant).text}; total unimodularity allows only −1, 0 "
        "and 1.",
        ["Constraint", "The datapoint's features", *example.column_names],
        [
            [Cell(name), Cell(" ".join(map(str, features))), *(count(int(x)) for x in entries)]
            for name, features, entries in zip(
                example.row_names, example.features, example.matrix, strict=True
            )
        ],
        labels=2,
        folded=True,
    )
