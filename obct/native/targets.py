"""The kinds of CPU that code is built for ahead of time, and the one that this process runs on."""

import os
from contextlib import suppress
from typing import NamedTuple

import llvmlite.binding as llvm

from obct.errors import unknown_name


class Target(NamedTuple):
    name: str
    architecture: str
    cpu: str  # LLVM's name
    features: tuple[str, ...]  # LLVM's names for all that the code may use


_AVX2 = (
    *("cx16", "popcnt", "sse3", "ssse3", "sse4.1", "sse4.2", "xsave", "movbe", "lzcnt"),
    *("bmi", "bmi2", "f16c", "fma", "avx", "avx2"),
)
_AVX512 = (*_AVX2, "avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
PORTABLE = (  # the fastest first
    Target("avx512-popcount", "x86_64", "x86-64-v4", (*_AVX512, "avx512vpopcntdq")),
    Target("avx512", "x86_64", "x86-64-v4", _AVX512),
    Target("avx2", "x86_64", "x86-64-v3", _AVX2),
    Target("aarch64", "aarch64", "generic", ()),
)


def host() -> Target:
    """This very CPU or, as in Numba, the one of NUMBA_CPU_NAME and NUMBA_CPU_FEATURES."""
    cpu, listed = os.environ.get("NUMBA_CPU_NAME") or llvm.get_host_cpu_name(), ""
    if cpu != "generic":
        with suppress(RuntimeError):  # LLVM cannot list them on every system
            listed = llvm.get_host_cpu_features().flatten()
    features = tuple(filter(None, os.environ.get("NUMBA_CPU_FEATURES", listed).split(",")))
    architecture = llvm.get_process_triple().partition("-")[0].replace("arm64", "aarch64")
    # Those that it lacks keep their minus: a virtual machine may hide what the CPU's name implies.
    return Target("host", architecture, cpu, tuple(name.removeprefix("+") for name in features))


def allowed() -> list[Target]:
    """The portable targets that OBCT_TARGETS names. Without it all, and with `host` none."""
    known = [target.name for target in PORTABLE]
    names = os.environ.get("OBCT_TARGETS", "").replace(",", " ").split() or known
    for name in names:
        if name not in (*known, "host"):
            raise unknown_name("target in OBCT_TARGETS", name, [*known, "host"])
    return [target for target in PORTABLE if target.name in names]


def usable() -> list[Target]:
    """The allowed targets whose code runs on this CPU."""
    _, architecture, _, features = host()
    related = (target for target in allowed() if target.architecture == architecture)
    return [target for target in related if set(target.features) <= set(features)]
