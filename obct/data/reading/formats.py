"""Open a file in whichever format it is. Its content tells, since names are often wrong."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from obct.data.reading.arff import arff_file, is_arff
from obct.data.reading.cells import DataFile
from obct.data.reading.delimited import delimited_file
from obct.data.reading.excel import excel_file
from obct.data.reading.header import Wanted
from obct.data.reading.libsvm import is_libsvm, libsvm_file
from obct.data.reading.options import FileOptions
from obct.data.reading.source import Source, library_errors, open_source
from obct.data.reading.statistics_files import statistics_file
from obct.data.reading.text_encodings import find_encoding, is_binary, text_lines
from obct.errors import InputError, TooLargeError

# How each format starts. The first that fits counts; `open_file` says which of them are read.
_SIGNATURES = {
    "Parquet": rb"PAR1\x15",
    "Feather": rb"ARROW1\0|FEA1\0",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SPSS": rb"\$FL[23].{60,63}\0",
    "SPSS portable": rb".{40}ASCII SPSS PORT FILE",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "OpenDocument": rb"PK\x03\x04.{26}mimetype",
    "Excel": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "PDF": rb"%PDF-\d\.\d\s",
    "SQLite": rb"SQLite format 3\0",
    "R data": rb"RD[AX][23]\n|X\n\0\0\0[\x02\x03]",
    "MATLAB": rb"MATLAB \d\.\d MAT-file",
    "HDF5": rb"\x89HDF",
    "NumPy": rb"\x93NUMPY",
    "pickle": rb"\x80[\x02-\x05]",
    "Avro": rb"Obj\x01",
    "ORC": rb"ORC.{0,64}\0",
    "tar": rb".{99}\0.{157}ustar",
}
_STATISTICS = {"Stata": "dta", "SPSS": "sav", "SPSS portable": "por"}
_STATISTICS |= {"SAS": "sas7bdat", "SAS transport": "xport"}
# These must end as they should too, since a table's title could start so.
_MARKUP = {
    "JSON": (rb'[\[\s]*\{\s*"[^"\n]*"\s*:|\s*\[\s*\[', b"]}"),
    "HTML": (rb"(?i)\s*<(!doctype html|html|table)", b">"),
    "XML": (rb"\s*<(\?xml|\w+[^<>\n]*>\s*<)", b">"),
}


def open_file(path: str | Path, wanted: Wanted, options: FileOptions) -> DataFile:
    source = open_source(Path(path))
    name = _format_of(source)
    if name in ("Parquet", "Feather"):
        from obct.data.reading.arrow_files import arrow_file

        return arrow_file(name, source, wanted.target, options)
    if name in _STATISTICS:
        with library_errors(name):
            return statistics_file(
                _STATISTICS[name], source.start(source.size), Path(path), options
            )
    if name == "Excel":
        return excel_file(source.start(source.size), wanted, options)
    if name or is_binary(source, options.text_encoding):
        name = name or Path(path).suffix or "binary"
        raise InputError(f"obct does not read the {name} format; save the table as CSV or Parquet.")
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


@contextmanager
def memory_advice(path: str | Path, advice: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError) as error:  # the second if a thread's stack finds no room
        if isinstance(error, TooLargeError) or not re.search("Memory|new thread", repr(error)):
            raise
        raise TooLargeError(f"Out of memory while reading {path}; {advice}.") from None
