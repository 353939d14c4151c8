"""Telling the user what a study waits for."""

import os
import re
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from obct.runtime.plurals import counted
from obct.site.slurm import NoSlurmError, QueuedJob, SlurmError, listed_jobs, patiently

LONGEST_SILENCE_SECONDS = 180
# A job with one of these reasons waits for its turn. Any other reason is a policy of the site.
_TURNS = frozenset({"None", "Priority", "Resources", "BeginTime", "Prolog", "Cleaning"})
_ANY_POLICY = (
    "None of your jobs runs, so this may not pass by itself. Check the site settings in the "
    "profile, or ask your site about this reason."
)
# More exact advice for a few policies. The warning itself does not depend on this list.
_ADVICE = {
    "PartitionTimeLimit|MaxWall": "It asks for more time than the site allows. Stop Snakemake "
    "with Ctrl-C and start it again, which cuts the jobs to the present limits.",
    "Held|held": "It is held until `scontrol release`.",
    "PartitionDown|PartitionInactive": "The partition starts no jobs at present.",
    "ReqNodeNotAvail": "The nodes that could run it are down or reserved.",
}


class Voice:
    """Says each thing once, and yet never stays silent for long."""

    def __init__(
        self, say: Callable[[str], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._say, self._clock = say, clock
        self._topics: set[str] = set()
        self._moved = self._spoke = clock()

    def note_progress(self) -> None:
        self._moved = self._spoke = self._clock()

    def say_once(self, topic: str, message: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self._say(message)

    def break_silence(self, state: Iterable[str]) -> None:
        if (now := self._clock()) - self._spoke >= LONGEST_SILENCE_SECONDS:
            self._spoke = now
            span = counted(round((now - self._moved) / 60), "minute")
            self._say("\n".join([f"No job has been submitted or has ended for {span}.", *state]))


def other_jobs(listed: Iterable[QueuedJob], own_job: str | None) -> list[QueuedJob]:
    """The user's unfinished jobs. One that the caller runs in will not end to make room."""
    return [job for job in listed if job.is_unfinished and job.id != own_job]


def obstacles(jobs: Collection[QueuedJob], queue: Collection[QueuedJob]) -> dict[str, str]:
    """Advice for each reason that may hold one of `jobs` for ever. `queue` has all the user's."""
    in_general = "" if any(job.is_running for job in queue) else _ANY_POLICY
    found = {}
    for reason in {job.reason for job in jobs if job.state == "PENDING"} - _TURNS:
        exact = (advice for words, advice in _ADVICE.items() if re.search(words, reason))
        found[reason] = next(exact, in_general)
    return {reason: advice for reason, advice in found.items() if advice}


def summary(jobs: Collection[QueuedJob], queue: Collection[QueuedJob]) -> list[str]:
    waiting, advice = defaultdict(list), obstacles(jobs, queue)
    for job in jobs:
        if not job.is_running:
            waiting[job.reason if job.state == "PENDING" else job.state].append(job.id)
    count = sum(map(len, waiting.values()))
    lines = [f"Slurm jobs: {len(jobs) - count} running, {count} waiting"] if jobs else []
    for reason, ids in sorted(waiting.items()):
        line = f"  {reason}: {len(ids)}, such as job {ids[0]}. {advice.get(reason, '')}"
        lines.append(line.rstrip())
    return lines


def queue_summary(folder: Path, cluster: str = "") -> list[str]:
    """Of the unfinished jobs that write under `folder`."""
    try:
        queue = other_jobs(patiently(lambda: listed_jobs(cluster)), os.environ.get("SLURM_JOB_ID"))
    except NoSlurmError:
        return []
    except SlurmError as error:
        return [f"Slurm does not answer: {error}"]
    places = {Path(os.path.abspath(folder)), folder.resolve()}
    return summary([j for j in queue if not places.isdisjoint(Path(j.output).parents)], queue)
