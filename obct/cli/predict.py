"""`obct predict`: apply a saved model to a file."""

import argparse
import csv
import io
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from obct.cli.files import (
    REPEATED,
    add_file_options,
    add_model_command,
    check_outputs,
    read_model_rows,
)
from obct.data.reading.cells import Sheet, as_text, warn
from obct.export.outline import visible
from obct.fitting.storage import load_model
from obct.runtime.atomic import write_text
from obct.tree import predict

_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@].", re.DOTALL)
_NUMBER = re.compile(r"[+-][\d.,]+([eE][+-]?\d+)?")


def add_command(commands: Any) -> None:
    about = "print a saved model's prediction for each row, as CSV"
    parser = add_model_command(commands, "predict", about, run)
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a table with the columns that the tree tests")
    add("--keep", metavar="COLUMN", **REPEATED, help="copy it too; repeatable")
    add("--proba", action="store_true", help="add each class's probability")
    add("--verbatim", action="store_true", help="put no ' before text that starts with = + - or @")
    add("--out", metavar="FILE", type=Path, help="write the CSV here")
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs([args.out], [args.model, args.data])
    model = load_model(args.model)
    rows = read_model_rows(args, model, also=args.keep)
    codes = model.encode(rows.columns, rows.n_rows)

    output = []  # columns, each as its heading, its distinct texts and their index by row
    for name in rows.also:
        cells = rows.sheet.columns[name]
        output.append((name, cells.distinct, cells.index))
    output.append(("prediction", list(model.classes), predict(model.tree, codes)))
    if args.proba:
        for label, shares in zip(model.classes, model.shares(codes).T, strict=True):
            distinct, index = np.unique(shares, return_inverse=True)
            texts = [f"{each:.6g}" for each in distinct]
            output.append((f"probability_{as_text(label)}", texts, index))

    on_screen = not args.out and sys.stdout.isatty()
    gaps = _gaps(rows.sheet)

    def column(heading: str, distinct: Sequence[object], index: np.ndarray) -> list[str]:
        texts = map(as_text if args.verbatim else _inert, [heading, "", *distinct])
        shown = np.array(list(map(visible, texts) if on_screen else texts), dtype=object)
        return [shown[0], *shown[np.insert(index.astype(np.intp) + 2, gaps, 1)].tolist()]

    text = io.StringIO()
    columns = [column(*each) for each in output]
    csv.writer(text, lineterminator="\n").writerows(zip(*columns, strict=True))
    if args.out:
        write_text(args.out, text.getvalue())
    else:  # as UTF-8 under any locale, since a label that is spelt otherwise is another label
        sys.stdout.buffer.write(text.getvalue().encode())
    return 0


def _gaps(sheet: Sheet) -> np.ndarray:
    """Before which rows an empty line goes, so that each prediction stays beside its row."""
    gaps = [line for line in sheet.gaps if line < sheet.lines[-1]]
    if gaps:
        more = f", as do {len(gaps) - 1} more" * (len(gaps) > 1)
        warn(f"Line {gaps[0]} has no data, so it gets an empty prediction{more}.")
    if len(gaps) < len(sheet.gaps):
        warn(f"The rows after line {sheet.lines[-1]} have no data, so they get no prediction.")
    blank = [line for line in sheet.blank_lines if sheet.lines[0] <= line < sheet.lines[-1]]
    if blank:
        meaning = "a missing value" if blank[0] in sheet.lines else "no row, and gets no prediction"
        warn(f"Line {blank[0]} is blank; each blank line is {meaning}.")
    return np.searchsorted(sheet.lines, gaps)


def _inert(value: object) -> str:
    """The value as a cell that a spreadsheet will not run as a formula."""
    text = as_text(value)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text
