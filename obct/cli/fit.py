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

from obct.cli.files import add_file_options, check_outputs, file_options
from obct.cli.verdict import record, verdict
from obct.data.encoding import ENCODINGS
from obct.data.reading import read_table
from obct.data.reading.cells import find_column
from obct.errors import InputError
from obct.export import SUFFIXES, check_suffix
from obct.fitting.interrupts import insistent_interrupts
from obct.fitting.progress import ProgressLine
from obct.fitting.selection import cross_validate
from obct.fitting.training import NoTreeError, Request, Sample, fit_model, group_numbers
from obct.methods import METHODS
from obct.problem import MAX_DEPTH, Settings
from obct.solving import SOLVERS
from obct.weights import row_weights


def add_command(commands: Any) -> None:
    about = "find the best tree for a table"
    parser = commands.add_parser("fit", help=about, description=about)
    parser.set_defaults(run=run)
    repeated = {"action": "append", "default": []}

    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a CSV, TSV, Parquet or Excel file")
    add("--target", metavar="COLUMN", required=True, help="the column to predict")

    add = parser.add_argument_group("the tree").add_argument
    add("--depth", metavar="H", type=int, default=3, help=f"up to {MAX_DEPTH} (default: 3)")
    add("--max-splits", metavar="K", type=int, help="at most K tests in the whole tree")
    add("--min-samples-leaf", metavar="N", type=int, default=1, help="at least N rows in a leaf")
    add("--split-penalty", metavar="P", type=float, default=0.0, help="errors a split must save")
    add("--fewest-splits", action="store_true", help="the smallest among the best trees")
    add("--cv", metavar="FOLDS", type=int, help="choose depth and size, up to H and K")
    add("--class-weight", metavar="CLASS=W", **repeated, help="repeatable; or 'balanced'")
    add(
        "--constraint",
        metavar="SPEC",
        **repeated,
        help="such as statistical_parity:tolerance=0.05; repeatable",
    )

    add = parser.add_argument_group("the columns").add_argument
    add("--drop", metavar="COLUMN", **repeated, help="leave it out; repeatable")
    add("--types", metavar="COLUMN=TYPE", **repeated, help="numeric or categorical; repeatable")
    add("--weights", metavar="COLUMN", help="each row's weight")
    add("--sensitive", metavar="COLUMN", **repeated, help="each row's group; never split on")
    add("--split-on-sensitive", action="store_true", help="allow splits on it all the same")

    add = parser.add_argument_group("solving").add_argument
    add("--method", metavar="M", default="auto", help=f"auto (default), {', '.join(METHODS)}")
    add("--solver", metavar="S", default="auto", help=", ".join(SOLVERS))
    add("--time-limit", metavar="T", type=float, help="seconds, then keep the best tree so far")
    add("--encoding", choices=ENCODINGS, default="all", help="thresholds to try (default: all)")

    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add("--out", metavar="MODEL", type=Path, help="save the model as JSON")
    add("--export", metavar="FILE", type=Path, **repeated, help=f"{' '.join(SUFFIXES)}; repeatable")
    add("--quiet", action="store_true", help="show no progress")
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    request = _request(args)
    check_outputs([args.out, *args.export], [args.data])
    for path in args.export:
        check_suffix(path)
    sample, chosen = _sample(args), None
    try:
        with insistent_interrupts(), _stdout_to_stderr(), ProgressLine(not args.quiet) as progress:
            if args.cv is not None:
                request, (chosen, *_) = cross_validate(sample, request, args.cv, progress)
            model, result = fit_model(sample, request, progress)
    except NoTreeError as error:
        if args.json:
            print(json.dumps(record(args.data, request, error.result, None, chosen)))
        raise
    # The tree is printed even if it cannot be saved, and saved even if nobody reads it.
    try:
        if args.out:
            replace(model, missing_marks=tuple(args.missing)).save(args.out)
        for path in args.export:
            model.export(path)
    finally:
        if args.json:
            print(json.dumps(record(args.data, request, result, model, chosen)))
        else:
            print(model.to_text(), "", *verdict(request, result, model, chosen), sep="\n")
    return 0


def _request(args: argparse.Namespace) -> Request:
    constraints = []
    if args.constraint:
        from obct.constraints import parse_constraint

        constraints = [parse_constraint(text) for text in args.constraint]
    if args.min_samples_leaf < 1:
        raise InputError(f"--min-samples-leaf must be 1 or more, not {args.min_samples_leaf}.")
    options = {
        "max_splits": args.max_splits,
        "min_leaf_rows": args.min_samples_leaf,
        "split_penalty": args.split_penalty,
        "fewest_splits": args.fewest_splits,
        "constraints": tuple(constraints),
    }
    settings = Settings(solver=args.solver, time_limit=args.time_limit)
    return Request(args.depth, args.method, args.encoding, settings, options)


def _sample(args: argparse.Namespace) -> Sample:
    types = _pairs(args.types, "--types", "zip=categorical")
    if args.weights:
        types[args.weights] = "numeric"
    table = read_table(args.data, args.target, types=types, drop=args.drop, **file_options(args))
    columns = dict(table.columns)
    classes, labels = np.unique(table.labels, return_inverse=True)

    weights = None
    if args.weights:
        weights = columns.pop(find_column(args.weights, columns, "for --weights"))
        if not (weights >= 0).all():
            raise InputError(f"Column {args.weights!r} has a missing or negative weight.")
    weights = row_weights(labels, classes, weights, _class_weight(args.class_weight))

    sensitive = [find_column(name, columns, "for --sensitive") for name in args.sensitive]
    groups = group_numbers([columns[name] for name in sensitive]) if sensitive else None
    names = tuple(columns)
    if not args.split_on_sensitive:
        columns = {name: values for name, values in columns.items() if name not in sensitive}
    return Sample(columns, names, table.target, classes, labels, weights, groups)


def _pairs(texts: list[str], flag: str, example: str) -> dict[str, str]:
    for text in texts:
        if "=" not in text:
            raise InputError(f"{flag} takes a pair such as {example}, not {text!r}.")
    return {name: value for name, _, value in (text.rpartition("=") for text in texts)}


def _class_weight(texts: list[str]) -> str | dict[str, float] | None:
    if texts == ["balanced"]:
        return "balanced"
    pairs = _pairs(texts, "--class-weight", "yes=5, or else 'balanced' alone")
    try:
        return {name: float(value) for name, value in pairs.items()} or None
    except ValueError as error:
        raise InputError(f"--class-weight needs a number after '=' ({error}).") from None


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
