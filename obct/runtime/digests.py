"""Short hashes of values, files and code."""

import ast
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from obct.runtime.locations import PACKAGE


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=str).encode()).hexdigest()[:10]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_digest(package: str) -> str:
    """Of one of obct's sub-packages, with its templates. Comments and layout do not count."""
    paths = (path for path in sorted((PACKAGE / package).rglob("[!.]*")) if path.is_file())
    return digest(
        [
            ast.dump(ast.parse(path.read_bytes())) if path.suffix == ".py" else file_digest(path)
            for path in paths
            if "__pycache__" not in path.parts
        ]
    )


def source_digest() -> str:
    """Of obct's source as it stands, to tell where a result came from."""
    return digest([file_digest(path) for path in sorted(PACKAGE.rglob("*.py"))])
