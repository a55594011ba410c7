"""Unpacks gzip and zip files, within a limit on what they unpack to."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePath

from fastbreak.core.errors import InputError

TRACK_SUFFIXES = (".gpx", ".tcx", ".fit", ".kml", ".geojson")
ARCHIVE_SUFFIXES = (".zip", ".kmz")


def inner_name(path: str | PurePath) -> PurePath:
    """Return a file's name without `.gz`."""
    name = PurePath(PurePath(path).name)
    return PurePath(name.stem) if name.suffix.lower() == ".gz" else name


def is_hidden(path: str | PurePath) -> bool:
    """Say whether a relative path is one of those that a system adds to a folder or an archive."""
    return any(part.startswith(".") or part == "__MACOSX" for part in PurePath(path).parts)


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def gunzipped(data: bytes, limit: int) -> bytes:
    """Return what a gzip file holds, or the same bytes if they are not one."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    with _unpacking():
        return _within(gzip.GzipFile(fileobj=io.BytesIO(data)).read(limit + 1), limit)


def open_zip(source: bytes | Path) -> zipfile.ZipFile:
    with _unpacking():
        archive = zipfile.ZipFile(io.BytesIO(source) if isinstance(source, bytes) else source)
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        archive.close()
        raise InputError("it is a workbook, not text: save the sheet as CSV")
    return archive


def members(archive: zipfile.ZipFile, suffixes: tuple[str, ...]) -> list[str]:
    """Return the names in an archive that have one of these suffixes, gzipped or not."""
    names = sorted(name for name in set(archive.namelist()) if not is_hidden(name.removeprefix("./")))
    return [name for name in names if inner_name(name).suffix.lower() in suffixes and not name.endswith("/")]


def read_member(archive: zipfile.ZipFile, name: str, limit: int) -> bytes:
    with _unpacking(), archive.open(name) as file:
        # Small reads keep a member that lies about its size from unpacking at once.
        data = bytearray()
        while len(data) <= limit and (chunk := file.read(1 << 16)):
            data += chunk
    return gunzipped(_within(bytes(data), limit), limit)


def too_large(limit: int) -> InputError:
    return InputError(f"unzipped, it is larger than the limit of {limit / 1e6:g} MB")


def _within(data: bytes, limit: int) -> bytes:
    if len(data) > limit:
        raise too_large(limit)
    return data


@contextmanager
def _unpacking() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (
        OSError,
        EOFError,
        ValueError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(f"it cannot be unzipped ({error}): copy it again") from None
