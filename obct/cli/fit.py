"""`obct fit`: from a file to a tree."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from obct.cli import goals
from obct.cli.export import DIALECT
from obct.cli.files import (
    REPEATED,
    add_column_options,
    add_file_options,
    check_outputs,
    file_options,
    read_training_table,
)
from obct.cli.output import noted_warnings, stdout_to_stderr
from obct.cli.verdict import Verdict, record
from obct.data.columns import missing_in
from obct.data.encoding import ENCODINGS
from obct.data.messages import find_column, quoted
from obct.data.spelling import fold
from obct.errors import InputError
from obct.export import SUFFIXES, check_suffix
from obct.fitting import pipeline
from obct.fitting.cores import threads_for
from obct.fitting.interrupts import insistent_interrupts
from obct.fitting.price import price_of
from obct.fitting.progress import ProgressLine
from obct.fitting.request import Request
from obct.fitting.sample import FileOrigin, Groups, Sample, checked_weights
from obct.fitting.training import NoTreeError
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
    add("--category-sets", action="store_true", help="allow tests such as town in {a, b, c}")
    add("--smoothing", metavar="K", type=float, default=0.0, help="pseudo-rows in each leaf")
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
    add("--dialect", **DIALECT)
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
    sample = _sample(args)
    costs = goals.cost_matrix(cost_rows, named_costs, sample.classes.tolist())
    request = replace(request, cost_matrix=costs)
    try:
        with insistent_interrupts(), stdout_to_stderr(), ProgressLine(not args.quiet) as progress:
            fit = pipeline.fit(sample, request, args.cv, progress)
            verdict = Verdict(sample, fit, price_of(fit, progress))
    except NoTreeError as error:
        if args.json:
            fields = record(args.data, sample, request, error.result)
            print(json.dumps(fields | {"warnings": warnings}))
        raise
    # The tree is printed even if it cannot be saved, and saved even if nobody reads it.
    try:
        if args.out:
            fit.model.save(args.out)
        for path in args.export:
            fit.model.export(path, args.dialect)
    finally:
        if args.json:
            fields = record(args.data, sample, fit.request, fit.result) | verdict.fields()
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
        category_sets=args.category_sets,
        smoothing=args.smoothing,
    )


def _sample(args: argparse.Namespace) -> Sample:
    """The file's rows, with each column in the role that the flags give it."""
    kept = [*args.sensitive, *filter(None, [args.groups])]
    table = read_training_table(args, numeric=[args.weights] if args.weights else [], keep=kept)
    columns = dict(table.columns)
    left_out = {**table.left_out, **dict.fromkeys(table.dropped, "dropped")}

    weights = weights_column = folds = groups_column = None
    if args.weights:
        weights_column = find_column(args.weights, columns, "for --weights")
        weights = checked_weights(columns.pop(weights_column), weights_column)
        left_out[weights_column] = "the weights"
    if args.groups:
        groups_column = find_column(args.groups, columns, "for --groups")
        if missing_in(columns[groups_column]).any():
            raise InputError(
                f"Column {quoted(groups_column)} has a missing value, so a row has no group."
            )
        folds = Groups.of({groups_column: columns[groups_column]}).numbers
        left_out[groups_column] = "the folds' groups"
    sensitive = [find_column(name, columns, "for --sensitive") for name in args.sensitive]
    if not args.split_on_sensitive:
        left_out |= dict.fromkeys(sensitive, "sensitive")

    options = {name: given for name, given in file_options(args).items() if given not in (None, [])}
    typed = {fold(pair.rpartition("=")[0]) for pair in args.types}
    declared = [name for name in columns if fold(name) in typed]
    sample = Sample(
        columns={name: values for name, values in columns.items() if name not in left_out},
        column_names=tuple(columns),
        target=table.target,
        classes=table.classes,
        labels=table.class_index,
        weights=np.ones(len(table.class_index)),
        sensitive=Groups.of({name: columns[name] for name in sensitive}) if sensitive else None,
        left_out=left_out,
        fold_groups=folds,
        file=FileOrigin(
            options, table.missing_marks, table.reading, declared, weights_column, groups_column
        ),
    )
    return sample.weighted(weights, goals.class_weight(args.class_weight))
