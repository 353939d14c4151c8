"""Where and how a profile, the command line and the environment have the solves submitted."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from obct.errors import InputError

VARIES = "*"  # a setting that is an expression, and so may differ from job to job
# Snakemake's resources that become an option of sbatch as they are.
_PLAIN_OPTIONS = ("constraint", "gres", "nodes", "reservation")


class Target(NamedTuple):
    """Slurm's default applies to what is empty."""

    partition: str = ""  # or several, with commas
    account: str = ""
    qos: str = ""
    cluster: str = ""  # or several, with commas
    cpus: int = 1
    memory_is_per_cpu: bool = False
    options: str = ""  # further ones for sbatch, as a shell reads them

    def memory_resources(self, megabytes: int) -> dict[str, int]:
        """Snakemake's resources for so much memory. The one per CPU goes before the other."""
        per_cpu = {"mem_mb_per_cpu": math.ceil(megabytes / self.cpus)}
        return {"mem_mb": megabytes, **(per_cpu if self.memory_is_per_cpu else {})}


def target_of(resources: Mapping[str, Any], settings: Mapping[str, Any]) -> Target:
    """From a job's resources as written, and the executor's settings without their `slurm-`."""
    written = {**resources, **{key: value for key, value in settings.items() if value}}

    def text(*keys: str) -> str:
        found = next((str(written[key]) for key in keys if written.get(key)), "")
        found = os.path.expandvars(found)
        quoted = re.fullmatch(r"""(['"])((?:(?!\1).)*)\1""", found)
        return quoted[2] if quoted else found

    def names(*keys: str) -> str:
        found = text(*keys).replace(", ", ",")
        return found if re.fullmatch(r"[\w.,-]*", found) else VARIES

    extra = text("slurm_extra") if text("slurm_extra").startswith("-") else ""
    options = [f"--{key}={names(key)}" for key in _PLAIN_OPTIONS if names(key).strip(VARIES)]
    in_extra = re.search(r"(?:^|\s)(?:-M\s*|--cluster[= ])([\w.,-]+)", extra)
    cluster = in_extra[1] if in_extra else names("cluster", "clusters", "slurm_cluster")
    chosen_per_job = written.get("partition_config") or os.environ.get("SNAKEMAKE_SLURM_PARTITIONS")
    default_partition = VARIES if chosen_per_job else os.environ.get("SBATCH_PARTITION", "")
    return Target(
        partition=names("slurm_partition") or default_partition,
        account=names("slurm_account").split(",")[0] or os.environ.get("SBATCH_ACCOUNT", ""),
        qos=names("qos") or os.environ.get("SBATCH_QOS", ""),
        cluster=cluster.strip(VARIES) or os.environ.get("SBATCH_CLUSTERS", ""),
        cpus=int(text("cpus_per_task")) if text("cpus_per_task").isdecimal() else 1,
        memory_is_per_cpu=bool(written.get("mem_mb_per_cpu")),
        options=" ".join([*options, extra]).strip(),
    )


def profile_target(profile: Path | None) -> Target:
    """What `snakemake --profile PROFILE` would submit to. The default is `slurm`, if it is here."""
    if profile is None:
        return profile_target(Path("slurm")) if Path("slurm").exists() else target_of({}, {})
    files = [*sorted(profile.glob("*.v*+.yaml"), reverse=True), *profile.glob("profile.yaml")]
    path = profile if profile.is_file() else next(iter(files), profile / "config.yaml")
    try:
        settings = dict(yaml.safe_load(path.read_bytes()) or {})
        own = _pairs(settings.get("set-resources"))
        resources = _pairs(settings.get("default-resources")) | _pairs(own.get("solve"))
    except (OSError, yaml.YAMLError, TypeError, ValueError) as error:
        raise InputError(f"Cannot read the profile {path}: {error}") from None
    resources |= {key[len("solve:") :]: own[key] for key in own if key.startswith("solve:")}
    executor = ("qos", "reservation", "partition-config")
    return target_of(
        resources, {key.replace("-", "_"): settings.get(f"slurm-{key}") for key in executor}
    )


def _pairs(section: Any) -> dict[str, Any]:
    """A profile may hold a mapping or a list of NAME=VALUE."""
    items = [section] if isinstance(section, str) else section or {}
    return dict(items if isinstance(items, dict) else (item.split("=", 1) for item in items))
