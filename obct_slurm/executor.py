"""Submitting jobs and following them. All use of the Slurm plugin's internals is here.

The plugin still turns resources and settings into `sbatch` options. One thread talks to Slurm: each
round it reads the queue once, settles the jobs that have ended, and submits those that wait.
"""

import asyncio
import os
import shlex
import threading
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Iterator
from contextlib import suppress
from functools import cache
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

from obct.errors import InputError
from obct.site import refusals, slurm, waiting
from obct.site.limits import read_site
from obct.site.slurm import NoSlurmError, QueuedJob, SlurmDownError, SlurmError
from obct.site.target import target_of
from obct_slurm.submission import Submission

# A job that something cancels every time must end too, so this many count as one failure.
MOST_CANCELLATIONS = 10
# Two, so that a job which the site will never take does not hold up the others.
_MOST_REFUSALS_IN_A_ROUND = 2


class Executor(plugin.Executor):
    next_seconds_between_status_checks: float

    def __init__(self, workflow: Any, logger: Any) -> None:
        self._unsent: deque[Submission] = deque()
        self._wake = threading.Event()
        self._voice = waiting.Voice(logger.warning)
        self._patience = refusals.Patience(
            workflow.executor_settings.init_seconds_before_status_checks
        )
        self._hindrance = ""  # the latest outage or refusal, for as long as it lasts
        self._obstacles: dict[str, str] = {}  # of the round before
        self._clusters: set[str] = set()
        self._site, self._advice = cache(read_site), cache(refusals.advice)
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
            self._unsent.append(Submission(job, target, logs))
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
        if not active_jobs and not self._unsent:
            self._voice.note_progress()
            return
        remaining, state = active_jobs, []
        if (listed := self._read_queue()) is not None:
            queue = waiting.other_jobs(listed, self._own_job)
            remaining = self._settle(active_jobs, {job.id: job for job in listed})
            state = self._watch(remaining, queue)
            self._send(listed, len(queue))
        self._voice.break_silence([*state, self._hindrance] if self._hindrance else state)
        self._set_pace(is_idle=0 < len(remaining) == len(active_jobs))
        for info in remaining:
            yield info

    def _set_pace(self, is_idle: bool) -> None:
        shortest = self.executor_settings.init_seconds_before_status_checks
        slower = min(1.5 * self.next_seconds_between_status_checks, 3 * shortest)
        seconds = slower if is_idle else self._patience.seconds_to_next_try or shortest
        self.next_seconds_between_status_checks = min(seconds, waiting.LONGEST_SILENCE_SECONDS)

    def _hinder(self, topic: str, message: str) -> None:
        self._hindrance = message
        self._voice.say_once(topic, message)

    def _note_outage(self, error: SlurmError) -> None:
        self._patience.reset()
        self._hinder("outage", f"Slurm does not answer, so the study waits: {error}")

    def _read_queue(self) -> list[QueuedJob] | None:
        self._clusters.update(submission.target.cluster for submission in self._unsent.copy())
        try:
            listed = {job for cluster in self._clusters for job in slurm.listed_jobs(cluster)}
        except SlurmError as error:
            if self._has_answered or isinstance(error, SlurmDownError):
                self._note_outage(error)
            elif isinstance(error, NoSlurmError) or self._patience.is_last_try:
                raise WorkflowError(f"Slurm cannot be used here: {error}") from None
            else:
                self._patience.pause(counts=True)
            return None
        if not self._has_answered:
            self._patience.reset()
        self._has_answered = True
        return sorted(listed)

    def _settle(
        self, active: list[SubmittedJobInfo], listed: dict[str, QueuedJob]
    ) -> list[SubmittedJobInfo]:
        """Report or resubmit the jobs that have ended, and return the others."""
        remaining, forgotten = [], defaultdict(list)
        for info in active:
            if (job := listed.get(info.external_jobid)) is None:
                forgotten[info.aux["submission"].target.cluster].append(info)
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
            self._unsent.appendleft(submission)
        else:
            self.report_job_error(
                info, f"{name} ended as {state}. {_cause(log)}", aux_logs=[str(log)]
            )

    def _send(self, listed: list[QueuedJob], queued: int) -> None:
        """Submit the jobs that wait. One that exists already is taken over instead."""
        unsent = []
        for _ in range(len(self._unsent)):
            submission = self._unsent.popleft()
            if job_id := submission.existing_job(listed):
                self._follow(submission, job_id, "is already queued")
            else:
                unsent.append(submission)
        if not self._patience.seconds_to_next_try:
            self._hindrance = ""
            unsent.sort(key=lambda submission: submission.refusals)
            unsent = self._submit(unsent, listed, queued)
        self._unsent.extendleft(reversed(unsent))

    def _submit(
        self, submissions: list[Submission], listed: list[QueuedJob], queued: int
    ) -> list[Submission]:
        """Go on until Slurm refuses, and return those that have to wait."""
        left, refused, cause = [], 0, ""
        for place, submission in enumerate(submissions):
            if refused == _MOST_REFUSALS_IN_A_ROUND or not self.wait:
                left.append(submission)
                continue
            try:
                submission.prepare(listed)
                self._follow(submission, self._sbatch(submission), "has been submitted")
                queued += 1
            except SlurmDownError as error:
                self._note_outage(error)
                return left + submissions[place:]
            except SlurmError as error:
                if self._drop_refusing_partitions(submission):
                    left.append(submission)
                elif (cause := refusals.passing_cause(submission.target, queued)) or (
                    not self._patience.is_last_try
                ):
                    self._note_refusal(submission, error, cause)
                    left.append(submission)
                    refused += 1
                else:
                    self._give_up(submission, self._final_refusal(submission, error))
            except (InputError, WorkflowError, OSError) as error:
                self._give_up(submission, f"The job cannot be submitted: {error}")
        if refused:
            self._patience.pause(counts=not (cause or queued))
        return left

    def _note_refusal(self, submission: Submission, error: SlurmError, cause: str) -> None:
        submission.refusals += 1
        if cause:
            message = f"Slurm takes no more jobs now, so the rest wait, as {cause}: {error}"
            self._hinder("room", f"{message}\nIf this lasts: {self._advice(submission.target)}")
        else:
            self._hinder("refusal", f"Slurm refused a job, which is tried again: {error}")

    def _final_refusal(self, submission: Submission, error: SlurmError) -> str:
        return (
            f"Slurm has refused {refusals.TRIES} tries in a row, with none of your jobs in the "
            f"queue: {error}\n{self._advice(submission.target)}"
        )

    def _give_up(self, submission: Submission, message: str) -> None:
        job = submission.job
        self.print_job_error(SubmittedJobInfo(job), f"{message}\n")
        job.attempt = job.restart_times + 1  # a retry would be refused too
        self.workflow.scheduler.error_callback(job)

    def _partition_option(self, submission: Submission) -> str:
        """Some sites refuse a job unless it fits every partition that it names."""
        if "," in submission.target.partition and not submission.partitions:
            known = self._site(submission.target).partitions
            holding = {limits.partition for limits in known if limits.holds(*submission.request)}
            names = submission.target.partition.split(",")
            submission.partitions = [name for name in names if name in holding] or names
        if submission.partitions:
            return f"-p {shlex.quote(','.join(submission.partitions))}"
        return self.get_partition_arg(submission.job)

    def _drop_refusing_partitions(self, submission: Submission) -> bool:
        """For limits that cannot be read. True if the job is now worth another try."""
        if len(named := submission.partitions) < 2:
            return False
        target = submission.target._replace(partition=",".join(named))
        submission.partitions = refusals.accepting_partitions(target, *submission.request) or named
        return submission.partitions != named

    def _sbatch(self, submission: Submission) -> str:
        job, settings = submission.job, self.executor_settings
        validate_slurm_extra(job)
        workdir = self.workflow.workdir_init
        parameters = {
            "run_uuid": self.run_uuid,
            "slurm_logfile": str(submission.logs).replace("%", "%%") + "/%j.log",
            "comment_str": submission.output and os.path.relpath(submission.output, workdir),
            "account": next(self.get_account_arg(job)),
            "partition": self._partition_option(submission),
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
        if cluster:  # which a site's wrapper of sbatch may have chosen
            self._clusters.add(cluster.split()[0])
        return validate_or_get_slurm_job_id(job_id, answer)

    def _follow(self, submission: Submission, job_id: str, how: str) -> None:
        log, submission.earlier_ids = submission.logs / f"{job_id}.log", None
        self._voice.note_progress()
        self._patience.reset()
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
