"""Make one attempt at a solve, and decide whether its ending is a record or a reason to retry."""

import os
import signal
import time
from collections.abc import Callable
from typing import Any

import psutil

from obct.errors import InputError, LicenceBusyError, LicenceError, ObctError
from obct.records.schema import FAILED, new_record
from obct.runtime.atomic import write_json
from obct.study.attempts import Attempts
from obct.study.containment import Ending, contained
from obct.study.job import Job
from obct.study.resources import LICENCE_WAIT_SECONDS

_THREAD_LIMITS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR", "RAYON")
_CANCELLING = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)


class AttemptError(ObctError):
    """This attempt left no record, and the workflow may make another."""


def supervise(job: Job, memory_mb: float, seconds: float, most_attempts: int = 1) -> None:
    """Leave the job's record, or raise. Only the last attempt records a crash or lack of memory."""
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_LIMITS})
    for number in _CANCELLING:
        signal.signal(number, signal.default_int_handler)
    memory_mb = min(memory_mb, 0.9 * psutil.virtual_memory().total / 2**20)
    attempts = Attempts(job)
    with attempts.exclusively():
        if not attempts.spare.exists():
            attempts.publish_log()
            failures = attempts.failures() if most_attempts > 1 else []
            if len(failures) >= most_attempts:
                findings = failures[-1]
            else:
                is_last = len(failures) + 1 == most_attempts
                findings = _attempt(attempts, memory_mb, seconds, is_last)
            write_json(attempts.spare, new_record(job, **findings))
            _log(attempts, f"{findings['status']}. {findings.get('message', '')}")
        attempts.publish()


def _attempt(attempts: Attempts, memory_mb: float, seconds: float, is_last: bool) -> dict[str, Any]:
    job = attempts.job

    def run(work: Callable[[Any], dict[str, Any]], memory_mb: float) -> Ending:
        def in_child() -> dict[str, Any]:
            from obct.study import worker

            return work(worker)

        return contained(in_child, attempts.log, memory_mb, seconds)

    note = attempts.begin()
    try:
        _log(attempts, f"{job.method} on {job.dataset}, with {memory_mb:.0f} MB.")
        ending = _with_licence(
            attempts,
            lambda: run(lambda worker: worker.run(job, memory_mb, attempts.log), memory_mb),
        )
        peak = {"peak_memory_mb": ending.peak_memory_mb}
        if ending.how == "overrun":
            spent = ending.seconds
            ending = run(lambda worker: worker.overrun(job, spent), float("inf"))
        findings = _findings(ending, memory_mb) | peak
        if findings["status"] in FAILED:
            # A cancellation may reach a solver before it reaches this process.
            time.sleep(0.5)
    except (ObctError, KeyboardInterrupt) as error:
        _log(attempts, str(error) or "Cancelled.")
        raise
    finally:
        note.unlink(missing_ok=True)
    if not is_last and (findings["status"] == "out_of_memory" or ending.how == "signal"):
        write_json(note, {key: findings.get(key, "") for key in ("status", "message")})
        reason = f"{findings['status']}. {findings.get('message', '')}"
        _log(attempts, reason)
        raise AttemptError(f"{reason} See {job.log}.")
    return findings


def _with_licence(attempts: Attempts, run: Callable[[], Ending]) -> Ending:
    give_up = time.monotonic() + float(os.environ.get("OBCT_LICENCE_WAIT", LICENCE_WAIT_SECONDS))
    pause = 1.0
    while isinstance((ending := run()).value, LicenceBusyError):
        if time.monotonic() + pause > give_up:
            break
        _log(attempts, f"{ending.value} Trying again in {pause:.0f} s.")
        time.sleep(pause)
        pause = min(2 * pause, 60)
    return ending


def _findings(ending: Ending, memory_mb: float) -> dict[str, Any]:
    """Raises for whatever says nothing about the method: a licence, a disk, a cancellation."""
    value = ending.value
    if ending.how == "returned":
        return value
    if isinstance(value, LicenceError | InputError | OSError | KeyboardInterrupt):
        raise value
    if ending.how == "memory" or isinstance(value, MemoryError):
        message = str(value or "") or f"The solve needed more than {memory_mb:.0f} MB."
        return {"status": "out_of_memory", "message": message}
    if ending.how != "signal":
        return {"status": "error", "message": f"{type(value).__name__}: {value}"}
    if value in _CANCELLING:
        raise KeyboardInterrupt
    if value == signal.SIGKILL:
        return {"status": "out_of_memory", "message": "Killed, as the kernel does for memory."}
    cause = signal.Signals(value).name if value else "an exit without an answer"
    return {"status": "error", "message": f"The solve crashed with {cause}."}


def _log(attempts: Attempts, text: str) -> None:
    with attempts.log.open("a") as log:
        log.write(f"obct {time.strftime('%Y-%m-%d %H:%M:%S')}: {text.strip()}\n")
