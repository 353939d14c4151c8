"""Running compiled code so that the clock and Ctrl-C can stop it."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import TypeVar

from obct.search.state import INTERRUPTED, OUT_OF_TIME, TIME_FOR_BOUND, Request

Answer = TypeVar("Answer")
_TICK_SECONDS = 0.5


def supervise(
    request: Request,
    task: Callable[[], Answer],
    on_tick: Callable[[], None],
    deadline: float,
    time_for_bound: float = math.inf,
) -> Answer:
    """Run `task` on another thread, while this one waits and so can take signals."""
    alarms = {TIME_FOR_BOUND: time_for_bound, OUT_OF_TIME: deadline}
    answer: Future[Answer] = Future()

    def work() -> None:
        try:
            answer.set_result(task())
        except BaseException as error:
            answer.set_exception(error)

    worker = threading.Thread(target=work, name="obct-search", daemon=True)
    try:
        worker.start()
        while True:
            now = time.perf_counter()
            for reason, due in alarms.items():
                if due <= now and request.stop < reason:
                    request.stop = reason
            wait = min([_TICK_SECONDS, *(due - now for due in alarms.values() if due > now)])
            with suppress(TimeoutError):
                answer.exception(wait)
                break
            if time.perf_counter() < deadline:
                on_tick()
    except BaseException:
        request.stop = INTERRUPTED
        if worker.ident is not None:
            answer.exception()  # waits until the kernels have let go of their memory
        raise
    return answer.result()
