"""Stata, SPSS and SAS files, which pyreadstat parses. It makes their missing codes missing."""

import pickle
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from obct.data.messages import column_flag, quoted, quoted_list
from obct.data.reading.arrow_files import arrow_file
from obct.data.reading.cells import DataFile, Sheet
from obct.data.reading.header import Wanted
from obct.data.reading.options import FileOptions
from obct.data.reading.source import Source, library_errors
from obct.data.spelling import as_text
from obct.errors import InputError

_FREE = (None, "any")  # the types that leave the choice to the file
_READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
# A damaged file can crash pyreadstat, so it gets a process of its own. It takes memory for as many
# rows as a header states, and no file holds over 1,000 cells in a byte.
_PROGRAM = """
import io, pickle, sys
name, content, options = pickle.load(sys.stdin.buffer)
import pyreadstat
read = getattr(pyreadstat, name)
if name != "read_sas7bcat":
    about = read(io.BytesIO(content), metadataonly=True, **options)[1]
    if (about.number_rows or 0) * about.number_columns > 1000 * len(content):
        sys.exit("it states more rows than it can hold")
stored, about = read(io.BytesIO(content), **options)
pickle.dump((stored, vars(about)), sys.stdout.buffer)
"""


def statistics_file(
    format_name: str, source: Source, path: Path, wanted: Wanted, options: FileOptions
) -> DataFile:
    """A variable whose every value has a label is read as those labels."""
    with library_errors(format_name):
        stored, about = _parsed(_READERS[format_name], source.start(source.size), options)
        arrays = [pa.array(values, from_pandas=True) for values in stored.values()]
        sets = _catalogue(path, options) if format_name == "SAS" else about["value_labels"]
        labels = [sets.get(about["variable_to_label"].get(name), {}) for name in stored]
        schema = pa.schema(zip(stored, (each.type for each in arrays), strict=True))
    if not arrays:
        raise InputError("The file is empty.")
    # The labelled codes that each variable holds, less those marked as missing; and if that is all.
    used, is_labelled = [], []
    for name, array, names in zip(stored, arrays, labels, strict=True):
        codes = array.unique().drop_null().to_pylist() if names else []
        codes = [code for code in codes if as_text(code) not in ("", *options.marks(name))]
        used.append({code: names[code] for code in sorted(codes) if code in names})
        is_labelled.append(len(used[-1]) == len(codes) > 0)

    def array_at(at: int, kind: str | None) -> pa.Array:
        name = schema.names[at]
        if labels[at] and (
            kind in ("categorical", "ordered") or (kind in _FREE and is_labelled[at])
        ):
            is_ordinal = about["variable_measure"].get(name) == "ordinal"
            return _as_labels(arrays[at], labels[at], options.marks(name), is_ordinal)
        return arrays[at]

    def read(types: Mapping[str, str | None]) -> Sheet:
        partly = {
            name: codes
            for name, codes, whole in zip(file.names, used, is_labelled, strict=False)
            if codes and not whole and types.get(name, "") in _FREE
        }
        return replace(file.read(types), notes=[_partly_labelled(partly)] if partly else [])

    file = arrow_file(format_name, schema, len(arrays[0]), array_at, wanted, options)
    stated = dict.fromkeys(compress(file.names, is_labelled), "categorical")
    return replace(file, read=read, types={**file.types, **stated})


def _parsed(reader: str, content: bytes, options: FileOptions) -> tuple[dict, dict[str, Any]]:
    """Each variable's values, and the file's metadata."""
    task = reader, content, {"output_format": "dict", "encoding": options.text_encoding}
    command = [sys.executable, "-P", "-c", _PROGRAM]
    done = subprocess.run(command, input=pickle.dumps(task), capture_output=True, check=False)
    if done.returncode:
        lines = done.stderr.decode(errors="replace").splitlines() if done.returncode > 0 else []
        raise ValueError(lines[-1].rpartition("Error: ")[2] if lines else "it crashes pyreadstat")
    return pickle.loads(done.stdout)


def _catalogue(path: Path, options: FileOptions) -> dict[str, dict[Any, str]]:
    """The sets of value labels that SAS keeps in a file beside the data."""
    for each in (path.parent / f"{path.stem}.sas7bcat", path.parent / "formats.sas7bcat"):
        if each.is_file():
            return _parsed("read_sas7bcat", each.read_bytes(), options)[1]["value_labels"]
    return {}


def _as_labels(
    codes: pa.Array, labels: Mapping[Any, str], marks: Sequence[str], is_ordinal: bool
) -> pa.Array:
    levels = sorted(set(codes.drop_null().to_pylist()))
    texts = ["" if as_text(code) in marks else labels.get(code) or as_text(code) for code in levels]
    index = pc.index_in(codes, pa.array(levels, codes.type))
    return pa.DictionaryArray.from_arrays(index, pa.array(texts, pa.string()), ordered=is_ordinal)


def _partly_labelled(variables: Mapping[str, Mapping[Any, str]]) -> str:
    (name, labels), *others = variables.items()
    code = max(labels)
    more = f" The same goes for {quoted_list(other for other, _ in others)}." * bool(others)
    return (
        f"Column {quoted(name)} has labels for only some values, such as {quoted(labels[code])} "
        f"for {as_text(code)}, so the labels are not used; if that one means no value, set "
        f"{column_flag('missing', name, as_text(code))}.{more}"
    )
