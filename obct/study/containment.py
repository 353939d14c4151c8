"""Run a function in a child process that may crash, overrun or outgrow its memory."""

import os
import pickle
import select
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NoReturn

import psutil

from obct.runtime.forking import settle_child

_POLL_SECONDS = 0.1


@dataclass(frozen=True)
class Ending:
    how: Literal["returned", "raised", "signal", "memory", "overrun"]
    value: Any  # the result, the exception or the signal's number
    seconds: float
    peak_memory_mb: float


def contained(work: Callable[[], Any], log: Path, memory_mb: float, seconds: float) -> Ending:
    """Run `work` with its output in `log`, and stop it once it is past either limit."""
    started = time.monotonic()
    reading, writing = os.pipe()
    sys.stdout.flush()
    parent, pid = os.getpid(), os.fork()
    if pid == 0:
        os.close(reading)
        _child(work, log, writing, parent)
    os.close(writing)

    child, reply = psutil.Process(pid), b""
    stopped: Literal["memory", "overrun"] | None = None
    try:
        while stopped is None:
            if select.select([reading], [], [], _POLL_SECONDS)[0]:
                if not (chunk := os.read(reading, 2**20)):
                    break
                reply += chunk
            elif child.status() == psutil.STATUS_ZOMBIE:
                break
            elif _memory_mb(child) > memory_mb:
                stopped = "memory"
            elif time.monotonic() - started > seconds:
                stopped = "overrun"
    finally:
        os.close(reading)
        for process in _family(child):
            with suppress(psutil.Error):
                process.kill()
        _, status, usage = os.wait4(pid, 0)

    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    try:
        how, value = (stopped, None) if stopped else pickle.loads(reply)
    except (EOFError, pickle.UnpicklingError):
        how, value = "signal", os.WTERMSIG(status) if os.WIFSIGNALED(status) else 0
    return Ending(how, value, time.monotonic() - started, round(peak_mb, 1))


def _child(work: Callable[[], Any], log: Path, pipe: int, parent: int) -> NoReturn:
    try:
        settle_child(parent, os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o666))
        try:
            reply = pickle.dumps(("returned", work()))
        except BaseException as error:
            with suppress(OSError):
                traceback.print_exc()
            reply = _portable(error)
        with suppress(OSError):
            sys.stdout.flush()
        with os.fdopen(pipe, "wb") as stream:
            stream.write(reply)
    finally:
        os._exit(0)


def _portable(error: BaseException) -> bytes:
    try:
        reply = pickle.dumps(("raised", error))
        pickle.loads(reply)
    except Exception:
        return pickle.dumps(("raised", RuntimeError(f"{type(error).__name__}: {error}")))
    return reply


def _family(process: psutil.Process) -> list[psutil.Process]:
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return [process]


def _memory_mb(child: psutil.Process) -> float:
    total = 0
    for process in _family(child):
        with suppress(psutil.Error):
            # A forked descendant shares most of its pages with the child.
            total += (
                process.memory_info().rss if process == child else process.memory_full_info().uss
            )
    return total / 2**20
