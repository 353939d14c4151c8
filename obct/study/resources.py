"""The memory and time that a solve is given, from the size of its model."""

import math
from collections.abc import Iterable

from obct.data.sources import Shape
from obct.errors import InputError
from obct.methods import find_method
from obct.milo.size import loaded_mb
from obct.site.limits import Site
from obct.study.grid import Solve

_WORKFLOW_MB = 300  # for the Snakemake process inside a Slurm job
_PYTHON_MB = 400
_SHORT_SECONDS = 60
START_SECONDS = 30  # of a Slurm job, before its first solve


def usable_mb(job_mb: float) -> float:
    """What is left of a job's memory for the solve itself."""
    return max(job_mb - _WORKFLOW_MB, job_mb / 2)


def _model_mb(solve: Solve, shape: Shape) -> float:
    builder = find_method(solve.runs).sized_as
    return loaded_mb(builder, shape.rows, shape.features, solve.depth) if builder else 0.0


def memory_mb(solve: Solve, shape: Shape) -> int:
    if find_method(solve.runs).family == "milo":
        # The LP and presolved copies multiply the model, and the search tree grows with time.
        needed = 5 * _model_mb(solve, shape) + min(solve.settings["time_limit"], 3600) / 4
    else:
        states = (2.0 * shape.features) ** max(solve.depth - 2, 0)
        cache = min(states * (shape.rows / 8 + 200) / 2**20, 2500)
        needed = 300 + cache + 10 * shape.rows * min(shape.features, 2000) / 2**20
    return 100 * math.ceil((_WORKFLOW_MB + _PYTHON_MB + needed) / 100)


def longest_seconds(solve: Solve, shape: Shape) -> float:
    """Of a solve that keeps to its limit. A warm start gets that limit too."""
    limits = (1 + ("warm_start" in solve.settings)) * solve.settings["time_limit"]
    return limits + 5 + _model_mb(solve, shape) / 20


def deadline_seconds(solve: Solve, shape: Shape) -> int:
    """When a solve is stopped from outside, having had room to compile and to wind down."""
    return math.ceil(1.05 * longest_seconds(solve, shape) + 230)


def is_short(solve: Solve) -> bool:
    """Whether the solve should take seconds, and so may share a job."""
    method = find_method(solve.runs)
    if solve.settings["time_limit"] <= _SHORT_SECONDS or (
        method.quick and solve.experiment != "ties"
    ):
        return True
    if solve.experiment == "relaxation":
        return solve.depth <= 2
    return method.family != "milo" and solve.depth <= (5 if solve.encoding == "onehot" else 2)


def runtime_minutes(solve: Solve, shape: Shape, attempt: int) -> int:
    longest = math.ceil(deadline_seconds(solve, shape) / 60)
    # A batch asks for the sum of its solves' times, so a short one starts from a hopeful figure.
    return min(3 * 8 ** (attempt - 1), longest) if is_short(solve) else longest


def least_minutes(solves: Iterable[Solve], shape: Shape) -> int:
    """The shortest job in which each of these solves can reach its time limit."""
    return math.ceil((START_SECONDS + sum(longest_seconds(solve, shape) for solve in solves)) / 60)


def refuse_unfit(solve: Solve, shape: Shape, site: Site, max_memory_mb: int) -> None:
    minutes, memory = least_minutes([solve], shape), min(memory_mb(solve, shape), max_memory_mb)
    limits = site.best_for(minutes, memory)
    if limits.minutes and minutes > limits.minutes:
        need, limit = (
            f"{minutes:,} minutes",
            f"{limits.minutes_set_by} allows {limits.minutes:,} minutes",
        )
        remedy = f"Lower {solve.limit_key}"
    elif limits.memory_mb and memory > limits.memory_mb:
        need, limit = f"{memory:,} MB", f"{limits.memory_set_by} allows {limits.memory_mb:,} MB"
        remedy = f"Set max_memory_mb to {limits.memory_mb} to try it in that"
    else:
        return
    raise InputError(
        f"The solve of {solve} may need {need}, but {limit}. {remedy}, "
        "or choose another slurm_partition in slurm/config.yaml."
    )
