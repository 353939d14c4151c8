"""A lock between processes, also on different nodes, that ends when its holder dies."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


def _lock(path: Path) -> FileLock:
    # A soft lock would outlive a killed job, and the next one would wait for ever.
    return FileLock(path, poll_interval=0.2, fallback_to_soft=False)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for the lock. On a file system without locks, go ahead: every write is atomic."""
    with ExitStack() as held:
        with suppress(OSError):
            held.enter_context(_lock(path))
        yield


def is_locked(path: Path) -> bool:
    try:
        if path.exists():
            with _lock(path).acquire(blocking=False):
                pass
    except OSError as error:
        return isinstance(error, Timeout)
    return False
