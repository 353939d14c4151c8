"""One of Snakemake's attempts at a job, which may take several Slurm jobs."""

import os
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from obct.site.slurm import QueuedJob
from obct.site.target import Target


@dataclass
class Submission:
    job: Any
    target: Target
    logs: Path  # the folder with a log for each of its Slurm jobs
    partitions: list[str] = field(default_factory=list)  # of several, those that can hold it
    cancellations: int = 0
    refusals: int = 0
    # As things stood before its latest sbatch:
    earlier_outputs: dict[str, int] = field(default_factory=dict)
    earlier_ids: set[str] | None = None  # None once that sbatch is known to have made a job

    @cached_property
    def output(self) -> str:
        """It is the Slurm job's comment, by which a later run and `obct status` know the job."""
        return os.path.abspath(min(map(str, self.job.output))) if self.job.output else ""

    @property
    def request(self) -> tuple[int, int]:
        """In minutes and megabytes; zero where the job leaves it to Slurm."""
        resource = self.job.resources.get
        in_all = (resource("mem_mb_per_cpu") or 0) * self.target.cpus or resource("mem_mb") or 0
        return int(resource("runtime") or 0), int(in_all)

    def prepare(self, listed: Collection[QueuedJob]) -> None:
        """Note what is there before an sbatch, so that what it makes can be told apart."""
        self.logs.mkdir(parents=True, exist_ok=True)
        self.earlier_outputs = self._outputs()
        self.earlier_ids = self._logged_ids() | {job.id for job in self._own(listed)}

    def existing_job(self, listed: Collection[QueuedJob]) -> str | None:
        """One that a killed Snakemake left, or that an sbatch made although it failed."""
        own = self._own(listed)
        if unfinished := [job.id for job in own if job.is_unfinished]:
            return unfinished[0]
        if self.earlier_ids is None:
            return None
        # Slurm lists a job that it refused as FAILED, so what shows that a job ran is its log.
        # That also outlasts Slurm's memory. Another study's job may have its log in this folder.
        logged = self._logged_ids()
        self.earlier_ids |= logged & {job.id for job in listed if job.output != self.output}
        ran = logged | {job.id for job in own if job.state == "COMPLETED"}
        return min(ran - self.earlier_ids, default=None)

    def wrote_outputs(self) -> bool:
        written = self._outputs().items() - self.earlier_outputs.items()
        return len(written) == len(self.job.output) > 0

    def _own(self, listed: Collection[QueuedJob]) -> list[QueuedJob]:
        return [job for job in listed if job.output == self.output]

    def _logged_ids(self) -> set[str]:
        return {log.stem for log in self.logs.glob("*.log")}

    def _outputs(self) -> dict[str, int]:
        return {str(f): os.stat(f).st_mtime_ns for f in self.job.output if os.path.exists(f)}
