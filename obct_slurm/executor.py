"""Submitting jobs and following them. All use of the Slurm plugin's internals is here.

The plugin still turns resources and settings into `sbatch` options. One thread talks to Slurm: each
round it reads the queue once, settles the jobs that have ended, and submits those that wait.
"""

import asyncio
import os
import re
import shlex
import threading
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.utils import get_job_wildcards, set_gres_string
from snakemake_executor_plugin_slurm.validation import (
    validate_or_get_slurm_job_id,
    validate_slurm_extra,
)
from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from obct.site import slurm
from obct.site.slurm import FINAL_STATES, QueuedJob, SlurmDownError, SlurmError

# A job that something cancels every time must end too, so this many count as one failure.
MOST_CANCELLATIONS = 10
_NO_ROOM = re.compile(r"SubmitJob|partition not available \(inactive or drain\)")


@dataclass
class Submission:
    """One of Snakemake's attempts at a job, which may take several Slurm jobs."""

    job: Any
    logs: Path
    cancellations: int = 0
    earlier_outputs: dict[str, int] = field(default_factory=dict)

    @property
    def label(self) -> str:
        """The Slurm job's comment, by which a later run and `obct status` know it."""
        return min(map(str, self.job.output), default="")

    def outputs(self) -> dict[str, int]:
        return {str(f): os.stat(f).st_mtime_ns for f in self.job.output if os.path.exists(f)}

    def wrote_outputs(self) -> bool:
        written = self.outputs().items() - self.earlier_outputs.items()
        return len(written) == len(self.job.output) > 0


class Executor(plugin.Executor):
    next_seconds_between_status_checks: float

    def __init__(self, workflow: Any, logger: Any) -> None:
        self._unsent: deque[Submission] = deque()
        self._wake = threading.Event()
        self._said: set[str] = set()
        self._slurm_conf = os.environ.get("SLURM_CONF")
        self._has_answered = False
        super().__init__(workflow, logger)

    def __post_init__(self) -> None:
        # The plugin clears every SLURM_ variable when Snakemake itself runs in a job.
        if self._slurm_conf:
            os.environ["SLURM_CONF"] = self._slurm_conf
        # Its advice on MinJobAge and the status command does not apply.
        self.executor_settings.status_command = None
        super().__post_init__()
        # Leave the default partition to sbatch, instead of asking a controller that may be down.
        self._fallback_partition = ""
        if self.array_jobs:
            self.logger.warning("slurm-array-jobs is ignored: arrays mix up their tasks.")

    def additional_general_args(self) -> str:
        """None, where the plugin would start a second Snakemake by `srun`, without SLURM_CONF."""
        return ""

    def get_account_arg(self, job: Any) -> Iterator[str]:
        """Leave the check to sbatch, instead of asking the accounting database for every job."""
        accounts = str(job.resources.get("slurm_account") or "").replace(",", " ").split()
        yield f"-A {shlex.quote(accounts[0])}" if accounts else ""

    def run_jobs(self, jobs: list[Any]) -> None:
        for job in jobs:
            self.run_job_pre(job)
            kind = "group" if job.is_group() else "rule"
            logs = self.slurm_logdir / f"{kind}_{job.name}" / get_job_wildcards(job)
            self._unsent.append(Submission(job, logs))
        self._wake.set()

    async def sleep(self) -> None:
        await asyncio.sleep(0.2)  # lets jobs that become ready together share a round
        self._wake.wait(self.next_seconds_between_status_checks)
        self._wake.clear()

    def shutdown(self) -> None:
        self.wait = False
        self._wake.set()
        super().shutdown()

    def cancel(self) -> None:
        self.shutdown()  # first, as the list of active jobs is incomplete during a round
        self.cancel_jobs(self.active_jobs)

    async def check_active_jobs(
        self, active_jobs: list[SubmittedJobInfo]
    ) -> AsyncIterator[SubmittedJobInfo]:
        if not active_jobs and not self._unsent:
            return
        queue = self._read_queue()
        remaining = active_jobs
        if queue is not None:
            remaining = self._settle(active_jobs, {job.id: job for job in queue})
            self._send({job.output: job.id for job in queue if job.state not in FINAL_STATES})
        shortest = self.executor_settings.init_seconds_before_status_checks
        slower = min(1.5 * self.next_seconds_between_status_checks, 3 * shortest)
        idle = active_jobs and len(remaining) == len(active_jobs)
        self.next_seconds_between_status_checks = slower if idle else shortest
        for info in remaining:
            yield info

    def _say_once(self, topic: str, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.logger.warning(message)

    def _note_outage(self, error: SlurmError) -> None:
        self._say_once("outage", f"Slurm does not answer, so the study waits: {error}")

    def _read_queue(self) -> list[QueuedJob] | None:
        if self._unsent:
            self._note_cluster(self._unsent[0].job)
        try:
            queue = slurm.listed_jobs(self._submitted_job_clusters)
        except SlurmError as error:
            if not self._has_answered and not isinstance(error, SlurmDownError):
                raise WorkflowError(f"Slurm cannot be used here: {error}") from None
            self._note_outage(error)
            return None
        self._has_answered = True
        return queue

    def _note_cluster(self, job: Any) -> None:
        names = (job.resources.get(key) for key in ("cluster", "clusters", "slurm_cluster"))
        self._submitted_job_clusters.update(map(str, filter(None, names)))

    def _settle(
        self, active: list[SubmittedJobInfo], queue: dict[str, QueuedJob]
    ) -> list[SubmittedJobInfo]:
        """Report or resubmit the jobs that have ended, and return the others."""
        forgotten = [info.external_jobid for info in active if info.external_jobid not in queue]
        clusters = self._submitted_job_clusters
        accounted = slurm.accounted_states(forgotten, clusters) if forgotten else {}
        remaining = []
        for info in active:
            listed = queue.get(info.external_jobid)
            if not listed or listed.state in FINAL_STATES:
                self._end(info, listed.state if listed else accounted.get(info.external_jobid))
                continue
            remaining.append(info)
            if listed.state == "PENDING" and (meaning := slurm.obstacle(listed.reason)):
                message = f"Slurm job {listed.id} waits for {listed.reason}. {meaning}"
                self._say_once(listed.reason, message)
        return remaining

    def _end(self, info: SubmittedJobInfo, state: str | None) -> None:
        submission, log = info.aux["submission"], info.aux["slurm_logfile"]
        if state is None and submission.wrote_outputs():
            state = "COMPLETED"
        elif state != "COMPLETED":
            # Some sites' memory limits and pre-emptions show as CANCELLED or FAILED. A forgotten
            # job without a log never started.
            state = slurm.logged_state(log) or state or ("FAILED" if log.exists() else "CANCELLED")
        submission.cancellations += state == "CANCELLED"
        name = f"Slurm job {info.external_jobid}"
        if state == "COMPLETED":
            self.report_job_success(info)
            if not self.executor_settings.keep_successful_logs:
                with suppress(OSError):
                    log.unlink()
        elif state in ("PREEMPTED", "CANCELLED") and submission.cancellations < MOST_CANCELLATIONS:
            self.logger.info(f"{name} was {state.lower()}, and is submitted again.")
            self._unsent.appendleft(submission)
        else:
            self.report_job_error(
                info, f"{name} ended as {state}. {_cause(log)}", aux_logs=[str(log)]
            )

    def _send(self, unfinished: dict[str, str]) -> None:
        """Submit until Slurm has no more room. A job that is queued already is taken over: a killed
        Snakemake left it, or an sbatch that timed out."""
        deferred: list[Submission] = []
        for _ in range(len(self._unsent)):
            submission = self._unsent.popleft()
            if submission.label and (job_id := unfinished.get(submission.label)):
                self._follow(submission, job_id, "is already queued")
            elif deferred or not self.wait or not self._try(submission):
                deferred.append(submission)
        self._unsent.extendleft(reversed(deferred))

    def _try(self, submission: Submission) -> bool:
        """False if the submission has to wait."""
        try:
            self._follow(submission, self._sbatch(submission), "has been submitted")
        except SlurmDownError as error:
            self._note_outage(error)
            return False
        except (SlurmError, WorkflowError, OSError) as error:
            if _NO_ROOM.search(str(error)):
                self._say_once("room", f"Slurm takes no more jobs now, so the rest wait: {error}")
                return False
            job = submission.job
            self.print_job_error(SubmittedJobInfo(job), f"The job was refused: {error}\n")
            job.attempt = job.restart_times + 1  # a retry would be refused too
            self.workflow.scheduler.error_callback(job)
        return True

    def _sbatch(self, submission: Submission) -> str:
        job, settings = submission.job, self.executor_settings
        validate_slurm_extra(job)
        self._note_cluster(job)
        submission.logs.mkdir(parents=True, exist_ok=True)
        submission.earlier_outputs = submission.outputs()
        parameters = {
            "run_uuid": self.run_uuid,
            "slurm_logfile": str(submission.logs).replace("%", "%%") + "/%j.log",
            "comment_str": submission.label,
            "account": next(self.get_account_arg(job)),
            "partition": self.get_partition_arg(job),
            "workdir": self.workflow.workdir_init,
        }
        call = get_submit_command(job, parameters, settings, self._failed_nodes)
        call += set_gres_string(job)
        script = f"export {slurm.LOGS_VARIABLE}={shlex.quote(str(submission.logs))}; "
        script += self.format_job_exec(job)
        if settings.pass_command_as_script:
            script = f"#!/bin/sh\n{script}\n"
        else:
            call, script = f"{call} --wrap={shlex.quote(script)}", ""
        # Through a shell, as sites write slurm_extra for one.
        answer = slurm.ask("sh", "-c", f"exec {call}", stdin=script)
        job_id, _, cluster = answer.strip().partition(";")
        if cluster:
            self._submitted_job_clusters.add(cluster.split()[0])
        return validate_or_get_slurm_job_id(job_id, answer)

    def _follow(self, submission: Submission, job_id: str, how: str) -> None:
        log = submission.logs / f"{job_id}.log"
        self.logger.info(
            f"Job {submission.job.jobid} {how} with SLURM jobid {job_id} (log: {log})."
        )
        details = {"submission": submission, "slurm_logfile": log}
        self.report_job_submission(SubmittedJobInfo(submission.job, job_id, details))


def _cause(log: Path) -> str:
    if not log.exists():
        return f"It left no log: can the compute nodes write to {os.getcwd()}?\n"
    lines = slurm.log_tail(log).splitlines()
    own = [line for line in lines if line.startswith("obct:")]
    return "Its log says:\n" + "".join(f"{line}\n" for line in own[-5:] or lines[-10:])
