import gc
import sys

from snakemake.exceptions import WorkflowError

import obct_slurm
from obct.errors import ObctError
from obct.runtime.digests import code_digest, file_digest
from obct.runtime.locations import bundled
from obct.study.plan import step_request, uses_gurobi
from obct.study.run import run_of, step_command
from obct_slurm import dates, placement

# This block and obct_slurm hold all that the rules ask of Snakemake beyond its documented syntax.
IN_CLUSTER_JOB = not workflow.is_main_process
# Every cluster executor needs --jobs; the executor itself is not known yet.
FOR_CLUSTER = not IN_CLUSTER_JOB and workflow.resource_settings.nodes is not None
# Snakemake's own interpreter works without an activated environment.
PYTHON = "python" if workflow.deployment_settings.deployment_method else sys.executable
ENVIRONMENT = placement.own_file(workflow, "envs/environment.yaml")
# In a module, `prefix` moves the study's files and `use rule` renames its rules.
ROOT = placement.root(workflow)
NAMES = {
    name: workflow.modifier.modify_rulename(name)
    for name in ("check_node", "compile_kernels", "solve")
}


def is_forced():
    """Known only once the Snakefile has been read."""
    return workflow.dag_settings.forceall or NAMES["solve"] in workflow.dag_settings.forcerun


# A large study's jobs are millions of objects that stay alive; looking them over is wasted time.
gc.set_threshold(1_000_000)

FOLDER = f"results/{config.get('study', 'quick')}"
RUNS = f"{FOLDER}/.runs"

# A cluster job reads the Snakefile again, only to start its step. It needs no inputs or resources.
if not IN_CLUSTER_JOB:
    obct_slurm.install()
    dates.ignore_dates()
    try:
        # A profile may send each of these rules to a partition of its own.
        sites = {step: obct_slurm.site(name) for step, name in NAMES.items() if FOR_CLUSTER}
        this_run = run_of(config, ROOT, sites.get("solve"), logger.warning)
    except ObctError as error:
        raise WorkflowError(str(error)) from None
    study = this_run.study
GUROBI = not IN_CLUSTER_JOB and uses_gurobi(study.solves)


wildcard_constraints:
    dataset="[^/]+",
    seed=r"\d+",
    key="[0-9a-f]+",


def step(name, output="output"):
    return step_command(PYTHON, name, output, ROOT, FOLDER)


def plan():
    return this_run.plan(is_forced())


def planned(wildcards):
    """Named anew for each run that has work to do, so that all which follows from it runs."""
    return [] if IN_CLUSTER_JOB else [f"{RUNS}/planned.{plan().name}"]


def solve_inputs(wildcards):
    if IN_CLUSTER_JOB:
        return []
    splits = sorted({solve.data for solve in plan().jobs[wildcards.job]})
    return [*(f"{RUNS}/{name}" for name in plan().needs(wildcards.job)), *splits]


def step_resources(name, megabytes, minutes, gurobi=False):
    if not FOR_CLUSTER:
        return {}
    request = step_request(sites[name], minutes, megabytes, gurobi)
    return {
        **sites[name].target.memory_resources(request.memory_mb),
        "runtime": request.minutes,
        **({"gurobi_tokens": 1} if gurobi else {}),
    }


def solve_request(wildcards, attempt=1):
    return plan().request(plan().jobs[wildcards.job], attempt)


def solve_memory(name):
    in_resources = sites["solve"].target.memory_resources
    return lambda wildcards: in_resources(solve_request(wildcards).memory_mb)[name]


def solve_resources():
    """Each resource slows the planning of every job, so only those with an effect are declared."""
    resources = {}
    if FOR_CLUSTER:
        resources = {name: solve_memory(name) for name in sites["solve"].target.memory_resources(0)}
        resources["runtime"] = lambda w, attempt: solve_request(w, attempt).minutes
    if GUROBI:
        resources["gurobi_tokens"] = lambda w: int(uses_gurobi(plan().jobs[w.job]))
    return resources


def all_solved(wildcards):
    data = [*map(study.table_path, study.sources), *study.splits]
    return [*(f"{RUNS}/solved/{job}" for job in plan().jobs), *map(ancient, data)]


def run_name(wildcards):
    """As a param, it has a step run again even if its old output is dated ahead."""
    return plan().name


def report_code(wildcards):
    return code_digest("report"), *map(file_digest, sorted(bundled("resources").glob("paper_*")))


# Users' Snakefiles name these two, and FOLDER.
def outstanding_after_collection(wildcards):
    return [] if plan().is_collected else planned(wildcards)


def final_stamps(wildcards):
    return f"{RUNS}/checked"
