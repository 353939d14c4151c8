"""Each way of adding the cuts, against adding them all up front."""

import math

from obct.methods import CUT_VARIANTS
from obct.report import paper
from obct.report.content import (
    ABSENT,
    Cell,
    ReportTable,
    Section,
    beside_published,
    count,
    number,
    published_text,
)
from obct.report.contests import ratio
from obct.report.runs import titled
from obct.report.sections.speed import time_cell
from obct.report.study import StudyRuns
from obct.report.summaries import CUT_FORMULATIONS, Grid, Summary, variants_of

_RULE = (
    "Up front is the mean time, or the mean gap in brackets. The others are ratios to it, and bold "
    "is an improvement. Where one has a time and the other a gap, or a gap is zero, there is no "
    "ratio and the variant's own time or gap is shown; nor is there one while a seed is missing. "
    "Work is the ratio of the solver's own count of its effort, which no machine affects. "
    f"{paper.OTHER_PROBLEM} "
)


def section(study: StudyRuns, grid: Grid) -> Section:
    return Section(
        "cuts",
        "Cut variants",
        "lazy holds the cuts back until one is violated. frac1, frac2 and frac3 also separate "
        "fractional points at the root: every violated cut, the first, or the most violated.",
        [table for name in CUT_FORMULATIONS if (table := _table(study, grid, name))],
    )


def _table(study: StudyRuns, grid: Grid, formulation: str) -> ReportTable | None:
    upfront, *others = variants_of(formulation)
    others = [method for method in others if method in study.methods]
    if not others or not any(upfront in row for row in grid.values()):
        return None
    variants = [method.partition("-")[2] for method in others]
    shared, reposed = paper.shared_instances(study), paper.reposed_datasets(study)
    rows, tidy = [], []
    for instance in sorted(study.instances, key=lambda instance: study.datasets.index(instance[0])):
        row, (dataset, depth) = grid[instance], instance
        if upfront not in row:
            continue
        there = (
            paper.published_cut_ratios().get((formulation, instance), {})
            if instance in shared
            else {}
        )
        cells = [time_cell(row[upfront], len(study.seeds))]
        cells += [_ratio_cell(row.get(method), row[upfront]) for method in others]
        if there:
            printed = Summary(
                method=upfront, measure=there["measure"], value=float(there["upfront"])
            )
            notes = [published_text(printed), *(there[variant] for variant in variants)]
            mark = " †" * (dataset in reposed)
            cells = [
                beside_published(cell, note + mark) for cell, note in zip(cells, notes, strict=True)
            ]
        rows.append([Cell(dataset), count(depth), *cells])
        tidy += [
            {
                "dataset": dataset,
                "depth": depth,
                "variant": variant,
                "measure": summary.measure,
                "seconds_or_gap_percent": summary.value,
                "ratio": _ratio(summary, row[upfront]),
                "work_ratio": _work_ratio(summary, row[upfront]),
                "paper_ratio": float(there.get(variant, math.nan))
                if variant != CUT_VARIANTS[0]
                else math.nan,
            }
            for variant in CUT_VARIANTS
            if (summary := row.get(f"{formulation}-{variant}"))
        ]
    return ReportTable(
        f"{formulation}_ratios",
        f"{formulation.upper()}: ratios to adding every cut up front",
        _RULE + paper.OTHER_HARDWARE,
        [
            "Dataset",
            "Depth",
            *(
                titled(text, study.marks.get(method, ""))
                for method, text in zip([upfront, *others], ["Up front", *variants], strict=True)
            ),
        ],
        rows,
        keys=2,
        tidy=tidy,
        runs=[run for run in study.main if run.method in variants_of(formulation)],
    )


def _ratio(variant: Summary, upfront: Summary) -> float:
    return ratio(variant, upfront) if variant.competes and upfront.competes else math.nan


def _work_ratio(variant: Summary, upfront: Summary) -> float:
    comparable = variant.competes and upfront.competes and upfront.work > 0
    return variant.work / upfront.work if comparable else math.nan


def _ratio_cell(variant: Summary | None, upfront: Summary) -> Cell:
    if variant is None or not (variant.complete and upfront.complete):
        return Cell(ABSENT)
    if variant.missed_root_cuts:
        return Cell(ABSENT, "no root cuts")
    style = "best" if variant.rank < upfront.rank else ""
    own = time_cell(variant, variant.seeds)
    if math.isnan(value := ratio(variant, upfront)):
        return Cell(own.text + " s" * (variant.measure == "seconds"), own.note, style)
    work = _work_ratio(variant, upfront)
    note = own.note if math.isnan(work) else f"work {work:.2f}×"
    return number(value, unit="×", note=note, style=style)
