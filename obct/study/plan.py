"""What one run of Snakemake is to do. It is worked out once, and the jobs read it from a file."""

import json
import math
import secrets
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from obct.data.sources import Shape, measured_shape
from obct.errors import LicenceError
from obct.methods import find_method
from obct.milo.solvers import check_solver, checked_params, licence_wait_seconds
from obct.records.schema import FORMAT_VERSION
from obct.runtime.digests import digest, source_digest
from obct.site.limits import Limits
from obct.study import resources
from obct.study.attempts import RUNS, Attempts
from obct.study.config import Config
from obct.study.grid import Solve
from obct.study.standing import Standing

BATCH_SIZE = 10


@dataclass
class Plan:
    name: str  # of the run
    contents: str  # a digest of what the tables are to hold
    is_collected: bool  # whether they hold it already
    config: Config
    choices: dict[str, Any]  # for solver.json
    migrated: dict[str, list[str]]  # for the store
    source: str
    forced: bool
    limits: Limits | None  # None for a run on this machine
    tables: dict[str, tuple[str, Shape]]  # each dataset's path and expected shape
    splits: dict[str, tuple[str, dict[str, Any]]]  # by path: its table's, and how to prepare it
    jobs: dict[str, list[Solve]]  # the solves that are left, by the name of their job

    def text(self) -> str:
        def values(item: Any) -> dict[str, Any]:
            return {field.name: getattr(item, field.name) for field in fields(item)}

        return json.dumps({"format_version": 1, **values(self)}, default=values)

    @classmethod
    def read(cls, path: Path, job: str | None = None) -> "Plan":
        """With all of its jobs, or only the one named."""
        content = json.loads(path.read_bytes())
        del content["format_version"]
        content["limits"] = content["limits"] and Limits(*content["limits"])
        content["jobs"] = {
            name: [Solve(**values) for values in solves]
            for name, solves in content["jobs"].items()
            if job in (name, None)
        }
        return cls(**content)

    @cached_property
    def folder(self) -> Path:
        return Path("results", self.config["study"])

    @cached_property
    def solves(self) -> list[Solve]:
        return [solve for solves in self.jobs.values() for solve in solves]

    @cached_property
    def _job_ending_with(self) -> dict[str, str]:
        return {solves[-1].slot: name for name, solves in self.jobs.items()}

    def needs(self, job: str) -> list[str]:
        """The steps of this run that come before a job, by their outputs."""
        solves = self.jobs[job]
        methods = {name for s in solves for name in (s.runs, s.settings.get("warm_start")) if name}
        compiled = (name for name in sorted(methods) if find_method(name).warm_up)
        earlier = solves[0].previous and self._job_ending_with.get(solves[0].previous[0])
        return [
            "node" if self.limits else f"planned.{self.name}",
            *(f"compiled/{name.replace(':', '+')}" for name in compiled),
            *([f"solved/{earlier}"] if earlier else []),
        ]

    def shape(self, solve: Solve) -> Shape:
        """Measured once the table exists, which it does when a job is submitted."""
        path, expected = self.tables[solve.dataset]
        return measured_shape(path, self.config["encoding"]) or Shape(*expected)

    def memory_mb(self, solves: list[Solve]) -> int:
        """On a cluster, twice as much after each failed attempt. Here, all of it at once."""
        if not self.limits:
            return self.config["max_memory_mb"]
        wanted = max(
            resources.memory_mb(solve, self.shape(solve))
            << len(Attempts(self.folder, solve).notes())
            for solve in solves
        )
        return self.capped_mb(min(wanted, self.config["max_memory_mb"]))

    def minutes(self, solves: list[Solve], attempt: int = 1) -> int:
        wanted = 2 + sum(resources.runtime_minutes(s, self.shape(s), attempt) for s in solves)
        return self.capped_minutes(wanted, waits=uses_gurobi(solves))

    def capped_mb(self, wanted: int) -> int:
        return min(wanted, (self.limits and self.limits.memory_mb) or wanted)

    def capped_minutes(self, wanted: int, waits: bool = False) -> int:
        """With the time that a job may wait for its licence."""
        wanted += math.ceil(licence_wait_seconds() / 60) if waits else 0
        return min(wanted, (self.limits and self.limits.minutes) or wanted)

    def check_solver(self) -> str:
        """Start the solver on this machine, and say how it is licensed."""
        solves = [solve for solve in self.solves if "solver" in solve.settings]
        if not solves:
            return "Solver: none is needed"
        # Every model that routes the rows has a variable for each row and leaf.
        routed = (
            s for s in solves if "solver_preset" in s.settings and find_method(s.runs).relaxation
        )
        large = any(self.shape(solve).rows << solve.depth > 2000 for solve in routed)
        found = check_solver(solves[0].settings["solver"])
        if "size-limited" in found and (large or self.config["solver"] == "auto"):
            raise LicenceError(f"This machine has {found}; install a full one or use solver scip.")
        return f"Solver: {found}"


def uses_gurobi(solves: list[Solve]) -> bool:
    return any(solve.settings.get("solver") == "gurobi" for solve in solves)


def make_plan(standing: Standing, limits: Limits | None = None, forced: bool = False) -> Plan:
    """Whatever is wrong with the study is raised here, before the first job starts."""
    study, config = standing.study, standing.study.config
    if study.uses("solver"):
        checked_params(study.solver, config["solver_params"][study.solver])
    left = study.solves if forced else standing.left
    tables = {}
    for name in dict.fromkeys(solve.dataset for solve in left):
        source, path, encoding = study.sources[name], study.table_path(name), config["encoding"]
        shape = measured_shape(path, encoding) or source.listed_shape
        if limits and not shape:  # a user's file, which has to fit the partition too
            shape = Shape.of(source.summary(standing.table(name)), encoding)
        tables[name] = (path, shape or Shape(1, 1))
    slots = {solve.slot for solve in left}
    shapes = {name: shape for name, (_, shape) in tables.items()}
    if limits:
        for solve in left:
            resources.refuse_unfit(solve, shapes[solve.dataset], limits, config["max_memory_mb"])

    contents = digest([_identity(solve) for solve in study.solves], FORMAT_VERSION)
    collected = study.folder / RUNS / "collected"
    run, _, held = (collected.read_text() if collected.exists() else "").partition(" ")
    is_collected = held == contents and not left
    return Plan(
        name=run if is_collected else secrets.token_hex(4),
        contents=contents,
        is_collected=is_collected,
        config=config,
        choices=study.choices(),
        migrated=standing.store.migrated,
        source=source_digest(),
        forced=forced,
        limits=limits,
        tables=tables,
        splits={p: (study.table_path(s.dataset), s.arguments) for p, s in study.splits.items()},
        # Cut from all solves, so that a restart knows the jobs in the queue by their names.
        jobs={
            f"{batch[0].slot}.{digest([_identity(solve) for solve in batch])}": unfinished
            for batch in _batches([s for s in study.solves if s.dataset in shapes], shapes, limits)
            if (unfinished := [solve for solve in batch if solve.slot in slots])
        },
    )


def _identity(solve: Solve) -> tuple[str, ...]:
    return solve.slot, solve.data, solve.settings_key, solve.revision


def _batches(
    solves: list[Solve], shapes: dict[str, Shape], limits: Limits | None
) -> Iterator[list[Solve]]:
    """Short solves of one dataset and seed share a job, and so do the links of a chain."""
    lanes: dict[tuple[str, int, str], list[Solve]] = defaultdict(list)
    for solve in solves:
        if solve.experiment == "pareto":
            lanes[solve.dataset, solve.seed, solve.method].append(solve)
        elif resources.is_short(solve) and (limits or not solve.is_formulation):
            lanes[solve.dataset, solve.seed, ""].append(solve)
        else:
            yield [solve]
    room = 60 * ((limits and limits.minutes) or math.inf) - resources.START_SECONDS
    for lane in lanes.values():
        batch: list[Solve] = []
        for solve in lane:
            longest = (resources.longest_seconds(s, shapes[s.dataset]) for s in (*batch, solve))
            if len(batch) == BATCH_SIZE or (batch and sum(longest) > room):
                yield batch
                batch = []
            batch.append(solve)
        yield batch
