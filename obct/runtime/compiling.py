"""Compile the Numba kernels of `hull` and Quant-BnB, and cache them wherever that can be done."""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any, cast

import llvmlite.binding as llvm
import numba

from obct.runtime.code_cache import code_folders, first_writable

_njit: Any = numba.njit  # its annotations lack the options about wrappers


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    config: Any = numba.config
    folder, theirs = _code_folder(Path(function.__code__.co_filename).parent), config.CACHE_DIR
    # Numba reads this setting when it wraps a function, so other code never sees the change.
    config.CACHE_DIR = str(folder)
    try:
        return _njit(cache=folder is not None, nogil=True, no_cfunc_wrapper=True)(function)
    finally:
        config.CACHE_DIR = theirs


def kernel_part(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that only kernels call. Without a wrapper for Python it compiles faster."""
    return _njit(no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)


@cache
def _code_folder(sources: Path) -> Path | None:
    """One for each CPU and state of the source: Numba misses changes in a callee's file."""
    digest = hashlib.sha256(llvm.get_host_cpu_name().encode())
    for path in sorted(sources.glob("*.py")):
        if b"@kernel" in (source := path.read_bytes()):
            digest.update(source)
    name = f"{sources.name}-{digest.hexdigest()[:16]}"
    return first_writable(parent / name for parent in _places(sources))


def _places(sources: Path) -> Iterator[Path]:
    if chosen := cast(Any, numba.config).CACHE_DIR:
        yield Path(chosen)
    yield from code_folders(sources, "numba")
