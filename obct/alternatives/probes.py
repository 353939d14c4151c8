"""Put a row, which may be new, at the end of the training rows, so that both are encoded together.

A threshold can then pass on either side of the row's value, and a test can tell its category from
any other. We call that row the probe.
"""

from dataclasses import replace

import numpy as np

from obct.data.columns import Categories, Column, Columns, Ordered, type_of, whole_numbers
from obct.data.encoding import Encoding
from obct.fitting import new_rows
from obct.fitting.sample import Sample

_LARGEST = np.finfo(np.float64).max


def as_trained(columns: Columns, sample: Sample, encoding: Encoding) -> dict[str, Column]:
    """The rows' columns as any model of this sample would read them.

    That includes taking the median for a missing number, where training had none missing.
    """
    gapless = {
        each.source: each
        for each in encoding.columns
        if each.kind == "number" and not each.had_missing
    }
    matched: dict[str, Column] = {}
    for name, trained in sample.columns.items():
        column = columns[name]
        if isinstance(trained, Ordered):
            column = new_rows.on_scale(name, column, trained.scale)
        elif type_of(trained) == "categorical":
            column = new_rows.as_categories(name, column, Categories.of(trained).seen())
        elif type_of(column) != "numeric":
            column = new_rows.as_floats(name, column)
        if name in gapless:
            new_rows.warn_of_new_gaps(gapless[name], column)
            column = _filled(column, gapless[name].fill, gapless[name].places)
        matched[name] = column
    return matched


def with_probe(sample: Sample, columns: Columns, row: int) -> Sample:
    """The sample and one of the rows from `as_trained`, which has no weight."""
    groups = sample.sensitive
    return replace(
        sample,
        columns={
            name: _joined(trained, columns[name][row : row + 1])
            for name, trained in sample.columns.items()
        },
        labels=np.append(sample.labels, 0),
        weights=np.append(sample.weights, 0.0),
        sensitive=groups and groups._replace(numbers=np.append(groups.numbers, 0)),
    )


def _filled(column: Column, fill: float, places: int) -> Column:
    if not isinstance(column, Ordered):
        return np.where(np.isnan(column), fill, column)
    finest = max(places, column.places)
    ticks = _ticks(column, finest).astype(object)
    ticks[column.missing] = int(fill) * 10 ** (finest - places)
    return Ordered(column.scale, whole_numbers(ticks.tolist()), np.zeros(len(ticks), bool), finest)


def _joined(first: Column, second: Column) -> Column:
    if isinstance(first, Ordered) and isinstance(second, Ordered):
        places = max(first.places, second.places)
        ticks = np.concatenate([_ticks(first, places), _ticks(second, places)])
        return Ordered(first.scale, ticks, np.concatenate([first.missing, second.missing]), places)
    if type_of(first) == "numeric":
        return np.concatenate([first, np.clip(np.asarray(second, np.float64), -_LARGEST, _LARGEST)])
    known = Categories.of(first)
    texts = [*known.texts, *Categories.of(second).tolist()]
    return Categories(texts, np.append(known.index, len(known.texts)))


def _ticks(column: Ordered, places: int) -> np.ndarray:
    if places == column.places:
        return column.ticks
    return whole_numbers([each * 10 ** (places - column.places) for each in column.ticks.tolist()])
