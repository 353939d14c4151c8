"""`obct predict`: apply a saved model to a file."""

import argparse
import csv
import io
import re
import sys
from pathlib import Path
from typing import Any

from obct.cli.files import add_file_options, check_outputs, file_options
from obct.data.reading import read_columns
from obct.data.reading.cells import as_text, find_column
from obct.export.outline import visible
from obct.fitting.storage import load_model
from obct.runtime.atomic import write_text
from obct.tree import predict

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@].", re.DOTALL)
_NUMBER = re.compile(r"[+-][\d.,]+([eE][+-]?\d+)?")


def add_command(commands: Any) -> None:
    about = "print a saved model's prediction for each row, as CSV"
    parser = commands.add_parser("predict", help=about, description=about)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("model", metavar="MODEL", type=Path, help="from obct fit --out")
    add("data", metavar="DATA", type=Path, help="a CSV, TSV, Parquet or Excel file")
    add("--keep", metavar="COLUMN", action="append", default=[], help="copy it too; repeatable")
    add("--proba", action="store_true", help="add each class's probability")
    add("--out", metavar="FILE", type=Path, help="write the CSV here")
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs([args.out], [args.model, args.data])
    model = load_model(args.model)
    others = [*model.column_names, model.target]
    options = file_options(args) | {"missing": [*model.missing_marks, *args.missing]}
    columns, sheet = read_columns(args.data, model.types, others=others, **options)
    codes = model.encode(columns, len(sheet.lines))

    output = []  # columns, each under its heading
    for name in (find_column(name, sheet.columns, "to keep") for name in args.keep):
        cells = sheet.columns[name]
        texts = list(map(_inert, cells.distinct))
        output.append([_inert(name), *(texts[each] for each in cells.index)])
    classes = list(map(_inert, model.classes))
    output.append(["prediction", *(classes[each] for each in predict(model.tree, codes))])
    if args.proba:
        for label, shares in zip(model.classes, model.shares(codes).T, strict=True):
            output.append([f"probability_{as_text(label)}", *(f"{each:.6g}" for each in shares)])

    if not args.out and sys.stdout.isatty():
        output = [list(map(visible, column)) for column in output]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(zip(*output, strict=True))
    if args.out:
        write_text(args.out, text.getvalue())
    else:  # as UTF-8 under any locale, since a label that is spelt otherwise is another label
        sys.stdout.buffer.write(text.getvalue().encode())
    return 0


def _inert(value: object) -> str:
    """The value as a cell that a spreadsheet will not run as a formula."""
    text = as_text(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
