"""Where the workflow's files and the user's caches are."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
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
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "obct"


def code_folders(sources: Path, name: str) -> Iterator[Path]:
    """Where the code compiled from `sources` may be kept, best first. Not all may be writable."""
    yield sources / "__pycache__"
    with suppress(RuntimeError):  # no home folder
        yield cache_folder() / name
    # Code is loaded from here, so the folder must be one that nobody else can write to.
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"obct-{os.getuid()}"
        if not os.path.lexists(folder):
            folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield folder
