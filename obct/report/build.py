"""Write a study's page, tables and figures."""

from pathlib import Path

from obct.records.results import StudyResults
from obct.report.content import Chart, Headline, ReportTable, Section
from obct.report.formats import FORMATS
from obct.report.headlines.accuracy import accuracy as accuracy_headline
from obct.report.headlines.times import cut_ratios, speedups
from obct.report.page import render_page
from obct.report.paper import shared_instances
from obct.report.plotting import render
from obct.report.sections import (
    accuracy,
    claims,
    cuts,
    distance,
    fairness,
    pareto,
    progress,
    published,
    relaxation,
    setup,
    speed,
    ties,
    trees,
)
from obct.report.study import StudyRuns
from obct.report.summaries import summarise_grid
from obct.runtime.atomic import write_bytes, write_text

_SUFFIXES = {f".{suffix}" for suffix in (*FORMATS, "pdf", "png")}


def build_report(results: StudyResults, folder: Path) -> list[str]:
    """Write report.html, tables/ and figures/ in `folder`. Returns the consistency violations."""
    study = StudyRuns(results)
    headlines, sections = build_headlines(study), build_sections(study)
    blocks: list[ReportTable | Chart] = [headline.chart for headline in headlines]
    blocks += [block for section in sections for block in section.blocks]
    files: dict[str, bytes] = {}
    for block in blocks:
        if isinstance(block, Chart):
            files |= {f"figures/{block.name}.{kind}": data for kind, data in render(block).items()}
        else:
            for suffix, write in FORMATS.items():
                files[f"tables/{block.name}.{suffix}"] = write(block).encode(errors="replace")
    page = render_page(study, headlines, sections, files)

    # Nothing is touched until everything has been rendered.
    for name, content in files.items():
        write_bytes(folder / name, content)
    for name in ("tables", "figures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
        for path in (folder / name).glob("[!.]*"):
            if path.suffix in _SUFFIXES and f"{name}/{path.name}" not in files:
                path.unlink(missing_ok=True)
    write_text(folder / "report.html", page)
    return study.violations


def build_headlines(study: StudyRuns) -> list[Headline]:
    grid = summarise_grid(study)
    return list(filter(None, [speedups(study), accuracy_headline(study, grid), cut_ratios(study)]))


def build_sections(study: StudyRuns) -> list[Section]:
    """The sections that the study has something to show in."""
    grid = summarise_grid(study)
    about_paper = [published.section(study, grid), claims.section(study, grid)]
    early, late = (about_paper, []) if shared_instances(study) else ([], about_paper)
    sections = [
        speed.section(study, grid),
        accuracy.section(study, grid),
        ties.section(study),
        cuts.section(study, grid),
        *early,
        trees.section(study),
        distance.section(study),
        progress.section(study),
        relaxation.section(study),
        pareto.section(study),
        fairness.section(study),
        setup.section(study),
        *late,
    ]
    return [section for section in sections if section and (section.blocks or section.drawings)]
