"""Which encoding a text file is in."""

import codecs
import re

from obct.data.reading.cells import warn
from obct.data.reading.options import option
from obct.data.reading.source import Source
from obct.errors import InputError

_MARKS = {  # UTF-32 first, since its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def find_encoding(source: Source, given: str | None) -> str:
    """An encoding under which the whole file is text."""
    start = source.start()
    encoding = given or _marked_encoding(start)
    if start[257:262] == b"ustar" and b"\0" in start[:100]:
        raise InputError("The file is a tar archive; unpack the table from it.")
    if encoding is None and b"\0" in start and re.search(rb"[\1-\7]", start):
        raise InputError(
            "The file is not CSV, TSV, ARFF, Parquet or Excel; save it as one of these."
        )
    line = _undecodable_line(source, encoding or "utf-8")
    if line is None:
        return encoding or "utf-8"
    fault = f"Line {line} is not {encoding or 'UTF-8'} text"
    if encoding is None and _looks_western(source):
        warn(f"{fault}, so Windows-1252 is assumed; set {option('text_encoding')} if not.")
        return "cp1252"
    # No guess: a few words fit many code pages, and a wrong one garbles them without a sign.
    raise InputError(
        f"{fault}; save the file as UTF-8, or set {option('text_encoding')} to the encoding "
        "of the program that wrote it."
    )


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for zeros, encoding in ((start[1:400:2], "utf-16-le"), (start[:400:2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    return None


def _undecodable_line(source: Source, encoding: str) -> int | None:
    decoder, done = codecs.getincrementaldecoder(encoding)(), 0
    try:
        for chunk in source.chunks():
            decoder.decode(chunk)
            done += len(chunk)
        decoder.decode(b"", final=True)
    except UnicodeError as error:
        return source.start(done + getattr(error, "start", 0)).count(b"\n") + 1
    return None


def _looks_western(source: Source) -> bool:
    """Whether the accents stand alone among ASCII letters, and are not mostly UTF-8."""
    letters = broken = 0
    for chunk in source.chunks():
        if re.search(rb"[\x81\x8d\x8f\x90\x9d]|[\x80-\xff]{4}", chunk):
            return False
        text = chunk.decode(errors="replace")
        letters += len(text) - len(text.encode("ascii", errors="ignore"))
        broken += text.count("\ufffd")
    return 2 * broken > letters
