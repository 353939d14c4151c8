"""`obct export`: show a saved model, draw it, or write it as code."""

import argparse
from pathlib import Path
from typing import Any

from obct.cli.files import add_model_command, check_outputs
from obct.export import SUFFIXES, check_suffix
from obct.export.sql import DIALECTS
from obct.fitting.storage import load_model

DIALECT: dict[str, Any] = {
    "choices": list(DIALECTS),
    "default": "sqlite",
    "help": "of a .sql file (default: sqlite)",
}


def add_command(commands: Any) -> None:
    about = "write a saved model as rules, a picture, or source for Graphviz, SQL or Python"
    add = add_model_command(commands, "export", about, run).add_argument
    files = f"ending in {' '.join(SUFFIXES)}; with none, the tree is printed"
    add("files", metavar="FILE", type=Path, nargs="*", default=[], help=files)
    add("--dialect", **DIALECT)


def run(args: argparse.Namespace) -> int:
    check_outputs(args.files, [args.model])
    for path in args.files:
        check_suffix(path)
    model = load_model(args.model)
    for path in args.files:
        model.export(path, args.dialect)
    if not args.files:
        print(model.to_text())
    return 0
