"""`obct retry`: clear the records of failed solves."""

from collections.abc import Iterator

from obct.records.schema import FAILED
from obct.runtime.plurals import counted
from obct.study.standing import Standing


def lines(standing: Standing) -> Iterator[str]:
    failed = [solve for solve, record in standing.records() if record["status"] in FAILED]
    for solve in failed:
        standing.store.records(solve.slot)[standing.key(solve)].unlink()
    advice = " Run snakemake again." if failed else ""
    yield f"Cleared {counted(len(failed), 'failed solve')}.{advice}"
