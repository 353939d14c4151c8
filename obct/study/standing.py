"""Which of a study's solves are finished, which are outdated, and why."""

import os
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from obct.records.keys import Key, data_key
from obct.records.migration import migrate, restore_spares
from obct.records.schema import read_record
from obct.records.store import Store
from obct.runtime.plurals import counted
from obct.study.grid import Solve, Study

if TYPE_CHECKING:
    from obct.data.prepared import Prepared
    from obct.data.table import Table

_PARTS = {"data": "the encoded split", "settings": "the settings", "revision": "the method"}


class Standing:
    def __init__(self, study: Study) -> None:
        restore_spares(study.folder)
        self.study, self.store = study, Store(study.folder)
        self.table = lru_cache(1)(self._table)
        self.split = lru_cache(2)(self._split)
        self.data_key = cache(lambda path: data_key(self.split(path)))
        self.finished: list[Solve] = []
        self.left: list[Solve] = []
        self.outdated: list[tuple[Solve, Key]] = []  # with the key of its nearest record
        for solve in study.solves:
            migrate(self.store, solve.slot, solve.runs, partial(self._vouch, solve))
            # A split is only needed once there is a record to compare with it.
            records = self.store.records(solve.slot)
            if records and self.key(solve) in records:
                self.finished.append(solve)
                continue
            self.left.append(solve)
            if records:
                nearest = min(records, key=lambda key: _distance(key, self.key(solve)))
                self.outdated.append((solve, nearest))

    def key(self, solve: Solve) -> Key:
        return solve.key(self.data_key(solve.data))

    def records(self) -> Iterator[tuple[Solve, dict[str, Any]]]:
        for solve in self.finished:
            if record := self.store.read(solve.slot, self.key(solve)):
                yield solve, record

    def changes(self, solve: Solve, key: Key) -> str:
        pairs = zip(_PARTS.values(), key, self.key(solve), strict=True)
        return " and ".join(part for part, old, new in pairs if old != new) + " changed"

    def outdated_lines(self) -> Iterator[str]:
        groups: dict[str, list[tuple[Solve, float]]] = defaultdict(list)
        for solve, key in self.outdated:
            record = read_record(self.store.records(solve.slot)[key])
            groups[self.changes(solve, key)].append((solve, seconds_of(record) / 3600))
        for reason, group in groups.items():
            yield (
                f"Outdated: {counted(len(group), 'finished solve')}, because {reason}, such as "
                f"{group[0][0]}. They took {sum(hours for _, hours in group):,.2f} CPU hours, and "
                "a run solves them again."
                + (reason == "the method changed")
                * " That is its revision, or the source of your own; `obct keep` can accept them."
            )

    def _table(self, dataset: str) -> "Table":
        from obct.data.table import Table

        if os.path.exists(path := self.study.table_path(dataset)):
            return Table.load(Path(path))
        return self.study.sources[dataset].read(self.study.config["mirror"])

    def _split(self, path: str) -> "Prepared":
        """As it is stored, or else as the workflow is going to make it."""
        from obct.data.prepared import Prepared, prepare

        if os.path.exists(path):
            return Prepared.load(Path(path))
        split = self.study.splits[path]
        return prepare(self.table(split.dataset), **split.arguments)

    def _vouch(self, solve: Solve, record: dict[str, Any]) -> str:
        from obct.study.worker import scores_as_recorded

        data, made = self.split(solve.data), record["fingerprint"]
        alike = made["data"] == self.study.splits[solve.data].recipe
        alike &= record["features"] in (None, data.encoding.n_features)
        if alike and record["tree"] and made["settings"] == solve.settings_key:
            alike = scores_as_recorded(solve, data, record)
        return self.data_key(solve.data) if alike else ""


def _distance(old: Key, new: Key) -> list[bool]:
    return [was != now for was, now in zip(old, new, strict=True)]


def seconds_of(record: dict[str, Any]) -> float:
    return (record["build_seconds"] or 0.0) + (record["solve_seconds"] or 0.0)
