"""Open a file in whichever format it is. Its first bytes tell, since names are often wrong."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from obct.data.reading.arff import arff_file, is_arff
from obct.data.reading.cells import DataFile, Sheet, warn
from obct.data.reading.delimited import delimited_file
from obct.data.reading.excel import excel_file
from obct.data.reading.header import Wanted
from obct.data.reading.options import FileOptions
from obct.data.reading.source import open_source
from obct.data.reading.text_encodings import find_encoding, text_lines
from obct.errors import TooLargeError


def open_file(path: str | Path, wanted: Wanted, options: FileOptions) -> DataFile:
    source = open_source(Path(path))
    start = source.start()
    if start.startswith(b"PAR1\x15"):
        from obct.data.reading.parquet import parquet_file

        return parquet_file(source, wanted, options.missing)
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return excel_file(source.start(source.size), wanted, options)
    encoding = find_encoding(source, options.text_encoding)
    if is_arff(text_lines(source, encoding)):
        return arff_file(text_lines(source, encoding), wanted)
    return delimited_file(source, encoding, wanted, options)


def read_sheet(file: DataFile, types: Mapping[str, str | None], options: FileOptions) -> Sheet:
    sheet = file.read(types)
    for note in sheet.notes:
        warn(note)
    columns = {name: cells.blanked(options.missing) for name, cells in sheet.columns.items()}
    unread = {name: cells.blanked(options.missing) for name, cells in sheet.unread.items()}
    return replace(sheet, columns=columns, unread=unread)


@contextmanager
def memory_advice(path: str | Path, advice: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise TooLargeError(f"Out of memory while reading {path}; {advice}.") from None
