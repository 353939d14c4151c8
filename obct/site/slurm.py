"""What Slurm knows of a study's jobs: which are queued and why, and how each one ended."""

import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from obct.errors import ObctError

# Names the folder of Slurm's logs that a job shares with its earlier submissions.
LOGS_VARIABLE = "OBCT_SLURM_LOGS"
FINAL_STATES = frozenset(
    {"COMPLETED", "CANCELLED", "PREEMPTED", "TIMEOUT", "DEADLINE"}
    | {"FAILED", "OUT_OF_MEMORY", "NODE_FAIL", "BOOT_FAIL"}
)
_PATIENCE_SECONDS = 120
_OUTAGE = re.compile(
    "Unable to contact slurm|Socket timed out|Zero Bytes were|standby mode|temporarily un"
    "|Connection (refused|reset|timed out)|Transport endpoint|Communication .* failure"
)
# What Slurm writes to the log of a job that it ends. The first match counts.
_LAST_WORDS = {
    "OUT_OF_MEMORY": r"Exceeded job memory limit|Detected \d+ oom.kill",
    "TIMEOUT": r"\*\*\* JOB .* DUE TO TIME LIMIT",
    "NODE_FAIL": r"\*\*\* JOB .* DUE TO NODE FAILURE",
    "PREEMPTED": r"\*\*\* JOB .* DUE TO (PREEMPTION|JOB REQUEUE)",
    "CANCELLED": r"\*\*\* JOB .* CANCELLED AT",
}
# Reasons for waiting that the passing of other jobs does not end.
_OBSTACLES = {
    "PartitionTimeLimit|MaxWall": "It asks for more time than the site allows. Stop Snakemake "
    "with Ctrl-C and start it again, which cuts the jobs to the present limits.",
    "Held|held": "It is held until `scontrol release`.",
    "PartitionDown|PartitionInactive": "The partition starts no jobs at present.",
    "ReqNodeNotAvail": "The nodes that could run it are down or reserved.",
    "PartitionConfig|PartitionNodeLimit|BadConstraints|Invalid|NotAllowed|not permitted"
    "|NeverSatisfied|MaxMemPerLimit|PerJob|PerNode": "It cannot start as submitted. Check the "
    "site settings in the profile.",
    "Minutes": "The account's allowance of computing time may be used up.",
}


class SlurmError(ObctError):
    """A Slurm command failed, or is not installed."""


class SlurmDownError(SlurmError):
    """The controller does not answer, so a later try may work."""


class QueuedJob(NamedTuple):
    id: str
    state: str
    reason: str
    output: str  # the first output of its Snakemake job; empty for another folder's job


def ask(*command: str, stdin: str = "") -> str:
    # A user's defaults for these commands would hide jobs and partitions.
    defaults = ("SQUEUE_", "SACCT_", "SINFO_")
    variables = {name: text for name, text in os.environ.items() if not name.startswith(defaults)}
    try:
        done = subprocess.run(
            command,
            input=stdin,
            capture_output=True,
            text=True,
            errors="replace",
            env=variables,
            timeout=_PATIENCE_SECONDS,
            start_new_session=True,  # Ctrl-C must not cut off an sbatch, whose job would be lost
        )
    except subprocess.TimeoutExpired:
        raise SlurmDownError(f"{command[0]} did not answer in {_PATIENCE_SECONDS} s") from None
    except OSError as error:
        raise SlurmError(f"{command[0]}: {error.strerror}") from None
    if done.returncode:
        message = "; ".join((done.stderr or done.stdout).strip().splitlines())
        raise (SlurmDownError if _OUTAGE.search(message) else SlurmError)(message)
    return done.stdout


def on_clusters(names: Collection[str]) -> list[str]:
    return [f"--clusters={','.join(sorted(names))}"] if names else []


def listed_jobs(clusters: Collection[str] = ()) -> list[QueuedJob]:
    """The user's jobs that the controller remembers, in hidden partitions too."""
    fields = "\x1f".join(["%i", "%T", "%r", "%k", "%Z"])
    options = ["--noheader", "--all", "--states=all", f"--user={os.getuid()}", f"--format={fields}"]
    lines = ask("squeue", *options, *on_clusters(clusters)).split("\n")
    rows = [line.split("\x1f") for line in lines if line.count("\x1f") == 4]
    here = {
        folder for folder in {row[4] for row in rows} if os.path.realpath(folder) == os.getcwd()
    }
    return [
        QueuedJob(job_id, state, reason, comment if folder in here else "")
        for job_id, state, reason, comment, folder in rows
    ]


def accounted_states(job_ids: Collection[str], clusters: Collection[str] = ()) -> dict[str, str]:
    """The final states that the accounting database holds, if there is one."""
    options = ["--noheader", "--allocations", "--parsable2", "--format=JobIDRaw,State"]
    with suppress(SlurmError):
        text = ask("sacct", *options, f"--jobs={','.join(job_ids)}", *on_clusters(clusters))
        # The first word alone, as in "CANCELLED by 1000".
        found = re.findall(r"^(\d+)\|(\w+)", text, re.MULTILINE)
        return {job_id: state for job_id, state in found if state in FINAL_STATES}
    return {}


def log_tail(log: Path) -> str:
    with suppress(OSError), log.open("rb") as file:
        file.seek(max(log.stat().st_size - 20_000, 0))
        return file.read().decode(errors="replace")
    return ""


def logged_state(log: Path) -> str | None:
    """Why Slurm ended a job, if it did. The log outlasts the controller's memory."""
    text = log_tail(log)
    return next((state for state, words in _LAST_WORDS.items() if re.search(words, text)), None)


def ending(job_id: str | None) -> Literal["interrupted", "out_of_memory", "failed"]:
    """How a job that vanished during a solve ended. An interruption is not the solve's fault."""
    if not job_id:
        return "failed"
    if job_id == os.environ.get("SLURM_JOB_ID"):  # requeued
        return "interrupted"
    logs = os.environ.get(LOGS_VARIABLE)
    state = logged_state(Path(logs, f"{job_id}.log")) if logs else None
    with suppress(SlurmError):
        state = state or next((job.state for job in listed_jobs() if job.id == job_id), None)
    state = state or accounted_states([job_id]).get(job_id, "FAILED")
    if state == "OUT_OF_MEMORY":
        return "out_of_memory"
    return "failed" if state in ("FAILED", "COMPLETED", "NODE_FAIL") else "interrupted"


def obstacle(reason: str) -> str:
    """What a job's reason for waiting means, unless it merely waits for its turn."""
    return next((text for words, text in _OBSTACLES.items() if re.search(words, reason)), "")


def queued_jobs(folder: Path) -> list[QueuedJob]:
    """The unfinished jobs that write under `folder`, a path from the working directory."""
    try:
        jobs = listed_jobs()
    except SlurmDownError:
        raise
    except SlurmError:  # no Slurm here
        return []
    return [
        j for j in jobs if j.state not in FINAL_STATES and Path(j.output).is_relative_to(folder)
    ]


def queue_summary(folder: Path) -> list[str]:
    try:
        jobs = queued_jobs(folder)
    except SlurmDownError as error:
        return [f"Slurm does not answer: {error}"]
    waiting = defaultdict(list)
    for job in jobs:
        if job.state not in ("RUNNING", "COMPLETING"):
            waiting[job.reason if job.state == "PENDING" else job.state].append(job.id)
    count = sum(map(len, waiting.values()))
    lines = [f"Slurm jobs: {len(jobs) - count} running, {count} waiting"] if jobs else []
    for reason, ids in sorted(waiting.items()):
        lines.append(f"  {reason}: {len(ids)}, such as job {ids[0]}. {obstacle(reason)}".rstrip())
    return lines
