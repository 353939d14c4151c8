"""Where compiled code is kept between runs."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from obct.runtime.atomic import write_bytes
from obct.runtime.locations import cache_folder

_DIGEST_BYTES = 32


@cache
def announce_compiling(package: str) -> None:
    """Once in a process. Unless the program has set up logging, this goes to stderr."""
    logging.getLogger("obct").warning(
        "Compiling obct.%s for its first use; this can take up to a minute.", package
    )


def code_folders(sources: Path, kind: str) -> Iterator[Path]:
    """Where the code compiled from `sources` may be kept, best first. Not all may be writable."""
    yield sources / "__pycache__"
    with suppress(RuntimeError):  # no home folder
        yield cache_folder() / kind
    # Code is loaded from here, so the folder must be one that nobody else can write to.
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"obct-{os.getuid()}"
        if not os.path.lexists(folder):
            folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield folder


def first_writable(folders: Iterable[Path]) -> Path | None:
    for folder in folders:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def cached_code(sources: Path, kind: str, name: str, build: Callable[[], bytes]) -> bytes:
    """The file `name` from the first folder that has it, or else built once and kept."""
    for place in code_folders(sources, kind):
        if code := read_code(place / name):
            return code
    announce_compiling(kind)
    if (folder := first_writable(code_folders(sources, kind))) is None:
        return build()
    from obct.runtime.locks import locked

    with locked(folder / f"{name}.lock"):
        if not (code := read_code(folder / name)):  # another job may have built it meanwhile
            code = build()
            with suppress(OSError):  # a full disk only costs the next job time
                write_code(folder / name, code)
    return code


def write_code(path: Path, code: bytes) -> None:
    write_bytes(path, hashlib.sha256(code).digest() + code)


def read_code(path: Path) -> bytes | None:
    """None if the file is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    digest, code = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    return code if hashlib.sha256(code).digest() == digest else None
