"""Accuracy against the number of splits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from obct.report import plotting
from obct.report.content import Cell, Chart, ReportTable, Section, count, number
from obct.report.evidence import accuracy_cautions
from obct.report.runs import grouped
from obct.report.study import StudyRuns
from obct.report.summaries import mean


@dataclass(frozen=True)
class FrontierPoint:
    """The mean over seeds. An accuracy is NaN unless every seed gave a tree."""

    method: str
    splits: int
    seeds: int
    proven: int
    train: float
    test: float


def frontiers(study: StudyRuns) -> dict[tuple[str, int], list[FrontierPoint]]:
    """The points of each dataset and depth."""
    runs = study.experiment("pareto")
    methods = study.methods_of(runs)
    runs.sort(
        key=lambda r: (study.datasets.index(r.dataset), r.depth, methods.index(r.method), r.point)
    )
    points: dict[tuple[str, int], list[FrontierPoint]] = {}
    for instance, chains in grouped(runs, lambda run: (run.dataset, run.depth)).items():
        seeds = len({run.seed for run in chains})
        for (method, splits), group in grouped(chains, lambda r: (r.method, int(r.point))).items():
            trees = [run for run in group if run.has_tree]
            whole = trees if len(trees) == seeds else []
            train = mean(100 * run.train_accuracy for run in whole)
            test = mean(100 * run.test_accuracy for run in whole)
            proven = sum(run.proven for run in group)
            points.setdefault(instance, []).append(
                FrontierPoint(method, splits, len(trees), proven, train, test)
            )
    return points


def is_dominated(point: FrontierPoint, points: Sequence[FrontierPoint], rows: str) -> bool:
    """Whether another point is no larger and no less accurate on `rows`, and better in one."""
    own = getattr(point, rows)
    return any(
        getattr(other, rows) > own + (-1e-9 if other.splits < point.splits else 1e-9)
        for other in points
        if other.splits <= point.splits
    )


def section(study: StudyRuns) -> Section | None:
    curves = frontiers(study)
    if not curves:
        return None
    rule = (
        "Means over seeds, shown only where every seed gave a tree. A point is dominated when "
        "another, of any method, has no more splits and no less accuracy, and is better in one. "
        "Trees of one size can tie on the training rows, so between proven trees a lead on the "
        "test rows says nothing about their methods."
    )
    runs = study.experiment("pareto")
    styles = plotting.method_styles(study.methods_of(runs))
    drawable = {key: ps for key, ps in curves.items() if any(not math.isnan(p.train) for p in ps)}
    charts = [
        Chart(
            f"pareto_{rows}",
            f"{word.capitalize()} accuracy against size",
            f"{rule} Dominated points are faint.",
            partial(_draw, study, drawable, styles, rows, word),
            runs=runs,
            cautions=accuracy_cautions(runs) if rows == "test" else (),
        )
        for rows, word in (("train", "training"), ("test", "test"))
        if drawable
    ]
    table = ReportTable(
        "pareto",
        "Points of the frontiers",
        f"{rule} Bold is not dominated.",
        [
            "Dataset",
            "Method",
            "Depth",
            "Splits",
            "Trees",
            "Proven",
            "Training accuracy (%)",
            "Test accuracy (%)",
        ],
        [
            [
                Cell(dataset),
                Cell.of_method(study, point.method),
                *map(count, (depth, point.splits, point.seeds, point.proven)),
                *(_accuracy_cell(point, points, rows) for rows in ("train", "test")),
            ]
            for (dataset, depth), points in curves.items()
            for point in points
        ],
        labels=2,
        keys=4,
        folded=True,
        runs=runs,
        cautions=accuracy_cautions(runs),
    )
    introduction = "The best tree with exactly k splits, for each k."
    return Section("pareto", "Pareto frontiers", introduction, [*charts, table])


def _accuracy_cell(point: FrontierPoint, points: Sequence[FrontierPoint], rows: str) -> Cell:
    accuracy = getattr(point, rows)
    leads = not math.isnan(accuracy) and not is_dominated(point, points, rows)
    return number(accuracy, style="best" if leads else "")


def _draw(
    study: StudyRuns,
    curves: dict[tuple[str, int], list[FrontierPoint]],
    styles: dict[str, dict],
    rows: str,
    word: str,
    figure: Figure,
) -> None:
    all_axes = plotting.panels(figure, len(curves), 2 if len(curves) <= 4 else 4, 2.8)
    for axes, ((dataset, depth), points) in zip(all_axes, curves.items(), strict=True):
        for method, chain in grouped(points, lambda point: point.method).items():
            # Side by side, since exact methods often land on the same point.
            shift = min(0.08, 0.5 / len(styles)) * (
                list(styles).index(method) - (len(styles) - 1) / 2
            )
            leading = [point for point in chain if not is_dominated(point, points, rows)]
            for shown, look in (
                (chain, {"alpha": 0.3}),
                (leading, {"linestyle": "", "markersize": 6.5, "zorder": 3}),
            ):
                splits = [point.splits + shift for point in shown]
                axes.plot(splits, [getattr(p, rows) for p in shown], **styles[method] | look)
        title = f"{plotting.short_label(dataset, 22)}, depth {depth}"
        axes.set(title=title, xlabel="splits", ylabel=f"{word} accuracy (%)")
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    plotting.legend_below(figure, study.by_title(styles))
