import gc
import inspect
import json
import os
import sys
from functools import cache

from snakemake.common import overwrite_function_params
from snakemake.exceptions import WorkflowError
from snakemake.resources import Resource

from obct.errors import ObctError
from obct.runtime.locations import PACKAGE, bundled
from obct.study.batches import Batches
from obct.study.config import checked
from obct.study.dispatch import Dispatcher
from obct.study.fingerprint import code_digest, digest, folder_digest
from obct.study.plan import Study, changed_meanwhile
from obct.study.sources import DOWNLOADS

# A large study's jobs are millions of objects that stay alive; looking them over is wasted time.
gc.set_threshold(1_000_000)

try:
    study = Study(checked(config))
    if workflow.is_main_process:
        study.check()
except ObctError as error:
    raise WorkflowError(str(error)) from None

FOLDER = str(study.folder)
STAMPS = str(study.stamps)
MIRROR = study.config["mirror"] or os.environ.get("OBCT_MIRROR")
ENVIRONMENT = "../../envs/environment.yaml"
# Snakemake's own interpreter works without an activated environment.
PYTHON = "python" if workflow.deployment_settings.deployment_method else sys.executable
LOGGED = "{params.command:q} 2>&1 | tee {log:q} >&2"
COMPILED = {"search": "obct.search.compiling", "hull": "obct.hull.method"}
IN_CLUSTER_JOB = workflow.remote_exec
# Every cluster executor needs --jobs; the executor itself is not known yet.
FOR_CLUSTER = IN_CLUSTER_JOB or workflow.resource_settings.nodes is not None

dispatcher = Dispatcher(study)
batches = Batches(study, FOR_CLUSTER)
# The steps that plan for themselves read the config from here, which keeps their commands short.
PLACE = {"for_cluster": FOR_CLUSTER, "on_cluster": IN_CLUSTER_JOB}
os.environ.update(OBCT_STUDY=json.dumps({"config": study.config, **PLACE}))


wildcard_constraints:
    dataset="[^/]+",
    seed=r"\d+",
    key="[0-9a-f-]+",


onstart:
    study.pin_solver()


def step(name, **arguments):
    return [PYTHON, "-m", "obct.study.steps", name, json.dumps(arguments)]


def needed_for(output, inputs):
    """A finished output is current by its name, so nothing upstream may cause it to be remade."""
    finished = os.path.exists(output)
    return [ancient(path) for path in inputs if not finished or os.path.exists(path)]


def table_inputs(wildcards):
    downloads = study.sources[wildcards.dataset].downloads
    return needed_for(study.table_path(wildcards.dataset), downloads)


def table_command(wildcards, output):
    source = study.sources[wildcards.dataset]
    arguments = {"entry": source.entry, "mirror": MIRROR, "digest": source.data_digest}
    return step("table", output=output[0], **arguments)


def split_of(wildcards):
    for experiment in ("main", "fairness"):
        split = study.split_file(wildcards.dataset, int(wildcards.seed), experiment)
        if split.path.endswith(f".{wildcards.key}.parquet"):
            return split
    raise changed_meanwhile(wildcards.dataset)


def split_inputs(wildcards):
    return needed_for(split_of(wildcards).path, [split_of(wildcards).table])


def split_command(wildcards, output):
    split = split_of(wildcards)
    return step("split", table=split.table, output=output[0], **split.arguments)


@cache
def kernel_stamp(method):
    return f"{STAMPS}/compiled_{method}.{code_digest(COMPILED[method])}"


def solves_of(wildcards):
    """The solves of a job of either kind."""
    if hasattr(wildcards, "batch"):
        return batches.members(f"{batches.folder}/{wildcards.batch}")
    return [dispatcher.job(f"{FOLDER}/records/{wildcards.solve}.json")]


def per_job(function):
    """Snakemake inspects a function at every call, unless the answer is at hand."""
    overwrite_function_params(function, inspect.signature(function).parameters)
    return function


per_job(Resource.evaluate)


def data_and_kernels(jobs):
    methods = {name for job in jobs for name in (job.runs, job.settings.get("warm_start"))}
    return [
        *{job.data for job in jobs},
        *(kernel_stamp(name) for name in COMPILED.keys() & methods),
    ]


@per_job
def solve_inputs(wildcards):
    (job,) = solves_of(wildcards)
    return needed_for(job.record, [*data_and_kernels([job]), *filter(None, [job.previous])])


@per_job
def batch_inputs(wildcards):
    earlier = batches.prerequisites(f"{batches.folder}/{wildcards.batch}")
    return [*data_and_kernels(solves_of(wildcards)), *earlier]


@per_job
def job_memory(wildcards):
    return max(map(dispatcher.memory_mb, solves_of(wildcards)), default=1000)


@per_job
def job_runtime(wildcards, attempt):
    return dispatcher.runtime_minutes(solves_of(wildcards), attempt)


@per_job
def gurobi_tokens(wildcards):
    return int(any(job.settings.get("solver") == "gurobi" for job in solves_of(wildcards)))


def solve_resources():
    """Each resource slows the planning of every job, so only those with an effect are declared."""
    resources = {"mem_mb": job_memory, "runtime": job_runtime} if FOR_CLUSTER else {}
    if not IN_CLUSTER_JOB and study.uses_solver and study.solver == "gurobi":
        resources["gurobi_tokens"] = gurobi_tokens
    return resources


def outstanding(wildcards):
    forced = workflow.dag_settings.forceall or "solve" in workflow.dag_settings.forcerun
    return [job.record for job in study.jobs] if forced else batches.outstanding()


def outstanding_after_collection(wildcards):
    """Snakemake would not remake the missing inputs of a collection that is current."""
    return outstanding(wildcards) if os.path.exists(stamp("collected")) else []


def all_data(wildcards):
    seeds = study.config["seeds"]
    splits = [study.split_file(name, seed).path for name in study.sources for seed in seeds]
    return [ancient(path) for path in [*map(study.table_path, study.sources), *splits]]


@cache
def stamps():
    """runs.parquet and the report have fixed paths, so these name what they were made from."""
    grid = {key: study.config[key] for key in ("datasets", "seeds", "depths", "methods")}
    collected = digest(
        grid, [job.record for job in study.jobs], folder_digest(PACKAGE / "study", "collect.py")
    )
    paper = folder_digest(bundled("resources"), "paper_*")
    report_code = folder_digest(PACKAGE / "report"), code_digest("obct.report.build")
    reported = digest(collected, report_code, paper)
    return {
        "collected": f"{STAMPS}/collected-{collected}",
        "reported": f"{STAMPS}/reported-{reported}",
        "checked": f"{STAMPS}/checked-{reported}",
    }


def final_stamps(wildcards):
    return list(stamps().values())


def stamp(name):
    # A cluster job never runs these rules, and is spared planning the whole study.
    return stamps()[name] if workflow.is_main_process else f"{STAMPS}/{name}"
