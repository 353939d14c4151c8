"""How many threads a fit may use."""

import math
import os
from contextlib import suppress
from numbers import Integral
from pathlib import Path

from obct.errors import InputError

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def threads_for(jobs: int | None) -> int:
    """As in scikit-learn: None is one, -1 every core, -2 all but one, and so on."""
    if jobs is None:
        return 1
    if isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs == 0:
        raise InputError(
            f"n_jobs (--jobs) must be a number of threads, or -1 for every core, not {jobs!r}."
        )
    return int(jobs) if jobs > 0 else max(usable_cores() + 1 + int(jobs), 1)


def usable_cores() -> int:
    """The cores that a scheduler or a container leaves to this process."""
    bound = hasattr(os, "sched_getaffinity")
    cores = len(os.sched_getaffinity(0)) if bound else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # no such file, or the quota is "max"
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    with suppress(KeyError, ValueError):  # not every cluster binds a job to its cores
        cores = min(cores, int(os.environ["SLURM_CPUS_PER_TASK"]))
    return max(cores, 1)
