"""`obct status`: a study's progress, cost and failures."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from statistics import fmean

from obct.records.schema import FAILED
from obct.runtime.locks import is_locked
from obct.site.target import profile_target
from obct.site.waiting import queue_summary
from obct.study.attempts import Attempts
from obct.study.plan import CLUSTER
from obct.study.standing import Standing, seconds_of


def lines(standing: Standing) -> Iterator[str]:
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
    noted = study.folder / CLUSTER
    cluster = noted.read_text() if noted.exists() else profile_target(None).cluster
    yield from queue_summary(study.folder, cluster)
    yield from sorted(details)
