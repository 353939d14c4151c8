"""The first steps of a forked child that its parent watches."""

import ctypes
import os
import signal
import sys

_PR_SET_PDEATHSIG = 1


def settle_child(parent: int, log: int) -> None:
    """Write to the descriptor `log`, drop the parent's SIGTERM handler, and never outlive it."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:  # it died before the request above
        os._exit(1)
    os.dup2(log, 1)
    os.dup2(log, 2)
