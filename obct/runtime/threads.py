"""Work on a table's columns side by side."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

_MOST_THREADS = 8  # each holds several copies of a column
_MANY_ROWS = 100_000  # shorter columns are done sooner than threads can share them


@contextmanager
def map_over_columns(threads: int, n_rows: int) -> Iterator[Callable[..., Iterator[Any]]]:
    """A `map` that keeps its order. With one thread it starts no other."""
    if threads == 1 or n_rows <= _MANY_ROWS:
        yield map
        return
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(min(threads, _MOST_THREADS)) as pool:
        yield pool.map
