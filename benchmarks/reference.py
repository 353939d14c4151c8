"""Hold `search` to `reference` on the paper's datasets, and time the scorer's check beside them.

    python benchmarks/reference.py [--seed 138] [--limit 60]

It exits with 1 if the two disagree. A solve that `reference` does not finish confirms nothing,
but its tree must still be no better than the optimum of `search`.
"""

import argparse
import time
from collections import Counter

import yaml
from measuring import hardware, heading, line, paper_problem

from obct import Settings, bundled, solve
from obct.scoring import tree_below


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=138)
    parser.add_argument("--limit", type=float, default=60, help="seconds for `reference`")
    args = parser.parse_args()
    print(hardware())
    heading("dataset", "depth", "search", "reference", "verdict", "reference s", "check ms")
    verdicts = Counter()
    for name in yaml.safe_load(bundled("config/paper.yaml").read_text())["datasets"]:
        for depth in (2, 3):
            problem = paper_problem(name, args.seed, depth)
            first = solve(problem, "search")
            second = solve(problem, "reference", Settings(time_limit=args.limit))
            verdict = "agree" if second.status == "optimal" else "stopped"
            if not second.objective_bound <= first.objective <= second.objective:
                verdict = "DISAGREE"
            verdicts[verdict] += 1
            started = time.perf_counter()
            tree_below(problem, first.tree, first.objective)
            check = 1000 * (time.perf_counter() - started)
            errors = first.train_errors, second.train_errors
            line(name, depth, *errors, verdict, second.solve_seconds, check)
    print(f"\n{dict(verdicts)}")
    return bool(verdicts["DISAGREE"])


if __name__ == "__main__":
    raise SystemExit(main())
