"""Make one Ctrl-C enough."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE_SECONDS = 1.5


@contextmanager
def insistent_interrupts() -> Iterator[None]:
    """Raise KeyboardInterrupt again if it gets lost, as in a finaliser while Numba compiles."""
    in_main = threading.current_thread() is threading.main_thread()
    if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed, finished, insisting = False, threading.Event(), threading.Lock()

    def on_interrupt(*_: object) -> None:
        nonlocal pressed
        if not pressed:
            pressed = True
            _thread.start_new_thread(insist, ())  # a Thread takes locks that a handler must not
        if not finished.is_set():
            raise KeyboardInterrupt

    def insist() -> None:
        with insisting:
            while not finished.wait(_PATIENCE_SECONDS):
                _thread.interrupt_main()

    try:
        signal.signal(signal.SIGINT, on_interrupt)
        yield
    finally:
        finished.set()
        with insisting:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
