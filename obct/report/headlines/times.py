"""Speed-ups over a reference method, and the cut variants' ratios to adding every cut up front."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.content import Chart, Headline, factor_text
from obct.report.contests import BENCHMARKS
from obct.report.evidence import FEWEST_PROBLEMS, INTERVAL_RULE, Estimate, geometric_estimate
from obct.report.provenance import setup_text
from obct.report.runs import REFUTED, Run, distinct, grouped
from obct.report.study import StudyRuns
from obct.report.summaries import CUT_FORMULATIONS, variants_of
from obct.runtime.plurals import counted

_RULE = (
    "Time is building plus solving, and at least 1 ms. A solve that ended without a proof counts "
    "at its limit and never as the faster of two; its dot is hollow. A problem is left out of a "
    "panel if a method there has no record for it, or if none proved it. Means are geometric. "
    f"{INTERVAL_RULE} Some method leads by luck, so the intervals are widened to hold for all of a "
    "panel at once (Bonferroni)."
)


@dataclass(frozen=True)
class Race:
    """One method against a reference, problem by problem."""

    method: str
    pairs: list[tuple[Run, Run]]  # its solve and the reference's
    among: int  # the methods that race the reference
    inverse: bool  # ratios of time, where lower is faster, instead of speed-ups

    @property
    def title(self) -> str:
        return self.pairs[0][0].title

    @property
    def is_refuted(self) -> bool:
        return self.pairs[0][0].of_refuted_method

    @property
    def ratios(self) -> list[float]:
        return [speedup(*pair) ** (-1 if self.inverse else 1) for pair in self.pairs]

    @cached_property
    def estimate(self) -> Estimate:
        datasets = [run.dataset for run, _ in self.pairs]
        return geometric_estimate(list(zip(datasets, self.ratios, strict=True)), self.among)

    @property
    def stopped(self) -> list[bool]:
        return [not (run.proven and reference.proven) for run, reference in self.pairs]

    def text(self, words: str) -> str:
        bounds = self.estimate.bounds_text(factor_text)
        return f"{factor_text(self.estimate.centre)} {words} ({bounds})"


def speedup(run: Run, reference: Run) -> float:
    ratio = reference.charged_seconds / run.charged_seconds
    # In this order the comparisons also absorb the NaN of a failure that had no limit.
    if not run.proven:
        ratio = min(1.0, ratio)
    return ratio if reference.proven else max(1.0, ratio)


def races(study: StudyRuns, methods: Sequence[str], reference: str, inverse: bool) -> list[Race]:
    comparable = [
        run
        for run in study.main
        # Beside a refuted reference, which counts at its limit, every method would look fast.
        if not run.missed_root_cuts and (run.method, run.status) != (reference, REFUTED)
    ]
    methods = [m for m in study.methods_of(comparable) if m in methods and m != reference]
    pairs: dict[str, list[tuple[Run, Run]]] = {method: [] for method in methods}
    for runs in grouped(comparable, lambda run: (run.dataset, run.depth, run.seed)).values():
        field = {run.method: run for run in runs if run.method in (reference, *methods)}
        if len(field) > len(methods) and any(run.proven for run in field.values()):
            for method in methods:
                if "unsupported" not in (field[method].status, field[reference].status):
                    pairs[method].append((field[method], field[reference]))
    return [Race(method, own, len(methods), inverse) for method, own in pairs.items() if own]


def speedups(study: StudyRuns) -> Headline | None:
    exact = study.methods_of(r for r in study.main if r.exact and r.status != "unsupported")
    formulations = study.methods_of(r for r in study.main if r.family == "milo")
    candidates = [m for m in (*BENCHMARKS, *formulations, *exact) if m in exact]
    if not candidates:
        return None
    reference = study.speedup_reference or min(candidates, key=lambda m: REFUTED in study.marks[m])
    title = study.title(reference)
    kinds = {"other formulation": formulations}
    kinds["other exact method"] = [method for method in exact if method not in formulations]
    panels = {
        kind: sorted(field, key=lambda race: -race.estimate.centre)
        for kind, methods in kinds.items()
        if (field := races(study, methods, reference, inverse=False))
    }
    if not panels:
        return None
    leaders = {kind: _leader(field) for kind, field in panels.items()}
    clauses = [
        _speedup_clause(leader, title, kind, len(panels[kind]))
        for kind, leader in leaders.items()
        if _may_be_named(leader)
    ]
    named = {f"{kind.capitalize()}s": field for kind, field in panels.items()}
    axis = f"speed-up over {title} (right is faster)"
    sentence = "; ".join(clauses)
    return _headline("speedups", "Speed-ups", sentence, list(leaders.values()), named, axis)


def _speedup_clause(leader: Race, reference: str, kind: str, field: int) -> str:
    if field == 1:
        return f"{leader.title} is {leader.text(f'as fast as {reference}')}"
    best = f"{leader.title}, the best of {counted(field, kind)},"
    if leader.estimate.centre < 1:
        return f"{reference} is ahead of {best} which is {leader.text('as fast')}"
    return f"{best} is {leader.text(f'as fast as {reference}')}"


def _leader(field: Sequence[Race]) -> Race:
    """A method that skipped problems, such as the deep ones, cannot lead."""
    return max(field, key=lambda race: (not race.is_refuted, len(race.pairs), race.estimate.centre))


def _may_be_named(leader: Race) -> bool:
    return leader.estimate.problems >= FEWEST_PROBLEMS and not leader.is_refuted


def cut_ratios(study: StudyRuns) -> Headline | None:
    panels = {}
    for formulation in CUT_FORMULATIONS:
        upfront, *others = variants_of(formulation)
        if field := races(study, others, upfront, inverse=True):
            panels[formulation.upper()] = field
    if not panels:
        return None
    leaders = {
        k: min(field, key=lambda race: (race.is_refuted, race.estimate.centre))
        for k, field in panels.items()
    }
    clauses = [
        race.text(f"as long with {race.title}") for race in leaders.values() if _may_be_named(race)
    ]
    opening = "Against adding every cut up front, the best way of adding them on the fly takes "
    sentence = opening + " and ".join(clauses) if clauses else ""
    axis = "time as a multiple of upfront's (left is faster)"
    return _headline("cut_ratios", "Cut ratios", sentence, list(leaders.values()), panels, axis)


def _headline(
    name: str,
    title: str,
    sentence: str,
    leaders: Sequence[Race],
    panels: dict[str, list[Race]],
    axis: str,
) -> Headline:
    pairs = (pair for field in panels.values() for race in field for pair in race.pairs)
    runs = distinct(run for pair in pairs for run in pair)
    estimates = [race.estimate for race in leaders]
    samples = " and ".join(distinct(estimate.sample_text for estimate in estimates))
    basis = f"Geometric means over {samples}" + (setup_text(runs) and f", on {setup_text(runs)}")
    basis += "." + min(estimates, key=lambda estimate: estimate.datasets).reach_text
    if stopped := sum(sum(race.stopped) for race in leaders):
        basis += f" In {counted(stopped, 'comparison')} of these, a solve counts at its limit."
    rule = f"A dot is one problem, a diamond the mean and a line its interval or range. {_RULE}"
    chart = Chart(name, title, rule, partial(_draw, panels, axis), runs=runs)
    if not sentence:
        return Headline(f"Too little data for a finding: {samples}.", "", chart)
    return Headline(f"{sentence}.", basis, chart)


def _draw(panels: dict[str, list[Race]], axis: str, figure: Figure) -> None:
    rows = max(map(len, panels.values()))
    all_axes = plotting.panels(figure, len(panels), 2, 0.55 + 0.24 * rows)
    for axes, (title, field) in zip(all_axes, panels.items(), strict=True):
        _draw_panel(axes, field)
        axes.set(title=title, xlabel=axis)


def _draw_panel(axes: Axes, field: Sequence[Race]) -> None:
    for row, race in enumerate(field):
        ratios, found = race.ratios, race.estimate
        look: dict[str, Any] = {"color": "#8a94a0", "alpha": 0.6 if len(ratios) < 40 else 0.25}
        for hollow in (False, True):
            dots = [r for r, stopped in zip(ratios, race.stopped, strict=True) if stopped == hollow]
            fill: Any = "none" if hollow else "full"
            axes.plot(dots, [row] * len(dots), "o", markersize=4, fillstyle=fill, **look)
        axes.plot([found.low, found.high], [row, row], color=plotting.BLUE, linewidth=1.6)
        axes.plot(found.centre, row, "D", color=plotting.BLUE, markersize=6)
        place = axes.get_yaxis_transform()
        axes.text(1.01, row, factor_text(found.centre), transform=place, va="center", weight="bold")
    axes.axvline(1, color=plotting.INK, linewidth=0.9)
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    axes.set(xlim=(min(low, 0.45), max(high, 2.2)), ylim=(len(field) - 0.5, -0.5))
    axes.set_yticks(range(len(field)), [plotting.short_label(race.title) for race in field])
    axes.grid(False, axis="y")
    plotting.plain_log_ticks(axes.xaxis)
