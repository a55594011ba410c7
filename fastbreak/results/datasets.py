"""Takes a result from a user, and helps a tool go through one that may be larger than memory."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.discovery import any_built_in
from fastbreak.request.provenance import is_users
from fastbreak.request.recall import own_dimensions
from fastbreak.results.codes import flag_of
from fastbreak_sweeps import slabs

Source = xr.Dataset | str | os.PathLike[str]


def as_result(source: object) -> xr.Dataset:
    """Return a Dataset, or open a stored one lazily. Stacked axes become scattered points."""
    if isinstance(source, str | os.PathLike):
        from fastbreak.api.sweep import open_sweep

        source = open_sweep(source)
    if not isinstance(source, xr.Dataset):
        raise InputError(f"result is a {type(source).__name__}, but must be a Dataset or the path of a scan")
    for dim, size in source.sizes.items():
        if not size:
            raise InputError(f"the result has no values along {dim}, so it has no points")
    stacked = [dim for dim in source.dims if dim in source.indexes and source.indexes[dim].nlevels > 1]
    leftovers = [name for name, each in source.coords.items() if _is_stacked_label(each)]
    return source.reset_index(stacked).drop_vars(leftovers) if stacked or leftovers else source


def _is_stacked_label(coord: xr.DataArray) -> bool:
    """Selecting one stacked point leaves a tuple, which only repeats other coordinates."""
    return coord.dtype == object and not coord.ndim and isinstance(coord.values.item(), tuple)


def shown_coords(result: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the coordinates that mean something to a reader, which those that keep a setting do not."""
    settings = () if is_users(result) else any_built_in().settings.values()
    return {
        str(name): coord
        for name, coord in result.coords.items()
        if not any(each.is_keepsake(name) for each in settings)
    }


def grid_sizes(result: xr.Dataset, names: Iterable[Hashable]) -> dict[str, int]:
    """Return the dimensions that these variables have among them, those of the flag first."""
    flag = flag_of(result)
    variables = sorted((result[name] for name in names), key=lambda each: -each.ndim)
    dims = [dim for each in ([] if flag is None else [flag]) + variables for dim in each.dims]
    return {str(dim): result.sizes[dim] for dim in dims}


def without_trajectory(result: xr.Dataset) -> xr.Dataset:
    """Drop all that varies along a dimension which the flag lacks, as a trajectory does along the course."""
    return result.drop_dims([*own_dimensions(result)])


def check_axis(result: xr.Dataset | xr.DataArray, name: object) -> str:
    """Return the name if it is one of the result's dimensions, and refuse it if not."""
    if isinstance(name, str) and name in result.dims:
        return name
    if isinstance(name, str) and name in result.coords:
        dims = " and ".join(map(str, result[name].dims))
        state = f"varies along {dims}" if dims else f"is fixed at {result[name].values}"
        raise InputError(f"{name} {state} in this result, but must be one of its axes")
    if not result.dims:
        raise InputError(f"unknown axis {name!r}: this result is a single point")
    raise unknown("axis", name, map(str, result.dims))


def check_variable(result: xr.Dataset, name: object) -> str:
    if not (isinstance(name, str) and name in result.data_vars):
        raise unknown("variable", name, map(str, result.data_vars))
    return name


def is_lazy(result: xr.Dataset) -> bool:
    return any(each.chunks is not None for each in result.variables.values())


def aligned(variable: xr.Variable, dims: tuple[Hashable, ...]) -> Any:
    """Return its NumPy or Dask array on these dimensions, with a length of 1 on those that it lacks."""
    data = variable.to_base_variable().set_dims(dims).data
    return (
        as_text(np.asarray(data)) if is_text(variable) else data
    )  # Dask cannot size labels that are objects


def is_text(variable: xr.Variable | xr.DataArray) -> bool:
    return variable.dtype.kind in "OUTS"


def as_text(values: np.ndarray) -> np.ndarray:
    """Return labels of any type as a NumPy array of text. A label that a join has left as NaN is empty."""
    if values.dtype.kind == "U":
        return values
    labels = [each.decode() if isinstance(each, bytes) else each for each in values.ravel().tolist()]
    return np.array(["" if each is None or each != each else str(each) for each in labels]).reshape(
        values.shape
    )


def pieces(sizes: Mapping[Hashable, int], points: int) -> Iterator[dict[Hashable, slice]]:
    """Yield indexers that cut a grid into pieces of at most so many points."""
    return (dict(zip(sizes, box, strict=True)) for box in slabs(list(sizes.values()), points))


def coords_without(result: xr.Dataset, *dims: str) -> dict[Hashable, xr.Variable]:
    """Return the coordinates that do not vary along these dimensions."""
    return {name: each.variable for name, each in result.coords.items() if not {*dims} & {*each.dims}}


def place_in_words(where: Mapping[str, Any]) -> str:
    labels = (
        f"{dim}={label:.10g}" if isinstance(label, float) else f"{dim}={label}"
        for dim, label in where.items()
    )
    return ", ".join(labels) or "the only point"
