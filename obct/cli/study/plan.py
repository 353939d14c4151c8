"""`obct plan`: check a study and say what it may cost."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from obct.runtime.plurals import counted
from obct.site.limits import profile_target, site_limits
from obct.study import resources, worker
from obct.study.plan import make_plan
from obct.study.standing import Standing


def lines(standing: Standing, profile: Path | None = None) -> Iterator[str]:
    study, left = standing.study, standing.left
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

    site = site_limits(profile_target(profile))
    if site.minutes:
        yield f"Longest job that {site.minutes_set_by} allows: {site.minutes:,} minutes"
    planned = make_plan(standing, site)
    jobs = counted(len(planned.jobs), "Slurm job")
    yield f"Still to run: {counted(len(left), 'solve')}, in {jobs}"
    if left:
        limits = sum(solve.settings["time_limit"] for solve in left) / 3600
        worst = sum(resources.deadline_seconds(s, planned.shape(s)) for s in left) / 3600
        yield f"CPU hours: {limits:,.1f} if all reach their time limit, {worst:,.1f} at worst"
        longest = max(planned.jobs.values(), key=planned.minutes)
        yield f"Longest time request: {planned.minutes(longest):,} minutes ({longest[0]})"
        largest = max(left, key=lambda solve: planned.memory_mb([solve]))
        yield (
            f"Largest memory request: {planned.memory_mb([largest]):,} MB ({largest}); "
            f"a retry doubles a request, up to {study.config['max_memory_mb']:,} MB"
        )
    yield planned.check_solver()
