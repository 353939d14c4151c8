"""The incumbent and bound over time, as a solver's callbacks report them."""

import time
from collections.abc import Callable

from obct.problem import Progress

_INFINITE = 1e19  # solvers stand in 1e20 or 1e100 for "none yet"


class Trace:
    def __init__(self, on_progress: Callable[[Progress], None] | None) -> None:
        self.steps: list[Progress] = []
        self._on_progress = on_progress
        self._started = time.perf_counter()
        self._reported = 0.0

    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def note(self, objective: float, bound: float, final: bool = False) -> None:
        incumbent = objective if abs(objective) < _INFINITE else None
        now = Progress(self.seconds(), incumbent, max(min(bound, objective, _INFINITE), -_INFINITE))
        last = self.steps[-1] if self.steps else None
        # The bound creeps at every node; a step per 2% of the time keeps a record small.
        if (
            final
            or last is None
            or now.objective != last.objective
            or (now.bound != last.bound and now.seconds > 1.02 * last.seconds + 0.01)
        ):
            self.steps.append(now)
        if self._on_progress and (final or now.seconds > self._reported + 0.2):
            self._reported = now.seconds
            self._on_progress(now)
