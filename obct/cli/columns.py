"""`obct columns`: how each column of a file is read, and why."""

import argparse
import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from obct.cli.files import add_column_options, add_file_options, declared_types, file_options
from obct.cli.output import aligned, noted_warnings
from obct.data.columns import missing_in, type_of
from obct.data.messages import column_flag, quoted_list, shortened
from obct.data.reading import FileTable, read_table
from obct.data.reading.columns import ReadColumn
from obct.runtime.plurals import counted


@dataclass(frozen=True)
class _Line:
    name: str
    type: str  # or "target", "dropped" or "left out"
    why: str
    missing: int | None = None  # rows, the odd ones among them
    odd: int = 0
    odd_texts: list[str] = field(default_factory=list)
    flag: str = ""  # that changes the type


def add_command(commands: Any) -> None:
    about = "show how each column of a table is read, and why"
    parser = commands.add_parser("columns", help=about, description=about)
    parser.set_defaults(run=run)
    add = parser.add_argument
    add("data", metavar="DATA", type=Path, help="a table: CSV, Excel, Parquet, Stata and more")
    add("--target", metavar="COLUMN", help="read the file as a fit for this column would")
    add("--json", action="store_true", help="print one JSON object and nothing else")
    add_column_options(parser)
    add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    options = file_options(args) | {"types": declared_types(args), "drop": args.drop}
    with noted_warnings() as warnings:
        found = read_table(args.data, args.target, **options)
    lines, n_rows = list(_lines(found)), len(found.labels)
    if args.json:
        columns = list(map(asdict, lines))
        print(json.dumps({"rows": n_rows, "columns": columns, "warnings": warnings}))
        return 0
    table = [["column", "type", "why", "missing", "odd cells", "to change it"]]
    for line in lines:
        missing = "" if line.missing is None else f"{line.missing:,}"
        odd = f"{line.odd:,}: {quoted_list(line.odd_texts, 3)}" if line.odd else ""
        table.append([shortened(line.name), line.type, line.why, missing, odd, line.flag])
    print(f"{counted(n_rows, 'row')}, {counted(len(lines), 'column')}:")
    print(*aligned(table, len(table[0])), sep="\n")
    return 0


def _lines(table: FileTable) -> Iterator[_Line]:
    for name in table.names:
        if name == table.target:
            n_classes = len(table.classes)
            yield _Line(name, "target", f"{n_classes} class{'es' * (n_classes > 1)}", 0)
        elif name in table.dropped:
            yield _Line(name, "dropped", "--drop")
        elif name in table.left_out:
            kind = table.found[name].other_type
            flag = column_flag("types", name, kind) if kind else ""
            yield _Line(name, "left out", table.left_out[name], flag=flag)
        elif name in table.columns:
            yield _kept_line(name, table.found[name])


def _kept_line(name: str, column: ReadColumn) -> _Line:
    kind, missing = type_of(column.values), int(np.count_nonzero(missing_in(column.values)))
    other = column.other_type or (None if kind == "categorical" else "categorical")
    flag = column_flag("types", name, other) if other else column_flag("drop", name)
    why = "no values" if missing == len(column.values) else column.rule.why
    return _Line(
        name, kind, why, missing, int(column.remembered.get("odd_rows", 0)), column.odd[:20], flag
    )
