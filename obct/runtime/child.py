"""Run a function in a child process that may crash, overrun or outgrow its memory.

The child is forked. It therefore needs no main guard, copies no data, and finds the packages
already imported, which would otherwise take longer than most solves.
"""

import ctypes
import faulthandler
import math
import os
import pickle
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, Literal, NoReturn, TypeAlias

import psutil

from obct.errors import InputError, UnsupportedError

How: TypeAlias = Literal["returned", "raised", "died", "memory", "overrun"]

_POLL_SECONDS = 0.1
_PR_SET_PDEATHSIG = 1
_parent: Connection | None = None  # set in a supervised child
_inherited_streams: list[object] = []


@dataclass(frozen=True)
class Ending:
    how: How
    value: Any  # the result, the exception, or the exit code (minus the signal) of one that died
    seconds: float  # since the start, or since that of the `deadline` that was overrun
    peak_memory_mb: float

    def failure(self, memory_mb: float) -> tuple[Literal["out_of_memory", "error"], str]:
        """The status and message for a child that neither returned nor overran."""
        if self.how == "memory":
            return "out_of_memory", f"Stopped, as it needed more than {memory_mb:.0f} MB."
        if self.how == "raised":
            message = f"{type(self.value).__name__}: {self.value}"
            return "out_of_memory" if isinstance(self.value, MemoryError) else "error", message
        if self.value == -signal.SIGKILL:
            return "out_of_memory", "Killed, as the kernel does for memory."
        if self.value < 0:
            return "error", f"Crashed: {signal.strsignal(-self.value)}."
        return "error", f"Exited with code {self.value} and no answer."


def is_supervised() -> bool:
    return _parent is not None


def send(message: Any) -> None:
    """From the child to its parent's `on_message`."""
    _tell("message", message)


@contextmanager
def deadline(seconds: float) -> Iterator[None]:
    """In the child: have the parent stop it if the block takes longer."""
    _tell("deadline", (time.monotonic(), seconds))
    try:
        yield
    finally:
        _tell("deadline", None)


def supervised(
    work: Callable[[], Any],
    log: Path | None,
    memory_mb: float = math.inf,
    seconds: float = math.inf,
    on_message: Callable[[Any], None] | None = None,
) -> Ending:
    """Run `work` with its output in `log`. `memory_mb` comes on top of what it inherits."""
    if not hasattr(os, "fork"):
        raise UnsupportedError("This needs Linux or macOS; on Windows, use WSL.")
    try:
        output = os.open(log or os.devnull, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"Cannot write the log {log}: {error.strerror}.") from error
    receiver, sender = Pipe(duplex=False)
    with receiver:
        try:
            parent, pid = os.getpid(), os.fork()
            if pid == 0:
                _be_child(work, sender, output, parent)
        finally:
            sender.close()
            os.close(output)
        try:
            how, value, spent = _watch(pid, receiver, memory_mb, seconds, on_message)
        finally:
            exit_code, peak_mb = _end(pid)
    return Ending(how, exit_code if how == "died" else value, spent, peak_mb)


def _watch(
    pid: int,
    pipe: Connection,
    memory_mb: float,
    seconds: float,
    on_message: Callable[[Any], None] | None,
) -> tuple[How, Any, float]:
    started, most_mb = time.monotonic(), math.inf
    clocks = [(started, seconds)]
    with suppress(psutil.NoSuchProcess):
        child = psutil.Process(pid)
        while True:
            # A child forked by another thread may hold this pipe open, so EOF is not enough.
            dead = child.status() == psutil.STATUS_ZOMBIE
            if pipe.poll(_POLL_SECONDS):
                try:
                    kind, value = pipe.recv()
                except (EOFError, OSError):
                    break
                if kind in ("returned", "raised"):
                    return kind, value, time.monotonic() - started
                if kind == "inherited":
                    most_mb = value + memory_mb
                elif kind == "deadline":
                    clocks[1:] = [value] if value else []
                elif on_message:
                    on_message(value)
            elif dead:
                break
            if most_mb < math.inf and _memory_mb(child) > most_mb:
                return "memory", None, time.monotonic() - started
            for since, allowed in clocks:
                # An unread message may be the answer, if it is this process that was held up.
                if (spent := time.monotonic() - since) > allowed and not (dead or pipe.poll()):
                    return "overrun", None, spent
    return "died", None, time.monotonic() - started


def _descendants(process: psutil.Process) -> list[psutil.Process]:
    try:
        return process.children(recursive=True)
    except psutil.Error:
        return []


def _memory_mb(child: psutil.Process) -> float:
    total = 0
    for process in (child, *_descendants(child)):
        with suppress(psutil.Error):
            # A forked descendant shares most of its pages with the child.
            total += (
                process.memory_info().rss if process is child else process.memory_full_info().uss
            )
    return total / 2**20


def _end(pid: int) -> tuple[int, float]:
    """The child's exit code and peak memory, once it and all that it started are gone."""
    with suppress(psutil.Error):
        child = psutil.Process(pid)
        for process in (*_descendants(child), child):
            with suppress(psutil.Error):
                process.kill()
    try:
        _, status, usage = os.wait4(pid, 0)
    except ChildProcessError:  # the caller ignores SIGCHLD
        return 0, 0.0
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return os.waitstatus_to_exitcode(status), round(peak_mb, 1)


def _tell(kind: str, value: Any) -> None:
    if _parent is not None:
        _parent.send((kind, value))


def _be_child(work: Callable[[], Any], pipe: Connection, output: int, parent: int) -> NoReturn:
    global _parent
    try:
        _parent = pipe
        _detach(output, parent)
        _tell("inherited", psutil.Process().memory_info().rss / 2**20)
        try:
            how, value = "returned", work()
        except BaseException as error:  # a panic in Rust is no Exception
            with suppress(OSError):
                traceback.print_exc()
            how, value = "raised", _portable(error)
        with suppress(OSError):
            sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        _tell(how, value)
    finally:
        os._exit(0)  # never return into the caller's code, nor run its exit handlers


def _detach(output: int, parent: int) -> None:
    """Leave the parent's handlers and streams behind, but not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C by killing us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:  # it died before the request above
        os._exit(1)
    os.dup2(output, 1)
    os.dup2(output, 2)
    # A notebook's streams bypass the descriptors. The old ones are kept, or they would flush.
    _inherited_streams.extend([sys.stdout, sys.stderr])
    sys.stdout = sys.stderr = open(1, "w", 1, "utf-8", "replace", closefd=False)  # noqa: SIM115
    faulthandler.enable(sys.stderr, all_threads=False)


def _portable(error: BaseException) -> BaseException:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
