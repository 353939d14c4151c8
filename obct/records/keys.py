"""The three things that a record must match to be current."""

import hashlib
import sys
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from obct.methods import METHODS, address_of, find_method
from obct.runtime.digests import digest, file_digest

if TYPE_CHECKING:
    from obct.data.prepared import Prepared


class Key(NamedTuple):
    data: str  # the content of the encoded split
    settings: str
    revision: str


def data_key(split: "Prepared") -> str:
    """Of the codes and what they mean, however they are stored."""
    arrays = (split.train_codes, split.train_labels, split.test_codes, split.test_labels)
    numbers = [
        [array.shape, hashlib.sha256(array.astype("<u4", order="C").data).hexdigest()]
        for array in (*arrays, split.train_groups)
        if array is not None
    ]
    # Without the empty fields, so that a new one with a default outdates nothing.
    meanings = [{k: v for k, v in column.items() if v} for column in split.encoding.to_json()]
    return digest(numbers, meanings, split.class_names)


@cache
def revision_key(method: str, warm_start: str | None = None) -> str:
    """The declared revision. A user's own method changes with its source too."""
    revision = find_method(method).revision
    if warm_start:  # revisions only grow, so the sum changes with either
        revision += find_method(warm_start).revision - 1
    own = [file_digest(path) for path in own_sources(method)]
    return f"{revision}_{digest(own)}" if own else str(revision)


@cache
def own_sources(method: str) -> list[Path]:
    """The modules behind a user's `module:NAME`, and those beside them that they import."""
    if method in METHODS:
        return []
    from importlib import import_module
    from modulefinder import ModuleFinder

    entry, files = find_method(method), set()
    for address in (method, entry.function, entry.arguments.get("builder", "obct")):
        name = address_of(address).partition(":")[0]
        if (top := name.partition(".")[0]) == "obct":
            continue
        file = Path(str(import_module(name).__file__))
        root = file.parents[name.count(".") + (file.stem == "__init__")]
        # Beside an installed package lie NumPy and all the rest, which are not the user's.
        installed = root.name.endswith("-packages")
        others = {path.name.partition(".")[0] for path in root.iterdir() if installed} - {top}
        finder = ModuleFinder([str(root)], excludes=["obct", *others, *sys.stdlib_module_names])
        try:
            finder.import_hook(name)
        except AttributeError:  # it cannot follow an import into a folder without __init__.py
            files |= {*root.glob("*.py"), *(root / top).rglob("*.py")}
        found = (getattr(module, "__file__", None) for module in finder.modules.values())
        files |= {file, *(Path(path) for path in found if path)}
    return sorted(files)
