"""Give keys to the records of version 1, which were named by hashes of recipes and of source."""

import glob
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from obct.records.keys import data_key, own_sources, revision_key
from obct.records.schema import read_record
from obct.records.store import Store


def restore_spares(folder: Path) -> None:
    """Version 1 kept a second copy of a record, since Snakemake could delete the first."""
    for spare in folder.glob(".attempts/*/*/*/*/*/record"):
        name = spare.parent.relative_to(folder / ".attempts")
        if (record := folder / f"records/{name}.json").exists():
            spare.unlink()
        else:
            os.renames(spare, record)


def migrate(store: Store, slot: str, method: str, vouch: Callable[[dict[str, Any]], str]) -> None:
    """Note the keys of a slot's old records, in memory.

    `vouch` gives the data key of a record whose split file is gone, or "" if it cannot tell.
    """
    for name in store.names(slot):
        if name in store.migrated or name.rsplit(".", 2)[1].count("-") != 1:
            continue
        path = store.folder / "records" / name
        record = read_record(path)
        made = record["fingerprint"]
        stem = store.folder / f"data/{record['dataset']}/seed-{record['seed']}.{made['data']}"
        # Several splits come from edits to the encoder, and nothing tells which one was solved.
        first, *others = _contents(stem.absolute()) or {vouch(record)}
        data = first if first and not others else "unknown"
        store.migrated[name] = [data, made["settings"], _revision(path, method)]


@cache
def _contents(stem: Path) -> set[str]:
    from obct.data.prepared import Prepared

    paths = glob.glob(f"{glob.escape(str(stem))}-*.parquet")
    return {data_key(Prepared.load(Path(path))) for path in paths}


def _revision(record: Path, method: str) -> str:
    """Every method was at revision 1. Only dates tell whether a user's own was edited since."""
    edited = max(map(os.path.getmtime, own_sources(method)), default=None)
    if edited is None or edited > os.path.getmtime(record):
        return "1"
    return f"1_{revision_key(method).partition('_')[2]}"
