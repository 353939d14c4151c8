"""The most time and memory that a site gives one job.

Slurm accepts most jobs that ask for more, and leaves them in the queue for ever.
"""

import getpass
import os
import re
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from obct.errors import InputError, unknown_name
from obct.site.slurm import SlurmDownError, SlurmError, ask, on_clusters

ANY_PARTITION = "*"
_MEGABYTES = {"K": 2**-10, "": 1, "M": 1, "G": 2**10, "T": 2**20, "P": 2**30}


class Target(NamedTuple):
    """Where the solves are submitted. Slurm's default applies to what is empty."""

    partition: str = ""
    account: str = ""
    qos: str = ""
    cluster: str = ""


class Limits(NamedTuple):
    minutes: int | None = None
    memory_mb: int | None = None
    minutes_set_by: str = ""
    memory_set_by: str = ""


def target_of(resources: Mapping[str, Any], qos: str | None, partition_file: object) -> Target:
    """From the solves' resources as written, and the executor's settings that bear on them."""

    def name(*keys: str) -> str:
        text = next((str(resources[key]) for key in keys if resources.get(key)), "")
        text = os.path.expandvars(text)
        # Anything but a list of names is an expression, which may differ from job to job.
        return text.strip("'\"") if re.fullmatch(r"""['"]*[\w.,-]*['"]*""", text) else "*"

    chosen_per_job = partition_file or os.environ.get("SNAKEMAKE_SLURM_PARTITIONS")
    default = ANY_PARTITION if chosen_per_job else os.environ.get("SBATCH_PARTITION", "")
    return Target(
        name("slurm_partition") or default,
        name("slurm_account").split(",")[0] or os.environ.get("SBATCH_ACCOUNT", ""),
        qos or name("qos") or os.environ.get("SBATCH_QOS", ""),
        name("cluster", "clusters", "slurm_cluster").strip("*"),
    )


def profile_target(profile: Path | None) -> Target:
    """What `snakemake --profile PROFILE` would submit to. The default is `slurm`, if it is here."""
    if profile is None:
        return profile_target(Path("slurm")) if Path("slurm").exists() else Target()
    files = [*sorted(profile.glob("*.v*+.yaml"), reverse=True), *profile.glob("profile.yaml")]
    path = profile if profile.is_file() else next(iter(files), profile / "config.yaml")
    try:
        settings = dict(yaml.safe_load(path.read_bytes()) or {})
        own = _pairs(settings.get("set-resources"))
        resources = _pairs(settings.get("default-resources")) | _pairs(own.get("solve"))
    except (OSError, yaml.YAMLError, TypeError, ValueError) as error:
        raise InputError(f"Cannot read the profile {path}: {error}") from None
    resources |= {key[len("solve:") :]: own[key] for key in own if key.startswith("solve:")}
    return target_of(resources, settings.get("slurm-qos"), settings.get("slurm-partition-config"))


def _pairs(section: Any) -> dict[str, Any]:
    """A profile may hold a mapping or a list of NAME=VALUE."""
    items = [section] if isinstance(section, str) else section or {}
    return dict(items if isinstance(items, dict) else (item.split("=", 1) for item in items))


def site_limits(target: Target, wait: bool = False) -> Limits:
    """No limits where there is no Slurm, or where it does not answer and `wait` is false."""
    told = False
    while True:
        try:
            return _limits(target)
        except SlurmError as error:
            if not (wait and isinstance(error, SlurmDownError)):
                return Limits()
            if not told:
                print(f"Slurm does not answer, so the study waits: {error}", file=sys.stderr)
            told = True
            time.sleep(5)


def _limits(target: Target) -> Limits:
    clusters = on_clusters([target.cluster] if target.cluster else [])
    lines = ask("scontrol", *clusters, "--all", "--oneliner", "show", "partitions").splitlines()
    rows = [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines]
    partitions = {row["PartitionName"]: row for row in rows if "PartitionName" in row}
    if target.partition == ANY_PARTITION:
        names = list(partitions)
    elif target.partition:
        names = target.partition.split(",")
    else:
        names = [name for name, row in partitions.items() if row.get("Default") == "YES"]
    for name in names:
        if name not in partitions:
            raise unknown_name("slurm_partition", name, partitions)
    each = [_partition_limits(partitions[name], target, clusters) for name in names] or [Limits()]
    # A job that names several partitions runs in whichever can hold it.
    longest = max(each, key=lambda limits: limits.minutes or sys.maxsize)
    largest = max(each, key=lambda limits: limits.memory_mb or sys.maxsize)
    return longest._replace(memory_mb=largest.memory_mb, memory_set_by=largest.memory_set_by)


def _partition_limits(partition: dict[str, str], target: Target, clusters: list[str]) -> Limits:
    name = partition["PartitionName"]
    place = f"partition {name}"
    nodes = ask("sinfo", *clusters, "-he", f"--partition={name}", "--format=%m %c")
    per_cpu = _megabytes(partition.get("MaxMemPerCPU", ""))
    # Slurm meets a limit per CPU by adding CPUs to the job.
    sizes = [
        min(int(memory), per_cpu * int(cpus)) if per_cpu else int(memory)
        for memory, cpus in re.findall(r"^(\d+) (\d+)", nodes, re.MULTILINE)
    ]
    memory = [
        (max(sizes, default=0), place),
        (_megabytes(partition.get("MaxMemPerNode", "")), place),
    ]
    minutes = [(_minutes(partition["MaxTime"]), place)]
    policies = _policies(name, partition.get("QoS", ""), target)
    if any("PartitionTimeLimit" in policy.flags for policy in policies):
        minutes = []
    # Of the policies, the first that sets a limit decides.
    minutes += [(p.minutes, f"{p.name} in {place}") for p in policies if p.minutes][:1]
    memory += [(p.memory_mb, f"{p.name} in {place}") for p in policies if p.memory_mb][:1]
    most_minutes, minutes_set_by = min((pair for pair in minutes if pair[0]), default=(None, ""))
    most_memory, memory_set_by = min((pair for pair in memory if pair[0]), default=(None, ""))
    return Limits(most_minutes, most_memory, minutes_set_by, memory_set_by)


class _Policy(NamedTuple):
    name: str
    minutes: int
    memory_mb: int
    flags: str


def _policies(partition: str, partition_qos: str, target: Target) -> list[_Policy]:
    """The limits in the accounting database that bind the job, in Slurm's order of precedence."""

    def table(*query: str) -> list[list[str]]:
        return [line.split("|") for line in ask("sacctmgr", "-nP", "show", *query).splitlines()]

    def policy(name: str, wall: str, per_job: str, per_node: str, flags: str = "") -> _Policy:
        sizes = map(_megabytes, re.findall(r"\bmem=([^,]+)", f"{per_job},{per_node}"))
        return _Policy(name, _minutes(wall), min(sizes, default=0), flags)

    with suppress(SlurmError, ValueError, IndexError):  # as without a database
        config = dict(re.findall(r"^(\w+) *= (.*)", ask("scontrol", "show", "config"), re.M))
        if "limits" not in config.get("AccountingStorageEnforce", ""):
            return []
        user = getpass.getuser()
        cluster = f"cluster={target.cluster or config['ClusterName']}"
        account = target.account or table("user", user, cluster, "format=DefaultAccount")[0][0]
        columns = "MaxWall,MaxTRESPerJob,MaxTRESPerNode"
        where = [cluster, f"user={user}", f"account={account}"]
        rows = table("associations", *where, f"format=Partition,DefaultQOS,QOS,{columns}")
        # An association with the partition goes before the general one.
        _, default, allowed, *own = max(row for row in rows if row[0] in ("", partition))
        rows = table("qos", f"format=Name,{columns},Flags")
        known = {name: policy(f"QOS {name}", *row) for name, *row in rows}
        job_qos = known.get(target.qos or default or (allowed if allowed in known else "normal"))
        order = [known.get(partition_qos), job_qos]
        if job_qos and "OverPartQOS" in job_qos.flags:
            order.reverse()
        return [*filter(None, order), policy(f"account {account}", *own)]
    return []


def _minutes(text: str) -> int:
    """Zero for no limit."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):\d+", text)
    days, hours, minutes = map(int, found.groups("0")) if found else (0, 0, 0)
    return (24 * days + hours) * 60 + minutes


def _megabytes(text: str) -> int:
    """Zero for no limit."""
    found = re.fullmatch(r"([\d.]+)([KMGTP]?)", text)
    return int(float(found[1]) * _MEGABYTES[found[2]]) if found else 0
