"""Asking Slurm which of the user's jobs it has, and how each one ended."""

import os
import re
import subprocess
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple, TypeVar

from obct.errors import ObctError

# Names the folder of Slurm's logs that a job shares with its earlier submissions.
LOGS_VARIABLE = "OBCT_SLURM_LOGS"
FINAL_STATES = frozenset(
    {"COMPLETED", "CANCELLED", "PREEMPTED", "TIMEOUT", "DEADLINE"}
    | {"FAILED", "OUT_OF_MEMORY", "NODE_FAIL", "BOOT_FAIL"}
)
_PATIENCE_SECONDS = 120
# What Slurm writes to the log of a job that it ends. The first match counts.
_LAST_WORDS = {
    "OUT_OF_MEMORY": r"Exceeded job memory limit|Detected \d+ oom.kill",
    "TIMEOUT": r"\*\*\* JOB .* DUE TO TIME LIMIT",
    "NODE_FAIL": r"\*\*\* JOB .* DUE TO NODE FAILURE",
    "PREEMPTED": r"\*\*\* JOB .* DUE TO (PREEMPTION|JOB REQUEUE)",
    "CANCELLED": r"\*\*\* JOB .* CANCELLED AT",
}
T = TypeVar("T")


class SlurmError(ObctError):
    """A Slurm command failed."""


class SlurmDownError(SlurmError):
    """The controller does not answer, so a later try may work."""


class NoSlurmError(SlurmError):
    """Slurm is not installed on this machine, or not set up."""


class QueuedJob(NamedTuple):
    id: str
    state: str
    reason: str
    output: str  # its comment as an absolute path; for one of ours, the job's first output

    @property
    def is_unfinished(self) -> bool:
        return self.state not in FINAL_STATES

    @property
    def is_running(self) -> bool:
        return self.state in ("CONFIGURING", "RUNNING", "COMPLETING")


def ask(*command: str, cluster: str = "", stdin: str = "") -> str:
    """The output of a command. `cluster` says whose controller it goes to."""
    done = _run(command, stdin)
    if done.returncode == 0:
        return done.stdout
    message = "; ".join((done.stderr or done.stdout).strip().splitlines())
    # A failure has many wordings, so the controller itself is asked whether it is there.
    states = _controller_states(cluster) or (_controller_states("") if cluster else [])
    if not states:
        raise NoSlurmError(message)
    raise (SlurmError if "UP" in states else SlurmDownError)(message)


def _controller_states(cluster: str) -> list[str]:
    answer = _run(["scontrol", *on_cluster(cluster), "ping"]).stdout
    return re.findall(r"\b(?:UP|DOWN)\b", answer)


def _run(command: Sequence[str], stdin: str = "") -> "subprocess.CompletedProcess[str]":
    # A user's defaults for these commands would hide jobs and partitions.
    defaults = ("SQUEUE_", "SACCT_")
    variables = {name: text for name, text in os.environ.items() if not name.startswith(defaults)}
    try:
        return subprocess.run(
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
        raise SlurmDownError(f"no answer came in {_PATIENCE_SECONDS} s") from None
    except OSError as error:
        kind = NoSlurmError if isinstance(error, FileNotFoundError) else SlurmError
        raise kind(f"{error.filename}: {error.strerror}") from None


def patiently(question: Callable[[], T]) -> T:
    """Ask up to three times, since a controller that is up may be too busy to answer."""
    for pause in (0.5, 2):
        try:
            return question()
        except (NoSlurmError, SlurmDownError):
            raise
        except SlurmError:
            time.sleep(pause)
    return question()


def on_cluster(cluster: str) -> list[str]:
    """The option for one cluster or a list of them. The empty name is this machine's own."""
    return [f"--clusters={cluster}"] if cluster else []


def accounting(*query: str) -> list[list[str]]:
    """The rows of a table in the accounting database."""
    return [line.split("|") for line in ask("sacctmgr", "-nP", "show", *query).splitlines()]


def listed_jobs(cluster: str = "") -> list[QueuedJob]:
    """The user's jobs that the controller remembers, in hidden partitions too."""
    fields = "\x1f".join(["%i", "%T", "%r", "%k", "%Z"])
    options = ["--noheader", "--all", "--states=all", f"--user={os.getuid()}", f"--format={fields}"]
    lines = ask("squeue", *options, *on_cluster(cluster), cluster=cluster).split("\n")
    rows = [line.split("\x1f") for line in lines if line.count("\x1f") == 4]
    real = {folder: os.path.realpath(folder) for folder in {row[4] for row in rows}}
    return [
        QueuedJob(job_id, state, reason, os.path.normpath(os.path.join(real[folder], comment)))
        for job_id, state, reason, comment, folder in rows
    ]


def accounted_states(job_ids: Collection[str], cluster: str = "") -> dict[str, str]:
    """The final states that the accounting database holds, if there is one."""
    options = ["--noheader", "--allocations", "--parsable2", "--format=JobIDRaw,State"]
    with suppress(SlurmError):
        text = ask("sacct", *options, f"--jobs={','.join(job_ids)}", *on_cluster(cluster))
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


def held_memory_mb() -> int | None:
    """What Slurm gave the job that this process runs in. None outside a job, or for no limit."""

    def number(name: str) -> int:
        text = os.environ.get(f"SLURM_{name}", "")
        return int(text) if text.isdecimal() else 0

    return number("MEM_PER_NODE") or number("MEM_PER_CPU") * number("CPUS_ON_NODE") or None
