"""Making one scan out of stored ones."""

import os
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.api.sweep import PathName, open_sweep
from fastbreak.api.sweep_request import checked_switches, storable_scan, warn_of_suffix
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName
from fastbreak.request.extend import extended
from fastbreak.request.followers import with_same_followers
from fastbreak.request.provenance import model_to_copy
from fastbreak.request.recall import Origin, own_dimensions, recall, stored_coordinates
from fastbreak_sweeps import Place, Progress, alike, describe, full_path, is_zarr_name, join, to_netcdf


def merge_sweeps(
    sources: PathName | Iterable[PathName],
    out: PathName,
    *,
    compress: bool | None = None,
    overwrite: bool = False,
    progress: bool = True,
    model: ModelName | None = None,
) -> xr.Dataset:
    """Join finished scans that differ along one axis, or write a single scan in another format.

    No point is computed, and the sources stay as they are. A parameter that each scan fixes at another value
    becomes an axis. Scans of different cases or samples are joined in the order given.

    Args:
        sources: one scan or several, each a netCDF file, a Zarr store or a folder of shards.
        out: the netCDF file to write, or a Zarr store if the name ends in .zarr or is a URL.
        compress: whether to compress the results. By default Zarr is compressed, and netCDF only if the
            first source is compressed netCDF or shards.
        overwrite: whether to replace what `out` holds. The default is False.
        progress: whether a long call shows a bar in a terminal or a notebook. The default is True.
        model: your own model, if its code changed between the scans, so that each can be checked against
            it. By default no model of yours is run.

    Returns:
        The merged scan, opened lazily.

    Raises:
        InputError: if a source is unfinished, or if the scans differ in more than one axis.

    Examples:
        >>> import fastbreak as fb
        >>> fb.sweep(beta=[0.2, 0.5], mu=0, out="fresh.nc").close()
        >>> fb.sweep(beta=[0.2, 0.5], mu=10, out="tired.nc").close()
        >>> with fb.merge_sweeps(["fresh.nc", "tired.nc"], "both.nc") as both:
        ...     dict(both.time_gap.sizes)
        {'mu': 2, 'beta': 2}
    """
    several = isinstance(sources, Iterable) and not isinstance(sources, str | os.PathLike)
    names: list[Any] = list(sources) if several else [sources]  # type: ignore[arg-type]
    return open_sweep(merge(names, out, compress, overwrite, progress, model))


def merge_shards(folder: PathName, out: PathName, *, overwrite: bool = False) -> xr.Dataset:
    """Write a finished folder of shards as one netCDF file. `merge_sweeps` does this and more.

    Args:
        folder: the folder of shards, which stays as it is.
        out: the file to write.
        overwrite: whether to replace what `out` holds. The default is False.

    Returns:
        The file, opened lazily.

    Examples:
        >>> import fastbreak as fb
        >>> fb.sweep(beta=[0.2, 0.5], out="shards", shards=True).close()
        >>> with fb.merge_shards("shards", "merged.nc") as scan:
        ...     dict(scan.sizes)
        {'beta': 2}
    """
    return merge_sweeps([folder], out, overwrite=bool(overwrite))


def merge(
    sources: Sequence[PathName],
    out: PathName,
    compress: bool | None,
    overwrite: bool,
    progress: bool | Progress,
    named: ModelName | None = None,
) -> Place:
    """Do what `merge_sweeps` does, and return the place that was written."""
    checked_switches(compress=compress, overwrite=overwrite)
    if not sources:
        raise InputError("sources is empty, but must name at least one scan")
    first, place = describe(sources[0]), full_path(out)
    warn_of_suffix(place)
    if compress is None:
        compress = is_zarr_name(place) or (first.storage.compress and first.layout != "zarr")
    if len(sources) == 1 and not is_zarr_name(place):
        return to_netcdf(sources[0], place, bool(compress), overwrite, progress)
    results = [stored_coordinates(source) for source in sources]
    model = model_to_copy(results[0], named)
    results = with_same_followers(model, results)
    origin = recall(results[0], model)
    grids = [each.drop_dims([*own_dimensions(each)]) for each in results]
    keywords = _joined_keywords(origin, grids)
    scan = storable_scan(
        origin.model, keywords, origin.variables, bool(own_dimensions(results[0])), first.attrs
    )
    storage = replace(first.storage, compress=bool(compress), shards=False)
    return join(scan, sources, place, storage, overwrite, progress)


def _joined_keywords(origin: Origin, results: Sequence[xr.Dataset]) -> dict[str, Any]:
    """Return the keywords of the scan that holds these. The engine refuses any that does not fit in it."""
    model = origin.model
    keywords = origin.keywords(_with_all_rows(results, origin.names))
    for other in results[1:]:
        if (name := other.attrs.get("model")) != model.name:
            raise InputError(
                f"the scans cannot be merged: model is {model.name} in one but {name} in another"
            )
        given = recall(other, model).keywords(other)
        for name in given.keys() & keywords.keys():
            if setting := model.settings.get(name):
                old, new = keywords[name].values, given[name].values
                is_same = len(old) == len(new) and all(map(setting.is_same, old.values(), new.values()))
                if not is_same or (name == setting.key and [*old] != [*new]):
                    keywords = extended(model, keywords, {name: replace(given[name], is_axis=True)})
            elif {*keywords[name].dims, *other[name].dims} <= {name}:
                if _is_same(other.variables[name], results[0].variables[name]):
                    continue
                # A sequence makes an axis of a fixed value.
                axis = extended(model, keywords, {name: np.atleast_1d(other[name].values)})[name]
                keywords[name] = axis if isinstance(axis, xr.DataArray) else xr.DataArray(axis, dims=name)
    return keywords


def _is_same(first: xr.Variable, second: xr.Variable, is_axis: bool = True) -> bool:
    has_shape = (first.dims, first.shape) == (second.dims, second.shape)
    return has_shape and bool(alike(first.values, second.values, is_axis).all())


def _with_all_rows(results: Sequence[xr.Dataset], inputs: Sequence[str]) -> xr.Dataset:
    """Return the first result's coordinates, with the others' rows added on a dimension such as `case`."""
    joined = results[0].coords.to_dataset()
    for dim in [dim for dim in joined.dims if dim not in inputs]:
        columns = {
            name: [_along(each, name, dim) for each in results if name in each.coords]
            for name in joined.coords
            if any(name in each.coords and dim in each[name].dims for each in results)
        }
        if any(not _is_same(each, parts[0], is_axis=False) for parts in columns.values() for each in parts):
            try:
                rows = {name: xr.Variable.concat(parts, str(dim)) for name, parts in columns.items()}
                joined = joined.drop_dims([dim]).assign_coords(rows)
            except ValueError:
                raise InputError(f"the scans cannot be merged along {dim}: their columns differ") from None
    return joined


def _along(result: xr.Dataset, name: Hashable, dim: Hashable) -> xr.Variable:
    """A column of rows. One scan may have fixed a parameter that varies from row to row in another."""
    column = result.variables[name].to_base_variable()
    return column if column.ndim or dim not in result.dims else column.set_dims({dim: result.sizes[dim]})
