"""Blocks of memory for the kernels, which allocate nothing themselves."""

import mmap
import os
from contextlib import suppress

import numpy as np

from obct.errors import TooLargeError
from obct.native.structures import Int64, Structure

_SMALL_PAGES = 1 << 19  # bytes; past them, large pages save more than they cost to clear


class Arena(Structure):
    """A block that `pointers.allocate` hands out from its start."""

    base = Int64  # its address, or 0 to only measure what would be needed
    used = Int64  # the bytes that were handed out


def zeroed_block(n_bytes: int) -> np.ndarray:
    """Bytes that start on a page, and take up room only once they are used."""
    private = {"flags": mmap.MAP_PRIVATE} if os.name == "posix" else {}
    try:
        mapped = mmap.mmap(-1, max(n_bytes, 1), **private)
    except OSError as error:
        raise TooLargeError(f"This table needs {n_bytes / 2**20:,.0f} MB of memory.") from error
    if n_bytes > 4 * _SMALL_PAGES:
        with suppress(AttributeError, OSError):  # only Linux has this
            mapped.madvise(mmap.MADV_HUGEPAGE, _SMALL_PAGES, n_bytes - _SMALL_PAGES)
    return np.frombuffer(mapped, np.uint8)
