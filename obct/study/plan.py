"""What one run of Snakemake is to do. It is worked out once, and the jobs read it from a file."""

import json
import math
import secrets
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from obct.data.sources import Shape, measured_shape
from obct.errors import LicenceError, ObctError
from obct.methods import find_method
from obct.milo.solvers import check_solver, checked_params, licence_wait_seconds
from obct.records.schema import FORMAT_VERSION
from obct.runtime.digests import digest, source_digest
from obct.site.limits import Limits, Site
from obct.site.target import Target
from obct.study import resources
from obct.study.attempts import RUNS, Attempts
from obct.study.config import Config
from obct.study.grid import Solve
from obct.study.standing import Standing

BATCH_SIZE = 10
CLUSTER = f"{RUNS}/cluster"  # names the cluster that the latest run submitted to
_PLAN_VERSION = 2


class Request(NamedTuple):
    minutes: int
    memory_mb: int


@dataclass
class Plan:
    name: str  # of the run
    contents: str  # a digest of what the tables are to hold
    is_collected: bool  # whether they hold it already
    config: Config
    choices: dict[str, Any]  # for solver.json
    migrated: dict[str, list[str]]  # for the store
    source: str
    replaced: dict[str, int]  # in a forced run, the date of the record that each slot has now
    site: Site | None  # None for a run on this machine
    tables: dict[str, tuple[str, Shape]]  # each dataset's path and expected shape
    splits: dict[str, tuple[str, dict[str, Any]]]  # by path: its table's, and how to prepare it
    jobs: dict[str, list[Solve]]  # the solves that are left, by the name of their job
    root: Path = Path()  # where its paths start, seen from this process

    def text(self) -> str:
        def values(item: Any) -> dict[str, Any]:
            return {field.name: getattr(item, field.name) for field in fields(item)}

        content = {"format_version": _PLAN_VERSION, **values(self)}
        del content["root"]
        return json.dumps(content, default=values)

    @classmethod
    def read(cls, path: Path, job: str | None = None) -> "Plan":
        """With all of its jobs, or only the one named."""
        content = json.loads(path.read_bytes())
        if content.pop("format_version") != _PLAN_VERSION:
            raise ObctError("obct was upgraded during the run; start it again.")
        if content["site"]:
            target, partitions, _ = content["site"]
            content["site"] = Site(Target(*target), [Limits(*limits) for limits in partitions])
        content["jobs"] = {
            name: [Solve(**values) for values in solves]
            for name, solves in content["jobs"].items()
            if job in (name, None)
        }
        return cls(**content)

    @cached_property
    def folder(self) -> Path:
        return self.root / "results" / self.config["study"]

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
            "node" if self.site else f"planned.{self.name}",
            *(f"compiled/{name.replace(':', '+')}" for name in compiled),
            *([f"solved/{earlier}"] if earlier else []),
        ]

    def shape(self, solve: Solve) -> Shape:
        """Measured once the table exists, which it does when a job is submitted."""
        path, expected = self.tables[solve.dataset]
        return measured_shape(str(self.root / path), self.config["encoding"]) or Shape(*expected)

    def request(self, solves: list[Solve], attempt: int = 1) -> Request:
        """What the job of these solves asks Slurm for."""
        hoped = 2 + sum(resources.runtime_minutes(s, self.shape(s), attempt) for s in solves)
        memory_mb = self._wanted_mb(solves)
        limits = self.limits(solves, memory_mb)
        return Request(*limits.cap(hoped + _licence_minutes(uses_gurobi(solves)), memory_mb))

    def limits(self, solves: list[Solve], memory_mb: int = 0) -> Limits:
        """Of the partition that suits the job of these solves best."""
        minutes = resources.least_minutes(solves, self.shape(solves[0]))
        return (self.site or Site()).best_for(minutes, memory_mb or self._wanted_mb(solves))

    def _wanted_mb(self, solves: list[Solve]) -> int:
        """On a cluster, twice as much after each failed attempt. Here, all of it at once."""
        if not self.site:
            return self.config["max_memory_mb"]
        wanted = max(
            resources.memory_mb(solve, self.shape(solve))
            << len(Attempts(self.folder, solve).notes())
            for solve in solves
        )
        return min(wanted, self.config["max_memory_mb"])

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


def step_request(site: Site, minutes: int, memory_mb: int, gurobi: bool) -> Request:
    """Of a step that solves nothing, and makes do with less where the site allows no more."""
    minutes += _licence_minutes(gurobi)
    return Request(*site.best_for(minutes, memory_mb).cap(minutes, memory_mb))


def _licence_minutes(gurobi: bool) -> int:
    """How long a job may wait for its licence."""
    return math.ceil(licence_wait_seconds() / 60) if gurobi else 0


def make_plan(standing: Standing, site: Site | None = None, forced: bool = False) -> Plan:
    """Whatever is wrong with the study is raised here, before the first job starts."""
    study, config = standing.study, standing.study.config
    if study.uses("solver"):
        checked_params(study.solver, config["solver_params"][study.solver])
    left = study.solves if forced else standing.left
    tables = {}
    for name in dict.fromkeys(solve.dataset for solve in left):
        source, path, encoding = study.sources[name], study.table_path(name), config["encoding"]
        shape = measured_shape(path, encoding) or source.listed_shape
        if site and not shape:  # a user's file, which has to fit the partition too
            shape = Shape.of(source.summary(standing.table(name)), encoding)
        tables[name] = (path, shape or Shape(1, 1))
    slots = {solve.slot for solve in left}
    shapes = {name: shape for name, (_, shape) in tables.items()}
    if site:
        for solve in left:
            resources.refuse_unfit(solve, shapes[solve.dataset], site, config["max_memory_mb"])

    contents = digest(
        [_identity(solve) for solve in study.solves],
        FORMAT_VERSION,
        config.get("speedup_reference"),
    )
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
        replaced={
            solve.slot: standing.store.records(solve.slot)[standing.key(solve)].stat().st_mtime_ns
            for solve in (standing.finished if forced else ())
        },
        site=site,
        tables=tables,
        splits={p: (study.table_path(s.dataset), s.arguments) for p, s in study.splits.items()},
        # Cut from all solves, so that a restart knows the jobs in the queue by their names.
        jobs={
            f"{batch[0].slot}.{digest([_identity(solve) for solve in batch])}": unfinished
            for batch in _batches([s for s in study.solves if s.dataset in shapes], shapes, site)
            if (unfinished := [solve for solve in batch if solve.slot in slots])
        },
    )


def _identity(solve: Solve) -> tuple[str, ...]:
    return solve.slot, solve.data, solve.settings_key, solve.revision


def _batches(
    solves: list[Solve], shapes: dict[str, Shape], site: Site | None
) -> Iterator[list[Solve]]:
    """Short solves of one dataset and seed share a job, and so do the links of a chain."""
    lanes: dict[tuple[str, int, str], list[Solve]] = defaultdict(list)
    for solve in solves:
        if solve.experiment == "pareto":
            lanes[solve.dataset, solve.seed, solve.method].append(solve)
        elif resources.is_short(solve) and (site or not solve.is_formulation):
            lanes[solve.dataset, solve.seed, ""].append(solve)
        else:
            yield [solve]
    for (dataset, _, _), lane in lanes.items():
        batch: list[Solve] = []
        for solve in lane:
            too_long = batch and site and not _fits([*batch, solve], shapes[dataset], site)
            if len(batch) == BATCH_SIZE or too_long:
                yield batch
                batch = []
            batch.append(solve)
        yield batch


def _fits(batch: list[Solve], shape: Shape, site: Site) -> bool:
    """Whether one partition has both the time and the memory for the batch."""
    minutes = resources.least_minutes(batch, shape)
    memory_mb = max(resources.memory_mb(solve, shape) for solve in batch)
    # Where no partition has the estimate, max_memory_mb is lower, and the largest will do.
    _, memory_mb = site.best_for(0, memory_mb).cap(0, memory_mb)
    return any(limits.holds(minutes, memory_mb) for limits in site.partitions)
