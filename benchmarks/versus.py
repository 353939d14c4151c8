"""`search` and `hull` in this checkout beside another checkout, or another build, in one run.

    python benchmarks/versus.py TABLES OTHER [--parts NAME ...] [--set NAME=VALUE ...]

OTHER is a folder that holds the package `obct`, such as a git worktree of a release. `--set` gives
the other side environment variables. Each side has a process of its own, and they take turns on one
core. The instances are those of the two methods' own benchmarks, and every one counts. The whole
time is of `fit` for `search` and of `solve` for `hull`. The method's time leaves out the encoding
of the table and the scorer's checks.
"""

import argparse
import json
import os
import subprocess
import sys
import time
import warnings
from dataclasses import replace
from functools import cache, lru_cache, partial
from pathlib import Path

import constraints
import hull
from measuring import geometric_mean, hardware, heading, line, paper_problem
from search_options import QUICK, variants
from search_tables import BINARY, NUMERIC, PAPER_BINARY, PAPER_NUMERIC, load

from obct import OptimalTreeClassifier, solve
from obct.data.catalogue import load_dataset
from obct.hull.method import warm_up

PLAIN = "plain"
OPTIONS = ("balanced classes", "a weight for each row", "min_samples_leaf=20")
DEPTHS = (2, 3, 4, 5)
SEED = 138
PARTS = {  # each instance is a table, a depth and an option
    "paper": [(name, depth, PLAIN) for name in PAPER_BINARY + PAPER_NUMERIC for depth in DEPTHS],
    "binary": [(name, 4, PLAIN) for name in BINARY],
    "numeric": [(name, 3, PLAIN) for name in NUMERIC],
    "options": [(name, depth, option) for name, depth in QUICK[::2] for option in OPTIONS],
    "hull-plain": [(name, depth, PLAIN) for name in hull.DATASETS for depth in DEPTHS],
    "hull-parity": [
        (name, 3, column) for name in hull.TWO_GROUPS for column in load_dataset(name).columns
    ],
    "hull-raw": [  # the option numbers the kinds of constraint
        (name, 2, kind) for name in list(constraints.SENSITIVE)[:3] for kind in range(10)
    ],
}
cached_table = cache(load)


@lru_cache(maxsize=1)
def prepared(folder, part, name, depth, option):
    """The call to time, which returns a Result."""
    if part.startswith("hull"):
        return partial(solve, hull_problem(folder, part, name, depth, option), "hull")
    X, y = cached_table(folder, name)
    X, arguments = (X, {}) if option == PLAIN else variants(X)[option]
    weights = arguments.pop("sample_weight", None)
    model = OptimalTreeClassifier(depth, verbose=False, **arguments)
    return lambda: model.fit(X, y, sample_weight=weights).result_


def hull_problem(folder, part, name, depth, option):
    if part == "hull-plain":
        return paper_problem(name, SEED, depth)
    if part == "hull-parity":
        return hull.fair_problem(name, option, SEED)
    problem = constraints.load(folder / "mixed", name)
    kinds = list(constraints.binding_constraints(problem, solve(problem).tree))
    return replace(problem, constraints=[kinds[option]])


def answer(folder):
    """One side: for each instance that arrives, the whole seconds, the method's, and the answer."""
    warnings.simplefilter("ignore")
    warm_up()
    print(flush=True)
    for instance in map(json.loads, sys.stdin):
        call = prepared(folder, *instance)
        began = time.perf_counter()
        result = call()
        seconds = time.perf_counter() - began, result.build_seconds + result.solve_seconds
        print(json.dumps([*seconds, result.status, result.objective]), flush=True)


def start_side(folder, checkout, variables):
    side = subprocess.Popen(
        [sys.executable, __file__, str(folder), str(checkout), "--answer"],
        env=os.environ | variables | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    side.stdout.readline()  # it is compiled now
    return side


def ask(side, instance):
    print(json.dumps(instance), file=side.stdin, flush=True)
    return json.loads(side.stdout.readline())


def least_times(sides, instance):
    """Each side's answer with its least times, in 2 to 15 turns, as 0.4 s allow."""
    turns, began = [], time.perf_counter()
    while len(turns) < 15 and (len(turns) < 2 or time.perf_counter() - began < 0.4):
        turns.append([ask(side, instance) for side in sides])
    for answers in zip(*turns, strict=True):
        fits, methods, statuses, objectives = zip(*answers, strict=True)
        yield min(fits), min(methods), statuses[0], objectives[0]


def compare(sides, parts):
    ratios = {}
    heading("Table", "Depth", "Option", "Whole, s", "Other, s", "Ratio", "Of the method", "Note")
    for part in parts:
        for instance in PARTS[part]:
            ours, theirs = least_times(sides, (part, *instance))
            fit, method = ours[0] / theirs[0], ours[1] / theirs[1]
            note = "" if ours[2:] == theirs[2:] else f"ANSWERS DIFFER: {ours[2:]}, {theirs[2:]}"
            line(*instance, ours[0], theirs[0], fit, method, note)
            for name in (part, "all of hull" if part.startswith("hull") else "all of search"):
                ratios.setdefault(name, []).append((fit, method))
    print("\nThis checkout's time over the other's:")
    heading("Instances", "Count", "Whole, geometric mean", "Method alone", "Least", "Most")
    for name in sorted(ratios, key=lambda name: name not in parts):
        fits, methods = zip(*ratios[name], strict=True)
        means = geometric_mean(fits), geometric_mean(methods)
        line(name, len(fits), *means, min(methods), max(methods))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("tables", type=Path)
    parser.add_argument("other", type=Path)
    parser.add_argument("--parts", nargs="+", default=list(PARTS), choices=list(PARTS))
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUE")
    parser.add_argument("--answer", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.answer:
        return answer(options.tables)
    if not (options.other / "obct/search").is_dir():
        parser.error(f"{options.other} does not hold the package obct.")
    print(hardware())
    if sys.platform == "linux":  # a shared machine's cores differ in speed from moment to moment
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    variables = dict(setting.split("=", 1) for setting in options.set)
    with (
        start_side(options.tables, Path(__file__).resolve().parents[1], {}) as ours,
        start_side(options.tables, options.other.resolve(), variables) as theirs,
    ):
        return compare((ours, theirs), options.parts)


if __name__ == "__main__":
    main()
