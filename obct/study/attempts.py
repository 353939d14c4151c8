"""What is known of a solve until its study has been collected: attempts, log and a spare record.

Snakemake deletes the outputs of jobs that it starts or sees fail, even if another copy of the job
has just finished. The spare record turns the rerun of such a job into a restore.
"""

import fcntl
import json
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from obct.runtime.atomic import atomic_path, write_json
from obct.study import slurm
from obct.study.job import Job

FOLDER = ".attempts"
_NOT_THE_SOLVES_FAULT = ("CANCELLED", "PREEMPTED", "REQUEUED", "TIMEOUT", "DEADLINE")


class Attempts:
    def __init__(self, job: Job) -> None:
        self.job = job
        study, within = job.record.removesuffix(".json").split(f"/records/{job.experiment}/", 1)
        self.folder = Path(f"{study}/{FOLDER}/{job.experiment}/{within}")

    @property
    def spare(self) -> Path:
        return self.folder / "record"

    @property
    def log(self) -> Path:
        return self.folder / "log"

    @contextmanager
    def exclusively(self) -> Iterator[None]:
        """Wait for another copy of the job, such as one left by a killed Snakemake."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with self.log.open("a") as handle:
            # Without file locks both copies solve, and the atomic writes keep the record whole.
            with suppress(OSError):
                fcntl.flock(handle, fcntl.LOCK_EX)
            yield

    def is_running(self) -> bool:
        try:
            with self.log.open() as handle:
                fcntl.flock(handle, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError)
        return False

    def notes(self) -> list[Path]:
        """One for each attempt that failed or vanished, the latest last."""
        return sorted(self.folder.glob("attempt-*")) if self.folder.exists() else []

    def begin(self) -> Path:
        """Note an attempt as lost, which it is unless it lives to say otherwise."""
        note = self.folder / f"attempt-{len(self.notes()):03}-{secrets.token_hex(4)}"
        lost = {"status": "error", "message": "The job vanished: it was killed or its node failed."}
        write_json(note, {**lost, "slurm_job": os.environ.get("SLURM_JOB_ID")})
        return note

    def failures(self) -> list[dict[str, Any]]:
        """The status and message of each attempt that counts against the solve."""
        failures = []
        for note in self.notes():
            failure = json.loads(note.read_bytes())
            state = slurm.job_state(failure.pop("slurm_job", None))
            if state.startswith(_NOT_THE_SOLVES_FAULT):
                note.unlink(missing_ok=True)
            elif state.startswith("OUT_OF_ME"):
                failures.append({"status": "out_of_memory", "message": "Killed by Slurm."})
            else:
                failures.append(failure)
        return failures

    def publish_log(self) -> None:
        _link(self.log, Path(self.job.log))

    def publish(self) -> None:
        self.publish_log()
        _link(self.spare, Path(self.job.record))
        # Snakemake refuses an output that is older than the job's inputs.
        os.utime(self.job.record)

    def forget(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def _link(source: Path, target: Path) -> None:
    with atomic_path(target) as scratch:
        try:
            os.link(source, scratch)
        except OSError:
            shutil.copyfile(source, scratch)
