"""Constraints on raw tables, over every threshold and on one thread.

binding     each kind of constraint, at a level that the best plain tree misses
idle        the time of a fit whose constraint the best plain tree meets, against the plain fit
deadline    parity within 0.02: how closely a time limit is kept, and the tree by then
objectives  balanced accuracy, F1 and a cost matrix
pystreed    parity between two groups, beside pystreed on binned columns

FOLDER holds adult, bank_marketing, credit_default and german_credit as NAME.csv.gz, each with a
header and its target last. Times are of `obct.solve`, after encoding.
"""

import argparse
import resource
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from hull import run_peer
from measuring import hardware, heading, line

from obct import constraints as c
from obct.fitting.arguments import sample_of
from obct.fitting.frames import Frame
from obct.fitting.request import Request
from obct.hull.method import warm_up
from obct.problem import Settings
from obct.solving import solve
from obct.tree import count_splits, predict

SENSITIVE = {
    "german_credit": "sex",
    "adult": "sex",
    "bank_marketing": "marital",  # three groups
    "credit_default": "SEX",
}
FAIRNESS = c.StatisticalParity, c.EqualOpportunity, c.PredictiveEquality, c.EqualizedOdds
TOLERANCE = 0.02
CLOSE = 0.01  # a gap of one point of accuracy
BINS = 10


def load(folder, name):
    table = pd.read_csv(folder / f"{name}.csv.gz")
    sample = sample_of(
        Frame(table.iloc[:, :-1]),
        table.iloc[:, -1],
        sample_weight=None,
        class_weight=None,
        categorical=None,
        sensitive=SENSITIVE[name],
        split_on_sensitive=False,
    )
    return Request(depth=2).pose(sample)[0]


def binding_constraints(problem, plain):
    """One of each kind. The levels follow from the plain tree, so that it meets none."""

    def value(constraint):
        return constraint.check(problem, plain).value

    for kind in FAIRNESS:
        yield kind(float(f"{min(TOLERANCE, value(kind(1)) / 2):.2g}"))
    for kind in (c.MinRecall, c.MinPrecision):
        yield kind(round((1 + value(kind(0))) / 2, 3))
    positives = int(predict(plain, problem.codes).sum())
    terms = [{"predicted": problem.class_names[1]}]
    yield c.LeafConstraint(terms, upper=positives // 2, name="positives")
    yield c.MaxColumns(min(3, int(value(c.MaxColumns(0))) - 1))
    sources = np.array(problem.column_sources)
    costs = dict.fromkeys(sources[problem.thresholds_per_column > 1].tolist(), 2)  # numbers
    limit = 2 * value(c.MaxColumnCost(0, costs, default_cost=1)) // 3
    yield c.MaxColumnCost(limit, costs, default_cost=1)
    if value(c.MaxColumnReuse(0)) > 1:
        yield c.MaxColumnReuse(1)
    else:
        yield c.MaxColumnReuse(0, column=problem.column_sources[plain.column])


def timed(problem, settings=None):
    started = time.perf_counter()
    result = solve(problem, "auto", settings)
    return result, time.perf_counter() - started


class CloseEnoughError(Exception):
    """Ends a solve early, to keep the benchmark short."""


def watched(problem, options):
    """The status, errors, bound and seconds, and when the gap first fell to a point."""
    started, close_at, last = time.perf_counter(), None, None

    def watch(step):
        nonlocal close_at, last
        last, seconds = step, time.perf_counter() - started
        if step.objective is not None and step.objective - step.bound <= CLOSE * problem.n_rows:
            close_at = close_at or seconds
            if problem.depth > 2 and seconds > options.patience and step.objective > step.bound:
                raise CloseEnoughError

    try:
        result = solve(problem, "auto", Settings(time_limit=options.time_limit, on_progress=watch))
        ending = result.status, result.objective or np.inf, result.objective_bound or 0
    except CloseEnoughError:
        ending = "stopped", last.objective, last.bound
    return *ending, time.perf_counter() - started, close_at


def binding(options, problems):
    cells = "Status", "Errors", "Bound", "Gap, points", "Seconds", "Within 1 point after"
    heading("Table", "Depth", "Plain errors", "Constraint", *cells)
    for name, problem in problems:
        plain = solve(problem)
        for constraint in binding_constraints(problem, plain.tree):
            assert not constraint.check(problem, plain.tree).satisfied
            if options.kinds and type(constraint).__name__ not in options.kinds:
                continue
            held = replace(problem, constraints=(constraint,))
            status, errors, bound, seconds, close_at = watched(held, options)
            gap = f"{100 * (errors - bound) / problem.n_rows:.2f}"
            times = f"{seconds:.2f}", f"{close_at:.2f}" if close_at else "never"
            figures = status, f"{errors:.0f}", f"{bound:.0f}", gap, *times
            line(name, problem.depth, plain.train_errors, constraint, *figures)


def idle(options, problems):
    heading("Table", "Depth", "Plain, s", "With idle constraints, s", "Ratio")
    for name, problem in problems:
        plain, seconds = timed(problem)
        gap = c.StatisticalParity(1).check(problem, plain.tree).value
        recall = c.MinRecall(0).check(problem, plain.tree).value
        columns = c.MaxColumns(count_splits(plain.tree))
        held = replace(
            problem, constraints=(c.StatisticalParity(gap), c.MinRecall(recall), columns)
        )
        times = [[seconds], []]
        for _ in range(7 if seconds < 0.5 else 1):
            times[1].append(timed(held)[1])
            if seconds < 0.5:
                times[0].append(timed(problem)[1])
        without, within = map(min, times)
        line(name, problem.depth, f"{without:.4f}", f"{within:.4f}", f"{within / without:.2f}")


def deadline(options, problems):
    heading("Table", "Depth", "Limit, s", "Seconds", "Status", "Errors", "Bound", "A leaf's errors")
    for name, problem in problems:
        held = replace(problem, constraints=(c.StatisticalParity(TOLERANCE),))
        result, seconds = timed(held, Settings(time_limit=options.time_limit))
        figures = f"{seconds:.2f}", result.status, result.train_errors, result.error_bound
        line(name, held.depth, f"{options.time_limit:g}", *figures, np.bincount(held.labels).min())


def objectives(options, problems):
    heading("Table", "Depth", "Objective", "Status", "Value", "Bound", "Seconds")
    for name, problem in problems:
        for asked in (
            {"objective": "balanced_accuracy"},
            {"objective": "f1"},
            {"cost_matrix": [[0, 1], [5, 0]]},
        ):
            limit = Settings(time_limit=options.time_limit)
            result, seconds = timed(replace(problem, **asked), limit)
            values = f"{result.metric_value:.5g}", f"{result.metric_bound:.5g}"
            line(name, problem.depth, result.metric, result.status, *values, f"{seconds:.2f}")


def binned(problem):
    """Each numeric column cut at its deciles."""
    columns = []
    for codes in problem.codes.T:
        cuts = np.unique(np.quantile(codes, np.arange(1, BINS) / BINS, method="lower"))
        columns.append(codes if codes.max() < BINS else np.searchsorted(cuts, codes))
    return replace(problem, codes=np.column_stack(columns))


def pystreed(options, problems):
    heading("Table", "Depth", "Tool", "Tests", "Seconds", "Errors", "Parity gap")
    for name, problem in problems:
        # It takes two groups: the largest, and the others.
        problem = replace(problem, groups=problem.groups == np.bincount(problem.groups).argmax())
        parity = next(binding_constraints(problem, solve(problem).tree))
        problem = replace(problem, constraints=(parity,))
        coarse, limit = binned(problem), options.time_limit
        for tool, given in (("obct", problem), ("obct, binned", coarse)):
            result, seconds = timed(given, Settings(time_limit=limit))
            seconds = f"{seconds:.3f}{'' if result.status == 'optimal' else ' (limit)'}"
            figures = seconds, result.train_errors, f"{result.constraints[0].value:.4f}"
            line(name, problem.depth, tool, len(given.features), *figures)
        theirs = run_peer("pystreed", coarse, limit, limit / 2)
        line(name, problem.depth, "pystreed, binned", len(coarse.features), *theirs)


def main():
    parts = {part.__name__: part for part in (binding, idle, deadline, objectives, pystreed)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, metavar="FOLDER")
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--tables", nargs="+", choices=SENSITIVE, default=list(SENSITIVE))
    parser.add_argument("--depths", nargs="+", type=int, default=[2, 3])
    parser.add_argument("--kinds", nargs="+", help="of constraints, such as MinRecall")
    parser.add_argument("--time-limit", type=float, default=60, help="seconds for each solve")
    parser.add_argument(
        "--patience",
        type=float,
        default=np.inf,
        help="from depth 3, stop after this many seconds once the gap is within 1 point",
    )
    options = parser.parse_args()
    print(hardware())
    warm_up()
    tables = {name: load(options.folder, name) for name in options.tables}
    problems = [
        (name, replace(problem, depth=depth))
        for depth in options.depths
        for name, problem in tables.items()
    ]
    for part in options.parts:
        parts[part](options, problems)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(f"\nThe process's peak memory on Linux: {peak:,.0f} MB")


if __name__ == "__main__":
    main()
