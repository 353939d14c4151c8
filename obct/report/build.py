"""Write a study's page, tables and figures."""

from pathlib import Path

from obct.records.results import StudyResults
from obct.report.consistency import find_violations
from obct.report.content import Chart, Section
from obct.report.formats import FORMATS
from obct.report.page import render_page
from obct.report.plotting import render
from obct.report.runs import Study
from obct.report.sections import (
    accuracy,
    cuts,
    distance,
    fairness,
    pareto,
    progress,
    published,
    relaxation,
    setup,
    speed,
    trees,
    verdicts,
)
from obct.report.summaries import summarise_grid
from obct.runtime.atomic import write_bytes, write_text

_SUFFIXES = {f".{suffix}" for suffix in (*FORMATS, "pdf", "png")}


def build_report(results: StudyResults, folder: Path) -> list[str]:
    """Write report.html, tables/ and figures/ in `folder`. Returns the consistency violations."""
    study = Study(results)
    violations = find_violations(study)
    sections = build_sections(study)
    files: dict[str, bytes] = {}
    for block in (block for section in sections for block in section.blocks):
        if isinstance(block, Chart):
            files |= {f"figures/{block.name}.{kind}": data for kind, data in render(block).items()}
        else:
            for suffix, write in FORMATS.items():
                files[f"tables/{block.name}.{suffix}"] = write(block).encode(errors="replace")
    page = render_page(study, sections, violations, files)

    # Nothing is touched until everything has been rendered.
    for name, content in files.items():
        write_bytes(folder / name, content)
    for name in ("tables", "figures"):
        (folder / name).mkdir(parents=True, exist_ok=True)
        for path in (folder / name).glob("[!.]*"):
            if path.suffix in _SUFFIXES and f"{name}/{path.name}" not in files:
                path.unlink(missing_ok=True)
    write_text(folder / "report.html", page)
    return violations


def build_sections(study: Study) -> list[Section]:
    """The sections that the study has something to show in."""
    grid = summarise_grid(study)
    sections = [
        verdicts.section(study, grid),
        speed.section(study, grid),
        accuracy.section(study, grid),
        distance.section(study),
        progress.section(study),
        cuts.section(study, grid),
        relaxation.section(study),
        pareto.section(study),
        fairness.section(study),
        published.section(study, grid),
        trees.section(study),
        setup.section(study),
    ]
    return [section for section in sections if section and (section.blocks or section.drawings)]
