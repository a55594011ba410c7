"""Writes a file that a user names, so that it is always whole and costs them no other."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fastbreak.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr


def check_output(out: Path, source: Any, overwrite: bool) -> None:
    """Refuse, before any work, a name that cannot be written or that would cost the user a file."""
    if source and out.exists() and Path(source).exists() and out.samefile(source):
        raise InputError(f"{out} is the input too: give another name")
    if out.exists() and not out.is_file():
        raise InputError(f"{out} is no plain file: give a file's name")
    if out.exists() and not overwrite:
        raise InputError(f"{out} exists: choose another name, or give --overwrite")
    if not (out.parent.is_dir() and os.access(out.parent, os.W_OK)):
        raise InputError(f"{out} cannot be written: {out.parent} is no folder that you may write in")


@contextmanager
def draft_of(out: Path) -> Iterator[Path]:
    """Give a name to write to, and rename that file at the end, so that `out` is always whole."""
    draft = out.with_name(f"{out.name}.{os.getpid()}.part")
    try:
        yield draft
        draft.replace(out)
    finally:
        draft.unlink(missing_ok=True)


def check_answer_path(out: object, source: Any, overwrite: bool) -> Path:
    """Do what `check_output` does for the answer of an analysis, which is a netCDF file."""
    if not isinstance(out, str | os.PathLike) or "://" in str(out):
        raise InputError(f"out is {out!r}, but must be the name of a local netCDF file")
    if (path := Path(out).expanduser()).suffix.lower() != ".nc":
        raise InputError(
            f"the output is {path}, but the answer is netCDF: name it {path.stem}.nc, and export that"
        )
    check_output(path, source, overwrite)
    return path


def save_answer(answer: "xr.Dataset", out: Path) -> None:
    from fastbreak_sweeps import save_result

    with draft_of(out) as draft:
        save_result(answer, draft)
