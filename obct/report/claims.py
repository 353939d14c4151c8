"""The paper's headline claims, each with a verdict from the records."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from obct.methods import CUT_VARIANTS, METHODS
from obct.report import paper
from obct.report.consistency import lp_tolerance
from obct.report.content import ABSENT, figure_text, spread
from obct.report.contests import (
    BENCHMARKS,
    BRANCH_AND_BOUND,
    CUT,
    FLOW,
    PROPOSED,
    Tally,
    accuracy_contest,
    complete_side,
    open_instances,
    ratio,
    speed_contest,
)
from obct.report.evidence import unseen_share
from obct.report.runs import distinct, grouped, known
from obct.report.study import StudyRuns
from obct.report.summaries import Grid, Summary, mean, variants_of
from obct.report.verdicts import (
    EXPLAINED,
    FAILED,
    FEWEST_CASES,
    FEWEST_INSTANCES,
    HELD,
    NOT_TESTED,
    THREEFOLD,
    UNDECIDED,
    Verdict,
    judge_agreement,
    judge_share,
    judge_speedup,
    too_few,
)
from obct.report.wins import (
    STOPPED,
    TIE,
    UNEXPLAINED,
    published_wins,
    ranges_for_paper,
    wins_by_lot,
)
from obct.runtime.plurals import counted


@dataclass(frozen=True)
class Contest:
    """A count out of 64 that the paper prints."""

    statement: str
    side: Sequence[str]
    rivals: Sequence[str]
    wins: int
    margin: float = math.nan
    margin_deviation: float = math.nan
    on_accuracy: bool = False
    lead: float = 0.0
    for_best: bool = False  # the side is called the best of all

    def tally(self, grid: Grid) -> Tally:
        if self.on_accuracy:
            return accuracy_contest(grid, self.side, self.rivals, self.lead)
        return speed_contest(grid, self.side, self.rivals)


@dataclass(frozen=True)
class Claim:
    statement: str
    published: str
    ours: str
    verdict: str
    reason: str = ""
    published_on_our_instances: str = ""
    about_speed: bool = False  # and so about Gurobi
    on_our_solver: str = ""  # the verdict that a claim not tested would get from our times


SPEED_CONTESTS = (
    Contest("MCF or CUT beats both FlowOCT and Benders", PROPOSED, BENCHMARKS, 36, 1.92, 1.54),
    Contest("MCF or CUT beats FlowOCT", PROPOSED, ["flowoct"], 56),
    Contest("MCF beats FlowOCT", FLOW, ["flowoct"], 47, 2.89, 2.39),
    Contest("CUT beats FlowOCT", CUT, ["flowoct"], 52, 2.91, 2.33),
    Contest("MCF beats Benders", FLOW, ["benders"], 32, 2.93, 5.59),
    Contest("CUT beats Benders", CUT, ["benders"], 33, 3.57, 7.00),
    Contest("CUT is the best formulation", CUT, FLOW + BENCHMARKS, 27, for_best=True),
    Contest(
        "CUT2 is the best formulation", ["cut2"], ("cut1", *FLOW, *BENCHMARKS), 17, for_best=True
    ),
)
ACCURACY_CONTESTS = tuple(
    Contest(f"MCF or CUT {text}", PROPOSED, rivals, wins, gain, on_accuracy=True, lead=lead)
    for text, rivals, wins, gain, lead in (
        ("tests better than FlowOCT", ("flowoct",), 37, 2.00, 0),
        ("tests better than Benders", ("benders",), 47, 2.05, 0),
        ("tests better than DL8.5, GOSDT and Quant-BnB", BRANCH_AND_BOUND, 34, 9.98, 0),
        ("tests over 15 points better than GOSDT", ("gosdt",), 37, math.nan, 15),
    )
)


def judge_claims(study: StudyRuns, grid: Grid, determinant: float) -> list[Claim]:
    shared = paper.same_problem_grid(study, grid)
    on_speed = [
        *(claim for contest in SPEED_CONTESTS for claim in _contest_claims(study, shared, contest)),
        _open_claim(study, shared),
        _on_the_fly_claim(shared),
    ]
    if not paper.solved_as_published(study):
        on_speed = [replace(c, verdict=NOT_TESTED, on_our_solver=c.verdict) for c in on_speed]
    return [
        *(_accuracy_claim(study, shared, contest) for contest in ACCURACY_CONTESTS),
        _gosdt_claim(study, shared),
        *_relaxation_claims(study),
        Claim(
            "BASE+q is totally unimodular",
            "section 5",
            f"a submatrix has determinant {figure_text(determinant, 'g')}",
            FAILED if abs(determinant) > 1 else UNDECIDED,
        ),
        _frontier_claim(study),
        *(replace(claim, about_speed=True) for claim in on_speed),
    ]


def _cut_short(summary: Summary) -> bool:
    return summary.finished < summary.seeds and summary.time_limit < paper.TIME_LIMIT


def _comparable(grid: Grid, contest: Contest, as_published: bool) -> Grid:
    """The instances whose outcome does not hang on how our solves were stopped."""
    kept = {}
    for instance, row in grid.items():
        if not contest.tally({instance: row}).instances:
            continue
        summaries = [row[method] for method in (*contest.side, *contest.rivals)]
        if contest.on_accuracy:
            stopped = [
                s for s in summaries if s.method not in BRANCH_AND_BOUND and s.finished < s.seeds
            ]
            decided = not stopped or (as_published and not any(map(_cut_short, stopped)))
        else:
            decided = any(s.finished for s in summaries) or not any(map(_cut_short, summaries))
        if decided:
            kept[instance] = row
    return kept


def _not_run(study: StudyRuns, methods: Sequence[str]) -> str:
    absent = [m for m in methods if not {m, *variants_of(m)} & set(study.methods)]
    return f"not in this study: {', '.join(absent)}" if absent else ""


def _contest_claims(study: StudyRuns, shared: Grid, contest: Contest) -> list[Claim]:
    comparable = _comparable(shared, contest, paper.solved_as_published(study))
    ours = contest.tally(comparable)
    there = contest.tally({instance: paper.published_grid()[instance] for instance in comparable})

    def lacks_variants(methods: Sequence[str]) -> bool:
        variants = [
            variant for method in methods if method in CUT for variant in variants_of(method)
        ]
        return any(
            variant not in row or row[variant].missed_root_cuts
            for row in comparable.values()
            for variant in variants
        )

    def qualified(verdict: str, reason: str) -> Verdict:
        if absent := _not_run(study, [*contest.side, *contest.rivals]):
            return UNDECIDED, absent
        if lacks_variants({FAILED: contest.side, HELD: contest.rivals}.get(verdict, ())):
            return UNDECIDED, "the paper takes the best of five cut variants"
        return verdict, reason

    total = len(paper.published_grid())
    part = 0 < there.instances < total
    share_there = there.wins / max(there.instances, 1)
    verdict, reason = judge_share(
        ours.wins, ours.instances, total, contest.wins / total, share_there
    )
    if contest.for_best and (leader := _more_often_best(comparable, contest, ours.wins)):
        verdict, reason = UNDECIDED if verdict == HELD else verdict, f"{reason}; {leader}"
    count = Claim(
        contest.statement,
        f"{contest.wins} of {total}",
        f"{ours.wins} of {ours.instances}" if ours.instances else ABSENT,
        *qualified(verdict, reason),
        f"{there.wins} of {there.instances}" if part else "",
    )
    if contest.on_accuracy or math.isnan(contest.margin):
        return [count]
    unseen = unseen_share(ours.instances, total)
    verdict, reason = judge_speedup(ours.margins, unseen, contest.margin, there.margin)
    rivals = (row[method] for row in comparable.values() for method in contest.rivals)
    if verdict == FAILED and any(map(_cut_short, rivals)):
        verdict, reason = UNDECIDED, "our shorter time limit caps the rival's times"
    speedup = Claim(
        f"Mean speed-up where {contest.statement}",
        f"{contest.margin:.2f}× {spread(contest.margin_deviation)}",
        f"{figure_text(ours.margin, unit='×')} {spread(ours.margin_deviation)}".strip(),
        *qualified(verdict, reason),
        f"{there.margin:.2f}×" if part and there.margins else "",
    )
    return [count, speedup]


def _accuracy_claim(study: StudyRuns, shared: Grid, contest: Contest) -> Claim:
    """Against another formulation, the ranges over tied trees can say where the wins come from."""
    (claim,) = _contest_claims(study, shared, contest)
    rival, ranges = contest.rivals[0], ranges_for_paper(study)
    if rival not in BENCHMARKS or not ranges:
        return claim
    wins = published_wins(rival, ranges)
    causes = Counter(win.cause for win in wins)
    if not all(win.instance in ranges for win in wins):
        return claim
    found = f"{causes[TIE]} are ties and {causes[STOPPED]} come from stopped solves"
    reason = (
        f"of the {len(wins)} wins in the paper's table, {found}; "
        f"a rival drawn by lot would lose {wins_by_lot(rival):.1f}"
    )
    if claim.verdict != UNDECIDED or causes[UNEXPLAINED]:
        return replace(claim, reason=f"{claim.reason}; {reason}")
    ours = f"ranges on {len(ranges)} instances" if claim.ours == ABSENT else claim.ours
    return replace(claim, ours=ours, verdict=EXPLAINED, reason=reason)


def _more_often_best(grid: Grid, contest: Contest, wins: int) -> str:
    """Names the rival that is the best on more than `wins` instances, if there is one."""
    field = (*contest.side, *contest.rivals)
    most, rival = max(
        (speed_contest(grid, [rival], [m for m in field if m != rival]).wins, rival)
        for rival in contest.rivals
    )
    return f"{rival} is the best on {most}" if most > wins else ""


def _gosdt_claim(study: StudyRuns, shared: Grid) -> Claim:
    printed = {
        instance: row["gosdt"].accuracy
        for instance, row in paper.published_grid().items()
        if row["gosdt"].fully_scored
    }
    ours = {
        instance: row["gosdt"].accuracy
        for instance, row in shared.items()
        if instance in printed and "gosdt" in row and row["gosdt"].fully_scored
    }
    differences = [accuracy - printed[instance] for instance, accuracy in ours.items()]
    verdict, reason = judge_agreement(differences, len(printed))
    return Claim(
        "GOSDT's mean test accuracy is as low as printed",
        f"{mean(printed.values()):.1f}%",
        f"{mean(ours.values()):.1f}% on {counted(len(ours), 'instance')}" if ours else ABSENT,
        verdict,
        _not_run(study, ["gosdt"]) or reason,
        f"{mean(printed[instance] for instance in ours):.1f}%" if ours else "",
    )


def _open_claim(study: StudyRuns, shared: Grid) -> Claim:
    listed = open_instances(paper.published_grid())
    tried = {k: row for k, row in shared.items() if k in listed and complete_side(row, PROPOSED)}
    still_open = open_instances(tried)
    verdict, reason = judge_share(len(still_open), len(tried), len(listed), 1.0, 1.0)
    limits = (row[method].time_limit for row in still_open.values() for method in PROPOSED)
    if verdict == HELD and min(limits) < paper.TIME_LIMIT:
        verdict, reason = UNDECIDED, "our time limit is shorter"
    return Claim(
        "MCF and CUT leave instances open after an hour",
        f"{len(listed)} of 64",
        f"{len(still_open)} still open, of {len(tried)} tried" if tried else ABSENT,
        verdict,
        _not_run(study, PROPOSED) or reason,
    )


def _on_the_fly_claim(shared: Grid) -> Claim:
    speedups, reached, missed = [], set(), set()
    for formulation in CUT:
        upfront, *others = variants_of(formulation)
        for instance, row in shared.items():
            if upfront not in row or not row[upfront].competes or _cut_short(row[upfront]):
                continue
            ratios = known(
                ratio(row[upfront], row[m]) for m in others if m in row and row[m].competes
            )
            speedups += ratios
            there = paper.published_cut_ratios().get((formulation, instance))
            if max(ratios, default=0) >= THREEFOLD:
                reached.add(instance)
            elif there and len(ratios) == len(others):
                lowest = min(float(there[variant]) for variant in CUT_VARIANTS[1:])
                missed |= {instance} if lowest <= 1 / THREEFOLD else set()
    missed -= reached
    verdict = UNDECIDED
    if max(len(reached), len(missed)) >= FEWEST_CASES and len(reached) != len(missed):
        verdict = HELD if len(reached) > len(missed) else FAILED
    return Claim(
        "Adding cuts on the fly is faster than adding them up front",
        "up to about 3×",
        f"up to {max(speedups):.2f}×" if speedups else ABSENT,
        verdict,
        f"{THREEFOLD}× is reached on {counted(len(reached), 'instance')}, and missed on "
        f"{len(missed)} where the paper reaches it",
    )


def _relaxation_claims(study: StudyRuns) -> list[Claim]:
    solved = [
        r
        for r in study.experiment("relaxation")
        if r.status == "optimal" and not math.isnan(r.lp_bound)
    ]
    problems = [
        {r.method: r for r in runs} for runs in grouped(solved, lambda r: r.problem).values()
    ]

    def differences(name: str, rivals: Sequence[str]) -> list[int]:
        """The sign of name − rivals, on each problem where one of their bounds is above zero."""
        signs = []
        for runs in problems:
            theirs = [runs[rival].lp_bound for rival in rivals if rival in runs]
            if name not in runs or not theirs:
                continue
            tolerance = lp_tolerance(runs[name])
            if max(runs[name].lp_bound, *theirs) > tolerance:
                difference = runs[name].lp_bound - max(theirs)
                signs.append((difference > tolerance) - (difference < -tolerance))
        return signs

    def claim(statement: str, signs: list[int], sign: int, if_seen: str, if_not: str) -> Claim:
        """One problem with `sign` is a proof, but its absence takes many."""
        if not signs:
            reason = "no LP bounds above 0 to compare"
            return Claim(statement, "Theorem 1", ABSENT, UNDECIDED, reason)
        word = "stronger" if sign > 0 else "weaker"
        ours = f"{word} on {signs.count(sign)} of {counted(len(signs), 'non-zero bound')}"
        if sign not in signs and len(signs) < FEWEST_INSTANCES:
            return Claim(statement, "Theorem 1", ours, *too_few(len(signs), "bound"))
        return Claim(statement, "Theorem 1", ours, if_seen if sign in signs else if_not)

    cut1 = differences("cut1", [*FLOW, "flowoct"])
    cut2 = differences("cut2", ["flowoct"])
    return [
        claim("CUT1's LP is as strong as the flow models'", cut1, -1, FAILED, HELD),
        claim("CUT2's LP bound improves on FlowOCT's", cut2, 1, HELD, FAILED),
    ]


def _frontier_claim(study: StudyRuns) -> Claim:
    runs = [
        run
        for run in study.experiment("pareto")
        if run.status == "optimal" and run.method in METHODS and not METHODS[run.method].uses_solver
    ]
    names = ", ".join(distinct(run.method for run in runs))
    return Claim(
        "Branch and bound cannot fix the number of splits",
        "section 7",
        f"{names} proved {counted(len(runs), 'tree')} of a fixed size" if runs else ABSENT,
        FAILED if runs else UNDECIDED,
        "" if runs else "no such method in the Pareto experiment",
    )
