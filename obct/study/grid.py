"""From a config to a study's solves, and the data files that they read."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from obct.data.sources import Source
from obct.errors import ObctError
from obct.methods import METHODS, choose_method, find_method
from obct.milo.solvers import resolve_preset, resolve_solver
from obct.records.keys import Key, revision_key
from obct.records.options import problem_options
from obct.records.schema import FIRST_PRESETS
from obct.runtime.digests import code_digest, digest
from obct.study.config import Config
from obct.study.entries import MethodEntry

_AS_WEIGHTS = {"class_weight", "objective", "cost_matrix", "positive_class"}


def changed_meanwhile(name: str) -> ObctError:
    return ObctError(f"The data or code behind {name} changed during the run; start it again.")


@dataclass(frozen=True, slots=True)
class Solve:
    """All that a job needs to know of one solve, in types that JSON has."""

    experiment: str
    depth: int
    method: str  # as the reports name it
    runs: str  # the method behind that name, such as search behind auto
    options: dict[str, Any]  # of the problem
    point: float | None
    dataset: str
    seed: int
    split: str
    encoding: str
    data: str  # the path of its split
    slot: str  # its place in the store
    # time_limit; if used, solver, its params and preset, warm_start and method_options
    settings: dict[str, Any]
    limit_key: str  # the config key behind its time limit
    settings_key: str
    revision: str
    previous: list[str] | None  # slot and settings key of the solve whose tree it starts from

    @property
    def is_formulation(self) -> bool:
        """Whether it is a MILO solve of the main grid."""
        return self.experiment == "main" and find_method(self.runs).family == "milo"

    def key(self, data: str) -> Key:
        return Key(data, self.settings_key, self.revision)

    def labels(self, key: Key) -> dict[str, Any]:
        """The fields of a record that say which solve it is."""
        names = ("dataset", "seed", "depth", "method", "experiment", "point", "split", "encoding")
        problem = digest(key.data, self.depth, self.options)
        labels = {name: getattr(self, name) for name in names}
        return labels | {"problem": problem, "hybrid": find_method(self.runs).hybrid}

    def __str__(self) -> str:
        point = "" if self.point is None else f" at {self.point:g}"
        experiment = "" if self.experiment == "main" else f" ({self.experiment}{point})"
        return f"{self.dataset}, seed {self.seed}, depth {self.depth}, {self.method}{experiment}"


class SplitFile(NamedTuple):
    dataset: str
    arguments: dict[str, Any]  # of obct.data.prepared.prepare
    recipe: str  # the digest of those and of the raw data
    path: str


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
        self.sources = {source.name: source for source in map(Source.of, config["datasets"])}
        self.options = problem_options(config)
        # The method that gives the reports each instance's optimum.
        self.reference_method = choose_method(frozenset(self.options) - _AS_WEIGHTS)
        self.methods = {
            entry.name: entry._replace(method=self.reference_method)
            if entry.method == "auto"
            else entry
            for entry in map(MethodEntry.of, config["methods"])
        }

    @cached_property
    def _earlier_choices(self) -> dict[str, Any]:
        if (pin := self.folder / "solver.json").exists():
            return {"presets": FIRST_PRESETS} | json.loads(pin.read_bytes())
        # Version 1 left no such file where the config named the solver.
        records = self.folder.glob("records/*/*/*/*/*.??????????-??????????.json")
        return {"presets": FIRST_PRESETS if any(records) else {}}

    @cached_property
    def solver(self) -> str:
        """`auto` is decided when a study first runs, so that its tables never mix solvers."""
        earlier = self.config["solver"] == "auto" and self._earlier_choices.get("solver")
        return earlier or resolve_solver(self.config["solver"])

    @cached_property
    def preset(self) -> str:
        earlier = self._earlier_choices["presets"].get(self.solver)
        return resolve_preset(self.solver, self.config["solver_preset"] or earlier)

    def choices(self) -> dict[str, Any]:
        """The content of solver.json once this run has started."""
        choices: dict[str, Any] = self._earlier_choices | {"format_version": 2}
        if self.uses("solver") and self.config["solver"] == "auto":
            choices["solver"] = self.solver
        if self.uses("solver_preset"):
            choices["presets"] = {self.solver: self.preset} | choices["presets"]
        return choices

    def uses(self, setting: str) -> bool:
        return any(setting in solve.settings for solve in self.solves)

    def table_path(self, dataset: str) -> str:
        return self._data_path(dataset, "table", self.sources[dataset].data_digest)

    def _data_path(self, dataset: str, name: str, recipe: str) -> str:
        # Other code may encode otherwise, so the file is made again. Records go by its content.
        return f"{self.folder}/data/{dataset}/{name}.{digest(recipe, code_digest('data'))}.parquet"

    def split_file(self, dataset: str, seed: int, experiment: str = "main") -> SplitFile:
        config, source = self.config, self.sources[dataset]
        arguments = {"seed": seed, "split": config["split"]}
        if source.may_have_numbers:
            arguments["encoding"] = config["encoding"]
        if config["category_sets"]:
            arguments["category_sets"] = True
        sensitive = config["fairness"] if experiment == "fairness" else config
        if dataset in sensitive["sensitive"]:
            arguments["sensitive"] = sensitive["sensitive"][dataset]
            arguments["split_on_sensitive"] = config["split_on_sensitive"]
        recipe = digest(source.data_digest, arguments)
        path = self._data_path(dataset, f"seed-{seed}", recipe)
        return SplitFile(dataset, arguments, recipe, path)

    @cached_property
    def splits(self) -> dict[str, SplitFile]:
        """By path."""
        used = dict.fromkeys((solve.dataset, solve.seed, solve.experiment) for solve in self.solves)
        return {split.path: split for split in (self.split_file(*names) for names in used)}

    @cached_property
    def solves(self) -> list[Solve]:
        solves: list[Solve] = []
        for dataset in self.sources:
            tasks = [(task, *self._settings(dataset, task)) for task in self._tasks(dataset)]
            for seed in self.config["seeds"]:
                main, fair = (self.split_file(dataset, seed, name) for name in ("main", "fairness"))
                for task, settings, limit_key, settings_key in tasks:
                    split = fair if task.experiment == "fairness" else main
                    chained = task.experiment == "pareto" and task.point != 1
                    chained &= "warm_start" in find_method(task.runs).supports
                    name = task.method.replace(":", "+")
                    name += "" if task.point is None else f"~{task.point}"
                    solve = Solve(
                        *task,
                        dataset=dataset,
                        seed=seed,
                        split=self.config["split"],
                        encoding=split.arguments.get("encoding", "onehot"),
                        data=split.path,
                        slot=f"{task.experiment}/{dataset}/seed-{seed}/depth-{task.depth}/{name}",
                        settings=settings,
                        limit_key=limit_key,
                        settings_key=settings_key,
                        revision=revision_key(task.runs, settings.get("warm_start")),
                        previous=[solves[-1].slot, solves[-1].settings_key] if chained else None,
                    )
                    solves.append(solve)
        return solves

    def _tasks(self, dataset: str) -> Iterator[_Task]:
        config, options, reference = self.config, self.options, self.reference_method
        own = config | self.sources[dataset].entry
        listed = self.sources[dataset].entry.get("methods", self.methods)
        methods = {name: entry.method for name, entry in self.methods.items() if name in listed}
        for depth in own["depths"]:
            for name, runs in methods.items():
                yield _Task("main", depth, name, runs, options)
            if config["optimum_time_limit"] and reference not in methods.values():
                yield _Task("optimum", depth, reference, reference, options)
            relaxations = config["relaxations"]
            if dataset in relaxations["datasets"] and depth in relaxations["depths"]:
                for name, runs in _relaxed(self.methods.values()).items():
                    yield _Task("relaxation", depth, name, runs, options)
        if dataset in config["pareto"]["datasets"]:
            yield from self._pareto_tasks(methods)
        if dataset in config["fairness"]["sensitive"]:
            yield from self._fairness_tasks()
        if own["tie_ranges"]:
            for depth in config["tie_depths"] or own["depths"]:
                yield _Task("ties", depth, "search", "search", options)

    def _pareto_tasks(self, methods: dict[str, str]) -> Iterator[_Task]:
        pareto = self.config["pareto"]
        unsized = {key: value for key, value in self.options.items() if key != "max_splits"}
        largest = min(2 ** pareto["depth"] - 1, pareto["max_splits"] or 2 ** pareto["depth"])
        for name in (name for name in pareto["methods"] if name in methods):
            for size in range(1, largest + 1):
                sized = {**unsized, "exact_splits": size}
                yield _Task("pareto", pareto["depth"], name, methods[name], sized, size)

    def _fairness_tasks(self) -> Iterator[_Task]:
        fairness, options = self.config["fairness"], self.options
        for tolerance in [*fairness["tolerances"], None]:
            # A tolerance of 1 binds nothing, and still has the disparity measured.
            limit = 1 if tolerance is None else tolerance
            parity = {"type": "statistical_parity", "tolerance": limit}
            fair = {**options, "constraints": [*options.get("constraints", []), parity]}
            yield _Task("fairness", fairness["depth"], "hull", "hull", fair, tolerance)

    def _settings(self, dataset: str, task: _Task) -> tuple[dict[str, Any], str, str]:
        """With the config key behind the time limit, and the settings' key."""
        config, method = self.config, find_method(task.runs)
        own = self.sources[dataset].entry.get("time_limit")
        limit_key = "time_limit" if own is None else f"time_limit of dataset {dataset}"
        if task.experiment == "optimum":
            limit_key = "optimum_time_limit"
        elif task.experiment == "ties":
            limit_key = "tie_time_limit"
        # A dataset's limit may be meant to cut searches short, and half an LP bounds nothing.
        elif task.experiment == "relaxation" and (own or 0) < config["time_limit"]:
            limit_key = "time_limit"
        elif method.family == "baseline" and config["baseline_time_limit"]:
            limit_key = "baseline_time_limit"
        settings: dict[str, Any] = {"time_limit": config.get(limit_key, own)}
        if method.uses_solver and task.experiment != "relaxation":
            settings["solver"] = self.solver
            settings["solver_params"] = config["solver_params"][self.solver]
            if method.family == "milo":
                settings["solver_preset"] = self.preset
        if config["warm_start"] and task.experiment == "main" and method.family == "milo":
            settings["warm_start"] = config["warm_start"]
        if task.method in self.methods and (own_options := self.methods[task.method].options):
            settings["method_options"] = own_options
        keyed = dict(settings)
        if keyed.get("solver_preset") == FIRST_PRESETS.get(keyed.get("solver", "")):
            keyed.pop("solver_preset", None)  # so that the records of version 1 match
        return settings, limit_key, digest(task.depth, task.runs, task.options, keyed)


def _relaxed(entries: Iterable[MethodEntry]) -> dict[str, str]:
    """Each formulation among the methods, with the method that states all of its rows."""
    formulations = {}
    for name, method, _ in entries:
        if name in METHODS and "variant" in METHODS[name].arguments:
            formulations[name.partition("-")[0]] = f"{name.partition('-')[0]}-upfront"
        elif find_method(method).relaxation:
            formulations[method if name == "auto" else name] = method
    return formulations
