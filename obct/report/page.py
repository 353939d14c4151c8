"""The self-contained HTML page."""

from base64 import b64encode
from collections.abc import Mapping, Sequence

from jinja2 import Environment, PackageLoader, StrictUndefined

from obct.report.consistency import same_problem_groups
from obct.report.content import Chart, Headline, Section
from obct.report.paper import CITATION
from obct.report.provenance import provenance_of
from obct.report.runs import FAILURES
from obct.report.study import StudyRuns
from obct.runtime.plurals import counted


def render_page(
    study: StudyRuns,
    headlines: Sequence[Headline],
    sections: Sequence[Section],
    files: Mapping[str, bytes],
) -> str:
    environment = Environment(
        loader=PackageLoader("obct.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["counted"] = counted
    environment.filters["embedded"] = lambda name: b64encode(files[name]).decode()
    environment.tests["chart"] = lambda block: isinstance(block, Chart)
    answered = (
        sum(run.has_tree or run.proven for run in runs) for runs in same_problem_groups(study.runs)
    )
    return environment.get_template("report.html.j2").render(
        study=study,
        name=study.results.config.get("study", "study"),
        headlines=headlines,
        sections=sections,
        findings=[(section, found) for section in sections for found in section.findings],
        provenance=provenance_of(study.main),
        violations=study.violations,
        cross_checked=sum(answers > 1 for answers in answered),
        failures=sum(run.status in FAILURES for run in study.runs),
        citation=CITATION,
    )
