"""Read a study's config, and refuse a wrong one by name before any job starts."""

import logging
import math
import os
import re
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from obct.data.catalogue import catalogue
from obct.data.sources import Source
from obct.errors import InputError, unknown_name
from obct.methods import METHODS, find_method
from obct.milo.solvers.parameters import refuse_secrets
from obct.runtime.locations import bundled
from obct.study.entries import MethodEntry

Config = dict[str, Any]
_CATALOGUE_KEYS = {"name", "source", "sample_rows", "time_limit", "depths", "methods", "tie_ranges"}


def read_yaml(path: Path) -> Any:
    import yaml

    try:
        return yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    except yaml.YAMLError as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from error


def load_config(files: Sequence[Path] = (), overrides: Sequence[str] = ()) -> Config:
    """config/config.yaml under the files and KEY=VALUE pairs, layered as Snakemake does it."""
    import yaml

    local = Path("config/config.yaml")
    config: Config = {}
    for path in [*([local] if local.exists() else []), *files]:
        layer = read_yaml(path) or {}
        if not isinstance(layer, dict):
            raise InputError(f"{path} must hold keys and values.")
        config = merged(config, layer)
    for pair in overrides:
        key, equals, value = pair.partition("=")
        try:
            config = merged(config, {key: yaml.safe_load(value)})
        except yaml.YAMLError:
            equals = ""
        if not equals:
            raise InputError(f"--config takes KEY=VALUE with a YAML value, not {pair!r}.")
    return checked(config)


def merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> Config:
    result = dict(base)
    for key, value in changes.items():
        both_nested = isinstance(value, Mapping) and isinstance(result.get(key), Mapping)
        result[key] = merged(result[key], value) if both_nested else value
    return result


def checked(config: Mapping[str, Any]) -> Config:
    """The config with defaults filled in and every dataset named."""
    # A workflow folder from an earlier release lacks the keys that were added since.
    defaults = read_yaml(bundled("config/config.yaml"))
    complete = _numbers_from_text(merged(defaults, config), schema())
    # Before the schema, whose messages quote the values that they refuse.
    refuse_secrets({"solver_params": complete["solver_params"]})
    _check_schema(complete)
    complete["datasets"] = [_named(entry) for entry in complete["datasets"]]
    _drop_default_narrowing(complete, defaults)
    _check_datasets(complete)
    _check_methods(complete)
    _check_problem(complete)
    return complete


@cache
def schema() -> dict[str, Any]:
    return read_yaml(bundled("workflow/schemas/config.schema.yaml"))


def _numbers_from_text(value: Any, rule: Mapping[str, Any]) -> Any:
    """Snakemake's --config leaves `null`, `true` and the numbers inside lists as text."""
    if isinstance(value, dict):
        rules, other = rule.get("properties", {}), rule.get("patternProperties", {}).get("", {})
        # YAML reads a key such as the class 1 as a number.
        return {
            str(key): _numbers_from_text(item, rules.get(key, other)) for key, item in value.items()
        }
    if isinstance(value, list):
        return [_numbers_from_text(item, rule.get("items", {})) for item in value]
    types = rule.get("type", [])
    if isinstance(value, str) and value == "null" and "null" in types:
        return None
    if value in ("true", "false") and types == "boolean":
        return value == "true"
    if isinstance(value, str | float) and "string" not in types and _is_numeric(types):
        try:
            number = float(value)
        except ValueError:
            return value
        if not math.isfinite(number):
            return str(value)
        # 60 and 60.0 must give the same fingerprint.
        return int(number) if number.is_integer() else number
    return value


def _is_numeric(types: str | list[str]) -> bool:
    return "integer" in types or "number" in types


def _check_schema(config: Config) -> None:
    from jsonschema import Draft202012Validator

    for error in Draft202012Validator(schema()).iter_errors(config):
        place = ".".join(str(step) for step in error.absolute_path)
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            key = next(key for key in error.instance if key not in known)
            raise unknown_name(f"config key{place and ' in ' + place}", key, known)
        if error.validator == "pattern":
            rule = "may hold only letters, digits, '_', '-' and '.'"
            raise InputError(f"Config key {place} {rule}, unlike {error.instance!r}.")
        raise InputError(f"Config key {place}: {error.message}.")


def _named(entry: Any) -> Any:
    if isinstance(entry, str):
        return entry
    if ("path" in entry) == ("source" in entry) or ("path" in entry) != ("target" in entry):
        raise InputError(
            f"The dataset entry {entry} needs either `path` and `target`, or `source`."
        )
    if "source" in entry and (unused := set(entry) - _CATALOGUE_KEYS):
        raise InputError(f"{', '.join(sorted(unused))} cannot be set for a catalogue dataset.")
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", Path(entry.get("path") or entry["source"]).stem)
    return {"name": stem.lstrip("-") or "table", **entry}


def _drop_default_narrowing(config: Config, defaults: Config) -> None:
    """The default datasets narrow the default methods only. A user's methods run on them all."""

    def narrowing(datasets: list[Any]) -> dict[str, list[str] | None]:
        sources = (Source.of(_named(entry)) for entry in datasets)
        return {source.name: source.entry.get("methods") for source in sources}

    has_default_datasets = narrowing(config["datasets"]) == narrowing(defaults["datasets"])
    if has_default_datasets and config["methods"] != defaults["methods"]:
        for entry in config["datasets"]:
            if isinstance(entry, dict):
                entry.pop("methods", None)


def _check_datasets(config: Config) -> None:
    names = [Source.of(entry).name for entry in config["datasets"]]
    for name, entry in zip(names, config["datasets"], strict=True):
        if names.count(name) > 1:
            raise InputError(f"Two datasets are called {name!r}; give one another `name`.")
        source = entry if isinstance(entry, str) else entry.get("source")
        if source is None and not Path(entry["path"]).expanduser().is_file():
            raise InputError(f"Dataset {name!r}: there is no file {entry['path']!r}.")
        if source is not None and source not in catalogue():
            raise unknown_name("dataset", source, catalogue())
    known = dict.fromkeys([*names, *catalogue()])
    mentions = [config[key]["datasets"] for key in ("pareto", "relaxations")]
    for mentioned in (*mentions, config["sensitive"], config["fairness"]["sensitive"]):
        for name in mentioned:
            if name not in known:
                raise unknown_name("dataset", name, known)


def _check_methods(config: Config) -> None:
    # A user's own methods live in modules of the workflow folder.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    entries = [MethodEntry.of(entry) for entry in config["methods"]]
    names = [entry.name for entry in entries]
    for entry in entries:
        _check_entry(entry, names)
    mentioned = [*config["pareto"]["methods"], config["warm_start"]]
    for source in map(Source.of, config["datasets"]):
        own = source.entry.get("methods", names)
        mentioned += own
        if not set(own) & set(names):
            logging.getLogger("obct").warning(
                "Dataset %r gets none of the study's methods, since its entry lists only %s.",
                source.name,
                ", ".join(own),
            )
    for name in mentioned:
        if name not in ("auto", None, *names):
            find_method(name)
    _check_speedup_reference(config["speedup_reference"], entries)


def _check_entry(entry: MethodEntry, names: list[str]) -> None:
    if names.count(entry.name) > 1:
        raise InputError(f"Two methods are called {entry.name!r}; give one another `name`.")
    # The report takes these names for the methods as they are, also in the paper's claims.
    if entry != MethodEntry.of(entry.name) and entry.name in (*METHODS, "auto", "cut1", "cut2"):
        raise InputError(f"{entry.name!r} is a built-in name; give the entry another `name`.")
    refuse_secrets(entry.options)
    if entry.options:
        find_method(entry.method).with_options(**entry.options)
    elif entry.method != "auto":
        find_method(entry.method)


def _check_speedup_reference(name: str | None, entries: list[MethodEntry]) -> None:
    if name is None:
        return
    methods = {entry.name: entry.method for entry in entries}
    if name not in methods:
        raise InputError(
            f"speedup_reference is {name!r}, which is not among the study's methods: "
            f"{', '.join(methods)}."
        )
    if methods[name] != "auto" and not find_method(methods[name]).exact:
        raise InputError(f"speedup_reference must prove its trees, which {name} does not.")


def _check_problem(config: Config) -> None:
    if config["max_splits"] is not None and config["exact_splits"] is not None:
        raise InputError("Give max_splits or exact_splits, not both.")
    if config["cost_matrix"] and config["objective"] != "accuracy":
        raise InputError(f"Give cost_matrix or objective {config['objective']}, not both.")
    if config["positive_class"] is not None and config["objective"] != "f1":
        raise InputError("positive_class is only for objective f1.")
    if config["constraints"]:
        from obct.constraints import constraint_from_config

        for entry in config["constraints"]:
            constraint_from_config(entry)
