"""A stored scan, or any result of ours that a user saved, as a lazy Dataset."""

import math
import uuid
from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.scan import PENDING
from fastbreak_sweeps.grid.tiling import MOST_POINTS, Box, Tiling, box_shape, slabs
from fastbreak_sweeps.store.choice import is_original, is_result, layout_at, open_dataset
from fastbreak_sweeps.store.dask_arrays import tiled
from fastbreak_sweeps.store.places import Place, PlaceName
from fastbreak_sweeps.store.protocol import Store
from fastbreak_sweeps.store.record import Layout, Record, read_record, without_record
from fastbreak_sweeps.store.run_notes import read_run
from fastbreak_sweeps.store.run_record import RUN_ATTR, as_run_record
from fastbreak_sweeps.store.stored import locate, read_stored


def open_scan(path: PlaceName) -> xr.Dataset:
    """Open a result as a Dask-backed Dataset. An unfinished scan is shown as it is at this moment."""
    location = locate(path)
    file = open_dataset(location.store, location.growing)
    try:
        record = read_record(location.path, file.attrs)
        if record is None and not is_result(file.attrs):
            raise InputError(
                f"{location.path} is no fastbreak scan or result: its attribute 'source' does not say so"
            )
        dataset = file.set_coords([name for name in record.coordinates if name in file] if record else [])
        dataset = _in_chunks(_indexed(dataset), record)
        has_store = record and is_original(location.store, record, file)
        if record and has_store and (location.growing or record.layout is not Layout.FILE):
            dataset = _with_blocks(dataset, location.path)
        elif layout_at(location.store) is Layout.ZARR:
            odd = [dim for dim, index in dataset.indexes.items() if index.hasnans or not index.is_unique]
            for dim in set(odd).intersection(absent_chunks(location.store) if odd else ()):
                raise InputError(f"{location.path} is damaged: its coordinate {dim} has lost a chunk")
        if run := as_run_record(dataset.attrs.get(RUN_ATTR)) or read_run(location.store, record):
            dataset.attrs[RUN_ATTR] = run
    except BaseException:
        file.close()
        raise
    dataset.set_close(file.close)
    dataset.encoding["source"] = str(location.path)
    return dataset


def absent_chunks(path: PlaceName) -> list[str]:
    """Name the variables of a Zarr store that lack a chunk. Any other kind of store has none."""
    store = locate(path).store
    if layout_at(store) is not Layout.ZARR:
        return []
    from fastbreak_sweeps.store.zarr_metadata import incomplete_arrays  # slow to import

    return incomplete_arrays(store)


def _indexed(dataset: xr.Dataset) -> xr.Dataset:
    """Index each axis. A long one is read in pieces, since netCDF4 needs twice the memory that it reads."""
    for dim in [dim for dim in dataset.dims if dim in dataset.coords and dataset[dim].dims == (dim,)]:
        axis = dataset.variables[dim]
        values = np.empty(axis.shape, axis.dtype)
        for box in slabs(axis.shape) if axis.size else ():
            values[box] = axis[box].values
        labels = pd.Index(values, name=dim, copy=False) if axis.size > MOST_POINTS else values
        index = xr.indexes.PandasIndex(labels, dim, coord_dtype=axis.dtype)
        dataset = dataset.assign_coords(xr.Coordinates(index.create_variables({dim: axis}), {dim: index}))
    return dataset


def _in_chunks(dataset: xr.Dataset, record: Record | None) -> xr.Dataset:
    """Hand the variables to Dask, but load the small coordinates, so that they show and select at once."""
    common = _chunks_of_outputs(dataset, record) if record and record.own_dims else {}
    for name, variable in dataset.variables.items():
        is_label = name in dataset.coords and not (record and name in record.outputs)
        if not variable.size or (is_label and variable.size <= MOST_POINTS):
            variable.load()
        elif name not in dataset.xindexes:
            block = variable.encoding.get("chunksizes") or common.get(name) or slabs(variable.shape).block
            chunks = dict(zip(variable.dims, block, strict=True))
            variable.data = variable.chunk(chunks, name=f"{name}-{uuid.uuid4().hex}").data
    return dataset


def _chunks_of_outputs(dataset: xr.Dataset, record: Record) -> dict[Hashable, list[int]]:
    """Cut the grid alike for all outputs, as xarray's `map_blocks` needs. Own dimensions stay whole."""
    outputs = {name: each for name, each in dataset.variables.items() if name in record.outputs and each.size}
    sizes = {dim: size for each in outputs.values() for dim, size in each.sizes.items()}
    grid = {dim: size for dim, size in sizes.items() if dim not in record.own_sizes}
    widest = max((each.size // math.prod(grid.values()) for each in outputs.values()), default=1)
    sizes.update(zip(grid, slabs(list(grid.values()), MOST_POINTS // max(widest, 1)).block, strict=True))
    return {name: [sizes[dim] for dim in each.dims] for name, each in outputs.items()}


def _with_blocks(dataset: xr.Dataset, place: Place) -> xr.Dataset:
    """Read the results through their store, which knows the blocks that are pending."""
    with read_stored(place, only_to_show=True) as stored:
        header, grid, results = stored.header, stored.store.tiling, {}
        for name, dtype in header.dtypes.items():
            blank, own = dtype.type(PENDING if name == header.flag else np.nan), header.own_shape(name)
            fetch = partial(_block, stored.store, stored.done, name, blank)
            values = tiled(
                fetch, Tiling(grid.shape + own, grid.block + own), dtype, f"{name}-{uuid.uuid4().hex}"
            )
            results[name] = xr.Variable(header.dims_of(name), values, dataset[name].attrs)
    added = {name: each.variable for name, each in dataset.data_vars.items() if name not in results}
    coordinates = [name for name in results if name in dataset.coords]
    # Without the record, a copy that the user saves cannot pass for the scan itself.
    whole = xr.Dataset(
        {**results, **added}, dataset.drop_vars(coordinates).coords, without_record(dataset.attrs)
    )
    return whole.set_coords(coordinates)


def _block(store: Store, done: np.ndarray, name: str, blank: np.generic, box: Box) -> np.ndarray:
    points = box[: len(store.tiling.shape)]
    is_done = done[next(store.tiling.touching(points))]
    return store.read(name, points) if is_done else np.full(box_shape(box), blank)
