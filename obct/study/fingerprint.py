"""Short hashes of settings, files and code, from which a study names its outputs."""

import hashlib
import json
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from obct.runtime.locations import PACKAGE

# Modules that cannot change what a solve finds. The registry entry of a method is hashed by
# itself, so that adding one method does not outdate the others.
_INERT = {
    "obct",
    "obct.runtime.atomic",
    "obct.data.download",
    "obct.errors",
    "obct.runtime.locations",
    "obct.methods",
    "obct.milo.size",
    "obct.milo.solvers.gurobi_licence",
    "obct.study.job",
    "obct.runtime.machine",
    "obct.records.schema",
}
_FROM_IMPORT = re.compile(r"^\s*from\s+([\w.]+)\s+import\s+(\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^\s*import\s+([\w.]+)|[\"']([\w.]+):\w+[\"']", re.MULTILINE)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:10]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def folder_digest(folder: Path, pattern: str = "**/*") -> str:
    files = (path for path in sorted(folder.glob(pattern)) if path.is_file())
    return digest([file_digest(path) for path in files if "__pycache__" not in path.parts])


@cache
def code_digest(*modules: str) -> str:
    """Of the modules and all that they import from obct or the user's own folder."""
    packages = frozenset({"obct", *(name.partition(".")[0] for name in modules)})
    found: dict[str, str] = {}
    pending = list(modules)
    while pending:
        name = pending.pop()
        if name not in found and name not in _INERT and (path := _source_file(name, packages)):
            found[name], imported = _scan(name, path)
            pending += imported
    return digest(found)


@cache
def _source_file(module: str, packages: frozenset[str]) -> Path | None:
    top, *rest = module.split(".")
    if top == "obct":
        base = PACKAGE
    elif top in packages and (spec := find_spec(top)) and spec.origin:
        base = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
    elif top:
        base = Path(top).resolve()
    else:
        return None
    stem = base.joinpath(*rest)
    candidates = (stem / "__init__.py", stem.with_suffix(".py"))
    return next((path for path in candidates if path.is_file()), None)


@cache
def _scan(module: str, path: Path) -> tuple[str, list[str]]:
    """A file's hash, and the modules that it may load. Parsing it would slow every job."""
    source = path.read_bytes()
    text = source.decode(errors="replace")
    imported = [plain or quoted for plain, quoted in _PLAIN_IMPORT.findall(text)]
    package = module.split(".")[: None if path.name == "__init__.py" else -1]
    for origin, names in _FROM_IMPORT.findall(text):
        if dots := len(origin) - len(origin.lstrip(".")):
            origin = ".".join([*package[: len(package) - dots + 1], origin[dots:]]).rstrip(".")
        imported += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(source).hexdigest(), imported
