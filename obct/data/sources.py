"""A study's datasets: where each comes from, and the files that are made from it."""

import json
import math
import os
from dataclasses import asdict, dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from obct.data.catalogue import Dataset, catalogue, load_dataset
from obct.runtime.digests import digest, file_digest

if TYPE_CHECKING:
    from obct.data.table import Table

DOWNLOADS = Path("downloads")  # shared by the studies of a workflow folder
_TRAIN_SHARE = 0.75


class Shape(NamedTuple):
    """Of a table's training rows, once encoded."""

    rows: int
    features: int

    @classmethod
    def of(cls, summary: dict[str, Any], encoding: str) -> "Shape":
        return cls(math.ceil(_TRAIN_SHARE * summary["rows"]), summary["features"][encoding])


@dataclass(frozen=True)
class Source:
    """One entry of the config's `datasets`, as a mapping."""

    entry: dict[str, Any]

    @classmethod
    def of(cls, entry: str | dict[str, Any]) -> "Source":
        return cls({"name": entry, "source": entry} if isinstance(entry, str) else entry)

    @property
    def name(self) -> str:
        return self.entry["name"]

    @property
    def reading(self) -> dict[str, Any]:
        """The part of the entry that decides what the table holds."""
        unrelated = ("name", "path", "time_limit", "depths", "methods", "tie_ranges")
        return {key: value for key, value in self.entry.items() if key not in unrelated}

    @property
    def listed(self) -> Dataset | None:
        return catalogue()[self.entry["source"]] if "source" in self.entry else None

    @property
    def listed_shape(self) -> Shape | None:
        if self.listed is None:
            return None
        rows, features = self.listed.shape
        rows = min(rows, self.entry.get("sample_rows", rows))
        return Shape(math.ceil(_TRAIN_SHARE * rows), features)

    @property
    def downloads(self) -> list[str]:
        return [str(DOWNLOADS / file.path) for file in self.listed.files] if self.listed else []

    @property
    def may_have_numbers(self) -> bool:
        return self.listed is None or self.listed.numeric

    @cached_property
    def data_digest(self) -> str:
        """Of the bytes and how they are read, wherever they lie."""
        if self.listed is None:
            return digest(self.reading, file_digest(Path(self.entry["path"]).expanduser()))
        facts = asdict(self.listed) | {"files": [file.sha256 for file in self.listed.files]}
        for remark in ("credit", "licence", "doi", "as_in_paper", "shape"):
            del facts[remark]
        return digest(self.reading, {key: value for key, value in facts.items() if value})

    def read(self, mirror: str | None) -> "Table":
        options = self.reading
        sample_rows = options.pop("sample_rows", None)
        if self.listed:
            table = load_dataset(self.listed.name, mirror, DOWNLOADS)
        else:
            from obct.data.reading import read_table

            path = Path(self.entry["path"]).expanduser()
            table = read_table(path, options.pop("target"), **options)
        return table.sample(sample_rows) if sample_rows else table

    def summary(self, table: "Table") -> dict[str, Any]:
        """The dataset's row in the report, with its feature count under each encoding."""
        import numpy as np

        from obct.data.columns import type_of
        from obct.data.encoding import ENCODINGS, fit_encoding

        classes, labels = np.unique(table.labels, return_inverse=True)
        numeric = {type_of(values) != "categorical" for values in table.columns.values()}
        listed = self.listed
        whole = listed if listed and self.name == (listed.copy_of or listed.name) else None
        return {
            "dataset": self.name,
            "rows": len(labels),
            "columns": len(table.columns),
            "features": {
                scheme: fit_encoding(table.columns, labels, scheme).n_features
                for scheme in ENCODINGS
            },
            "classes": len(classes),
            "kind": "mixed" if len(numeric) > 1 else "numeric" if any(numeric) else "categorical",
            "as_in_paper": bool(whole and whole.as_in_paper and "sample_rows" not in self.entry),
            "credit": self.listed.credit if self.listed else "",
            "licence": self.listed.licence if self.listed else "",
        }


def read_summary(table_path: str) -> dict[str, Any] | None:
    """What was noted beside a stored table, once it has been made."""
    path = table_path.removesuffix(".parquet") + ".json"
    return _summary(os.path.abspath(path)) if os.path.exists(path) else None


@cache
def _summary(path: str) -> dict[str, Any]:
    return json.loads(Path(path).read_bytes())


def measured_shape(table_path: str, encoding: str) -> Shape | None:
    summary = read_summary(table_path)
    return Shape.of(summary, encoding) if summary else None
