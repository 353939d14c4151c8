"""Stata, SPSS and SAS files, which pyreadstat parses. It makes their missing codes missing."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyreadstat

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
    "Stata": pyreadstat.read_dta,
    "SPSS": pyreadstat.read_sav,
    "SPSS portable": pyreadstat.read_por,
    "SAS": pyreadstat.read_sas7bdat,
    "SAS transport": pyreadstat.read_xport,
}


def statistics_file(
    format_name: str, source: Source, path: Path, wanted: Wanted, options: FileOptions
) -> DataFile:
    """A variable whose every value has a label is read as those labels."""
    encoding = {"encoding": options.text_encoding} if options.text_encoding else {}
    with library_errors(format_name):
        content = io.BytesIO(source.start(source.size))
        stored, about = _READERS[format_name](content, output_format="dict", **encoding)
        arrays = [pa.array(values, from_pandas=True) for values in stored.values()]
        by_name = _value_labels(about, path, format_name)
        labels = [by_name.get(name, {}) for name in stored]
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
            is_ordinal = about.variable_measure.get(name) == "ordinal"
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


def _value_labels(about: Any, path: Path, format_name: str) -> dict[str, dict[Any, str]]:
    """By variable. SAS keeps them in a catalogue beside the file."""
    sets = about.value_labels
    for catalogue in (path.parent / f"{path.stem}.sas7bcat", path.parent / "formats.sas7bcat"):
        if format_name == "SAS" and not sets and catalogue.is_file():
            sets = pyreadstat.read_sas7bcat(catalogue, output_format="dict")[1].value_labels
    return {name: sets[key] for name, key in about.variable_to_label.items() if key in sets}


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
