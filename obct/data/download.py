"""Fetch a dataset's file, verified, from its publisher or a mirror."""

import hashlib
import io
import time
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from obct.errors import ObctError
from obct.runtime.atomic import write_bytes

ROUNDS = 3
PAUSE_SECONDS = 2.0
TIMEOUT_SECONDS = 30.0
LARGEST_BYTES = 64 * 2**20  # far above any catalogue file; stops an endless reply


class DownloadError(ObctError):
    """No source gave the file with the right checksum."""


@dataclass(frozen=True)
class SourceFile:
    path: str  # inside a mirror
    sha256: str
    url: str
    zip_url: str | None = None


def fetch(file: SourceFile, folder: Path, mirror: str | None = None) -> Path:
    """The verified file under `folder`. With a mirror, the publisher is never contacted."""
    target = folder / file.path
    if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == file.sha256:
        return target
    if mirror:
        sources = [f"{mirror.rstrip('/')}/{file.path}"]
    else:
        sources = [url for url in (file.url, file.zip_url) if url]

    failures: dict[str, str] = {}
    for round_number in range(ROUNDS):
        if not sources:
            break
        time.sleep(PAUSE_SECONDS * round_number)
        for source in list(sources):
            try:
                write_bytes(target, _verified_content(source, file))
                return target
            except _SourceError as error:
                failures[source] = str(error)
                if not error.passing:
                    sources.remove(source)
    tried = "; ".join(f"{source} ({reason})" for source, reason in failures.items())
    raise DownloadError(
        f"Could not get {file.path}. Tried {tried}. To use a mirror, set `mirror` in the config "
        f"or OBCT_MIRROR to a folder or URL that holds {file.path}."
    )


class _SourceError(Exception):
    def __init__(self, reason: object, passing: bool) -> None:
        super().__init__(str(reason))
        self.passing = passing


def _verified_content(source: str, file: SourceFile) -> bytes:
    import zipfile
    import zlib
    from http.client import HTTPException
    from urllib.error import HTTPError

    remote = source.startswith(("http://", "https://"))
    try:
        content = _download(source) if remote else _read_local(source)
        if source == file.zip_url:
            content = _zip_member(content, PurePosixPath(file.path).name)
    except HTTPError as error:
        error.close()
        raise _SourceError(error, error.code >= 500 or error.code in (408, 429)) from error
    except (OSError, HTTPException, ValueError, zipfile.BadZipFile, zlib.error) as error:
        raise _SourceError(getattr(error, "strerror", None) or error, remote) from error
    found = hashlib.sha256(content).hexdigest()
    if found != file.sha256:
        raise _SourceError(f"wrong checksum: SHA-256 is {found}, not {file.sha256}", remote)
    return content


def _read_local(source: str) -> bytes:
    from urllib.request import url2pathname

    if source.startswith("file://"):
        source = url2pathname(source.removeprefix("file://"))
    return Path(source).expanduser().read_bytes()


def _download(url: str) -> bytes:
    from urllib.request import urlopen

    with urlopen(url, timeout=TIMEOUT_SECONDS) as response:
        return response.read(LARGEST_BYTES)


def _zip_member(archive: bytes, name: str) -> bytes:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        for member in files.namelist():
            if PurePosixPath(member).name == name:
                with files.open(member) as content:
                    return content.read(LARGEST_BYTES)
    raise _SourceError(f"no {name} in the archive", passing=False)
