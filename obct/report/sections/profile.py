"""The performance profile, a figure of the section on time and gap."""

import math
from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.content import Chart
from obct.report.performance import Performance, performances
from obct.report.runs import grouped
from obct.report.study import StudyRuns
from obct.report.summaries import formulation_of

_FAINT = {"color": "#dde2e8", "linewidth": 0.9, "zorder": 1}


def profile_chart(study: StudyRuns) -> Chart:
    return Chart(
        "performance_profile",
        "Performance profile",
        "The share of problems that a method proves within a factor of the fastest proof. The "
        "formulations are set against the fastest formulation, so that their differences show. "
        "Each seed is a problem. A time-out, a failure, an unsupported depth or a heuristic's "
        "answer is never a proof. Grey lines are methods named in another panel.",
        partial(_draw, study),
        runs=study.main,
    )


def _draw(study: StudyRuns, figure: Figure) -> None:
    milo = [run for run in study.main if run.family == "milo"]
    formulations = study.methods_of(milo)
    others = [method for method in study.methods_of(study.main) if method not in formulations]

    def title_of(method: str) -> str:
        if len(formulations) > 6 and formulation_of(method) != method:
            return f"{formulation_of(method).upper()} variants"
        return "MILO formulations"

    among_milo = performances(milo)
    views = [
        (title, methods, among_milo, "formulation")
        for title, methods in grouped(formulations, title_of).items()
    ]
    if others:
        views.append(("All methods", others, performances(study.main), "method"))
    lines = max(
        sum(plotting.label(study.title(m), 18).count("\n") + 1 for m in view[1]) for view in views
    )
    all_axes = plotting.panels(figure, len(views), 2, max(3.0, 0.2 * lines + 1))
    for axes, (title, methods, performance, fastest) in zip(all_axes, views, strict=True):
        _draw_panel(axes, study, methods, performance)
        axes.set(title=title, xlabel=f"time as a multiple of the fastest {fastest}'s")


def _draw_panel(
    axes: Axes, study: StudyRuns, methods: Sequence[str], performance: dict[str, Performance]
) -> None:
    styles = plotting.method_styles(study.methods)
    proofs = {m: sorted(filter(math.isfinite, entry.ratios)) for m, entry in performance.items()}
    widest = max(10, 2 * max((ratios[-1] for ratios in proofs.values() if ratios), default=1))
    for method, ratios in proofs.items():
        factors = [1, *ratios, widest]
        shares = [100 * performance[method].share_within(factor) for factor in factors]
        style = {**styles[method], "markevery": [-1]} if method in methods else _FAINT
        axes.step(factors, shares, where="post", clip_on=False, **style)
    axes.set(xscale="log", xlim=(1, widest), ylim=(-2, 102), ylabel="problems proven (%)")
    plotting.plain_log_ticks(axes.xaxis)
    entries = plotting.legend_entries({study.title(m): styles[m] for m in methods}, 18)
    axes.legend(handles=entries, loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
