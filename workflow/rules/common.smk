import gc
import os
import shlex
import sys
from functools import cache
from tempfile import NamedTemporaryFile

from snakemake.exceptions import WorkflowError

import obct_slurm
from obct.errors import ObctError
from obct.runtime.digests import code_digest, file_digest
from obct.runtime.locations import PACKAGE, bundled
from obct.study.config import checked
from obct.study.grid import Study
from obct.study.plan import make_plan, uses_gurobi
from obct.study.standing import Standing

# All that the rules ask of Snakemake beyond its documented syntax.
IN_CLUSTER_JOB = not workflow.is_main_process
# Every cluster executor needs --jobs; the executor itself is not known yet.
FOR_CLUSTER = not IN_CLUSTER_JOB and workflow.resource_settings.nodes is not None
# Snakemake's own interpreter works without an activated environment.
PYTHON = "python" if workflow.deployment_settings.deployment_method else sys.executable
ENVIRONMENT = os.path.join(workflow.basedir, "envs/environment.yaml")


def is_forced():
    """Known only once the Snakefile has been read."""
    return workflow.dag_settings.forceall or "solve" in workflow.dag_settings.forcerun


# A large study's jobs are millions of objects that stay alive; looking them over is wasted time.
gc.set_threshold(1_000_000)

FOLDER = f"results/{config.get('study', 'quick')}"
RUNS = f"{FOLDER}/.runs"

# A cluster job reads the Snakefile again, only to start its step. It needs no inputs or resources.
if not IN_CLUSTER_JOB:
    obct_slurm.install()
    try:
        standing = Standing(study := Study(checked(config)))
        resumed = make_plan(standing, obct_slurm.limits() if FOR_CLUSTER else None)
        for line in standing.outdated_lines():
            logger.warning(line)
    except ObctError as error:
        raise WorkflowError(str(error)) from None
    # Outside the study's folder, which a dry run leaves as it is.
    draft = NamedTemporaryFile("w", prefix="obct-plan-")
    # A conda environment finds obct at OBCT_LOCATION; see envs/environment.post-deploy.sh.
    os.environ.update(OBCT_PLAN=draft.name, OBCT_LOCATION=str(PACKAGE.parent))
GUROBI = not IN_CLUSTER_JOB and uses_gurobi(study.solves)


wildcard_constraints:
    dataset="[^/]+",
    seed=r"\d+",
    key="[0-9a-f]+",


def step(name, output="output"):
    python = shlex.quote(PYTHON).replace("{", "{{").replace("}", "}}")
    return f"{python} -m obct.study.steps {name} {{{output}:q}} 2>&1 | tee {{log:q}} >&2"


@cache
def plan():
    chosen = make_plan(standing, resumed.limits, forced=True) if is_forced() else resumed
    print(chosen.text(), file=draft, flush=True)
    return chosen


def planned(wildcards):
    """Named anew for each run that has work to do, so that all which follows from it runs."""
    return [] if IN_CLUSTER_JOB else [f"{RUNS}/planned.{plan().name}"]


def solve_inputs(wildcards):
    if IN_CLUSTER_JOB:
        return []
    splits = sorted({solve.data for solve in plan().jobs[wildcards.job]})
    return [*(f"{RUNS}/{name}" for name in plan().needs(wildcards.job)), *splits]


def step_resources(megabytes, minutes, gurobi=False):
    if not FOR_CLUSTER:
        return {}
    return {
        "mem_mb": resumed.capped_mb(megabytes),
        "runtime": resumed.capped_minutes(minutes, waits=gurobi),
        **({"gurobi_tokens": 1} if gurobi else {}),
    }


def solve_resources():
    """Each resource slows the planning of every job, so only those with an effect are declared."""
    resources = {}
    if FOR_CLUSTER:
        resources["mem_mb"] = lambda w: plan().memory_mb(plan().jobs[w.job])
        resources["runtime"] = lambda w, attempt: plan().minutes(plan().jobs[w.job], attempt)
    if GUROBI:
        resources["gurobi_tokens"] = lambda w: int(uses_gurobi(plan().jobs[w.job]))
    return resources


def all_solved(wildcards):
    data = [*map(study.table_path, study.sources), *study.splits]
    return [*(f"{RUNS}/solved/{job}" for job in plan().jobs), *map(ancient, data)]


def report_code(wildcards):
    return code_digest("report"), *map(file_digest, sorted(bundled("resources").glob("paper_*")))


# Users' Snakefiles name these two, and FOLDER.
def outstanding_after_collection(wildcards):
    return [] if plan().is_collected else planned(wildcards)


def final_stamps(wildcards):
    return f"{RUNS}/checked"
