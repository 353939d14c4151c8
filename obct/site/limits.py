"""The most time and memory that a site gives one job.

Slurm accepts most jobs that ask for more, and leaves them in the queue for ever.
"""

import getpass
import math
import re
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from obct.errors import unknown_name
from obct.site.slurm import (
    NoSlurmError,
    SlurmDownError,
    SlurmError,
    accounting,
    ask,
    on_cluster,
    patiently,
)
from obct.site.target import VARIES, Target
from obct.site.waiting import Voice

_MEGABYTES = {"K": 2**-10, "": 1, "M": 1, "G": 2**10, "T": 2**20, "P": 2**30}
Fields = dict[str, str]  # of a partition or a node, as scontrol shows them
T = TypeVar("T")


class Limits(NamedTuple):
    """Of one job in one partition. None stands for no limit."""

    partition: str = ""
    minutes: int | None = None
    memory_mb: int | None = None
    minutes_set_by: str = ""
    memory_set_by: str = ""

    def cap(self, minutes: int, memory_mb: int) -> tuple[int, int]:
        return min(minutes, self.minutes or minutes), min(memory_mb, self.memory_mb or memory_mb)

    def holds(self, minutes: int, memory_mb: int) -> bool:
        return self.cap(minutes, memory_mb) == (minutes, memory_mb)


class Site(NamedTuple):
    """What a target's jobs may have. A job must fit one partition in both time and memory."""

    target: Target = Target()
    partitions: Sequence[Limits] = (Limits(),)
    warnings: Sequence[str] = ()  # about limits that could not be read

    def best_for(self, minutes: int, memory_mb: int) -> Limits:
        """The partition that comes nearest to holding a job, time first; of equals, the longest."""
        return max(
            self.partitions,
            key=lambda limits: (limits.cap(minutes, memory_mb), limits.minutes or math.inf),
        )


def read_site(target: Target) -> Site:
    """Raises NoSlurmError or SlurmDownError. What the site keeps private is left out."""
    warnings: list[str] = []

    def readable(what: str, question: Callable[[], list[T]]) -> list[T]:
        try:
            return patiently(question)
        except (NoSlurmError, SlurmDownError):
            raise
        except SlurmError as error:
            warnings.append(f"Slurm does not show {what}, so a job may ask for too much: {error}")
            return []

    def read_cluster(cluster: str) -> list[Limits]:
        shown = readable("its partitions", lambda: _show("partitions", cluster))
        known.extend(partition["PartitionName"] for partition in shown)
        # Where the partitions are private, the accounting database may still have limits.
        unseen = [{"PartitionName": name} for name in target.partition.split(",")]
        nodes = readable("the memory of its nodes", lambda: _show("nodes", cluster))
        chosen = _chosen(shown, target) if shown else unseen
        policies = readable("your account's limits", lambda: _policies(chosen, target, cluster))
        return [
            _limits(partition, nodes, policies[place] if policies else [])
            for place, partition in enumerate(chosen)
        ]

    known: list[str] = []
    clusters = readable("its clusters", lambda: _clusters(target))
    partitions = [limits for cluster in clusters for limits in read_cluster(cluster)]
    for name in target.partition.split(","):
        if known and name not in (*known, "", VARIES):
            raise unknown_name("slurm_partition", name, known)
    return Site(target, partitions or [Limits()], warnings)


def wait_for_site(target: Target) -> Site:
    """Like `read_site`, but for as long as the controller is down."""
    voice = Voice(lambda text: print(text, file=sys.stderr))
    while True:
        try:
            return read_site(target)
        except SlurmDownError as error:
            message = f"Slurm does not answer, so the study waits: {error}"
            voice.say_once("outage", message)
            voice.break_silence([message])
            time.sleep(5)


def is_closed(target: Target) -> bool:
    """Whether the target's partitions take nobody's jobs at present, as before maintenance."""
    with suppress(SlurmError):
        shown = [row for cluster in _clusters(target) for row in _show("partitions", cluster)]
        states = {partition.get("State") for partition in _chosen(shown, target)}
        return bool(states) and states <= {"DRAIN", "INACTIVE"}
    return False


def _clusters(target: Target) -> list[str]:
    if target.cluster == "all":
        return [name for name, *_ in accounting("clusters", "format=Cluster")]
    return target.cluster.split(",")


def _scontrol(cluster: str, *question: str) -> str:
    return ask("scontrol", *on_cluster(cluster), *question, cluster=cluster)


def _show(kind: str, cluster: str) -> list[Fields]:
    lines = _scontrol(cluster, "--all", "--oneliner", "show", kind).splitlines()
    return [dict(re.findall(r"(\w+)=(\S*)", line)) for line in lines if re.match(r"\w+Name=", line)]


def _chosen(partitions: list[Fields], target: Target) -> list[Fields]:
    if target.partition == VARIES:
        return partitions
    if not target.partition:
        return [partition for partition in partitions if partition.get("Default") == "YES"]
    names = target.partition.split(",")
    return [partition for partition in partitions if partition["PartitionName"] in names]


class _Policy(NamedTuple):
    name: str
    minutes: int
    memory_mb: int
    flags: str


def _limits(partition: Fields, nodes: list[Fields], policies: list[_Policy]) -> Limits:
    name = partition["PartitionName"]
    place = f"partition {name or 'default'}"
    own = [node for node in nodes if name in node.get("Partitions", "").split(",")]
    memory = [
        (max((_node_mb(node, partition) for node in own), default=0), place),
        (_megabytes(partition.get("MaxMemPerNode", "")), place),
    ]
    minutes = [(_minutes(partition.get("MaxTime", "")), place)]
    if any("PartitionTimeLimit" in policy.flags for policy in policies):
        minutes = []
    # Of the policies, the first that sets a limit decides.
    minutes += [(p.minutes, f"{p.name} in {place}") for p in policies if p.minutes][:1]
    memory += [(p.memory_mb, f"{p.name} in {place}") for p in policies if p.memory_mb][:1]
    most_minutes, minutes_set_by = min((pair for pair in minutes if pair[0]), default=(None, ""))
    most_memory, memory_set_by = min((pair for pair in memory if pair[0]), default=(None, ""))
    return Limits(name, most_minutes, most_memory, minutes_set_by, memory_set_by)


def _node_mb(node: Fields, partition: Fields) -> int:
    """The most that one job may have of a node, which keeps some for the system."""
    memory = int(node["RealMemory"]) - _megabytes(node.get("MemSpecLimit", ""))
    # Slurm meets a limit per CPU by adding CPUs to the job.
    cpus = int(node.get("CPUEfctv", node["CPUTot"]))
    return min(memory, cpus * _megabytes(partition.get("MaxMemPerCPU", "")) or memory)


def _policies(partitions: list[Fields], target: Target, cluster: str) -> list[list[_Policy]]:
    """For each partition, the accounting database's limits in Slurm's order of precedence."""
    config = dict(re.findall(r"^(\w+) *= (.*)", _scontrol(cluster, "show", "config"), re.M))
    if "limits" not in config.get("AccountingStorageEnforce", ""):
        return []
    user, here = getpass.getuser(), f"cluster={config['ClusterName']}"
    defaults = [] if target.account else accounting("user", user, here, "format=DefaultAccount")
    account = defaults[0][0] if defaults else target.account
    columns = "MaxWall,MaxTRESPerJob,MaxTRESPerNode"
    where = [here, f"user={user}", f"account={account}"]
    associations = accounting("associations", *where, f"format=Partition,DefaultQOS,QOS,{columns}")
    rows = accounting("qos", f"format=Name,{columns},Flags")
    known = {name: _policy(f"QOS {name}", *row) for name, *row in rows}

    def binding(partition: Fields) -> list[_Policy]:
        # An association with the partition goes before the general one.
        fitting = (row for row in associations if row[0] in ("", partition["PartitionName"]))
        _, default, allowed, *own = max(fitting, default=[""] * 6)
        job_qos = known.get(target.qos or default or (allowed if allowed in known else "normal"))
        order = [known.get(partition.get("QoS", "")), job_qos]
        if job_qos and "OverPartQOS" in job_qos.flags:
            order.reverse()
        return [*filter(None, order), _policy(f"account {account}", *own)]

    return list(map(binding, partitions))


def _policy(name: str, wall: str, per_job: str, per_node: str, flags: str = "") -> _Policy:
    sizes = map(_megabytes, re.findall(r"\bmem=([^,]+)", f"{per_job},{per_node}"))
    return _Policy(name, _minutes(wall), min(sizes, default=0), flags)


def _minutes(text: str) -> int:
    """Zero for no limit."""
    found = re.fullmatch(r"(?:(\d+)-)?(\d+):(\d+):\d+", text)
    days, hours, minutes = map(int, found.groups("0")) if found else (0, 0, 0)
    return (24 * days + hours) * 60 + minutes


def _megabytes(text: str) -> int:
    """Zero for no limit."""
    found = re.fullmatch(r"([\d.]+)([KMGTP]?)", text)
    return int(float(found[1]) * _MEGABYTES[found[2]]) if found else 0
