"""Local paths and fsspec URLs, and the few operations on files that must survive a kill."""

import errno
import os
import re
import shutil
import stat
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.store.urls import Url, url_of

Place: TypeAlias = Path | Url
PlaceName: TypeAlias = str | os.PathLike[str] | Url

PART = ".part"  # ends the name of the folder in which a scan grows
UNSUPPORTED = {errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP}

_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")
_DRAFT = re.compile(r"\.?[0-9a-f]{32}\.tmp")


def full_path(path: PlaceName) -> Place:
    """Return the place that a user named. It is absolute, so that workers find it, and follows links."""
    if isinstance(path, Url):
        return path
    text = os.fspath(path) if isinstance(path, os.PathLike) else str(path)
    if _URL.match(text) and not text.startswith("file://"):
        return url_of(text, dict(getattr(path, "storage_options", {})))  # a UPath brings its own
    if not isinstance(path, str | os.PathLike) or not text:
        raise InputError(f"the path is {path!r}, but must name a file")
    try:
        place = Path(text.removeprefix("file://")).expanduser().resolve()
        for each in (place, place.parent / (place.name + PART)):
            each.exists()  # raises for a name that is too long, or a folder that may not be entered
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot use {path}: {getattr(error, 'strerror', error)}") from None
    return place


def is_zarr_name(place: Place) -> bool:
    return not isinstance(place, Path) or place.suffix.lower() == ".zarr"


def can_rename(place: Place) -> bool:
    return isinstance(place, Path) or place.is_server


def kind_of(place: Place) -> str | None:
    """Return "file", "directory", or None if nothing is there. Unlike `Path.exists`, it hides no error."""
    if not isinstance(place, Path):
        return place.kind()
    try:
        mode = place.stat().st_mode
    except (FileNotFoundError, NotADirectoryError):
        return None
    return "directory" if stat.S_ISDIR(mode) else "file" if stat.S_ISREG(mode) else "other"


def exists(place: Place) -> bool:
    return kind_of(place) is not None


def is_file(place: Place) -> bool:
    return kind_of(place) == "file"


def is_folder(place: Place) -> bool:
    return kind_of(place) == "directory"


def local(place: Place) -> Path:
    if not isinstance(place, Path):
        raise InputError(f"{place} is a URL, which can hold only a Zarr store: use a local path for the rest")
    return place


def changed(place: Place) -> InputError:
    """Return the error for a scan that was opened earlier, and cannot be read now."""
    if not exists(place) and _in_worker():
        return InputError(
            f"a worker cannot see {place}, so it is gone or lies on a disk that the workers do not share. "
            "Read it in this process with .compute(scheduler='threads'), or store the scan as Zarr at a URL"
        )
    return InputError(f"{place} is gone or has changed since the scan was opened: open it again")


def _in_worker() -> bool:
    if "distributed" in sys.modules:
        from distributed import get_worker

        with suppress(ValueError):
            return get_worker() is not None
    return False


def sync(place: Place) -> None:
    """Flush a local file's bytes, or a folder's names, to the disk, so that they survive a power cut."""
    if not isinstance(place, Path) or (os.name == "nt" and place.is_dir()):  # Windows cannot open a folder
        return
    descriptor = os.open(place, os.O_RDONLY if place.is_dir() else os.O_RDWR)
    try:
        _flush(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:  # some network and FUSE file systems have no such call
            raise
    finally:
        os.close(descriptor)


def _flush(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in {*UNSUPPORTED, errno.ENOTTY}:
                raise
    os.fsync(descriptor)


def put(place: Place, data: bytes | memoryview) -> None:
    """Write a file so that it is whole or absent. At a URL, the driver sees to that."""
    if not isinstance(place, Path):
        return place.write_bytes(bytes(data))
    with drafting(place) as draft:
        draft.write_bytes(data)


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Yield a hidden name to write to. That file is then synced, and renamed to `path`."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        yield draft
        sync(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def drop_drafts(folder: Place) -> None:
    """Remove the drafts that killed writers left."""
    for name in filter(_DRAFT.fullmatch, _listed(folder) if can_rename(folder) else ()):
        remove(folder / name)


def make_folder(folder: Place) -> None:
    if isinstance(folder, Path):
        folder.mkdir(exist_ok=True)
    else:
        folder.make_folder()


def remove(place: Place) -> None:
    if not isinstance(place, Path):
        place.remove()
    elif place.is_dir():
        shutil.rmtree(place)
    else:
        place.unlink(missing_ok=True)


def names_in(folder: Place) -> list[str]:
    """List a folder, without hidden names such as drafts and the notes of file managers."""
    return sorted(name for name in _listed(folder) if not (name.startswith(".") or _DRAFT.fullmatch(name)))


def is_empty(folder: Place) -> bool:
    """Say whether a place is a folder with no file at any depth, not even a hidden one."""
    return is_folder(folder) and all(is_empty(folder / name) for name in _listed(folder))


def _listed(folder: Place) -> list[str]:
    try:
        # Not iterdir, since a Path for each of many blocks is slow.
        return os.listdir(folder) if isinstance(folder, Path) else folder.names()  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):  # on an object store, that is an empty folder
        return []


def disk_use(place: Place) -> int:
    """Return the bytes that a file or folder takes. The holes of a sparse file take none."""
    if not isinstance(place, Path):
        return place.size()
    total = 0
    for each in place.rglob("*") if place.is_dir() else [place]:
        with suppress(FileNotFoundError):  # a running writer's draft
            status = each.stat()
            total += min(status.st_size, 512 * getattr(status, "st_blocks", status.st_size))
    return total
