"""The lock that keeps a second writer out of a scan."""

import errno
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.store.places import UNSUPPORTED, Place, can_rename, put


@contextmanager
def locked(file: Place, out: Place) -> Iterator[None]:
    """Hold the system's lock on a file, which ends with the process. Without locks, only make the file."""
    if not isinstance(file, Path) or not _has_locks(file.parent):
        if isinstance(file, Path):
            warnings.warn(
                f"the file system of {out} has no locks, so nothing keeps a second writer out: start this "
                "scan only once at a time. If netCDF refuses to work there, set HDF5_USE_FILE_LOCKING=FALSE",
                stacklevel=2,
            )
        if can_rename(file):  # in an object store, a new scan leaves nothing that it would have to delete
            put(file, b"")
        yield
        return
    import filelock

    lock = filelock.FileLock(file)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"another process is writing {out}: wait for it, or give another name") from None
    try:
        yield
    finally:
        lock.release()


def _has_locks(folder: Path) -> bool:
    """Try a lock. Without one, filelock fails, or falls back to a file that a killed writer leaves locked."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(prefix=".", dir=folder) as probe:
        try:
            fcntl.flock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in {*UNSUPPORTED, errno.ENOLCK}:
                raise
            return False
    return True
