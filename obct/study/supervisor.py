"""Run a job's solves, and decide whether each one's ending is a record or a reason to retry."""

import math
import platform
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import psutil

from obct import __version__
from obct.data.prepared import Prepared
from obct.errors import InputError, LicenceBusyError, LicenceError, ObctError
from obct.methods import find_method
from obct.milo.solvers import licence_wait_seconds
from obct.records.keys import Key, data_key, revision_key
from obct.records.schema import COLUMNS, FAILED, FORMAT_VERSION
from obct.records.store import Store
from obct.runtime.atomic import write_json
from obct.runtime.child import Ending, supervised
from obct.runtime.locks import is_locked, locked
from obct.runtime.machine import cpu_name
from obct.site.slurm import held_memory_mb
from obct.study import resources, worker
from obct.study.attempts import Attempts
from obct.study.grid import Solve, changed_meanwhile
from obct.study.plan import Plan

_CANCELLING = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
T = TypeVar("T")


class AttemptError(ObctError):
    """This attempt left no record, and the workflow may make another."""


def run_job(plan: Plan, job: str) -> None:
    """Solve one after another. A failed attempt is raised once the others have had a turn."""
    for number in _CANCELLING:
        signal.signal(number, signal.default_int_handler)
    store, failures = Store(plan.folder), []
    # A job that an earlier run left in the queue may no longer be in the plan.
    for solve in plan.jobs.get(job, ()):
        if solve.revision != revision_key(solve.runs, solve.settings.get("warm_start")):
            raise changed_meanwhile(str(solve))
        data = Prepared.load(Path(solve.data))
        key, attempts = solve.key(data_key(data)), Attempts(plan.folder, solve)
        attempts.lock.parent.mkdir(parents=True, exist_ok=True)
        if is_locked(attempts.lock):
            print(f"Waiting for another job, which is solving {solve}.", flush=True)
        with locked(attempts.lock):
            store.refresh()
            found = store.records(solve.slot).get(key)
            if found and found.stat().st_mtime_ns != plan.replaced.get(solve.slot):
                continue
            try:
                _Supervisor(plan, store, solve, data, key, attempts).leave_record()
            except AttemptError as error:
                failures.append(str(error))
    if failures:
        raise AttemptError("\n".join(failures))


@dataclass
class _Supervisor:
    plan: Plan
    store: Store
    solve: Solve
    data: Prepared
    key: Key
    attempts: Attempts

    @property
    def log(self) -> Path:
        return self.store.path(self.solve.slot, self.key).with_suffix(".log")

    def say(self, text: str) -> None:
        self.log.parent.mkdir(parents=True, exist_ok=True)
        with self.log.open("a") as log:
            log.write(f"obct {time.strftime('%Y-%m-%d %H:%M:%S')}: {text.strip()}\n")

    def announce(self, text: str) -> None:
        """Also where Snakemake runs, or in Slurm's log."""
        self.say(text)
        print(text, flush=True)

    def memory_mb(self) -> float:
        """A site may give a job more or less than it asked for."""
        planned, held = self.plan.request([self.solve]).memory_mb, held_memory_mb()
        # A local run may be inside a job too, and then keeps to max_memory_mb.
        job_mb = held if held and (self.plan.site or held < planned) else planned
        return min(resources.usable_mb(job_mb), 0.9 * psutil.virtual_memory().total / 2**20)

    def leave_record(self) -> None:
        """Or raise. Only the last attempt records a crash or a lack of memory."""
        # A local solve gets all of the memory at once, so a second attempt could do no better.
        most = self.plan.config["attempts"] if self.plan.site else 1
        failures = self.attempts.failures() if most > 1 else []
        findings = failures[-1] if len(failures) >= most else self.attempt(most - len(failures))
        solve, method = self.solve, find_method(self.solve.runs)
        about = {
            name: solve.settings.get(name) for name in ("solver", "solver_preset", "time_limit")
        }
        about |= {"family": method.family, "exact": method.exact, "revision": solve.revision}
        about |= {"cpu": cpu_name(), "host": platform.node(), "obct_version": __version__}
        about |= {"format_version": FORMAT_VERSION, "fingerprint": {"source": self.plan.source}}
        blank = dict.fromkeys(COLUMNS) | {"message": "", "trace": [], "constraints": []}
        self.store.write(solve.slot, self.key, blank | solve.labels(self.key) | about | findings)
        self.say(f"{findings['status']}. {findings.get('message', '')}")
        for note in self.attempts.notes():
            note.unlink(missing_ok=True)

    def attempt(self, attempts_left: int) -> dict[str, Any]:
        plan, solve, data, start = self.plan, self.solve, self.data, self.earlier_tree()
        memory_mb = self.memory_mb()
        growth_mb = max(memory_mb - psutil.Process().memory_info().rss / 2**20, memory_mb / 2)
        wall = 60 * (plan.limits(plan.solves).minutes or math.inf) - resources.START_SECONDS
        seconds = min(resources.deadline_seconds(solve, plan.shape(solve)), wall)

        def run() -> Ending:
            def work() -> dict[str, Any]:
                return worker.run(solve, data, start, memory_mb, self.log)

            ending = supervised(work, self.log, growth_mb, seconds)
            # These say nothing about the method: a licence, a disk, a cancellation.
            if isinstance(ending.value, LicenceError | InputError | OSError | KeyboardInterrupt):
                raise ending.value
            if ending.how == "died" and -ending.value in _CANCELLING:
                raise KeyboardInterrupt
            return ending

        note = self.attempts.begin()
        try:
            self.say(f"{solve}, with {memory_mb:.0f} MB.")
            ending = with_licence(run, self.announce)
            if ending.how == "returned":
                findings = ending.value
            elif ending.how == "overrun":
                findings = worker.overrun(solve, data, ending.seconds)
            else:
                findings = dict(zip(("status", "message"), ending.failure(memory_mb), strict=True))
            if findings["status"] in FAILED:
                time.sleep(0.5)  # a cancellation may reach a solver before it reaches this process
        except (ObctError, KeyboardInterrupt) as error:
            self.say(str(error) or "Cancelled.")
            raise
        finally:
            note.unlink(missing_ok=True)
        if attempts_left > 1 and (findings["status"] == "out_of_memory" or ending.how == "died"):
            write_json(note, {name: findings.get(name, "") for name in ("status", "message")})
            self.say(reason := f"{findings['status']}. {findings.get('message', '')}")
            raise AttemptError(f"{reason} See {self.log}.")
        return findings | {"peak_memory_mb": ending.peak_memory_mb}

    def earlier_tree(self) -> dict[str, Any] | None:
        """Of the link before this one in a chain."""
        if not self.solve.previous:
            return None
        slot, settings = self.solve.previous
        if (record := self.store.read(slot, self.key._replace(settings=settings))) is None:
            raise AttemptError(f"{self.solve} waits for the tree of {slot}.")
        return record["tree"]


def with_licence(run: Callable[[], T], say: Callable[[str], None]) -> T:
    """Try again for as long as the licence is busy, up to OBCT_LICENCE_WAIT."""
    give_up, pause = time.monotonic() + licence_wait_seconds(), 1.0
    while True:
        try:
            return run()
        except LicenceBusyError as error:
            if time.monotonic() + pause > give_up:
                raise
            say(f"{error} Trying again in {pause:.0f} s.")
        time.sleep(pause)
        pause = min(2 * pause, 60)
