"""The preset `tree` against `light` on SCIP, for the 14 formulations at depth 2.

Usage: python benchmarks/presets.py [--datasets NAME...] [--methods NAME...] [--stopped]

With --stopped nothing is timed: each solve ends after its root node, and its tree is compared with
the best stump. Needs OBCT_MIRROR or a network.
"""

import argparse
import time
from dataclasses import replace

from measuring import geometric_mean, hardware, paper_problem

import obct
from obct.methods import PAPER_METHODS

# The paper's datasets that `light` proves in well under the time limit.
DATASETS = ("soybean", "monk3", "monk1", "hayes_roth", "house_votes")
SEED = 138
TIME_LIMIT = 120


def solved(problem: obct.Problem, method: str, preset: str, **params: int) -> obct.Result:
    settings = obct.Settings("scip", TIME_LIMIT, solver_params=params, solver_preset=preset)
    return obct.solve(problem, method, settings)


def speed_up(name: str, problem: obct.Problem, method: str) -> float:
    """In CPU seconds, building included. A stopped solve counts with the time that it took."""
    seconds, optima = {}, set()
    line = f"{name:14}{method:13}"
    for preset in ("light", "tree"):
        started = time.process_time()
        result = solved(problem, method, preset)
        seconds[preset] = time.process_time() - started
        if result.status == "optimal":
            optima.add(result.train_errors)
        stopped = " " if result.status == "optimal" else "*"
        line += f"{seconds[preset]:8.2f}{stopped}{result.work:10,.0f}"
    if len(optima) > 1:
        raise SystemExit(f"The presets disagree on {name} with {method}: {optima}")
    ratio = seconds["light"] / seconds["tree"]
    print(f"{line}{ratio:8.1f}", flush=True)
    return ratio


def compare_speed(problems: dict[str, obct.Problem], methods: list[str]) -> None:
    solved(replace(next(iter(problems.values())), depth=1), "flowoct", "tree")  # the imports
    print(f"{'':27} light s   LP iter.  tree s   LP iter.   ratio    (* stopped)")
    ratios = {(n, m): speed_up(n, problem, m) for n, problem in problems.items() for m in methods}
    print("\nGeometric means")
    for group in (*problems, *methods):
        print(f"{group:14}{geometric_mean(r for key, r in ratios.items() if group in key):5.1f}")
    slower = sum(ratio < 1 for ratio in ratios.values())
    print(f"all {geometric_mean(ratios.values()):15.1f}; {slower} of {len(ratios)} solves slower")


def compare_with_stumps(problems: dict[str, obct.Problem], methods: list[str]) -> None:
    print(
        "Errors after the root node\ndataset        optimum  stump  best  worst  worse than stump"
    )
    for name, problem in problems.items():
        optimum, stump = (
            obct.solve(replace(problem, depth=depth), "search").train_errors for depth in (2, 1)
        )
        errors = [solved(problem, m, "tree", **{"limits/nodes": 1}).train_errors for m in methods]
        worse = f"{sum(count > stump for count in errors)} of {len(errors)}"
        print(f"{name:14}{optimum:8}{stump:7}{min(errors):6}{max(errors):7}  {worse}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--datasets", nargs="+", default=DATASETS)
    parser.add_argument("--methods", nargs="+", default=PAPER_METHODS, choices=PAPER_METHODS)
    parser.add_argument("--stopped", action="store_true")
    options = parser.parse_args()
    print(hardware())
    compare = compare_with_stumps if options.stopped else compare_speed
    compare(
        {name: paper_problem(name, SEED, 2, "bucket") for name in options.datasets}, options.methods
    )
