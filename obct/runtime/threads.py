"""Work on a table's columns side by side."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_MOST_THREADS = 8  # each holds several copies of a column


@contextmanager
def map_over_columns(threads: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` that keeps its order. With one thread it starts no other."""
    if threads == 1:
        yield map
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
        yield pool.map
