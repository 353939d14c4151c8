"""Time `hull` on one thread, building included.

depths    every categorical dataset at depths 2 to 5, with and without a size limit
parity    statistical parity at depth 3, with each column in turn as the sensitive one
peers     the same constraint on two groups, beside pystreed and odtlearn
paper     depth 3 against the fastest of the paper's formulations on SCIP
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import geometric_mean, hardware, paper_problem

from obct.constraints import StatisticalParity
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.errors import TooLargeError
from obct.methods import PAPER_METHODS
from obct.problem import Settings
from obct.solving import solve

DATASETS = [
    *("soybean", "monk1", "monk2", "monk3", "hayes_roth", "house_votes", "spect"),
    *("breast_cancer", "balance_scale", "tic_tac_toe", "car", "fico"),
]
SIZE_LIMITS = {2: [2], 3: [3, 5], 4: [5, 9], 5: [9, 15]}
TARGET_SECONDS = {2: 2, 3: 2, 4: 60, 5: 60}
TOLERANCE = 0.05
PARITY_SECONDS = 30
PEER_SECONDS = 30, 30
# The peers take two groups: the rows with this value in this column, and the others.
TWO_GROUPS = {
    "breast_cancer": ("irradiat", "yes"),
    "tic_tac_toe": ("centre", "x"),
    "fico": ("ExternalRiskEstimate<0.65", "1"),
}


def timed(problem, limit, method="hull"):
    """The result, and the seconds to its proof, or infinity if there was none."""
    result = solve(problem, method, Settings(solver="scip", time_limit=limit))
    seconds = result.build_seconds + result.solve_seconds
    return result, seconds if result.status == "optimal" else np.inf


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def verdict(met):
    return "met" if met else "MISSED"


def depths(options):
    header("Dataset", *(f"Depth {depth}" for depth in SIZE_LIMITS))
    slowest = dict.fromkeys(SIZE_LIMITS, 0.0)
    for name in DATASETS:
        cells = []
        for depth, limits in SIZE_LIMITS.items():
            problem = paper_problem(name, options.seed, depth)
            free, *limited = (
                timed(replace(problem, max_splits=limit), TARGET_SECONDS[depth])[1]
                for limit in [None, *limits]
            )
            slowest[depth] = max(slowest[depth], free, *limited)
            cells.append(f"{free:.3f} / {max(limited):.3f}")
        row(name, *cells)
    print("\nSeconds without a size limit / with the slowest of the limits", SIZE_LIMITS)
    for depth, seconds in slowest.items():
        target = TARGET_SECONDS[depth]
        print(f"Depth {depth}: at most {seconds:.3f} s; {target} s {verdict(seconds < target)}")


def fair_problem(name, column, seed):
    data = prepare(load_dataset(name), seed, sensitive=column)
    return data.problem(3, constraints=[StatisticalParity(TOLERANCE)])


def parity(options):
    header("Dataset", "Columns tried", "Median s", "Slowest s", "Slowest column", "Target")
    for name in TWO_GROUPS:
        seconds = {}
        for column in load_dataset(name).columns:
            problem = fair_problem(name, column, options.seed)
            label = f"{column} ({problem.groups.max() + 1} groups)"
            seconds[label] = timed(problem, PARITY_SECONDS)[1]
        worst = max(seconds, key=seconds.get)
        figures = f"{np.median(list(seconds.values())):.3f}", f"{seconds[worst]:.3f}"
        row(name, len(seconds), *figures, worst, verdict(seconds[worst] < PARITY_SECONDS))


def peers(options):
    header("Dataset", "Group", "Tool", "Seconds", "Errors", "Parity gap")
    interpreters = {"pystreed": sys.executable, "odtlearn": options.odtlearn_python}
    for name, (column, value) in TWO_GROUPS.items():
        table = load_dataset(name)
        member = np.where(table.columns[column] == value, "1", "0").astype(object)
        table = replace(table, columns={**table.columns, column: member})
        data = prepare(table, options.seed, sensitive=column)
        problem = data.problem(3, constraints=[StatisticalParity(TOLERANCE)])
        assert problem.groups.any(), f"no row has {column} = {value}"
        result, seconds = timed(problem, PARITY_SECONDS)
        figures = f"{seconds:.3f}", result.train_errors, f"{result.constraints[0].value:.4f}"
        row(name, f"{column} = {value}", "hull", *figures)
        for tool, interpreter in interpreters.items():
            if interpreter:
                row("", "", tool, *run_peer(tool, problem, *PEER_SECONDS, interpreter))


def run_peer(tool, problem, limit, grace, interpreter=sys.executable):
    """Its seconds, errors and parity gap. It is stopped if it overruns by more than `grace`."""
    with tempfile.TemporaryDirectory() as folder:
        instance, answer = Path(folder, "instance.npz"), Path(folder, "answer.json")
        np.savez(
            instance,
            features=problem.binary_matrix().astype(int),
            labels=problem.labels,
            groups=problem.groups,
            depth=problem.depth,
            tolerance=problem.constraints[0].tolerance,
            seconds=limit,
        )
        command = [interpreter, Path(__file__).with_name("hull_peers.py"), tool, instance, answer]
        patience = limit + grace
        try:
            ended = subprocess.run(command, capture_output=True, text=True, timeout=patience)
        except subprocess.TimeoutExpired:
            return f"stopped at {patience:g}", "no tree", ""
        if ended.returncode:
            print(ended.stderr[-1000:], file=sys.stderr)
            return f"failed with status {ended.returncode}", "no tree", ""
        seconds, predicted = json.loads(answer.read_text())
    rates = np.bincount(problem.groups, predicted) / np.bincount(problem.groups)
    limited = " (limit)" if seconds >= limit else ""
    return f"{seconds:.3f}{limited}", (problem.labels != predicted).sum(), f"{np.ptp(rates):.4f}"


def recorded_times(options, name):
    """(seconds, method, proven) for each formulation in a study. A time-out counts at its limit."""
    import pandas as pd

    runs = pd.read_parquet(options.runs).query(
        "dataset == @name and seed == @options.seed and depth == 3 and solver == 'scip'"
        " and split == 'two_step' and status in ('optimal', 'time_limit')"
    )
    for run in runs[runs.method.isin(PAPER_METHODS)].itertuples():
        proven = run.status == "optimal"
        yield (
            run.build_seconds + run.solve_seconds if proven else run.time_limit,
            run.method,
            proven,
        )


def measured_times(options, name):
    limit = options.time_limit
    for method in PAPER_METHODS:
        try:
            seconds = timed(paper_problem(name, options.seed, 3), limit, method)[1]
        except TooLargeError:
            continue
        yield (seconds, method, True) if seconds < np.inf else (options.time_limit, method, False)
        limit = min(limit, seconds)  # a slower one cannot be the best


def paper(options):
    header("Dataset", "Formulations", "Fastest", "Its seconds", "hull's seconds", "Ratio")
    ratios = []
    for name in DATASETS:
        times = list((recorded_times if options.runs else measured_times)(options, name))
        if not times:
            row(name, 0, "", "", "", "")
            continue
        theirs, method, proven = min(times)
        ours = timed(paper_problem(name, options.seed, 3), None)[1]
        ratios.append(theirs / ours)
        fastest = method if proven else "none in time"
        row(name, len(times), fastest, f"{theirs:.2f}", f"{ours:.4f}", f"{ratios[-1]:,.0f}")
    if not ratios:
        sys.exit(f"No formulation was run on SCIP at depth 3 with seed {options.seed}.")
    mean = geometric_mean(ratios)
    print(
        f"\nGeometric mean over {len(ratios)} datasets: {mean:,.0f}×; 100× {verdict(mean >= 100)}"
    )


def main():
    parts = {part.__name__: part for part in (depths, parity, peers, paper)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="default: all that the options allow")
    parser.add_argument("--seed", type=int, default=138)
    parser.add_argument("--odtlearn-python", help="an interpreter that has odtlearn and mip")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--runs", type=Path, help="a study's runs.parquet with the paper's models")
    source.add_argument("--time-limit", type=float, help="run the paper's models for this long")
    options = parser.parse_args()
    if not (options.runs or options.time_limit):
        if "paper" in options.parts:
            parser.error("paper needs --runs or --time-limit")
        del parts["paper"]
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {', '.join(sorted(unknown))}")
    print(f"{hardware()}; seed {options.seed}")
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
