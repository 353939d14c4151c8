"""What the benchmarks share."""

import os
import platform
from statistics import geometric_mean

from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.problem import Problem
from obct.runtime.machine import cpu_name

__all__ = ["geometric_mean", "hardware", "heading", "line", "paper_problem"]


def hardware() -> str:
    return f"{cpu_name()}, {os.cpu_count()} cores, Python {platform.python_version()}"


def paper_problem(name: str, seed: int, depth: int, encoding: str = "all") -> Problem:
    return prepare(load_dataset(name), seed, encoding=encoding).problem(depth)


def heading(*cells):
    print()
    line(*cells)
    line(*["---"] * len(cells))


def line(*cells):
    texts = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)
