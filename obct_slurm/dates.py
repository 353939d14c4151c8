"""Let the study's steps succeed on inputs that are dated ahead."""

from typing import Any

from snakemake.dag import DAG

from obct.study.run import STEPS

_check_output_mtime = DAG.check_output_mtime


def ignore_dates() -> None:
    """Snakemake fails a job whose output looks older than an input, lest it run again next time.

    The study's files are named by their content, so no date makes a step run again. Snakemake has
    no setting for this check. Other rules of the workflow keep it.
    """

    async def check(dag: Any, job: Any, expanded_output: Any) -> None:
        if STEPS not in (job.rule.shellcmd or ""):
            await _check_output_mtime(dag, job, expanded_output)

    DAG.check_output_mtime = check
