"""Solve in a supervised child, so that a crash, an overrun or a lack of memory is an Outcome."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from obct.problem import Progress, Settings
from obct.result import Outcome
from obct.runtime import child

GRACE_SECONDS = 2.0
GRACE_SHARE = 0.05


class Reporter:
    """How a baseline says what it is doing."""

    def __init__(self, time_limit: float | None, progress: Callable[[Progress], None]) -> None:
        self._limit = time_limit or math.inf
        self.progress = progress
        self.solve_seconds = 0.0

    @contextmanager
    def solving(self) -> Iterator[None]:
        """The part that is timed and limited. All else counts as building."""
        with child.deadline(self._limit + max(GRACE_SECONDS, GRACE_SHARE * self._limit)):
            started = time.monotonic()
            try:
                yield
            finally:
                self.solve_seconds = time.monotonic() - started


def run_isolated(work: Callable[[Reporter], Outcome], settings: Settings) -> Outcome:
    """What `work` returns, or why it did not, with the times and the trace filled in."""
    trace: list[Progress] = []

    def note(step: Progress) -> None:
        trace.append(step)
        if settings.on_progress:
            settings.on_progress(step)

    def timed(progress: Callable[[Progress], None]) -> Outcome:
        began, reporter = time.monotonic(), Reporter(settings.time_limit, progress)
        outcome = work(reporter)
        building = time.monotonic() - began - reporter.solve_seconds
        return replace(outcome, solve_seconds=reporter.solve_seconds, build_seconds=building)

    if child.is_supervised():  # as in a study, whose supervisor then sees to the limits
        return replace(timed(note), trace=tuple(trace))
    memory_mb = settings.memory_limit_mb or math.inf
    ending = child.supervised(
        lambda: timed(child.send), settings.log_path, memory_mb, on_message=note
    )
    if ending.how == "returned":
        return replace(ending.value, trace=tuple(trace))
    if ending.how == "overrun":
        overran = f"as it overran its limit of {settings.time_limit:g} s"
        outcome = Outcome(
            status="time_limit", message=f"Stopped after {ending.seconds:.1f} s, {overran}."
        )
    else:
        status, message = ending.failure(memory_mb)
        outcome = Outcome(status=status, message=message)
    return replace(outcome, solve_seconds=ending.seconds, trace=tuple(trace))
