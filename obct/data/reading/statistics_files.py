"""Stata, SPSS and SAS files, which pyreadstat parses. It makes their missing codes missing."""

import pickle
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from obct.data.columns import levels
from obct.data.messages import column_flag, quoted
from obct.data.reading.cells import NO_ROWS, Cell, Cells, DataFile, Sheet
from obct.data.reading.options import FileOptions
from obct.data.spelling import as_category, as_text
from obct.errors import InputError

# A damaged file can crash pyreadstat, so it gets a process of its own. It takes memory for as many
# rows as a header states, and no file holds over 1,000 cells in a byte.
_PROGRAM = """
import io, pickle, pyreadstat, sys
suffix, content, options = pickle.load(sys.stdin.buffer)
read = getattr(pyreadstat, f"read_{suffix}")
if suffix != "sas7bcat":
    about = read(io.BytesIO(content), metadataonly=True, **options)[1]
    if (about.number_rows or 0) * about.number_columns > 1000 * len(content):
        sys.exit("it states more rows than it can hold")
stored, about = read(io.BytesIO(content), **options)
pickle.dump((stored, vars(about)), sys.stdout.buffer)
"""


def statistics_file(suffix: str, content: bytes, path: Path, options: FileOptions) -> DataFile:
    """A variable whose every value has a label is read as those labels."""
    stored, about = _parsed(suffix, content, options)
    if not (n_rows := len(next(iter(stored.values()), ()))):
        raise InputError(NO_ROWS)
    sets = about["value_labels"]
    for beside in (path.parent / f"{path.stem}.sas7bcat", path.parent / "formats.sas7bcat"):
        if suffix in ("sas7bdat", "xport") and not sets and beside.is_file():  # SAS's catalogue
            sets = _parsed("sas7bcat", beside.read_bytes(), options)[1]["value_labels"]
    codes = {str(name): Cells.of(list(map(_cell, cells))) for name, cells in stored.items()}
    used = {name: set(options.unmarked(name, each).distinct) - {""} for name, each in codes.items()}
    labels = {name: sets.get(about["variable_to_label"].get(name), {}) for name in codes}
    whole = [name for name in codes if used[name] and used[name] <= labels[name].keys()]

    def read(types: Mapping[str, str | None]) -> Sheet:
        sheet = Sheet({}, np.arange(1, n_rows + 1), notes=(notes := list[str]()))
        for name, kind in types.items():
            is_free, cells = kind in (None, "any"), codes[name]
            if kind in ("categorical", "ordered") or (is_free and name in whole):
                text = {code: labels[name].get(code) or code for code in used[name]}
                spelt = [text.get(code, "") for code in cells.distinct]
                cells = options.unmarked(name, Cells(spelt, cells.index))
                if is_free and about["variable_measure"].get(name) == "ordinal":
                    order = list(dict.fromkeys(as_category(text[code]) for code in sorted(text)))
                    place = {label: at for at, label in enumerate(order)}
                    places = [place.get(as_category(cell), -1) for cell in cells.distinct]
                    sheet.typed[name] = levels(order, np.array(places)[cells.index])
            elif is_free and (some := used[name] & labels[name].keys()):
                notes.append(_partly_labelled(name, as_text(max(some)), labels[name][max(some)]))
            sheet.columns[name] = cells
        if len(notes) > 3:
            notes[3:] = [f"{len(notes) - 3} more columns have labels for only some values."]
        return sheet

    texts = [name for name, kind in about["readstat_variable_types"].items() if kind == "string"]
    stated = dict.fromkeys(texts, "text") | dict.fromkeys(whole, "categorical")
    return DataFile(list(codes), read, types=stated)


def _partly_labelled(name: str, code: str, label: str) -> str:
    fact = f"Column {quoted(name)} labels only some values, such as {quoted(label)} for {code}"
    return f"{fact}; if that means no value, set {column_flag('missing', name, code)}."


def _cell(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    return float(value) if isinstance(value, int | float) else as_text(value)


def _parsed(suffix: str, content: bytes, options: FileOptions) -> tuple[dict, dict[str, Any]]:
    """Each variable's values, and the file's metadata."""
    encoding = {"encoding": options.text_encoding} if options.text_encoding else {}
    task = pickle.dumps((suffix, content, {"output_format": "dict", **encoding}))
    done = subprocess.run([sys.executable, "-P", "-c", _PROGRAM], input=task, capture_output=True)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines() if done.returncode > 0 else []
        raise ValueError(lines[-1].rpartition("Error: ")[2] if lines else "it crashes pyreadstat")
    return pickle.loads(done.stdout)
