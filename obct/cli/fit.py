"""`obct fit`: from a file to a tree."""

import argparse
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from obct.cli import goals
from obct.cli.files import (
    REPEATED,
    add_column_options,
    add_file_options,
    check_outputs,
    read_training_table,
    with_reading,
)
from obct.cli.output import noted_warnings
from obct.cli.verdict import Verdict, record
from obct.data.columns import missing_in
from obct.data.encoding import ENCODINGS
from obct.data.reading import FileTable
from obct.data.reading.cells import find_column
from obct.data.weights import row_weights
from obct.errors import InputError
from obct.export import SUFFIXES, check_suffix
from obct.fitting.cores import threads_for
from obct.fitting.interrupts import insistent_interrupts
from obct.fitting.price import price_of
from obct.fitting.progress import ProgressLine
from obct.fitting.request import Request
from obct.fitting.sample import Groups, Sample
from obct.fitting.selection import cross_validate
from obct.fitting.training import NoTreeError, fit_model
from obct.methods import METHODS
from obct.milo.solvers import PRESETS, SOLVERS
from obct.problem import MAX_DEPTH, OBJECTIVES, Settings


def add_command(commands: Any) -> None:
    about = "find the best tree for a table"
    parser = commands.add_parser("fit", help=about, description=about)
    parser.set_defaults(run=run)

    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a table: CSV, Excel, Parquet, ARFF and more")
    add("--target", metavar="COLUMN", required=True, help="the column to predict")

    add = parser.add_argument_group("the tree").add_argument
    add("--depth", metavar="H", type=int, default=3, help=f"up to {MAX_DEPTH} (default: 3)")
    add("--max-splits", metavar="K", type=int, help="at most K tests in the whole tree")
    add("--min-samples-leaf", metavar="N", type=number, default=1, help="rows, or a share below 1")
    add("--split-penalty", metavar="P", type=float, default=0.0, help="errors a split must save")
    add("--fewest-splits", action="store_true", help="the smallest among the best trees")
    add("--cv", metavar="FOLDS", type=int, help="choose depth and size, up to H and K")
    add("--groups", metavar="COLUMN", help="rows with one value stay in one fold of --cv")

    group = parser.add_argument_group("what makes a tree good")
    add = group.add_argument
    add("--objective", choices=OBJECTIVES, default="accuracy", help="(default: accuracy)")
    add("--cost", metavar="TRUE:PREDICTED=C", **REPEATED, help="other errors cost 1; repeatable")
    add("--cost-matrix", metavar="ROWS", help="such as '0,1;5,0': a row for each true class")
    goals.add_goal_options(group)

    group = parser.add_argument_group("the columns")
    add_column_options(group)
    group.add_argument("--split-on-sensitive", action="store_true", help="allow tests on them")

    add = parser.add_argument_group("solving").add_argument
    add("--method", metavar="M", default="auto", help=f"auto (default), {', '.join(METHODS)}")
    add("--solver", metavar="S", default="auto", help=", ".join(SOLVERS))
    add("--solver-preset", choices=PRESETS, help="how the solver searches a formulation")
    add("--time-limit", metavar="T", type=float, help="seconds, then keep the best tree so far")
    add("--jobs", metavar="N", type=int, default=-1, help="threads (default: every core)")
    add("--encoding", choices=ENCODINGS, default="all", help="thresholds to try (default: all)")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add("--out", metavar="MODEL", type=Path, help="save the model as JSON")
    add("--export", metavar="FILE", type=Path, **REPEATED, help=f"{' '.join(SUFFIXES)}; repeatable")
    add("--quiet", action="store_true", help="show no progress")
    add_file_options(parser)


def number(text: str) -> float:
    return int(text) if text.strip().lstrip("+-").isdecimal() else float(text)


def run(args: argparse.Namespace) -> int:
    with noted_warnings() as warnings:
        _fit(args, warnings)
    return 0


def _fit(args: argparse.Namespace, warnings: list[str]) -> None:
    request = _request(args)
    cost_rows = None if args.cost_matrix is None else goals.cost_rows(args.cost_matrix)
    named_costs = goals.named_costs(args.cost)
    check_outputs([args.out, *args.export], [args.data])
    for path in args.export:
        check_suffix(path)
    kept = [*args.sensitive, *filter(None, [args.groups])]
    table = read_training_table(args, numeric=[args.weights] if args.weights else [], keep=kept)
    sample, fold_groups = _sample(args, table)
    costs = goals.cost_matrix(cost_rows, named_costs, sample.classes.tolist())
    request, selection = replace(request, cost_matrix=costs), None
    try:
        with insistent_interrupts(), _stdout_to_stderr(), ProgressLine(not args.quiet) as progress:
            if args.cv is not None:
                selection = cross_validate(sample, request, args.cv, fold_groups, progress)
                request = selection.request
            fit = fit_model(sample, request, progress)
            verdict = Verdict(sample, fit, selection, price_of(fit, request, progress))
    except NoTreeError as error:
        if args.json:
            fields = record(args.data, sample, request, error.result)
            print(json.dumps(fields | {"warnings": warnings}))
        raise
    # The tree is printed even if it cannot be saved, and saved even if nobody reads it.
    try:
        if args.out:
            with_reading(fit.model, table).save(args.out)
        for path in args.export:
            fit.model.export(path)
    finally:
        if args.json:
            fields = record(args.data, sample, request, fit.result) | verdict.fields()
            print(json.dumps(fields | {"warnings": warnings}))
        else:
            print(fit.model.to_text(), "", *verdict.lines(), sep="\n")


def _request(args: argparse.Namespace) -> Request:
    if args.groups and args.cv is None:
        raise InputError(
            "--groups keeps rows together in the folds of --cv, so give --cv too. "
            "The groups of a fairness constraint are named with --sensitive."
        )
    return Request(
        depth=args.depth,
        method=args.method,
        encoding=args.encoding,
        settings=Settings(
            solver=args.solver,
            time_limit=args.time_limit,
            solver_preset=args.solver_preset,
            threads=threads_for(args.jobs),
        ),
        max_splits=args.max_splits,
        min_samples_leaf=args.min_samples_leaf,
        split_penalty=args.split_penalty,
        fewest_splits=args.fewest_splits,
        constraints=goals.constraints_of(args),
        objective=args.objective,
        positive=args.positive,
    )


def _sample(args: argparse.Namespace, table: FileTable) -> tuple[Sample, np.ndarray | None]:
    """The rows to fit, and the groups that folds must keep together."""
    columns = dict(table.columns)
    left_out = {**table.left_out, **dict.fromkeys(table.dropped, "dropped")}
    classes, labels = table.classes, table.class_index

    weights = fold_groups = None
    if args.weights:
        name = find_column(args.weights, columns, "for --weights")
        weights, left_out[name] = goals.checked_weights(columns.pop(name), name), "the weights"
    weights = row_weights(labels, classes, weights, goals.class_weight(args.class_weight))
    names = tuple(columns)

    if args.groups:
        name = find_column(args.groups, columns, "for --groups")
        if missing_in(columns[name]).any():
            raise InputError(f"Column {name!r} has a missing value, so a row has no group.")
        fold_groups, left_out[name] = Groups.of({name: columns[name]}).numbers, "the folds' groups"
    sensitive = [find_column(name, columns, "for --sensitive") for name in args.sensitive]
    groups = Groups.of({name: columns[name] for name in sensitive}) if sensitive else None
    if not args.split_on_sensitive:
        left_out |= dict.fromkeys(sensitive, "sensitive")
    columns = {name: values for name, values in columns.items() if name not in left_out}
    sample = Sample(columns, names, table.target, classes, labels, weights, groups, left_out)
    return sample, fold_groups


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep what a solver's own library prints, such as a licence notice, out of the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
