"""Count near-optimal trees, beside PRAXIS (pip install tree-praxis==0.0.30).

    python benchmarks/counting.py TABLES [--repeats 3]

TABLES is a folder with near_optimal.csv and the tables that it names. Our time is that of
`estimator.alternatives(X, y, slack).count()`. PRAXIS also finds the optimum as it counts, so a
second ratio adds the time of our fit. Both use one thread, in turns, and the fastest of the repeats
stands. It exits with 1 if a count differs from the known one.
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

from obct import OptimalTreeClassifier


@contextmanager
def silenced_stdout():
    """PRAXIS prints from C++, past `sys.stdout`."""
    with open(os.dup(1), "wb") as saved, open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(saved.fileno(), 1)


def timed(function, *arguments):
    started = time.perf_counter()
    return function(*arguments), time.perf_counter() - started


def ours(estimator, X, y, slack):
    return estimator.alternatives(X, y, slack).count()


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
    X, y = np.eye(4), np.arange(4) % 2
    ours(OptimalTreeClassifier().fit(X, y), X, y, 0)  # which loads or compiles the kernels
    print(hardware(), flush=True)
    heading("table", "depth", "penalty", "slack", "trees", "fit s", "count s", "PRAXIS s", "ratio")
    alone, with_fit, wrong = [], [], 0
    for row in csv.DictReader((args.tables / "near_optimal.csv").read_text().splitlines()):
        table = np.loadtxt(args.tables / f"{row['table']}.txt.gz", dtype=np.uint8)
        X, y = np.ascontiguousarray(table[:, 1:]), table[:, 0].astype(int)
        keys = "depth", "split_penalty", "objective", "slack"
        depth, penalty, objective, slack = (int(row[key]) for key in keys)
        seconds, counts = [], {int(row["trees"])}
        for _ in range(args.repeats):
            estimator, fitting = timed(
                OptimalTreeClassifier(depth, split_penalty=penalty).fit, X, y
            )
            our_count, counting = timed(ours, estimator, X, y, slack)
            their_count, peer = timed(theirs, X, y, depth, penalty, objective, slack)
            seconds.append((fitting, counting, peer))
            counts |= {our_count, their_count}
        fitting, counting, peer = np.min(seconds, axis=0).tolist()
        alone.append(peer / counting)
        with_fit.append(peer / (fitting + counting))
        wrong += len(counts) > 1
        trees = " or ".join(f"{count:,}" for count in sorted(counts))
        line(row["table"], depth, penalty, slack, trees, fitting, counting, peer, alone[-1])
    print(f"\n{len(alone) - wrong} of {len(alone)} counts are as known, from both programs.")
    for what, ratios in (("The count", alone), ("With the fit it", with_fit)):
        mean, slower = geometric_mean(ratios), sum(ratio < 1 for ratio in ratios)
        print(f"{what} is {mean:.2f} times as fast in geometric mean, and slower on {slower}.")
    return bool(wrong)


if __name__ == "__main__":
    raise SystemExit(main())
