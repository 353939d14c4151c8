"""Open a file in whichever format it is. Its content tells, since names are often wrong."""

import re
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from obct.data.messages import warn
from obct.data.reading.arff import arff_file, is_arff
from obct.data.reading.cells import DataFile, Sheet
from obct.data.reading.delimited import delimited_file
from obct.data.reading.excel import excel_file
from obct.data.reading.header import Wanted
from obct.data.reading.libsvm import is_libsvm, libsvm_file
from obct.data.reading.options import FileOptions
from obct.data.reading.source import Source, open_source
from obct.data.reading.text_encodings import find_encoding, text_lines
from obct.data.spelling import as_text
from obct.errors import InputError, TooLargeError

# How each format starts. The first that fits counts; `open_file` says which of them are read.
_SIGNATURES = {
    "Parquet": rb"PAR1\x15",
    "Feather": rb"ARROW1\0|FEA1\0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb".{40}ASCII SPSS PORT FILE",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "OpenDocument": rb"PK\x03\x04.{26}mimetype",
    "Word": rb"PK\x03\x04.*word/(_rels/)?document\.xml",
    "binary Excel (.xlsb)": rb"PK\x03\x04.*xl/(_rels/)?workbook\.bin",
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "PDF": rb"%PDF-\d",
    "SQLite": rb"SQLite format 3\0",
    "DuckDB": rb".{8}DUCK.\0",
    "Access": rb"\0\x01\0\0Standard ",
    "dBase": rb"[\x03\x30\x83].[\x01-\x0c][\x01-\x1f].{3}\0",
    "R data": rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]",
    "MATLAB": rb"MATLAB \d\.\d MAT-file",
    "HDF5": rb"\x89HDF",
    "NetCDF": rb"CDF[\x01\x02\x05]",
    "NumPy": rb"\x93NUMPY",
    "pickle": rb"\x80[\x02-\x05]",
    "Avro": rb"Obj\x01",
    "ORC": rb"ORC.{0,64}\0",
    "Arrow stream": rb"\xff{4}...\0",
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "tar": rb".{99}\0.{157}ustar",
    "7-Zip": rb"7z\xbc\xaf",
    "RAR": rb"Rar!\x1a",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
}
# These must end as they should too, since a table's title could start so.
_MARKUP = {
    "JSON": (rb'[\[\s]*\{\s*"[^"\n]*"\s*:|\s*\[\s*\[', b"]}"),
    "HTML": (rb"(?i)\s*<(!doctype html|html|table)", b">"),
    "XML": (rb"\s*<(\?xml|\w+[^<>\n]*>\s*<)", b">"),
}


def open_file(path: str | Path, wanted: Wanted, options: FileOptions) -> DataFile:
    source = open_source(Path(path))
    match name := _format_of(source):
        case "Parquet" | "Feather":
            from obct.data.reading.arrow_files import feather_file, parquet_file

            return (parquet_file if name == "Parquet" else feather_file)(source, wanted, options)
        case "Stata" | "SPSS" | "SPSS portable" | "SAS" | "SAS transport":
            from obct.data.reading.statistics_files import statistics_file

            return statistics_file(name, source, Path(path), wanted, options)
        case "Excel":
            return excel_file(source.start(source.size), wanted, options)
        case str():
            raise InputError(
                f"The file is in the {name} format, which obct does not read; save the table as "
                "CSV, Parquet or .xlsx."
            )
    encoding = find_encoding(source, options.text_encoding)
    if is_arff(text_lines(source, encoding)):
        return arff_file(text_lines(source, encoding), wanted)
    if not options.separator and is_libsvm(text_lines(source, encoding), wanted):
        return libsvm_file(text_lines(source, encoding), wanted)
    return delimited_file(source, encoding, wanted, options)


def _format_of(source: Source) -> str | None:
    """None for text that may be a table."""
    start = source.start()
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return name
    for name, (signature, ends) in _MARKUP.items():
        if re.match(signature, start.removeprefix(b"\xef\xbb\xbf")):
            return name if b"".join(deque(source.chunks(), 2)).rstrip()[-1:] in ends else None
    return None


def read_sheet(
    file: DataFile, types: Mapping[str, str | None], target: str | None, options: FileOptions
) -> tuple[Sheet, list[str]]:
    """The cells less the marks for missing, and the labels that marks for every column took."""
    sheet = file.read(types)
    for note in sheet.notes:
        warn(note)
    labels = map(as_text, sheet.columns[target].distinct) if target else ()
    columns = {name: options.unmarked(name, cells) for name, cells in sheet.columns.items()}
    return replace(sheet, columns=columns), sorted(set(options.missing).intersection(labels))


@contextmanager
def memory_advice(path: str | Path, advice: str) -> Iterator[None]:
    try:
        yield
    except TooLargeError:
        raise
    except MemoryError:
        raise TooLargeError(f"Out of memory while reading {path}; {advice}.") from None
