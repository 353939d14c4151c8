"""What to make of a job that sbatch refuses.

Sites word their refusals freely, so the text is only passed on. A refusal is waited out if the
state of the cluster may explain it, and is otherwise tried a few more times.
"""

import getpass
import shlex
import time
from contextlib import suppress

from obct.runtime.plurals import counted
from obct.site.limits import is_closed
from obct.site.slurm import SlurmError, accounting, ask
from obct.site.target import Target

_PAUSES = (0.5, 1, 2, 4)  # between tries, in polling intervals
_LONGEST_INTERVAL_SECONDS = 10  # so that the tries take under two minutes
TRIES = len(_PAUSES) + 1


class Patience:
    """Counts the tries in a row that Slurm refused for no reason that will pass."""

    def __init__(self, interval_seconds: float) -> None:
        self._interval = min(max(interval_seconds, 1), _LONGEST_INTERVAL_SECONDS)
        self._refusals = 0
        self._next_try = 0.0

    @property
    def is_last_try(self) -> bool:
        return self._refusals >= len(_PAUSES)

    @property
    def seconds_to_next_try(self) -> float:
        return max(self._next_try - time.monotonic(), 0)

    def reset(self) -> None:
        self._refusals = 0

    def pause(self, counts: bool) -> None:
        pause = _PAUSES[self._refusals] if counts else _PAUSES[0]
        self._refusals = self._refusals + 1 if counts else 0
        self._next_try = time.monotonic() + pause * self._interval


def passing_cause(target: Target, queued: int) -> str:
    """Why a refusal may end by itself, if it may. The user has `queued` unfinished jobs."""
    if queued:
        return f"your quota may be full, with {counted(queued, 'job')} in the queue"
    return "the partition takes no jobs at present" if is_closed(target) else ""


def advice(target: Target) -> str:
    """The settings to look at. At most sites that refuse a first job, it lacks an account."""
    chosen = f"is {target.account}" if target.account else "is not set, so your default applies"
    text = "Check the site settings in the profile, such as slurm/config.yaml."
    text += f" slurm_account {chosen}."
    with suppress(SlurmError):
        where = [f"cluster={target.cluster}"] if target.cluster not in ("", "all") else []
        rows = accounting("associations", f"user={getpass.getuser()}", *where, "format=Account")
        if accounts := sorted({account for account, *_ in rows}):
            text += f" Your accounts are: {', '.join(accounts)}."
    if not target.memory_is_per_cpu:
        text += " If your site forbids --mem, set mem_mb_per_cpu."
    return text


def try_request(target: Target, minutes: int, memory_mb: int) -> None:
    """Raises what sbatch would answer to such a job, and submits nothing."""
    memory = target.memory_resources(memory_mb)
    options = {
        "partition": target.partition,
        "account": target.account,
        "qos": target.qos,
        "clusters": target.cluster,
        "time": minutes,
        "ntasks": 1,
        "cpus-per-task": target.cpus,
        "mem-per-cpu": memory.get("mem_mb_per_cpu"),
        "mem": None if target.memory_is_per_cpu else memory_mb,
    }
    given = shlex.join(f"--{name}={value}" for name, value in options.items() if value)
    command = f"exec sbatch --test-only {given} {target.options} --wrap=true"
    ask("sh", "-c", command, cluster=target.cluster)


def accepting_partitions(target: Target, minutes: int, memory_mb: int) -> list[str]:
    """The target's partitions, without those whose naming has such a job refused."""
    found: list[str] = []
    for name in target.partition.split(","):
        with suppress(SlurmError):
            try_request(target._replace(partition=",".join([*found, name])), minutes, memory_mb)
            found.append(name)
    return found
