"""The sub-commands of `obct` that look after a study. Run them in the workflow folder."""

import argparse
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from obct.study.plan import Study


def add_commands(subparsers: Any) -> None:
    for command in (plan, status, report, retry, keep):
        summary = str(command.__doc__).rstrip(".")
        parser = subparsers.add_parser(
            command.__name__, help=summary[0].lower() + summary[1:], description=command.__doc__
        )
        as_for_snakemake = {"nargs": "+", "action": "extend", "default": []}
        parser.add_argument(
            "--configfile", type=Path, metavar="FILE", help="as for snakemake", **as_for_snakemake
        )
        parser.add_argument(
            "--config", metavar="KEY=VALUE", help="as for snakemake", **as_for_snakemake
        )
        parser.set_defaults(run=_on_study(command))


def _on_study(command: Callable[["Study"], int]) -> Callable[[argparse.Namespace], int]:
    def run(arguments: argparse.Namespace) -> int:
        from obct.study.config import load_config
        from obct.study.plan import Study

        return command(Study(load_config(arguments.configfile, arguments.config)))

    return run


def plan(study: "Study") -> int:
    """Check a study's data, solver and licence, and print what it may cost."""
    from obct.study.forecast import forecast

    for line in forecast(study):
        print(line, flush=True)
    return 0


def status(study: "Study") -> int:
    """Show a study's progress and failures, with the path of each log."""
    from obct.records.schema import FAILED
    from obct.study.attempts import Attempts
    from obct.study.collect import current_record

    if not study.folder.exists():
        print(f"Study {study.config['study']} has not started: there is no {study.folder} here.")
        return 0
    finished: Counter[str] = Counter()
    details = []
    for job in study.jobs:
        attempts, record = Attempts(job), current_record(job)
        state, reason = "", ""
        if record:
            finished[record["status"]] += 1
            if record["status"] in FAILED:
                state, reason = record["status"], record["message"]
        elif attempts.is_running():
            state = "running"
        elif attempts.log.exists():
            lines = attempts.log.read_text(errors="replace").splitlines()
            state, reason = "stopped", lines[-1] if lines else ""
        if state:
            name = f"{job.dataset}, seed {job.seed}, depth {job.depth}, {job.method}"
            details.append(f"{state}: {name}. {reason}".rstrip() + f"\n  {job.log}")
    print(f"Study {study.config['study']}: {finished.total()} of {len(study.jobs)} solves finished")
    for name, count in finished.most_common():
        print(f"  {name}: {count}")
    for detail in sorted(details):
        print(detail)
    return 0


def report(study: "Study") -> int:
    """Build a report from the solves that have finished so far."""
    from obct.errors import ObctError
    from obct.report.build import build_report
    from obct.study.collect import collect, load_results

    folder = study.folder / "partial"
    collect(study, folder, partial=True)
    violations = build_report(load_results(folder), folder)
    print(folder / "report.html")
    if violations:
        raise ObctError(f"The results contradict each other: {violations[0]}")
    return 0


def retry(study: "Study") -> int:
    """Clear the out_of_memory and error records, so that the next run solves just those."""
    from obct.records.schema import FAILED
    from obct.study.attempts import Attempts
    from obct.study.collect import current_record

    failed = [job for job in study.jobs if (current_record(job) or {}).get("status") in FAILED]
    for job in failed:
        Attempts(job).forget()
        Path(job.record).unlink(missing_ok=True)
    print(f"Cleared {len(failed)} failed solves." + " Run snakemake again." * bool(failed))
    return 0


def keep(study: "Study") -> int:
    """Accept the records that only a change of code has outdated."""
    from obct.study.keeping import keep_record

    print(f"Kept {sum(map(keep_record, study.jobs))} records made by earlier code.")
    return 0
