"""Solve in a child process, so that a crash, an overrun or a lack of memory is an Outcome.

The child is forked. It therefore needs no main guard, copies no data, and finds the package
already imported, which would otherwise take longer than most solves.
"""

import ctypes
import faulthandler
import os
import signal
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection, Pipe
from typing import NoReturn

import psutil

from obct.errors import InputError, UnsupportedError
from obct.problem import Progress, Settings
from obct.result import Outcome, Status
from obct.runtime.forking import settle_child

GRACE_SECONDS = 2.0
GRACE_SHARE = 0.05
_POLL_SECONDS = 0.02
_inherited_streams: list[object] = []


class Reporter:
    """How the child tells its parent what it is doing."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe = pipe

    @contextmanager
    def solving(self) -> Iterator[None]:
        """The part that is timed and limited. All else counts as building."""
        self._pipe.send(("started", time.monotonic()))
        try:
            yield
        finally:
            self._pipe.send(("stopped", time.monotonic()))

    def progress(self, step: Progress) -> None:
        self._pipe.send(("progress", step))


def run_isolated(work: Callable[[Reporter], Outcome], settings: Settings) -> Outcome:
    """What `work` returns, or why it did not, with the times and the trace filled in."""
    if not hasattr(os, "fork"):
        raise UnsupportedError("The baselines need Linux or macOS; on Windows, use WSL.")
    log = _open_log(settings)
    receiver, sender = Pipe(duplex=False)
    with receiver:
        try:
            parent, pid = os.getpid(), os.fork()
            if pid == 0:
                _be_child(work, sender, log, parent)
        finally:
            sender.close()
            os.close(log)
        watch = _Watch(settings)
        try:
            outcome = watch.follow(psutil.Process(pid), receiver)
        finally:
            exit_code = _end(pid)
    return watch.completed(outcome or _death(exit_code))


class _Watch:
    """The parent's side: it listens to the child and holds it to its limits."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._times: dict[str, float] = {}
        self._inherited_bytes: int | None = None
        self._trace: list[Progress] = []

    def follow(self, child: psutil.Process, pipe: Connection) -> Outcome | None:
        """None when the child died without an answer."""
        with suppress(psutil.NoSuchProcess):
            while True:
                # A child forked by another thread may hold this pipe open, so EOF is not enough.
                dead = child.status() == psutil.STATUS_ZOMBIE
                if pipe.poll(_POLL_SECONDS):
                    try:
                        kind, value = pipe.recv()
                    except (EOFError, OSError):
                        break
                    if kind == "outcome":
                        return value
                    if kind == "progress":
                        self._trace.append(value)
                        if self._settings.on_progress:
                            self._settings.on_progress(value)
                    elif kind == "memory":
                        self._inherited_bytes = value
                    else:
                        self._times[kind] = value
                elif dead:
                    break
                if not dead and (breach := self._breach(child, pipe)):
                    self._times["ended"] = time.monotonic()
                    return breach
        self._times["ended"] = time.monotonic()
        return None

    def _breach(self, child: psutil.Process, pipe: Connection) -> Outcome | None:
        megabytes, seconds = self._settings.memory_limit_mb, self._settings.time_limit
        if megabytes is not None and self._inherited_bytes is not None:
            with suppress(psutil.ZombieProcess):
                if child.memory_info().rss - self._inherited_bytes > megabytes * 2**20:
                    message = f"Stopped, as it needed more than {megabytes:g} MB."
                    return Outcome(status="out_of_memory", message=message)
        if seconds is not None and "started" in self._times and "stopped" not in self._times:
            spent = time.monotonic() - self._times["started"]
            # An unread message may be the answer, if it is this process that was held up.
            if spent > seconds + max(GRACE_SECONDS, GRACE_SHARE * seconds) and not pipe.poll():
                message = f"Stopped after {spent:.1f} s, as it overran its limit of {seconds:g} s."
                return Outcome(status="time_limit", message=message)
        return None

    def completed(self, outcome: Outcome) -> Outcome:
        ended = self._times["ended"]
        solve_seconds = self._times.get("stopped", ended) - self._times.get("started", ended)
        return replace(
            outcome,
            solve_seconds=solve_seconds,
            build_seconds=max(ended - self._times.get("began", ended) - solve_seconds, 0.0),
            trace=tuple(self._trace),
        )


def _open_log(settings: Settings) -> int:
    try:
        path = settings.log_path or os.devnull
        return os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666)
    except OSError as error:
        raise InputError(f"Cannot write the log {settings.log_path}: {error.strerror}.") from error


def _end(pid: int) -> int:
    """The child's exit code. Waiting for it is what adds its peak memory to RUSAGE_CHILDREN."""
    with suppress(ProcessLookupError):
        os.kill(pid, signal.SIGKILL)
    try:
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    except ChildProcessError:  # the caller ignores SIGCHLD
        return 0


def _death(exit_code: int) -> Outcome:
    if exit_code == -signal.SIGKILL:
        return Outcome(status="out_of_memory", message="Killed, as the kernel does for memory.")
    if exit_code < 0:
        return Outcome(status="error", message=f"Crashed: {signal.strsignal(-exit_code)}.")
    return Outcome(status="error", message=f"Exited with code {exit_code} and no answer.")


def _be_child(
    work: Callable[[Reporter], Outcome], pipe: Connection, log: int, parent: int
) -> NoReturn:
    try:
        _detach(log, parent)
        pipe.send(("memory", psutil.Process().memory_info().rss))
        pipe.send(("began", time.monotonic()))
        try:
            outcome = work(Reporter(pipe))
        except BaseException as error:  # a panic in Rust is no Exception
            with suppress(OSError):
                traceback.print_exc()
            status: Status = "out_of_memory" if isinstance(error, MemoryError) else "error"
            outcome = Outcome(status=status, message=f"{type(error).__name__}: {error}")
        with suppress(OSError):
            sys.stdout.flush()
        ctypes.CDLL(None).fflush(None)
        pipe.send(("ended", time.monotonic()))
        pipe.send(("outcome", outcome))
    finally:
        os._exit(0)  # never return into the caller's code, nor run its exit handlers


def _detach(log: int, parent: int) -> None:
    """Leave the parent's handlers and streams behind, but not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C by killing us
    settle_child(parent, log)
    # A notebook's streams bypass the descriptors. The old ones are kept, or they would flush.
    _inherited_streams.extend([sys.stdout, sys.stderr])
    sys.stdout = sys.stderr = open(1, "w", 1, "utf-8", "replace", closefd=False)  # noqa: SIM115
    faulthandler.enable(sys.stderr, all_threads=False)
