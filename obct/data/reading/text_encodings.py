"""Which encoding a text file is in, and its lines."""

import codecs
import re
from collections.abc import Iterator

from obct.data.messages import option, warn
from obct.data.reading.source import Source
from obct.errors import InputError

_MARKS = {  # UTF-32 first, since its little-endian mark starts with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def is_binary(source: Source, given: str | None) -> bool:
    start = source.start()
    return (
        not (given or _marked_encoding(start))
        and b"\0" in start
        and bool(re.search(rb"[\1-\7]", start))
    )


def find_encoding(source: Source, given: str | None) -> str:
    """An encoding under which the whole file is text."""
    encoding = given or _marked_encoding(source.start())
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


def text_blocks(source: Source, encoding: str, size: int) -> Iterator[bytes]:
    """The text as UTF-8 in blocks of whole lines, every one of which ends in a line feed."""
    chunks = source.chunks(size)
    if codecs.lookup(encoding).name != "utf-8":
        chunks = (text.encode(errors="replace") for text in codecs.iterdecode(chunks, encoding))
    parts: list[bytes | memoryview] = []
    mark = codecs.BOM_UTF8
    for chunk in chunks:
        # A carriage return at the very end may belong to a line feed in the next chunk.
        if end := 1 + (chunk.rfind(b"\n") if b"\n" in chunk else chunk.rfind(b"\r", 0, -1)):
            yield _line_feeds(b"".join([*parts, memoryview(chunk)[:end]]).removeprefix(mark))
            parts, mark = [], b""
        parts.append(chunk[end:])
    if rest := b"".join(parts).removeprefix(mark).removesuffix(b"\x1a"):
        yield _line_feeds(rest + b"\n")


def text_lines(source: Source, encoding: str) -> Iterator[str]:
    for block in text_blocks(source, encoding, 2**16):
        yield from map(bytes.decode, block.splitlines(keepends=True))


def _line_feeds(block: bytes) -> bytes:
    if b"\r" not in block:
        return block
    return block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")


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
            if encoding != "utf-8" or not chunk.isascii() or decoder.getstate()[0]:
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
