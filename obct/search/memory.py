"""Blocks of memory for the kernels. Their pages are zero, and take up room only once used."""

import ctypes
import mmap
import os
from contextlib import suppress
from typing import Any

import numpy as np

from obct.errors import TooLargeError

_DEFAULT_CACHE_BYTES = 4 << 30
_MOST_CACHE_BYTES = 120 << 30  # its offsets reach 128 GB
_SMALL_PAGES = 1 << 19  # bytes; past them, large pages save more than they cost to clear


class Block:
    def __init__(self, n_bytes: int) -> None:
        private = {"flags": mmap.MAP_PRIVATE} if os.name == "posix" else {}
        try:
            self._mapped = mmap.mmap(-1, max(n_bytes, 1), **private)
        except OSError as error:
            needed = f"{n_bytes / 2**20:,.0f} MB"
            raise TooLargeError(f"The search needs {needed} for this table.") from error
        if n_bytes > 4 * _SMALL_PAGES:
            with suppress(AttributeError, OSError):  # only Linux has this
                self._mapped.madvise(mmap.MADV_HUGEPAGE, _SMALL_PAGES, n_bytes - _SMALL_PAGES)
        self.base = ctypes.addressof(ctypes.c_char.from_buffer(self._mapped))

    def array(self, span: Any, kind: type, *shape: int) -> np.ndarray:
        return np.ndarray(shape, kind, self._mapped, span.address - self.base)


def point(span: Any, target: Any) -> None:
    """Let a field of `state` stand for an array or a ctypes object, which the caller keeps."""
    if isinstance(target, np.ndarray):
        span.address, span.n_bytes = target.ctypes.data, target.nbytes
    else:
        span.address, span.n_bytes = ctypes.addressof(target), ctypes.sizeof(target)


def room_for_cache(limit_mb: float | None, taken: int) -> int:
    if limit_mb is not None:
        return int(min(limit_mb * 2**20 - taken, _MOST_CACHE_BYTES))
    with suppress(AttributeError, ValueError, OSError):
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        return min(_DEFAULT_CACHE_BYTES, physical // 2)
    return _DEFAULT_CACHE_BYTES
