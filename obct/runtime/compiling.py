"""Compile plain Numba code on first use, say so, and keep the result wherever that can be done.

A package's code is compiled again when one of its files with a kernel changes. So define the
constants and named tuples that a kernel reads in such a file.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, cast

import llvmlite.binding as llvm
import numba
import numpy as np

from obct.runtime.atomic import write_bytes
from obct.runtime.code_cache import announce_compiling, code_folders, first_writable
from obct.runtime.locations import PACKAGE

_njit: Any = numba.njit  # its annotations lack the options about wrappers
_config: Any = numba.config


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that Python calls. With NUMBA_DISABLE_JIT=1 it runs as plain Python."""
    if _config.DISABLE_JIT:
        return np.errstate(over="ignore")(function)  # compiled integers wrap around silently
    sources = _package_of(Path(function.__code__.co_filename).resolve())
    shared = _code_folder(sources)
    folder = shared and shared / f"{function.__module__}.{function.__name__}"
    # Numba reads this setting when it wraps a function, so other code never sees the change.
    theirs, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        compiled = _njit(cache=folder is not None, nogil=True, no_cfunc_wrapper=True)(function)
    finally:
        _config.CACHE_DIR = theirs
    load_or_compile = compiled.compile

    def compile_with_care(signature: Any) -> Any:
        if not (folder and _keep_if_intact(folder)):
            announce_compiling(sources.name)
        try:
            return load_or_compile(signature)
        except OSError:  # the code could not be saved, but it is in memory by now
            return load_or_compile(signature)
        finally:
            if folder and compiled.stats.cache_misses:
                announce_compiling(sources.name)  # Numba has further reasons to compile again
                with suppress(OSError):
                    write_bytes(folder / "checksum", _checksum(folder))

    compiled.compile = compile_with_care
    return cast(Callable[..., Any], compiled)


def kernel_part(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that only kernels call. Without a wrapper for Python it compiles faster."""
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


def _checksum(folder: Path) -> bytes:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*.nb[ic]")):
        digest.update(path.read_bytes())
    return digest.digest()


def _keep_if_intact(folder: Path) -> bool:
    """Whether a kernel's files are as they were saved. If not, they are deleted.

    Numba trusts its files, and would fail or crash on a damaged one in every later run.
    """
    with suppress(OSError):
        if (folder / "checksum").read_bytes() == _checksum(folder):
            return True
    with suppress(OSError):
        for path in list(folder.rglob("*.nb[ic]")):
            path.unlink(missing_ok=True)
    return False


def _package_of(file: Path) -> Path:
    """The folder directly under obct that holds the file, or else the file's own."""
    return next((folder for folder in file.parents if folder.parent == PACKAGE), file.parent)


@cache
def _code_folder(sources: Path) -> Path | None:
    """One for each CPU, compiler and state of the source: Numba misses changes in a callee."""
    target = llvm.get_host_cpu_name(), numba.__version__, sys.implementation.cache_tag
    digest = hashlib.sha256(repr(target).encode())
    for path in sorted(sources.rglob("*.py")):
        if b"@kernel" in (source := path.read_bytes()):
            digest.update(source)
    name = f"{sources.name}-{digest.hexdigest()[:16]}"
    return first_writable(parent / name for parent in _places(sources))


def _places(sources: Path) -> Iterator[Path]:
    if chosen := _config.CACHE_DIR:
        yield Path(chosen)
    yield from code_folders(sources, "numba")
