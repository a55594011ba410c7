"""Creating a netCDF file whose results are filled in afterwards."""

import ctypes
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from fastbreak_sweeps.grid.tiling import slabs
from fastbreak_sweeps.store.encoding import ZLIB_LEVEL
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.library import Library, write_errors
from fastbreak_sweeps.store.places import sync
from fastbreak_sweeps.store.record import Layout
from fastbreak_sweeps.store.run_record import RUN_ATTR, RUN_BYTES, padded

DRAFT = "draft"  # the name of a file in a .part folder until it is whole


def create_netcdf(path: Path, header: Header) -> None:
    """Write everything but the results, and sync the file."""
    with write_errors():
        with Library():
            file = netCDF4.Dataset(path, "w")
        try:
            with Library():
                _declare(file, header)
            for name, variable in header.coords.items():
                for box in slabs(variable.shape):
                    values = variable[box].values
                    with Library():
                        file[name][box or ...] = values
        finally:
            with Library():
                file.close()
    _reserve(path)
    sync(path)


def _reserve(path: Path) -> None:
    """Claim the file's space where that is quick. Writes then cost less, and cannot run out of room."""
    # Not os.posix_fallocate, which writes the whole file where the file system lacks the call.
    if sys.platform == "linux" and (fallocate := getattr(ctypes.CDLL(None), "fallocate64", None)):
        with path.open("r+b") as file:
            fallocate(file.fileno(), 0, ctypes.c_int64(0), ctypes.c_int64(path.stat().st_size))


def is_chunked(header: Header) -> bool:
    return header.storage.compress and bool(header.sizes) and header.layout is Layout.FILE


def _declare(file: netCDF4.Dataset, header: Header) -> None:
    file.set_fill_off()
    _describe(file, header.global_attrs())
    sizes = {**header.sizes, **header.own_sizes}
    for variable in header.coords.values():
        sizes.update(zip(map(str, variable.dims), variable.shape, strict=True))
    for dim, size in sizes.items():
        file.createDimension(dim, size)
    for name, variable in header.coords.items():
        dims = tuple(map(str, variable.dims))
        _describe(
            file.createVariable(name, variable.dtype.newbyteorder("="), dims, contiguous=True), variable.attrs
        )
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    leave_room_for_run(file)
    _declare_outputs(file, header)


def leave_room_for_run(file: netCDF4.Dataset, run: str = "") -> None:
    group = file.createGroup(RUN_ATTR)
    group.createDimension("record_chars", RUN_BYTES)
    text = group.createVariable("record", "S1", ("record_chars",), contiguous=True)
    _describe(text, {"long_name": "date, processor and duration of the run, as JSON"})
    text[:] = np.frombuffer(padded(run), "S1")


def save_result(result: xr.Dataset, path: Path) -> None:
    """Write any Dataset of ours.

    A lazy one streams to the file on one thread, as the netCDF library requires.
    """
    plain = result.drop_encoding()
    plain.attrs = {key: value for key, value in result.attrs.items() if key != RUN_ATTR}
    plain.to_netcdf(path, compute=False).compute(scheduler="synchronous")
    with Library(), netCDF4.Dataset(path, "a") as file:
        leave_room_for_run(file, result.attrs.get(RUN_ATTR, ""))
    sync(path)


def _declare_outputs(file: netCDF4.Dataset, header: Header) -> None:
    for name, dtype in header.dtypes.items():
        # In the header of shards, the outputs only carry attributes. At full size they would read as zeros.
        dims = () if header.layout is Layout.SHARDS else header.dims_of(name)
        layout: dict[str, Any] = {"contiguous": True}
        if is_chunked(header):
            chunk = header.block + header.own_shape(name)
            layout = {"compression": "zlib", "complevel": ZLIB_LEVEL, "shuffle": True, "chunksizes": chunk}
        variable = file.createVariable(name, dtype, dims, **layout)
        _describe(variable, header.output_attrs(name))
    for name in () if is_chunked(header) else header.outputs:
        file[name][(-1,) * file[name].ndim or ...] = 0  # one write makes HDF5 place the whole array


def _describe(target: Any, attrs: Mapping[str, Any]) -> None:
    # As bytes, text is stored as characters, which every reader takes.
    text = {
        key: np.bytes_(value.encode(errors="replace"))
        for key, value in attrs.items()
        if isinstance(value, str)
    }
    target.setncatts({**attrs, **text})
