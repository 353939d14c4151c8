"""What the commands print besides a tree: aligned tables, and warnings for `--json`."""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from obct.constraints.fairness import GroupRates
from obct.data.spelling import as_text
from obct.export.outline import visible
from obct.fitting.sample import Groups


@contextmanager
def noted_warnings() -> Iterator[list[str]]:
    """The texts of the warnings so far, which are shown as well."""
    texts: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def note(message: Warning | str, *where: Any, **more: Any) -> None:
            texts.append(str(message))
            show(message, *where, **more)

        warnings.showwarning = note
        yield texts


def aligned(rows: Sequence[Sequence[str]], names: int = 1) -> Iterator[str]:
    """An indented table, with `names` columns of text and then columns of figures."""
    cells = [list(map(visible, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (
            cell.ljust(width) if index < names else cell.rjust(width)
            for index, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        yield ("  " + "  ".join(padded)).rstrip()


def metric_text(metric: str, value: float) -> str:
    return {"cost": f"{value:,.10g}", "f1": f"{value:.4f}"}.get(metric, f"{value:.2%}")


def rate_tables(
    by_case: Mapping[str, Sequence[GroupRates]], groups: Groups, classes: Sequence[Any]
) -> Iterator[str]:
    """A table for each positive class, with a line for each group in each case."""
    names = 1 + (len(by_case) > 1)
    for positive in sorted({each.positive for rates in by_case.values() for each in rates}):
        label = as_text(classes[positive])
        heading = ["", ", ".join(groups.columns)][-names:]
        rows = [[*heading, "rows", f"predicted {label}", "true pos.", "false pos.", "accuracy"]]
        for case, rates in by_case.items():
            for number, each in enumerate(one for one in rates if one.positive == positive):
                shares = ("-" if share is None else f"{share:.1%}" for share in each[3:])
                start = ["" if number else case, groups.names[each.group]][-names:]
                rows.append([*start, f"{each.rows:,}", *shares])
        yield from ("", visible(f"Each group's rates, with {label} as the positive class:"))
        yield from aligned(rows, names)


def rate_records(
    rates: Sequence[GroupRates], groups: Groups | None, classes: Sequence[Any]
) -> list[dict[str, Any]]:
    return [
        each._asdict()
        | {"group": groups.names[each.group], "positive": as_text(classes[each.positive])}
        for each in rates
        if groups
    ]


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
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
