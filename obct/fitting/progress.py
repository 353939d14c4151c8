"""A line on standard error that shows that a long solve is alive."""

import _thread
import shutil
import sys
import threading
import time
from dataclasses import replace

from obct.fitting.evaluation import METRIC_NAMES
from obct.methods import find_method
from obct.problem import Problem, Progress, Settings
from obct.runtime.plurals import counted
from obct.scoring.objectives import in_units

_UNITS = (("year", 31_557_600), ("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))


class ProgressLine:
    """Redrawn in place on a terminal or in a notebook; in a log, a new line now and then."""

    def __init__(self, enabled: bool = True) -> None:
        self.stage = ""
        self._enabled = enabled and sys.stderr is not None
        self._live = self._enabled and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        self._method = ""
        self._problem: Problem | None = None
        self._latest: Progress | None = None
        self._share: float | None = None
        self._may_compile = True
        self._started = time.monotonic()
        self._due = self._started + (1 if self._live else 10)
        self._drawn = 0
        self._lock = threading.Lock()
        self._finished = threading.Event()

    def __enter__(self) -> "ProgressLine":
        if self._enabled:  # nobody waits for it to start or to end, as a small fit would feel that
            _thread.start_new_thread(self._tick, ())
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._finished.set()
        if self._drawn:
            print("\r" + " " * self._drawn, end="\r", file=sys.stderr, flush=True)

    def begin(self, method: str) -> None:
        self._may_compile = not self._method and find_method(method).warm_up is not None
        self._method, self._latest, self._share = method, None, None

    def follow(self, problem: Problem, method: str, settings: Settings) -> Settings:
        """The settings under which a solve reports to this line."""
        self.begin(method)
        self._problem = problem
        return replace(settings, on_progress=self._update, on_share_done=self._update_share)

    def heartbeat(self) -> None:
        self._may_compile = False
        if self._enabled:  # from here too, since some solvers never let the clock's thread run
            self._draw()

    def _update(self, step: Progress) -> None:
        self._latest = step
        self.heartbeat()

    def _update_share(self, share: float) -> None:
        self._share = share

    def _tick(self) -> None:
        while not self._finished.wait(0.25):
            self._draw()

    def _draw(self) -> None:
        with self._lock:
            now = time.monotonic()
            if now < self._due or self._finished.is_set():
                return
            self._due = now + (0.2 if self._live else 30)
            text = f"{now - self._started:.0f} s: {self._state()}"
            if self._live:
                text = text[: shutil.get_terminal_size().columns - 1]
                print("\r" + text.ljust(self._drawn), end="", file=sys.stderr, flush=True)
                self._drawn = len(text)
            else:
                print(text, file=sys.stderr, flush=True)

    def _state(self) -> str:
        step, problem, share = self._latest, self._problem, self._share
        if not self._method:
            state = "" if self.stage else "preparing the data"
        elif step is None or problem is None:
            state = (
                self._method + " (its first use compiles for up to a minute)" * self._may_compile
            )
        else:
            state = f"{self._method}, {_figures(problem, step)}"
            if share is not None:
                state += f", {percentage(share)} searched"
        return ", ".join(filter(None, [self.stage, state])) + "; Ctrl-C stops"


def _figures(problem: Problem, step: Progress) -> str:
    name, best, bound = "objective" if problem.split_penalty else "errors", *step[1:]
    if problem.metric != "accuracy" and not problem.split_penalty:
        name, bound = METRIC_NAMES[problem.metric], in_units(problem, bound)
        best = None if best is None else in_units(problem, best)
    return f"{name}: {'no tree yet' if best is None else f'best {best:.6g}'}, bound {bound:.6g}"


def percentage(share: float) -> str:
    """Never rounded up to 100%, and with two digits however small it is."""
    return f"{int(100 * share)}%" if share >= 0.1 else f"{100 * share:.2g}%"


def duration(seconds: float) -> str:
    """A rough length of time, such as "3 hours"."""
    name, length = next((unit for unit in _UNITS if seconds >= 2 * unit[1]), _UNITS[-1])
    count = max(round(float(f"{seconds / length:.2g}")), 1)
    return "a million years or more" if count >= 10**6 else counted(count, name)
