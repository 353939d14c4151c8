"""The sub-commands of `obct` that look after a study. Run them in the workflow folder."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from obct.errors import ObctError
from obct.records.schema import FAILED
from obct.runtime.atomic import write_bytes
from obct.runtime.locks import is_locked
from obct.site.limits import profile_target, site_limits
from obct.site.slurm import queue_summary
from obct.study import resources, worker
from obct.study.attempts import Attempts
from obct.study.collect import collect, load_results
from obct.study.plan import make_plan
from obct.study.standing import Standing, seconds_of


def plan(standing: Standing, profile: Path | None = None) -> Iterator[str]:
    study, left = standing.study, standing.left
    for solve in {(solve.dataset, solve.experiment): solve for solve in study.solves}.values():
        problem = worker.build_problem(solve, standing.split(solve.data))
        for constraint in problem.constraints:
            constraint.check(problem, problem.majority_leaf())
    yield f"Study {study.config['study']}: {len(study.sources)} datasets read and checked"
    experiments = Counter(solve.experiment for solve in study.solves)
    kinds = ", ".join(f"{count:,} {name}" for name, count in experiments.items())
    milo = sum(solve.is_formulation for solve in study.solves)
    yield f"Solves: {len(study.solves):,} ({kinds}); {milo:,} of the main ones are MILO"
    yield from standing.outdated_lines()

    site = site_limits(profile_target(profile))
    if site.minutes:
        yield f"Longest job that {site.minutes_set_by} allows: {site.minutes:,} minutes"
    planned = make_plan(standing, site)
    yield f"Still to run: {len(left):,} solves, in {len(planned.jobs):,} Slurm jobs"
    if left:
        limits = sum(solve.settings["time_limit"] for solve in left) / 3600
        worst = sum(resources.deadline_seconds(s, planned.shape(s)) for s in left) / 3600
        yield f"CPU hours: {limits:,.1f} if all reach their time limit, {worst:,.1f} at worst"
        longest = max(planned.jobs.values(), key=planned.minutes)
        yield f"Longest time request: {planned.minutes(longest):,} minutes ({longest[0]})"
        largest = max(left, key=lambda solve: planned.memory_mb([solve]))
        yield (
            f"Largest memory request: {planned.memory_mb([largest]):,} MB ({largest}); "
            f"a retry doubles a request, up to {study.config['max_memory_mb']:,} MB"
        )
    yield planned.check_solver()


def status(standing: Standing) -> Iterator[str]:
    study, store = standing.study, standing.store
    if not study.folder.exists():
        yield f"Study {study.config['study']} has not started: there is no {study.folder} here."
        return
    statuses: Counter[str] = Counter()
    details, spent = [], 0.0
    shares: dict[tuple[object, ...], list[float]] = defaultdict(list)  # of the time limit
    for solve, record in standing.records():
        statuses[record["status"]] += 1
        spent += seconds_of(record)
        for peers in ((solve.runs, solve.depth, solve.dataset), (solve.runs, solve.depth)):
            shares[peers].append(seconds_of(record) / solve.settings["time_limit"])
        if record["status"] in FAILED:
            log = store.records(solve.slot)[standing.key(solve)].with_suffix(".log")
            details.append(f"{record['status']}: {solve}. {record['message']}\n  {log}")
    expected = 0.0
    for solve in standing.left:
        alike = shares[solve.runs, solve.depth, solve.dataset] or shares[solve.runs, solve.depth]
        expected += fmean(alike or [1]) * solve.settings["time_limit"]
        if (lock := Attempts(study.folder, solve).lock).exists():
            log = store.path(solve.slot, standing.key(solve)).with_suffix(".log")
            if is_locked(lock):
                details.append(f"running: {solve}.\n  {log}")
            elif log.exists():
                last = log.read_text(errors="replace").rstrip().rpartition("\n")[2]
                details.append(f"stopped: {solve}. {last}\n  {log}")

    name, done, total = study.config["study"], statuses.total(), len(study.solves)
    yield f"Study {name}: {done:,} of {total:,} solves finished ({done * 100 // total}%)"
    yield from (f"  {name}: {count:,}" for name, count in statuses.most_common())
    most = sum(solve.settings["time_limit"] for solve in standing.left)
    yield f"CPU hours: {spent / 3600:,.2f} spent" + bool(most) * (
        f"; about {expected / 3600:,.2f} left, or {most / 3600:,.2f} if all reach their time limit"
    )
    yield from standing.outdated_lines()
    yield from queue_summary(study.folder)
    yield from sorted(details)


def report(standing: Standing) -> Iterator[str]:
    from obct.report.build import build_report

    folder = standing.study.folder / "partial"
    collect(standing, folder, partial=True)
    violations = build_report(load_results(folder), folder)
    yield str(folder / "report.html")
    if violations:
        raise ObctError(f"The results contradict each other: {violations[0]}")


def retry(standing: Standing) -> Iterator[str]:
    failed = [solve for solve, record in standing.records() if record["status"] in FAILED]
    for solve in failed:
        standing.store.records(solve.slot)[standing.key(solve)].unlink()
    yield f"Cleared {len(failed)} failed solves." + " Run snakemake again." * bool(failed)


def keep(standing: Standing) -> Iterator[str]:
    store = standing.store
    refused: Counter[str] = Counter()
    for solve, old in standing.outdated:
        key, record = standing.key(solve), store.read(solve.slot, old)
        if old._replace(revision=key.revision) != key:
            refused[standing.changes(solve, old)] += 1
        elif not (record and record["tree"]):
            refused["they hold no tree to check"] += 1
        elif not worker.scores_as_recorded(solve, standing.split(solve.data), record):
            refused["their trees do not score as recorded"] += 1
        else:
            if (log := store.records(solve.slot)[old].with_suffix(".log")).exists():
                write_bytes(store.path(solve.slot, key).with_suffix(".log"), log.read_bytes())
            store.write(solve.slot, key, record)
    yield f"Kept {len(standing.outdated) - refused.total():,} records of an earlier revision."
    yield from (f"Refused {count:,}, because {reason}." for reason, count in refused.items())
