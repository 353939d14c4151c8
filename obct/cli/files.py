"""The arguments for files, and the check on where output will go."""

import argparse
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from obct.data.messages import strictly
from obct.data.reading import FileOptions, FileTable, ModelRows, Training, read_rows, read_table
from obct.data.reading.options import TYPES
from obct.errors import InputError
from obct.fitting.model import TreeModel

# Arrow's own allocator reserves a gigabyte of addresses, which `ulimit -v` counts as memory.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")

REPEATED: dict[str, Any] = {"action": "append", "default": []}


def add_model_command(commands: Any, name: str, about: str, run: Callable[..., int]) -> Any:
    """The parser of a command whose first argument is a saved model."""
    parser = commands.add_parser(name, help=about, description=about)
    parser.set_defaults(run=run)
    parser.add_argument("model", metavar="MODEL", type=Path, help="from obct fit --out")
    return parser


def add_column_options(group: Any) -> None:
    add, kinds = group.add_argument, ", ".join(TYPES)
    add("--drop", metavar="COLUMN", **REPEATED, help="leave it out; repeatable")
    add("--types", metavar="COLUMN=TYPE", **REPEATED, help=f"{kinds}; also keeps an id; repeatable")


def declared_types(args: argparse.Namespace) -> dict[str, str]:
    for text in args.types:
        if "=" not in text:
            raise InputError(f"--types takes a pair such as zip=categorical, not {text!r}.")
    return dict(text.rsplit("=", 1) for text in args.types)


def read_training_table(
    args: argparse.Namespace, numeric: Collection[str] = (), keep: Collection[str] = ()
) -> FileTable:
    """The table that the flags describe. `numeric` and `keep` columns are never left out."""
    types = declared_types(args) | dict.fromkeys(numeric, "numeric")
    return read_table(
        args.data, args.target, types=types, drop=args.drop, keep=keep, **file_options(args)
    )


def read_model_rows(
    args: argparse.Namespace,
    model: TreeModel,
    labelled: bool = False,
    also: Collection[str] = (),
    optional: Mapping[str, str] | None = None,
) -> ModelRows:
    """The columns that a model tests, from the file that the flags describe."""
    classes = model.classes.tolist()
    training = Training(model.types, model.column_names, model.target, classes, model.reading)
    options = file_options(args) | {"missing": [*model.missing_marks, *args.missing]}
    with strictly(args.strict):
        return read_rows(
            args.data, training, labelled=labelled, also=also, optional=optional, **options
        )


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the file (worked out unless given)").add_argument
    add("--separator", metavar="CHAR", help="between cells: one character, tab or space")
    add("--decimal", metavar="MARK", help="'.' or ','")
    add("--date-order", metavar="ORDER", help="of 01/02/03: dmy, mdy or ymd")
    add("--text-encoding", metavar="NAME", help="such as utf-8, cp1250 or shift_jis")
    add("--header-line", metavar="N", type=int, help="the line of names, from 1; 0 for none")
    add("--skip-rows", metavar="N", type=int, help="under the header, such as a row of units")
    add("--sheet", metavar="NAME", help="of an Excel workbook")
    add("--missing", metavar="[COLUMN=]TEXT", **REPEATED, help="means no value; repeatable")
    add("--strict", action="store_true", help="make every assumption about the file an error")


def file_options(args: argparse.Namespace) -> dict[str, Any]:
    return {field.name: getattr(args, field.name) for field in fields(FileOptions)}


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Refuse now what would fail after a long solve, or would replace an input."""
    taken = {path.resolve() for path in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"Writing {path} would replace another file of this command.")
        taken.add(path.resolve())
        if path.exists() and not path.is_file():
            raise InputError(f"Cannot write {path}, which is a folder or a device; name a file.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise InputError(f"Cannot write {path}, since {folder} is not a writable folder.")
