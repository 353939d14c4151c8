"""Accuracy on the test rows."""

import math
from functools import partial

import numpy as np
import seaborn as sns
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from obct.report import plotting
from obct.report.content import (
    ABSENT,
    Cell,
    Chart,
    ReportTable,
    Section,
    count,
    number,
    spread,
)
from obct.report.evidence import accuracy_cautions
from obct.report.runs import REFUTED, known
from obct.report.sections.ties import RANGE_RULE, beside_ranges
from obct.report.study import StudyRuns
from obct.report.summaries import Grid, Summary, table_methods
from obct.report.ties import summarise_ties


def section(study: StudyRuns, grid: Grid) -> Section | None:
    if not known(run.test_accuracy for run in study.main):
        return None
    return Section(
        "accuracy",
        "Test accuracy",
        "Exact methods can differ here even when all finish, because many trees share the "
        "fewest training errors. "
        + (
            "The range of all such trees stands beside them, and a lead within it is only a tie "
            "that fell well."
            if study.experiment("ties")
            else "Set tie_ranges: true in the config to see how far such trees can differ."
        ),
        [
            Chart(
                "test_accuracy",
                "Mean test accuracy",
                "Numbers are percent, and colour is the distance from the best in the row. A grey "
                "cell lacks a tree for some seed, so its mean is over other test rows."
                + _range_rule(study),
                partial(_draw, study, grid),
                runs=study.main,
                cautions=accuracy_cautions(study.main),
            ),
            _table(study, grid),
        ],
    )


def _range_rule(study: StudyRuns) -> str:
    return f" {RANGE_RULE}" if study.experiment("ties") else ""


def _best(row: dict[str, Summary]) -> float:
    return max((s.accuracy for s in row.values() if s.fully_scored), default=math.nan)


def accuracy_cell(summary: Summary | None, expected_seeds: int, best: float = math.nan) -> Cell:
    if summary and summary.measure == REFUTED:
        return Cell(REFUTED, style="faint")
    if summary is None or not summary.scored:
        return Cell(ABSENT)
    note = spread(summary.accuracy_deviation, ".1f")
    if not summary.fully_scored:
        note = f"{note}; {summary.scored}/{expected_seeds} seeds".lstrip("; ")
        return number(summary.accuracy, note=note, style="faint")
    style = "best" if math.isclose(summary.accuracy, best) else ""
    return number(summary.accuracy, note=note, style=style)


def _table(study: StudyRuns, grid: Grid) -> ReportTable:
    headings = table_methods(study)
    table = ReportTable(
        "test_accuracy",
        "Test accuracy with its spread over seeds",
        "Mean ± sample standard deviation in percent, over the seeds that gave a tree, proven or "
        "not. Bold is the best among methods with a tree for every seed. The best cut variant is "
        "chosen by time or gap, never by test accuracy.",
        ["Dataset", "Depth", *map(study.title, headings.values())],
        [
            [
                Cell(dataset),
                count(depth),
                *(accuracy_cell(row.get(m), len(study.seeds), _best(row)) for m in headings),
            ]
            for (dataset, depth), row in grid.items()
        ],
        keys=2,
        folded=True,
        runs=study.main,
        cautions=accuracy_cautions(study.main),
        tidy=[
            {
                "dataset": dataset,
                "depth": depth,
                "method": heading,
                "accuracy_percent": summary.accuracy,
                "deviation": summary.accuracy_deviation,
                "seeds": summary.scored,
            }
            for (dataset, depth), row in grid.items()
            for method, heading in headings.items()
            if (summary := row.get(method))
        ],
    )
    return beside_ranges(study, table, list(grid))


def _draw(study: StudyRuns, grid: Grid, figure: Figure) -> None:
    ties = summarise_ties(study)
    titles = [study.title(method) for method in study.methods]
    titles += ["lowest optimal tree", "highest optimal tree"] if ties else []
    behind = np.full((len(grid), len(titles)), np.nan)
    texts = [[""] * len(titles) for _ in grid]
    for index, (instance, row) in enumerate(grid.items()):
        if instance in ties:
            texts[index][-2:] = ties[instance].all_trees.texts(".1f")
        for column, method in enumerate(study.methods):
            if (summary := row.get(method)) and summary.measure == REFUTED:
                texts[index][column] = REFUTED
            elif summary and summary.scored:
                texts[index][column] = f"{summary.accuracy:.1f}"
                if summary.fully_scored:
                    behind[index, column] = _best(row) - summary.accuracy
    colours = sns.blend_palette(["#fffaf0", "#f6b26b", "#9c3d0c"], as_cmap=True).with_extremes(
        bad="#dde2e8"
    )
    norm = Normalize(0, max([5.0, *known(behind.flat)]))
    bar = plotting.grid_map(figure, behind, texts, list(grid), titles, colours, norm)
    bar.set_label("points behind the best")
