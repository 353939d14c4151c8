"""Submitting jobs and following them. All use of the Slurm plugin's internals is here.

The plugin still turns resources and settings into `sbatch` options. One thread talks to Slurm: each
round it reads the queue once, settles the jobs that have ended, and submits those that wait.
"""

import asyncio
import os
import shlex
import threading
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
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

from obct.site import slurm, waiting
from obct.site.slurm import NoSlurmError, QueuedJob, SlurmDownError, SlurmError
from obct.site.target import target_of
from obct_slurm.outbox import Outbox
from obct_slurm.submission import Submission

# A job that something cancels every time must end too, so this many count as one failure.
MOST_CANCELLATIONS = 10


class Executor(plugin.Executor):
    next_seconds_between_status_checks: float

    def __init__(self, workflow: Any, logger: Any) -> None:
        self._wake = threading.Event()
        self._voice = waiting.Voice(logger.warning)
        self._interval = workflow.executor_settings.init_seconds_before_status_checks
        self._outbox = Outbox(self, self._voice, self._interval)
        self._obstacles: dict[str, str] = {}  # of the round before
        self._clusters: set[str] = set()
        # The plugin clears every SLURM_ variable when Snakemake itself runs in a job.
        self._own_job = os.environ.get("SLURM_JOB_ID")
        self._slurm_conf = os.environ.get("SLURM_CONF")
        self._has_answered = False
        super().__init__(workflow, logger)

    def __post_init__(self) -> None:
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
            target = target_of(dict(job.resources.items()), vars(self.executor_settings))
            self._outbox.unsent.append(Submission(job, target, logs))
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
        self._submitted_job_clusters = self._clusters - {""}
        self.cancel_jobs(self.active_jobs)

    async def check_active_jobs(
        self, active_jobs: list[SubmittedJobInfo]
    ) -> AsyncIterator[SubmittedJobInfo]:
        unsent = self._outbox.unsent.copy()
        if not active_jobs and not unsent:
            self._voice.note_progress()
            return
        self._clusters.update(submission.target.cluster for submission in unsent)
        remaining, state = active_jobs, []
        if (listed := self._read_queue()) is not None:
            queue = waiting.other_jobs(listed, self._own_job)
            remaining = self._settle(active_jobs, listed)
            state = self._watch(remaining, queue)
            self._outbox.send(self._clusters.copy(), listed, len(queue))
        self._voice.break_silence(filter(None, [*state, self._outbox.hindrance]))
        self._set_pace(is_idle=0 < len(remaining) == len(active_jobs))
        for info in remaining:
            yield info

    def _set_pace(self, is_idle: bool) -> None:
        slower = min(1.5 * self.next_seconds_between_status_checks, 3 * self._interval)
        seconds = slower if is_idle else self._outbox.patience.seconds_to_next_try or self._interval
        self.next_seconds_between_status_checks = min(seconds, waiting.LONGEST_SILENCE_SECONDS)

    def _read_queue(self) -> list[QueuedJob] | None:
        patience = self._outbox.patience
        try:
            listed = {job for cluster in self._clusters for job in slurm.listed_jobs(cluster)}
        except SlurmError as error:
            if self._has_answered or isinstance(error, SlurmDownError):
                self._outbox.note_outage(error)
            elif isinstance(error, NoSlurmError) or patience.is_last_try:
                raise WorkflowError(f"Slurm cannot be used here: {error}") from None
            else:
                patience.pause(counts=True)
            return None
        if not self._has_answered:
            patience.reset()
        self._has_answered = True
        return sorted(listed)

    def _settle(
        self, active: list[SubmittedJobInfo], listed: list[QueuedJob]
    ) -> list[SubmittedJobInfo]:
        """Report or resubmit the jobs that have ended, and return the others."""
        # Two clusters may give the same id, and a site may change a job's comment.
        exact = {(job.id, job.output): job for job in listed}
        by_id = {job.id: job for job in listed}
        remaining, forgotten = [], defaultdict(list)
        for info in active:
            job_id, submission = info.external_jobid, info.aux["submission"]
            if (job := exact.get((job_id, submission.output), by_id.get(job_id))) is None:
                forgotten[submission.target.cluster].append(info)
            elif job.is_unfinished:
                remaining.append(info)
            else:
                self._end(info, job.state)
        for cluster, infos in forgotten.items():
            states = slurm.accounted_states([info.external_jobid for info in infos], cluster)
            for info in infos:
                self._end(info, states.get(info.external_jobid))
        return remaining

    def _watch(self, active: list[SubmittedJobInfo], queue: list[QueuedJob]) -> list[str]:
        """Warn of jobs that may never start, and return a summary of all."""
        ids = {info.external_jobid for info in active}
        jobs = [job for job in queue if job.id in ids]
        earlier, self._obstacles = self._obstacles, waiting.obstacles(jobs, queue)
        for job in jobs:
            # Slurm updates its reasons late, so one counts when it is seen twice.
            if job.reason in earlier and (advice := self._obstacles.get(job.reason)):
                message = f"Slurm job {job.id} waits for {job.reason}. {advice}"
                self._voice.say_once(job.reason, message)
        return waiting.summary(jobs, queue)

    def _end(self, info: SubmittedJobInfo, state: str | None) -> None:
        submission, log = info.aux["submission"], info.aux["slurm_logfile"]
        if state is None and submission.wrote_outputs():
            state = "COMPLETED"
        elif state != "COMPLETED":
            # Some sites' memory limits and pre-emptions show as CANCELLED or FAILED. A forgotten
            # job without a log never started.
            state = slurm.logged_state(log) or state or ("FAILED" if log.exists() else "CANCELLED")
        self._voice.note_progress()
        submission.cancellations += state == "CANCELLED"
        name = f"Slurm job {info.external_jobid}"
        if state == "COMPLETED":
            self.report_job_success(info)
            if not self.executor_settings.keep_successful_logs:
                with suppress(OSError):
                    log.unlink()
        elif state in ("PREEMPTED", "CANCELLED") and submission.cancellations < MOST_CANCELLATIONS:
            self.logger.info(f"{name} was {state.lower()}, and is submitted again.")
            self._outbox.unsent.appendleft(submission)
        else:
            self.report_job_error(
                info, f"{name} ended as {state}. {_cause(log)}", aux_logs=[str(log)]
            )

    def give_up(self, submission: Submission, message: str) -> None:
        job = submission.job
        self.print_job_error(SubmittedJobInfo(job), f"{message}\n")
        job.attempt = job.restart_times + 1  # a retry would be refused too
        self.workflow.scheduler.error_callback(job)

    def sbatch(self, submission: Submission) -> str:
        job, settings = submission.job, self.executor_settings
        validate_slurm_extra(job)
        workdir, chosen = self.workflow.workdir_init, ",".join(submission.partitions)
        parameters = {
            "run_uuid": self.run_uuid,
            "slurm_logfile": str(submission.logs).replace("%", "%%") + "/%j.log",
            "comment_str": submission.output and os.path.relpath(submission.output, workdir),
            "account": next(self.get_account_arg(job)),
            "partition": f"-p {shlex.quote(chosen)}" if chosen else self.get_partition_arg(job),
            "workdir": workdir,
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
        answer = slurm.ask(
            "sh", "-c", f"exec {call}", cluster=submission.target.cluster, stdin=script
        )
        job_id, _, cluster = answer.strip().partition(";")
        if (
            cluster and not submission.target.cluster
        ):  # which a site's wrapper of sbatch may have chosen
            self._clusters.add(cluster.split()[0])
        return validate_or_get_slurm_job_id(job_id, answer)

    def follow(self, submission: Submission, job_id: str, how: str) -> None:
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
