"""`obct keep`: accept records across a change of their method."""

from collections import Counter
from collections.abc import Iterator

from obct.records.withdrawn import proof_is_withdrawn
from obct.runtime.atomic import write_bytes
from obct.runtime.plurals import counted
from obct.study import worker
from obct.study.standing import Standing


def lines(standing: Standing) -> Iterator[str]:
    store = standing.store
    refused: Counter[str] = Counter()
    for solve, old in standing.outdated:
        key, record = standing.key(solve), store.read(solve.slot, old)
        if old._replace(revision=key.revision) != key:
            refused[standing.changes(solve, old)] += 1
        elif not (record and record["tree"]):
            refused["they hold no tree to check"] += 1
        elif proof_is_withdrawn(record, solve.runs, solve.settings, standing.split(solve.data)):
            refused["their revision could give a false proof on this table"] += 1
        elif not worker.scores_as_recorded(solve, standing.split(solve.data), record):
            refused["their trees do not score as recorded"] += 1
        else:
            if (log := store.records(solve.slot)[old].with_suffix(".log")).exists():
                write_bytes(store.path(solve.slot, key).with_suffix(".log"), log.read_bytes())
            store.write(solve.slot, key, record)
    kept = len(standing.outdated) - refused.total()
    yield f"Kept {counted(kept, 'record')} of an earlier revision."
    yield from (f"Refused {count:,}, because {reason}." for reason, count in refused.items())
