"""The folder of a study's records. Nothing else knows where a record lies.

A solve has a slot, such as main/iris/seed-15/depth-2/search. The slot keeps one record for each
key that it was ever solved under, named SLOT.DATA-SETTINGS-rREVISION.json.
"""

import json
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

from obct.errors import InputError
from obct.records.keys import Key
from obct.records.schema import read_record
from obct.runtime.atomic import write_json


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._index = folder / "migrated.json"
        # Records of version 1 stay as they are. Their keys are in neither their names nor content.
        self.migrated: dict[str, list[str]] = (
            json.loads(self._index.read_bytes())["keys"] if self._index.exists() else {}
        )
        self._listed: dict[str, dict[str, list[str]]] = {}

    def path(self, slot: str, key: Key) -> Path:
        return self.folder / f"records/{slot}.{key.data}-{key.settings}-r{key.revision}.json"

    def names(self, slot: str) -> list[str]:
        """The slot's files within records/, as of the last `refresh`."""
        parent = slot.rpartition("/")[0]
        if parent not in self._listed:
            slots = self._listed.setdefault(parent, defaultdict(list))
            folder = f"{self.folder}/records/{parent}"
            for name in sorted(os.listdir(folder)) if os.path.isdir(folder) else ():
                if name.endswith(".json") and not name.startswith("."):
                    slots[f"{parent}/{name.rsplit('.', 2)[0]}"].append(f"{parent}/{name}")
        return self._listed[parent].get(slot, [])

    def refresh(self) -> None:
        self._listed.clear()

    def records(self, slot: str) -> dict[Key, Path]:
        """The path of the slot's record under each key; of the newest, where there are several."""
        found: dict[Key, Path] = {}
        for name in self.names(slot):
            parts = self.migrated.get(name) or name.rsplit(".", 2)[1].split("-")
            if len(parts) == 3:
                key = Key(parts[0], parts[1], parts[2].removeprefix("r"))
                path = self.folder / "records" / name
                found[key] = max(path, found[key], key=os.path.getmtime) if key in found else path
        return found

    def read(self, slot: str, key: Key) -> dict[str, Any] | None:
        """The record under a key. One that was made under another is refused."""
        if (path := self.records(slot).get(key)) is None:
            return None
        record = read_record(path)
        made = record["fingerprint"] or {}
        stale = [part for part, value in key._asdict().items() if made.get(part) != value]
        if stale and path == self.path(slot, key):
            raise InputError(
                f"{path} is stale: it was made with other {' and '.join(stale)}; "
                "delete it to solve again."
            )
        return record

    def write(self, slot: str, key: Key, record: dict[str, Any]) -> None:
        fingerprint = (record["fingerprint"] or {}) | key._asdict()
        write_json(self.path(slot, key), record | {"fingerprint": fingerprint})
        self.refresh()

    def save_migrated(self, keys: dict[str, list[str]]) -> None:
        if keys:
            write_json(self._index, {"format_version": 1, "keys": keys})
