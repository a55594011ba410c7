"""Writes the record of a run into a store of any layout, and reads it back."""

import json
from contextlib import suppress
from pathlib import Path

from fastbreak_sweeps.errors import if_readable
from fastbreak_sweeps.store.choice import layout_at
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.library import read_hdf5
from fastbreak_sweeps.store.places import Place, local, put, sync
from fastbreak_sweeps.store.record import Layout, Record
from fastbreak_sweeps.store.run_record import RUN_ATTR, RunRecord, as_run_record, padded
from fastbreak_sweeps.store.shard_store import HEADER
from fastbreak_sweeps.store.zarr_files import marker_of

_TEXT = f"{RUN_ATTR}/record"


def write_run(place: Place, header: Header, run: str) -> None:
    """Note the run in a store that is whole. A file's structure does not change, so a kill cannot harm it."""
    if header.layout is Layout.ZARR:
        with suppress(FileNotFoundError, ValueError):  # a copy may have lost its marker
            marker = marker_of(place, header.flag, header.token)
            put(marker, json.dumps({**json.loads(marker.read_bytes()), RUN_ATTR: run}).encode())
        return
    path = _netcdf_of(local(place))
    with read_hdf5(path) as file:
        offset = file[_TEXT].id.get_offset() if _TEXT in file else None  # an earlier release left no room
    if offset is not None:
        with path.open("r+b") as raw:
            raw.seek(offset)
            raw.write(padded(run))
        sync(path)


def read_run(place: Place, record: Record | None) -> RunRecord | None:
    """Return the record of a stored scan or answer. One that is unfinished, copied or older has none here."""
    if layout_at(place) is Layout.ZARR:
        with suppress(FileNotFoundError, NotADirectoryError, ValueError):
            text = marker_of(place, record.flag, record.token).read_bytes() if record else b""
            return as_run_record(json.loads(text).get(RUN_ATTR))
        return None
    with if_readable(), read_hdf5(_netcdf_of(local(place))) as file:  # a copy may be classic netCDF
        return as_run_record(file[_TEXT][...].tobytes().decode(errors="replace")) if _TEXT in file else None
    return None


def _netcdf_of(place: Path) -> Path:
    return place / HEADER if place.is_dir() else place
