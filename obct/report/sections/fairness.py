"""Accuracy against statistical parity."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.content import Cell, Chart, Finding, ReportTable, Section, count, number
from obct.report.evidence import (
    FEWEST_TEST_ROWS_IN_ALL,
    accuracy_cautions,
    count_test_rows,
    well_tested,
)
from obct.report.runs import Run, grouped
from obct.report.study import StudyRuns
from obct.report.summaries import mean
from obct.runtime.plurals import counted


@dataclass(frozen=True)
class FairnessPoint:
    """The mean over seeds, in percent. The figures are NaN unless every seed gave a tree."""

    tolerance: float  # infinite without the constraint
    seeds: int
    proven: int
    disparity: float
    train: float
    test: float

    @property
    def name(self) -> str:
        return "none" if math.isinf(self.tolerance) else f"{self.tolerance:g}"


def curves_of(study: StudyRuns) -> dict[tuple[str, int], list[FairnessPoint]]:
    """The points of each dataset and depth, from the tightest tolerance to none."""

    def tolerance(run: Run) -> float:
        return math.inf if math.isnan(run.point) else run.point

    runs = study.experiment("fairness")
    runs.sort(key=lambda run: (study.datasets.index(run.dataset), run.depth, tolerance(run)))
    curves: dict[tuple[str, int], list[FairnessPoint]] = {}
    for instance, curve in grouped(runs, lambda run: (run.dataset, run.depth)).items():
        seeds = len({run.seed for run in curve})
        for limit, group in grouped(curve, tolerance).items():
            trees = [run for run in group if run.has_tree]
            whole = trees if len(trees) == seeds else []
            point = FairnessPoint(
                limit,
                len(trees),
                sum(run.proven for run in group),
                mean(100 * _disparity(run) for run in whole),
                mean(100 * run.train_accuracy for run in whole),
                mean(100 * run.test_accuracy for run in whole),
            )
            curves.setdefault(instance, []).append(point)
    return curves


def _disparity(run: Run) -> float:
    values = [value for name, value, _ in run.constraints or () if "parity" in name.lower()]
    # The experiment's own constraint follows those of the study.
    return values[-1] if values and values[-1] is not None else math.nan


def section(study: StudyRuns) -> Section | None:
    curves = curves_of(study)
    if not curves:
        return None
    runs = study.experiment("fairness")
    sensitive = (study.results.config.get("fairness") or {}).get("sensitive") or {}
    rule = (
        "Means over seeds, shown only where every seed gave a tree, proven or not. The disparity "
        "is the largest difference between two groups' prediction rates on the training rows, "
        "where the constraint applies; on new rows it can be larger."
    )
    table = ReportTable(
        "fairness",
        "Accuracy at each tolerance",
        rule,
        [
            "Dataset",
            "Sensitive column",
            "Depth",
            "Tolerance",
            "Trees",
            "Proven",
            "Disparity (points)",
            "Training accuracy (%)",
            "Test accuracy (%)",
        ],
        [
            [
                Cell(dataset),
                Cell(str(sensitive.get(dataset, ""))),
                count(depth),
                Cell(point.name),
                *map(count, (point.seeds, point.proven)),
                *map(number, (point.disparity, point.train, point.test)),
            ]
            for (dataset, depth), points in curves.items()
            for point in points
        ],
        labels=2,
        keys=4,
        runs=runs,
        cautions=accuracy_cautions(runs),
    )
    drawable = {
        instance: shown
        for instance, points in curves.items()
        if (shown := [point for point in points if not math.isnan(point.disparity)])
    }
    chart = Chart(
        "fairness",
        "Accuracy against fairness",
        f"{rule} Labels are tolerances, and a hollow mark has an unproven seed.",
        partial(_draw, drawable, sensitive),
        runs=runs,
        cautions=accuracy_cautions(runs),
    )
    return Section(
        "fairness",
        "Accuracy and fairness",
        "The best tree whose predictions keep statistical parity within a tolerance, by hull.",
        [chart, table] if drawable else [table],
        _findings(drawable, runs),
    )


def _findings(curves: dict[tuple[str, int], list[FairnessPoint]], runs: list[Run]) -> list[Finding]:
    """Among the curves with enough test rows, the one that starts from the largest disparity."""
    tested = grouped(filter(well_tested, runs), lambda run: (run.dataset, run.depth))
    rows = {instance: count_test_rows(own) for instance, own in tested.items()}
    whole = [
        (instance, points)
        for instance, points in curves.items()
        if len(points) > 1
        and math.isinf(points[-1].tolerance)
        and rows.get(instance, 0) >= FEWEST_TEST_ROWS_IN_ALL
    ]
    if not whole:
        return []
    (dataset, depth), (tight, *_, free) = max(whole, key=lambda entry: entry[1][-1].disparity)
    unproven = " Not every tree is proven." * any(p.proven < p.seeds for p in (tight, free))
    return [
        Finding(
            f"{number(tight.test - free.test, '+.1f').text} points",
            f"of test accuracy for statistical parity within {tight.name}",
            f"On {dataset} at depth {depth}, over {counted(free.seeds, 'seed')} with "
            f"{rows[dataset, depth]:,} test rows. On the training rows the disparity goes from "
            f"{free.disparity:.1f} to {tight.disparity:.1f} points, and the accuracy from "
            f"{free.train:.1f}% to {tight.train:.1f}%.{unproven}",
        )
    ]


def _draw(
    curves: dict[tuple[str, int], list[FairnessPoint]], sensitive: dict[str, str], figure: Figure
) -> None:
    styles: dict[str, dict[str, Any]] = {
        "training rows": {"color": plotting.BLUE, "marker": "o"},
        "test rows": {"color": plotting.ORANGE, "marker": "s", "linestyle": "--"},
    }
    backing = {"facecolor": "white", "alpha": 0.75, "pad": 1, "linewidth": 0}
    all_axes = plotting.panels(figure, len(curves), 2 if len(curves) == 4 else 3, 3.2)
    for axes, ((dataset, depth), points) in zip(all_axes, curves.items(), strict=True):
        points = sorted(points, key=lambda point: point.disparity)
        disparities = [point.disparity for point in points]
        unproven = [index for index, point in enumerate(points) if point.proven < point.seeds]
        for rows, style in zip(("train", "test"), styles.values(), strict=True):
            accuracies = [getattr(point, rows) for point in points]
            axes.plot(disparities, accuracies, **style)
            hollow: dict[str, Any] = {
                "linestyle": "",
                "markerfacecolor": "white",
                "markevery": unproven,
            }
            axes.plot(disparities, accuracies, **style | hollow)
        for together in _clusters(points):
            first, last = min(together, key=_tolerance), max(together, key=_tolerance)
            upper = "or looser" if math.isinf(last.tolerance) else f"to {last.name}"
            text = first.name if first is last else f"{first.name} {upper}"
            place = together[0].disparity, max(point.train for point in together)
            axes.annotate(
                text, place, (0, 7), textcoords="offset points", ha="center", size=7.5, bbox=backing
            )
        column = plotting.short_label(str(sensitive.get(dataset, "groups")), 20)
        axes.set(xlabel=f"disparity by {column} (points)", ylabel="accuracy (%)")
        axes.set_title(f"{plotting.short_label(dataset)}, depth {depth}")
        axes.margins(0.14)
    plotting.legend_below(figure, styles)


def _tolerance(point: FairnessPoint) -> float:
    return point.tolerance


def _clusters(points: list[FairnessPoint]) -> list[list[FairnessPoint]]:
    """Points in order of disparity, with those too close for a label each put together."""
    reach = 0.12 * (points[-1].disparity - points[0].disparity)
    clusters = [[points[0]]]
    for point in points[1:]:
        if point.disparity - clusters[-1][0].disparity <= reach:
            clusters[-1].append(point)
        else:
            clusters.append([point])
    return clusters
