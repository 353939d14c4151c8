"""`obct plan`: check a study and say what it may cost."""

import os
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from obct.errors import InputError
from obct.runtime.plurals import counted
from obct.site import refusals
from obct.site.limits import Site, read_site
from obct.site.slurm import NoSlurmError, SlurmDownError, SlurmError, listed_jobs, patiently
from obct.site.target import VARIES, Target, profile_target
from obct.site.waiting import other_jobs
from obct.study import resources, worker
from obct.study.plan import Plan, Request, make_plan
from obct.study.standing import Standing


def lines(standing: Standing, profile: Path | None = None) -> Iterator[str]:
    study = standing.study
    for solve in {(solve.dataset, solve.experiment): solve for solve in study.solves}.values():
        problem = worker.build_problem(solve, standing.split(solve.data))
        for constraint in problem.constraints:
            constraint.check(problem, problem.majority_leaf())
    datasets = counted(len(study.sources), "dataset")
    yield f"Study {study.config['study']}: {datasets} read and checked"
    experiments = Counter(solve.experiment for solve in study.solves)
    kinds = ", ".join(f"{count:,} {name}" for name, count in experiments.items())
    milo = sum(solve.is_formulation for solve in study.solves)
    yield f"Solves: {len(study.solves):,} ({kinds}); {milo:,} of the main ones are MILO"
    yield from standing.outdated_lines()

    site, is_reachable = _site(profile)
    planned = make_plan(standing, site)
    if site is None:
        yield from _on_this_machine(planned)
    else:
        yield from _on_cluster(planned, site)
        if is_reachable and planned.jobs:
            yield _trial(site.target, max(map(planned.request, planned.jobs.values())))
    yield planned.check_solver()


def _site(profile: Path | None) -> tuple[Site | None, bool]:
    """None for a run on this machine, and whether Slurm answers."""
    if profile == Path("none"):
        return None, False
    target = profile_target(profile)
    try:
        return read_site(target), True
    except NoSlurmError:
        warning = "There is no Slurm here, so the site's limits are not checked."
        return Site(target, warnings=[warning]) if profile else None, False
    except SlurmDownError as error:
        warning = f"Slurm does not answer, so the site's limits are not checked: {error}"
        return Site(target, warnings=[warning]), False


def _on_this_machine(planned: Plan) -> Iterator[str]:
    yield f"Still to run: {counted(len(planned.solves), 'solve')}"
    if planned.solves:
        yield _cost(planned)
        needs = {s.slot: resources.memory_mb(s, planned.shape(s)) for s in planned.solves}
        largest = max(planned.solves, key=lambda solve: needs[solve.slot])
        yield (
            f"Memory: about {needs[largest.slot]:,} MB for the largest solve ({largest}); "
            f"each may take up to {planned.config['max_memory_mb']:,} MB"
        )


def _on_cluster(planned: Plan, site: Site) -> Iterator[str]:
    yield from site.warnings
    longest_allowed = site.best_for(0, 0)
    if minutes := longest_allowed.minutes:
        yield f"Longest job that {longest_allowed.minutes_set_by} allows: {minutes:,} minutes"
    jobs = counted(len(planned.jobs), "Slurm job")
    yield f"Still to run: {counted(len(planned.solves), 'solve')}, in {jobs}"
    if planned.solves:
        yield _cost(planned)
        longest = max(planned.jobs.values(), key=planned.request)
        yield f"Longest time request: {planned.request(longest).minutes:,} minutes ({longest[0]})"
        largest = max(planned.solves, key=lambda solve: planned.request([solve]).memory_mb)
        yield (
            f"Largest memory request: {planned.request([largest]).memory_mb:,} MB ({largest}); "
            f"a retry doubles a request, up to {planned.config['max_memory_mb']:,} MB"
        )


def _cost(planned: Plan) -> str:
    limits = sum(solve.settings["time_limit"] for solve in planned.solves)
    worst = sum(resources.deadline_seconds(s, planned.shape(s)) for s in planned.solves)
    unit, seconds = ("hours", 3600) if limits >= 3600 else ("minutes", 60)
    return (
        f"CPU {unit}: {max(limits / seconds, 0.1):,.1f} if all reach their time limit, "
        f"{worst / seconds:,.1f} at worst"
    )


def _trial(target: Target, request: Request) -> str:
    """Put one job to sbatch. A refusal that would stop a run is an error here too."""
    job = f"a job of {request.minutes:,} minutes and {request.memory_mb:,} MB"
    if VARIES in (target.partition, target.account, target.qos):
        return "No job was put to Slurm, as the profile chooses its settings job by job."
    if "," in target.partition and (names := refusals.accepting_partitions(target, *request)):
        target = target._replace(partition=",".join(names))
    try:
        patiently(lambda: refusals.try_request(target, *request))
    except SlurmDownError as error:
        return f"Slurm does not answer: {error}"
    except SlurmError as error:
        queue = other_jobs(listed_jobs(target.cluster), os.environ.get("SLURM_JOB_ID"))
        advice = refusals.advice(target)
        if cause := refusals.passing_cause(target, len(queue)):
            return f"Slurm refuses {job} now, but {cause}: {error}\nIf this lasts: {advice}"
        raise InputError(
            f"Slurm refuses {job}: {error}. {advice} "
            "To plan a run on this machine instead, add --profile none."
        ) from None
    return f"Slurm accepts {job}"
