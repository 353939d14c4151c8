"""`obct verify`: prove a saved model's claim again, with the second solver."""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from obct.cli.files import REPEATED, add_file_options, add_model_command, file_options
from obct.cli.output import noted_warnings
from obct.export.outline import visible
from obct.fitting.interrupts import insistent_interrupts
from obct.fitting.model import TreeModel
from obct.fitting.posing import pose_again
from obct.fitting.storage import load_model
from obct.fitting.verification import Finding, findings
from obct.problem import Settings

# From the worst to the best. Status 2 is for a wrong command line.
_EXIT_STATUS = {"refuted": 1, "undecided": 3, "confirmed": 0}


def add_command(commands: Any) -> None:
    about = "recount a saved model on its training file, and prove its optimum again"
    parser = add_model_command(commands, "verify", about, run)
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="the table that the model was fitted on")
    add("--time-limit", metavar="SECONDS", type=float, default=600, help="default: 600")
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add("--quiet", action="store_true", help="show no progress")
    add_named_columns(parser)
    add_file_options(parser)


def add_named_columns(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("for arrays that a fit in Python got beside X").add_argument
    add("--target", metavar="COLUMN", help="the column that holds y")
    add("--weights", metavar="COLUMN", help="the column that holds sample_weight")
    add("--sensitive", metavar="COLUMN", **REPEATED, help="of sensitive_features; repeatable")


def run(args: argparse.Namespace) -> int:
    Settings(time_limit=args.time_limit)  # refuses a bad limit before the table is read
    found = []
    with noted_warnings() as warnings, insistent_interrupts():
        model = with_named_columns(load_model(args.model), args)
        posed = pose_again(model, args.data, **file_options(args))
        for finding in findings(model, posed, args.time_limit, args.quiet):
            found.append(finding)
            if not args.json:
                _show(finding)
    state = min((finding.state for finding in found), key=list(_EXIT_STATUS).index)
    if args.json:
        records = [
            finding._asdict() | {"better": finding.better and finding.better.to_text()}
            for finding in found
        ]
        print(json.dumps({"state": state, "findings": records, "warnings": warnings}))
    return _EXIT_STATUS[state]


def with_named_columns(model: TreeModel, args: argparse.Namespace) -> TreeModel:
    named = {"weights_column": args.weights, "sensitive": args.sensitive}
    training = {**model.training, **{key: value for key, value in named.items() if value}}
    return replace(model, target=args.target or model.target, training=training)


def _show(finding: Finding) -> None:
    print(f"{finding.state.capitalize()}: {visible(finding.text)}", flush=True)
    if finding.better:
        print("", finding.better.to_text(), sep="\n")
