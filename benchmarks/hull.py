"""Time `hull` on one thread, building included.

depths    every categorical dataset at depths 2 to 5, with and without a size limit
parity    statistical parity at depth 3, with each column in turn as the sensitive one
peers     the same constraint on two groups, beside pystreed and odtlearn
"""

import argparse
import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from measuring import hardware, heading, line, paper_problem

from obct.constraints import StatisticalParity
from obct.data.catalogue import load_dataset
from obct.data.prepared import prepare
from obct.problem import Settings
from obct.solving import solve

DATASETS = [
    *("soybean", "monk1", "monk2", "monk3", "hayes_roth", "house_votes", "spect"),
    *("breast_cancer", "balance_scale", "tic_tac_toe", "car", "fico"),
]
SIZE_LIMITS = {2: [2], 3: [3, 5], 4: [5, 9], 5: [9, 15]}
TOLERANCE = 0.05
TIME_LIMIT = 30
PEER_SECONDS = 30, 30
# The peers take two groups: the rows with this value in this column, and the others.
TWO_GROUPS = {
    "breast_cancer": ("irradiat", "yes"),
    "tic_tac_toe": ("centre", "x"),
    "fico": ("ExternalRiskEstimate<0.65", "1"),
}


def timed(problem):
    """The result, and the seconds to its proof, or infinity if there was none."""
    result = solve(problem, "hull", Settings(solver="scip", time_limit=TIME_LIMIT))
    seconds = result.build_seconds + result.solve_seconds
    return result, seconds if result.status == "optimal" else np.inf


def depths(options):
    heading("Dataset", *(f"Depth {depth}" for depth in SIZE_LIMITS))
    for name in DATASETS:
        cells = []
        for depth, limits in SIZE_LIMITS.items():
            problem = paper_problem(name, options.seed, depth)
            free, *limited = (
                timed(replace(problem, max_splits=limit))[1] for limit in [None, *limits]
            )
            cells.append(f"{free:.3f} / {max(limited):.3f}")
        line(name, *cells)
    print("\nSeconds without a size limit / with the slowest of the limits", SIZE_LIMITS)


def fair_problem(name, column, seed):
    data = prepare(load_dataset(name), seed, sensitive=column)
    return data.problem(3, constraints=[StatisticalParity(TOLERANCE)])


def parity(options):
    heading("Dataset", "Columns tried", "Median s", "Slowest s", "Slowest column")
    for name in TWO_GROUPS:
        seconds = {}
        for column in load_dataset(name).columns:
            problem = fair_problem(name, column, options.seed)
            label = f"{column} ({problem.groups.max() + 1} groups)"
            seconds[label] = timed(problem)[1]
        worst = max(seconds, key=seconds.get)
        figures = f"{np.median(list(seconds.values())):.3f}", f"{seconds[worst]:.3f}"
        line(name, len(seconds), *figures, worst)


def peers(options):
    heading("Dataset", "Group", "Tool", "Seconds", "Errors", "Parity gap")
    interpreters = {"pystreed": sys.executable, "odtlearn": options.odtlearn_python}
    for name, (column, value) in TWO_GROUPS.items():
        table = load_dataset(name)
        member = np.where(table.columns[column] == value, "1", "0").astype(object)
        table = replace(table, columns={**table.columns, column: member})
        data = prepare(table, options.seed, sensitive=column)
        problem = data.problem(3, constraints=[StatisticalParity(TOLERANCE)])
        assert problem.groups.any(), f"no row has {column} = {value}"
        result, seconds = timed(problem)
        figures = f"{seconds:.3f}", result.train_errors, f"{result.constraints[0].value:.4f}"
        line(name, f"{column} = {value}", "hull", *figures)
        for tool, interpreter in interpreters.items():
            if interpreter:
                line("", "", tool, *run_peer(tool, problem, *PEER_SECONDS, interpreter))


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


def main():
    parts = {part.__name__: part for part in (depths, parity, peers)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--seed", type=int, default=138)
    parser.add_argument("--odtlearn-python", help="an interpreter that has odtlearn and mip")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown part {', '.join(sorted(unknown))}")
    print(f"{hardware()}; seed {options.seed}")
    for name in options.parts or parts:
        parts[name](options)


if __name__ == "__main__":
    main()
