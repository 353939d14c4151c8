"""The sparse format of LIBSVM and SVMlight, which scikit-learn parses."""

import io
import re
from collections.abc import Iterable, Mapping
from itertools import islice

import numpy as np

from obct.data.reading.cells import Cells, DataFile, Sheet, check_density
from obct.data.reading.header import Wanted
from obct.data.reading.source import library_errors

_LINE = re.compile(r"[+-]?[\d.]+(\s+qid:\d+)?(\s+\d+:[-+.\deE]+)*")
_FEATURE = re.compile(r"feature(0|[1-9]\d{0,8})")


def is_libsvm(lines: Iterable[str], wanted: Wanted) -> bool:
    """Unless a second column is wanted by its number, as in a table without a header."""
    top = list(islice(filter(None, map(_content, lines)), 20))
    is_table = any(re.fullmatch(r"column(?!1$)\d+", name) for name in wanted.names)
    return not is_table and all(map(_LINE.fullmatch, top)) and any(":" in text for text in top)


def libsvm_file(lines: Iterable[str], wanted: Wanted) -> DataFile:
    """The label takes the target's name, and the others are feature1, feature2 and so on."""
    from sklearn.datasets import load_svmlight_file

    texts = {line: text for line, text in enumerate(map(_content, lines), 1) if text}
    with library_errors("LIBSVM"):
        content = io.BytesIO("\n".join(texts.values()).encode())
        matrix, labels = load_svmlight_file(content, zero_based=True)
    entries = matrix.tocoo()
    order = np.argsort(entries.col, kind="stable")
    features, rows, values = entries.col[order], entries.row[order], entries.data[order]
    # A model may test a feature that is zero throughout this file.
    asked = {int(found[1]) for name in wanted.names if (found := _FEATURE.fullmatch(name))}
    numbers = {f"feature{each}": each for each in sorted({*np.unique(features).tolist(), *asked})}
    label = wanted.target if wanted.target and wanted.target not in numbers else "label"

    def cells(name: str) -> Cells:
        if name == label:
            return Cells.of(labels.tolist())
        part = slice(*np.searchsorted(features, [numbers[name], numbers[name] + 1]))
        return Cells.sparse(len(labels), rows[part].tolist(), values[part].tolist(), 0.0)

    def read(types: Mapping[str, str | None]) -> Sheet:
        check_density(len(labels), len(types), len(values))
        return Sheet({name: cells(name) for name in types}, np.array(list(texts)))

    return DataFile([label, *numbers], read, is_sparse=True)


def _content(line: str) -> str:
    return line.partition("#")[0].strip()
