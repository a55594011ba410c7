"""A whole scan in memory."""

import threading
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak_sweeps.grid.block import Block
from fastbreak_sweeps.grid.limits import check_memory, check_size
from fastbreak_sweeps.grid.scan import Field, Scan, output_dtypes, point_bytes, view
from fastbreak_sweeps.grid.tiling import Box, box_points, box_shape, tile_scan
from fastbreak_sweeps.run.progress import Progress, reporting
from fastbreak_sweeps.run.threads import first_use, on_threads


def compute(scan: Scan, progress: bool | Progress = True) -> xr.Dataset:
    """Compute every point. The kernel writes straight into the arrays that are returned."""
    dtypes, own = output_dtypes(scan.outputs, scan.flag), scan.own_shapes
    check_memory(scan.points, scan.points * point_bytes(dtypes, own))
    check_size(scan)
    arrays = {name: np.empty(scan.shape + own.get(name, ()), dtype) for name, dtype in dtypes.items()}
    done, counting = 0, threading.Lock()

    def fill(box: Box) -> None:
        nonlocal done
        out = {name: view(values, box) for name, values in arrays.items()}
        scan.kernel(Block(box_shape(box), scan.inputs_at(box), out, scan.shared, own=own))
        with counting:
            done += box_points(box)
            report(done, scan.points)

    tiling = tile_scan(scan)
    boxes = iter(tiling)
    with reporting(progress) as report:
        if first_use(scan) or len(tiling) == 1:
            fill(next(boxes))
        if len(tiling) > 1:
            on_threads(fill, boxes)
    is_plain_point = not (scan.sizes or scan.own_sizes or scan.coordinate_outputs)
    return _one_point(scan, arrays) if is_plain_point else as_dataset(scan, arrays)


def as_dataset(scan: Scan, arrays: Mapping[str, Any], kind: type[xr.Variable] = xr.Variable) -> xr.Dataset:
    """Label the outputs, which are NumPy or Dask arrays, as variables of this kind."""
    results = {
        name: kind(scan.dims_of(name), arrays[name], scan.outputs[name], fastpath=True) for name in arrays
    }
    dataset = xr.Dataset(results, _coordinates(scan.coords), scan.attrs)
    coordinates = scan.coordinate_outputs.intersection(arrays)
    return dataset.set_coords(coordinates) if coordinates else dataset


def _one_point(scan: Scan, arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Label one point by filling in a copy of a blank Dataset, which is quicker in a user's loop."""
    results = {name: Field((), values, scan.outputs[name]) for name, values in arrays.items()}
    fields = {**results, **scan.coords}
    kinds = tuple((name, field.values.dtype) for name, field in fields.items())
    dataset = _blank(kinds[: len(results)], kinds[len(results) :]).copy(deep=True)
    for name, field in fields.items():
        variable = dataset.variables[name]
        variable.data[...], variable.attrs = field.values, field.attrs
    dataset.attrs = scan.attrs
    return dataset


@lru_cache(maxsize=64)
def _blank(*groups: tuple[tuple[str, np.dtype], ...]) -> xr.Dataset:
    results, coords = (
        {name: xr.Variable((), np.zeros((), dtype), fastpath=True) for name, dtype in group}
        for group in groups
    )
    return xr.Dataset(results, xr.Coordinates(coords, indexes={}))


def _coordinates(fields: Mapping[str, Field]) -> xr.Coordinates:
    """Build the coordinates with their indexes. xarray would take longer over it, and import Dask."""
    variables: dict[Any, xr.Variable] = {}
    indexes: dict[Any, xr.Index] = {}
    for name, field in fields.items():
        values = field.values
        variables[name] = xr.Variable(field.dims, values, field.attrs, fastpath=values.dtype.kind in "fiU")
        if field.dims == (name,):
            kind = {"U": object, "e": np.float64}.get(values.dtype.char)  # pandas has no half floats
            labels = pd.Index(values, dtype=kind, name=name, copy=False)
            indexes[name] = xr.indexes.PandasIndex(labels, name, coord_dtype=values.dtype)
            variables.update(indexes[name].create_variables(variables))
    return xr.Coordinates(variables, indexes)
