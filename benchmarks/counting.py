"""Count near-optimal trees, beside PRAXIS (pip install tree-praxis==0.0.30).

    python benchmarks/counting.py TABLES [--repeats 3]

TABLES is a folder with near_optimal.csv and the tables that it names. PRAXIS finds the optimum as
it counts, so our time includes a solve by `search`. Both use one thread, in turns, and the fastest
of the repeats stands. It exits with 1 if a count differs from the known one.
"""

import argparse
import csv
import os
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from measuring import geometric_mean, hardware, heading, line
from praxis import PRAXIS

from obct import Problem, solve
from obct.counting import count_trees, warm_up


@contextmanager
def silenced_stdout():
    """PRAXIS prints from C++, past `sys.stdout`."""
    with open(os.dup(1), "wb") as saved, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(saved.fileno(), 1)


def ours(X, y, depth, penalty, _, slack):
    problem = Problem(X, y, depth, split_penalty=penalty)
    return count_trees(problem, solve(problem, "search").objective + slack)


def theirs(X, y, depth, penalty, objective, slack):
    # It charges for leaves, not splits, and takes the penalty and the slack as shares.
    peer = PRAXIS()
    with silenced_stdout():
        peer.fit(
            X,
            y,
            lambda_reg=penalty / len(y),
            depth_budget=depth,
            rashomon_mult=(slack + 0.25) / (objective + penalty),
            majority_leaf_only=True,
            lookahead_k=depth - 1,
        )
    return peer.count_trees()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    warm_up()
    solve(Problem(np.eye(4, dtype=int), np.arange(4) % 2, 3), "search")
    print(hardware(), flush=True)
    heading("table", "depth", "penalty", "slack", "trees", "obct s", "PRAXIS s", "ratio")
    ratios, wrong = [], 0
    for row in csv.DictReader((args.tables / "near_optimal.csv").read_text().splitlines()):
        table = np.loadtxt(args.tables / f"{row['table']}.txt.gz", dtype=np.uint8)
        X, y = np.ascontiguousarray(table[:, 1:]), table[:, 0].astype(int)
        options = [int(row[key]) for key in ("depth", "split_penalty", "objective", "slack")]
        seconds, counts = {ours: [], theirs: []}, {int(row["trees"])}
        for counter in [ours, theirs] * args.repeats:
            started = time.perf_counter()
            counts.add(counter(X, y, *options))
            seconds[counter].append(time.perf_counter() - started)
        wrong += len(counts) > 1
        times = min(seconds[ours]), min(seconds[theirs])
        ratios.append(times[1] / times[0])
        trees = " or ".join(f"{count:,}" for count in sorted(counts))
        line(row["table"], *options[:2], options[3], trees, *times, ratios[-1])
    slower = sum(ratio < 1 for ratio in ratios)
    print(f"\n{geometric_mean(ratios):.2f} times as fast in geometric mean, slower on {slower}.")
    print(f"{len(ratios) - wrong} of {len(ratios)} counts are as known, from both programs.")
    return bool(wrong)


if __name__ == "__main__":
    raise SystemExit(main())
