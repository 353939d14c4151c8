"""The datasets that obct knows by name, and how each one is read."""

import csv
import os
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from obct.data.download import SourceFile, fetch
from obct.errors import InputError, unknown_name
from obct.runtime.locations import bundled, cache_folder

if TYPE_CHECKING:
    from obct.data.table import Table


@dataclass(frozen=True)
class Dataset:
    """A catalogue entry. Its rows come from `files`, in order, or from a `generator`."""

    name: str
    target: str
    credit: str
    licence: str
    shape: tuple[int, int]  # rows, and features under `bucket`: for sizing jobs ahead of time
    doi: str = ""
    as_in_paper: bool = False
    copy_of: str = ""  # the dataset that it equals, and whose name it may take in a study
    files: tuple[SourceFile, ...] = ()
    generator: str | None = None  # a function in obct.data.generated
    columns: tuple[str, ...] = ()  # taken from the header when empty
    header: bool = False
    separator: str = ","
    drop: tuple[str, ...] = ()
    numeric: bool = False
    sample_rows: int | None = None


@cache
def catalogue() -> dict[str, Dataset]:
    import yaml

    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    datasets: dict[str, Dataset] = {}
    for name, entry in yaml.load(bundled("resources/datasets.yaml").read_bytes(), loader).items():
        if "sample_of" in entry:
            whole = datasets[entry.pop("sample_of")]
            shape = (entry["sample_rows"], whole.shape[1])
            datasets[name] = replace(whole, name=name, as_in_paper=False, shape=shape, **entry)
            continue
        entry["files"] = [SourceFile(**file) for file in entry.get("files", [])]
        fields: dict[str, Any] = {
            key: tuple(item) if type(item) is list else item for key, item in entry.items()
        }
        datasets[name] = Dataset(name, **fields)
    return datasets


def load_dataset(name: str, mirror: str | None = None, folder: Path | None = None) -> "Table":
    """A catalogue dataset. Its files are fetched into `folder` unless they are there already."""
    import numpy as np

    from obct.data import generated
    from obct.data.table import Table

    if name not in catalogue():
        raise unknown_name("dataset", name, catalogue())
    dataset = catalogue()[name]
    if dataset.generator:
        rows = getattr(generated, dataset.generator)()
    else:
        mirror = mirror or os.environ.get("OBCT_MIRROR")
        paths = [fetch(file, folder or cache_folder() / "data", mirror) for file in dataset.files]
        rows = [row for path in paths for row in _read_rows(path, dataset.separator)]
    names = dataset.columns or rows[0]
    complete = [row for row in rows[dataset.header or not dataset.columns :] if "?" not in row]
    if any(len(row) != len(names) for row in complete):
        raise InputError(f"Dataset {name} has a row without the {len(names)} expected fields.")

    cells = dict(zip(names, np.array(complete, dtype=object).T, strict=True))
    labels = cells.pop(dataset.target)
    kind = np.float64 if dataset.numeric else object
    columns = {key: item.astype(kind) for key, item in cells.items() if key not in dataset.drop}
    table = Table(columns, dataset.target, labels)
    return table.sample(dataset.sample_rows) if dataset.sample_rows else table


def _read_rows(path: Path, separator: str) -> list[list[str]]:
    lines = [line for line in path.read_text(encoding="utf-8").splitlines() if line.strip()]
    if separator == "whitespace":
        return [line.split() for line in lines]
    return [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=separator)]
