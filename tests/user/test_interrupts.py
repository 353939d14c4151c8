import signal
import time
from contextlib import suppress

import pytest

from obct.fitting.interrupts import insistent_interrupts


@pytest.mark.parametrize("naps", [0, 600])
def test_a_swallowed_ctrl_c_still_stops_the_fit(naps):
    taken = 0
    with pytest.raises(KeyboardInterrupt), insistent_interrupts():
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        while taken < naps:
            time.sleep(0.1)
            taken += 1
    assert taken < 600
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
