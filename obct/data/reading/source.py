"""A file's bytes, taken out of the archive if it is in one."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from obct.data.messages import quoted_list
from obct.errors import InputError, ObctError

# In bytes. The higher limit is for ratios that a real table can have.
MAX_UNPACKED, MAX_INFLATED, MAX_RATIO = 2**30, 2**28, 200
_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b\x08": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_NO_TABLE = re.compile(r"(readme|licen[cs]e|index$).*|.*\.(names|md|pdf|docx?|html?)", re.I)


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once, without being held in memory."""

    open: Callable[[], IO[bytes]]
    size: int

    @classmethod
    def of(cls, content: bytes) -> "Source":
        return cls(lambda: io.BytesIO(content), len(content))

    def start(self, size: int = 4096) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def chunks(self, size: int = 2**20) -> Iterator[bytes]:
        with self.open() as stream:
            while chunk := stream.read(size):
                yield chunk


@contextmanager
def library_errors(format_name: str) -> Iterator[None]:
    """Around a library that reads a format, since a damaged file can fail in any of its layers."""
    try:
        yield
    except (ObctError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(
            f"The file is not a readable {format_name} file ({str(error)[:200]}); save it again."
        ) from error


def open_source(path: Path) -> Source:
    try:
        if path.is_file():
            source = Source(lambda: path.open("rb"), path.stat().st_size)
        else:  # such as a pipe, which can be read only once
            source = Source.of(path.read_bytes())
        start = source.start()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if not any(re.match(mark, start) for mark in (*_COMPRESSIONS, rb"PK\x03\x04")):
        return source
    with library_errors("Excel or archive"):
        source = _unpacked(Source.of(source.start(source.size)))
        if source.start(4) == b"PK\x03\x04":
            _members(source)  # a workbook is an archive too
    return source


def _unpacked(packed: Source) -> Source:
    start = packed.start()
    for mark, unpack in _COMPRESSIONS.items():
        if re.match(mark, start):
            return _measured(lambda: unpack(packed.open()), packed)  # noqa: B023
    names = _members(packed)
    if "[Content_Types].xml" in names or "mimetype" in names:
        return packed
    files = [name for name in names if not re.search(r"/$|(^|/)(\.|__MACOSX/)", name)]
    tables = [name for name in files if not _NO_TABLE.fullmatch(PurePosixPath(name).name)] or files
    if len(tables) != 1:
        held = f"{len(tables)} files ({quoted_list(tables)})"
        raise InputError(f"The archive holds {held}; unpack the one with the table.")
    return _measured(lambda: zipfile.ZipFile(packed.open()).open(tables[0]), packed)


def _members(packed: Source) -> list[str]:
    """The names in a zip archive. None unpacks past the size that the archive states."""
    with zipfile.ZipFile(packed.open()) as archive:
        _check_size(sum(member.file_size for member in archive.infolist()), packed)
        return archive.namelist()


def _measured(unpack: Callable[[], IO[bytes]], packed: Source) -> Source:
    """Unpack once without keeping anything, to find damage and excess before they cost memory."""
    size = 0
    for chunk in Source(unpack, 0).chunks():
        _check_size(size := size + len(chunk), packed)
    return Source(unpack, size)


def _check_size(size: int, packed: Source) -> None:
    limit = min(max(MAX_INFLATED, MAX_RATIO * packed.size), MAX_UNPACKED)
    if size > limit:
        raise InputError(
            f"The file unpacks to more than {limit >> 20:,} MiB, the limit for an archive or "
            "workbook of its size; if you trust it, unpack it or save it as CSV first."
        )
