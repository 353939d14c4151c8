"""`obct predict`: apply a saved model to a file."""

import argparse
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
from obct.cli.table_formats import (
    OutputColumn,
    check_suffix,
    csv_text,
    delimited,
    inert_text,
    write_table,
)
from obct.data.messages import strictly, warn
from obct.data.reading.cells import Sheet
from obct.data.spelling import as_text
from obct.export.outline import visible
from obct.fitting.storage import load_model
from obct.tree import predict


def add_command(commands: Any) -> None:
    about = "print a saved model's prediction for each row, as CSV"
    parser = add_model_command(commands, "predict", about, run)
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a table with the columns that the tree tests")
    add("--keep", metavar="COLUMN", **REPEATED, help="copy it too; repeatable")
    add("--proba", action="store_true", help="add each class's probability")
    add("--verbatim", action="store_true", help="put no ' before text that starts with = + - or @")
    add(
        "--out",
        metavar="FILE",
        type=Path,
        help="write here: .csv, .tsv, .xlsx, .parquet, .feather, .json",
    )
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs([args.out], [args.model, args.data])
    if args.out:
        check_suffix(args.out)
    model = load_model(args.model)
    with strictly(args.strict):
        rows = read_model_rows(args, model, also=args.keep)
        codes = model.encode(rows.columns, rows.n_rows)
        gaps = _gaps(rows.sheet)

    def column(name: str, distinct: Sequence[Any], index: np.ndarray) -> OutputColumn:
        return OutputColumn(name, [None, *distinct], np.insert(index.astype(np.intp) + 1, gaps, 0))

    columns = []
    for name in rows.also:
        cells = rows.sheet.columns[name]
        columns.append(
            column(name, [as_text(cell) or None for cell in cells.distinct], cells.index)
        )
    classes = list(map(as_text, model.classes))
    columns.append(column("prediction", classes, predict(model.tree, codes)))
    if args.proba:
        for label, shares in zip(classes, model.shares(codes).T, strict=True):
            distinct, index = np.unique(shares, return_inverse=True)
            columns.append(column(f"probability_{label}", distinct.tolist(), index))

    if args.out:
        write_table(args.out, columns, args.verbatim)
        return 0
    spell = csv_text if args.verbatim else inert_text
    text = delimited(columns, (lambda cell: visible(spell(cell))) if sys.stdout.isatty() else spell)
    # As UTF-8 under any locale, since a label that is spelt otherwise is another label.
    sys.stdout.buffer.write(text.encode())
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
