"""`obct report`: a report from the solves that have finished."""

from collections.abc import Iterator

from obct.errors import ObctError
from obct.records.results import load_results
from obct.report.build import build_report
from obct.study.collect import collect
from obct.study.standing import Standing


def lines(standing: Standing) -> Iterator[str]:
    folder = standing.study.folder / "partial"
    collect(standing, folder, partial=True)
    violations = build_report(load_results(folder), folder)
    yield str(folder / "report.html")
    if violations:
        raise ObctError(f"The results contradict each other: {violations[0]}")
