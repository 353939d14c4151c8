"""Where the workflow's files and the user's caches are."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def bundled(relative: str) -> Path:
    """A file of the workflow, such as resources/datasets.yaml, in a wheel or in a checkout."""
    in_wheel = PACKAGE / "_workflow"
    return (in_wheel if in_wheel.is_dir() else PACKAGE.parent) / relative


def cache_folder() -> Path:
    """The cache that all of a user's studies share. It may not exist yet."""
    if chosen := os.environ.get("OBCT_CACHE"):
        return Path(chosen)
    from platformdirs.unix import Unix

    # ~/.cache on macOS too, where users have their downloads already.
    folder = Unix("obct").user_cache_path
    if folder.parts[0] == "~":
        raise RuntimeError("There is no home folder; set OBCT_CACHE.")
    return folder
