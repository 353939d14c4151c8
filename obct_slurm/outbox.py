"""The jobs that Slurm has not taken yet, and when to offer them again."""

from collections import deque
from functools import cache
from typing import Protocol

from snakemake_interface_common.exceptions import WorkflowError

from obct.errors import InputError
from obct.site import refusals
from obct.site.limits import read_site
from obct.site.slurm import QueuedJob, SlurmDownError, SlurmError
from obct.site.waiting import Voice
from obct_slurm.submission import Submission

# Two, so that a job which the site will never take does not hold up the others.
_MOST_REFUSALS_IN_A_ROUND = 2


class Sender(Protocol):
    wait: bool  # false once Snakemake is shutting down

    def sbatch(self, submission: Submission) -> str: ...

    def follow(self, submission: Submission, job_id: str, how: str) -> None: ...

    def give_up(self, submission: Submission, message: str) -> None: ...


class Outbox:
    def __init__(self, sender: Sender, voice: Voice, interval_seconds: float) -> None:
        self.unsent: deque[Submission] = deque()  # Snakemake's own thread appends to it
        self.patience = refusals.Patience(interval_seconds)
        self.hindrance = ""  # the latest outage or refusal, for as long as it lasts
        self._sender, self._voice = sender, voice
        self._site, self._advice = cache(read_site), cache(refusals.advice)

    def note_outage(self, error: SlurmError) -> None:
        self.patience.reset()
        self._hinder("outage", f"Slurm does not answer, so the study waits: {error}")

    def send(self, clusters: set[str], listed: list[QueuedJob], queued: int) -> None:
        """Submit those for `clusters`, or take over their jobs where these are `listed` already."""
        new, later = [], []
        for _ in range(len(self.unsent)):
            submission = self.unsent.popleft()
            if submission.target.cluster not in clusters:  # it came while the queue was read
                later.append(submission)
            elif job_id := submission.existing_job(listed):
                self._accept(submission, job_id, "is already queued")
            else:
                new.append(submission)
        if not self.patience.seconds_to_next_try:
            self.hindrance = ""
            new.sort(key=lambda submission: submission.refusals)
            new = self._submit(new, listed, queued)
        self.unsent.extendleft(reversed(new + later))

    def _submit(
        self, submissions: list[Submission], listed: list[QueuedJob], queued: int
    ) -> list[Submission]:
        """Go on until Slurm refuses, and return those that have to wait."""
        left, refused, cause = [], 0, ""
        for place, submission in enumerate(submissions):
            if refused == _MOST_REFUSALS_IN_A_ROUND or not self._sender.wait:
                left.append(submission)
                continue
            try:
                self._choose_partitions(submission)
                submission.prepare(listed)
                self._accept(submission, self._sender.sbatch(submission), "has been submitted")
                queued += 1
            except SlurmDownError as error:
                self.note_outage(error)
                return left + submissions[place:]
            except SlurmError as error:
                if self._drop_refusing_partitions(submission):
                    left.append(submission)
                    continue
                cause = refusals.passing_cause(submission.target, queued)
                if self._will_try_again(submission, error, cause):
                    left.append(submission)
                    refused += 1
            except (InputError, WorkflowError, OSError) as error:
                self._sender.give_up(submission, f"The job cannot be submitted: {error}")
        if refused:
            self.patience.pause(counts=not (cause or queued))
        return left

    def _accept(self, submission: Submission, job_id: str, how: str) -> None:
        submission.earlier_ids = None
        self._voice.note_progress()
        self.patience.reset()
        self._sender.follow(submission, job_id, how)

    def _will_try_again(self, submission: Submission, error: SlurmError, cause: str) -> bool:
        """Either way the user is told. `cause` is why the refusal may pass, if it may."""
        submission.refusals += 1
        if cause:
            message = f"Slurm takes no more jobs now, so the rest wait, as {cause}: {error}"
            self._hinder("room", f"{message}\nIf this lasts: {self._advice(submission.target)}")
        elif self.patience.is_last_try:
            message = f"Slurm has refused {refusals.TRIES} tries in a row, with none of your jobs "
            message += f"in the queue: {error}\n{self._advice(submission.target)}"
            self._sender.give_up(submission, message)
            return False
        else:
            self._hinder("refusal", f"Slurm refused a job, which is tried again: {error}")
        return True

    def _hinder(self, topic: str, message: str) -> None:
        self.hindrance = message
        self._voice.say_once(topic, message)

    def _choose_partitions(self, submission: Submission) -> None:
        """Some sites refuse a job unless it fits every partition that it names."""
        names = submission.target.partition.split(",")
        if len(names) > 1 and not submission.partitions:
            known = self._site(submission.target).partitions
            holding = {limits.partition for limits in known if limits.holds(*submission.request)}
            submission.partitions = [name for name in names if name in holding] or names

    def _drop_refusing_partitions(self, submission: Submission) -> bool:
        """For limits that cannot be read. True if the job is now worth another try."""
        if len(named := submission.partitions) < 2:
            return False
        target = submission.target._replace(partition=",".join(named))
        submission.partitions = refusals.accepting_partitions(target, *submission.request) or named
        return submission.partitions != named
