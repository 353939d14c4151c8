"""From a config to a study's jobs and their paths.

Each path holds a fingerprint of all that its content depends on, so a file that exists is
current: staleness needs neither timestamps nor Snakemake's metadata.
"""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from obct.errors import ObctError
from obct.methods import METHODS, Method, choose_method, find_method
from obct.milo.solvers import load_adapter, resolve_solver
from obct.records.options import problem_options
from obct.runtime.atomic import write_json
from obct.study.config import Config
from obct.study.fingerprint import code_digest, digest
from obct.study.job import Job, relaxation_module
from obct.study.sources import Source


def changed_meanwhile(name: str) -> ObctError:
    return ObctError(
        f"The config, data or code behind {name} changed after Snakemake started; start it again."
    )


class SplitFile(NamedTuple):
    path: str
    table: str
    arguments: dict[str, Any]  # of obct.data.prepared.prepare
    digest: str


class _Task(NamedTuple):
    experiment: str
    depth: int
    method: str
    runs: str
    options: dict[str, Any]
    point: float | None = None


class Study:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.folder = Path("results") / config["study"]
        self.stamps = self.folder / ".stamps"
        self.sources = {source.name: source for source in map(Source.of, config["datasets"])}
        self.options = problem_options(config)
        self._jobs: dict[tuple[str, int], dict[str, Job]] = {}
        self._method_code: dict[tuple[str, ...], str] = {}

    @cached_property
    def solver(self) -> str:
        """`auto` is decided when a study first runs, so that its tables never mix solvers."""
        pin = self.folder / "solver.json"
        if self.config["solver"] == "auto" and pin.exists():
            return json.loads(pin.read_bytes())["solver"]
        return resolve_solver(self.config["solver"])

    def pin_solver(self) -> None:
        if self.config["solver"] == "auto" and self.uses_solver:
            write_json(self.folder / "solver.json", {"format_version": 1, "solver": self.solver})

    def mark_uncollected(self) -> None:
        """Have the tables built again, even if this run is cut short before it gets to them."""
        for stamp in self.stamps.glob("collected-*"):
            stamp.unlink(missing_ok=True)

    @property
    def uses_solver(self) -> bool:
        return any("solver" in job.settings for job in self.jobs)

    def check(self) -> None:
        """Plan every job, so that whatever is wrong shows before the first one starts."""
        if self.uses_solver and self.config["solver_params"][self.solver]:
            load_adapter(self.solver).check_params(self.config["solver_params"][self.solver])

    def table_path(self, dataset: str) -> str:
        source = self.sources[dataset]
        key = f"{source.data_digest}-{source.code_digest}"
        return f"{self.folder}/data/{dataset}/table.{key}.parquet"

    def split_file(self, dataset: str, seed: int, experiment: str = "main") -> SplitFile:
        config, source = self.config, self.sources[dataset]
        arguments = {"seed": seed, "split": config["split"]}
        if source.may_have_numbers:
            arguments["encoding"] = config["encoding"]
        sensitive = config["fairness"] if experiment == "fairness" else config
        if dataset in sensitive["sensitive"]:
            arguments["sensitive"] = sensitive["sensitive"][dataset]
            arguments["split_on_sensitive"] = config["split_on_sensitive"]
        key = digest(source.data_digest, arguments)
        path = f"{self.folder}/data/{dataset}/seed-{seed}.{key}-{source.code_digest}.parquet"
        return SplitFile(path, self.table_path(dataset), arguments, key)

    @cached_property
    def jobs(self) -> list[Job]:
        return [
            job
            for dataset in self.sources
            for seed in self.config["seeds"]
            for job in self.jobs_of(dataset, seed).values()
        ]

    def jobs_of(self, dataset: str, seed: int) -> dict[str, Job]:
        """By record path. A cluster job reloads the workflow, and plans only its own share."""
        if (dataset, seed) not in self._jobs:
            jobs: list[Job] = []
            splits = {name: self.split_file(dataset, seed, name) for name in ("main", "fairness")}
            for task in self._tasks(dataset):
                job = self._job(dataset, seed, splits.get(task.experiment, splits["main"]), task)
                chained = task.experiment == "pareto" and task.point != 1
                if chained and "warm_start" in find_method(task.runs).supports:
                    job = replace(job, previous=jobs[-1].record)
                jobs.append(job)
            self._jobs[dataset, seed] = {job.record: job for job in jobs}
        return self._jobs[dataset, seed]

    @property
    def reference_method(self) -> str:
        """The method that gives the reports each instance's optimum."""
        return choose_method(frozenset(self.options) - {"class_weight"})

    def _tasks(self, dataset: str) -> Iterator[_Task]:
        config, options, reference = self.config, self.options, self.reference_method
        methods = {name: reference if name == "auto" else name for name in config["methods"]}
        for depth in self.sources[dataset].depths(config["depths"]):
            for name, runs in methods.items():
                yield _Task("main", depth, name, runs, options)
            if config["optimum_time_limit"] and reference not in methods.values():
                yield _Task("optimum", depth, reference, reference, options)
            relaxations = config["relaxations"]
            if dataset in relaxations["datasets"] and depth in relaxations["depths"]:
                for name, runs in _formulations(list(methods.values())).items():
                    yield _Task("relaxation", depth, name, runs, options)

        pareto = config["pareto"]
        if dataset in pareto["datasets"]:
            unsized = {key: value for key, value in options.items() if key != "max_splits"}
            largest = min(2 ** pareto["depth"] - 1, pareto["max_splits"] or 2 ** pareto["depth"])
            for name in (name for name in pareto["methods"] if name in methods):
                for size in range(1, largest + 1):
                    sized = {**unsized, "exact_splits": size}
                    yield _Task("pareto", pareto["depth"], name, methods[name], sized, size)

        fairness = config["fairness"]
        if dataset in fairness["sensitive"]:
            for tolerance in [*fairness["tolerances"], None]:
                # A tolerance of 1 binds nothing, and still has the disparity measured.
                parity = {
                    "type": "statistical_parity",
                    "tolerance": 1 if tolerance is None else tolerance,
                }
                fair = {**options, "constraints": [*options.get("constraints", []), parity]}
                yield _Task("fairness", fairness["depth"], "hull", "hull", fair, tolerance)

    def _job(self, dataset: str, seed: int, split: SplitFile, task: _Task) -> Job:
        settings = self._settings(dataset, task)
        fingerprint = {
            "data": split.digest,
            "settings": digest(task.depth, task.runs, task.options, settings),
            "code": self._code(dataset, task, settings),
        }
        name = task.method.replace(":", "+") + ("" if task.point is None else f"~{task.point}")
        key = f"{digest(split.digest, fingerprint['settings'])}-{fingerprint['code']}"
        folder = f"{self.folder}/records/{task.experiment}/{dataset}/seed-{seed}/depth-{task.depth}"
        return Job(
            record=f"{folder}/{name}.{key}.json",
            data=split.path,
            dataset=dataset,
            seed=seed,
            settings=settings,
            split=self.config["split"],
            encoding=split.arguments.get("encoding", "onehot"),
            problem=digest(split.digest, task.depth, task.options),
            fingerprint=fingerprint,
            **task._asdict(),
        )

    def _settings(self, dataset: str, task: _Task) -> dict[str, Any]:
        config, method = self.config, find_method(task.runs)
        settings: dict[str, Any] = {
            "time_limit": self.sources[dataset].entry.get("time_limit", config["time_limit"])
        }
        if task.experiment == "optimum":
            settings["time_limit"] = config["optimum_time_limit"]
        elif task.experiment == "relaxation":
            # A dataset's limit may be meant to cut searches short, and half an LP bounds nothing.
            settings["time_limit"] = max(settings["time_limit"], config["time_limit"])
        elif method.family == "baseline":
            settings["time_limit"] = config["baseline_time_limit"] or settings["time_limit"]
        if method.uses_solver and task.experiment != "relaxation":
            settings["solver"] = self.solver
            settings["solver_params"] = config["solver_params"][self.solver]
        if config["warm_start"] and task.experiment == "main" and method.family == "milo":
            settings["warm_start"] = config["warm_start"]
        return settings

    def _code(self, dataset: str, task: _Task, settings: dict[str, Any]) -> str:
        names = [task.runs, *([settings["warm_start"]] if "warm_start" in settings else [])]
        modules = ["obct.study.worker"]
        if "solver" in settings:
            modules.append(f"obct.milo.solvers.{settings['solver']}")
        if task.experiment == "relaxation":
            modules.append(relaxation_module(task.runs))
        key = (dataset, *names, *modules)
        if key not in self._method_code:
            methods = [find_method(name) for name in names]
            for name, method in zip(names, methods, strict=True):
                addresses = (name, method.function, method.arguments.get("builder", ""))
                modules += [address.partition(":")[0] for address in addresses if ":" in address]
            self._method_code[key] = digest(
                code_digest(*modules),
                self.sources[dataset].code_digest,
                [_behaviour(method) for method in methods],
            )
        return self._method_code[key]


def _behaviour(method: Method) -> list[Any]:
    return [method.function, dict(method.arguments), sorted(method.supports), method.depths]


def _formulations(methods: list[str]) -> dict[str, str]:
    """Each formulation among the methods, with the method that states all of its rows."""
    formulations = {}
    for name in methods:
        if name in METHODS and "variant" in METHODS[name].arguments:
            formulations[name.partition("-")[0]] = f"{name.partition('-')[0]}-upfront"
        # BendersOCT's master holds no routing rows; its relaxation is FlowOCT's.
        elif name == "hull" or ("builder" in find_method(name).arguments and name != "benders"):
            formulations[name] = name
    return formulations
