"""The metadata and the coordinates of a Zarr store, which the zarr library writes and reads."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import zarr
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from xarray.backends import BackendArray
from xarray.core import indexing
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.errors import ZarrUserWarning
from zarr.storage import FsspecStore, LocalStore

from fastbreak_sweeps.errors import AccessError, InputError
from fastbreak_sweeps.grid.scan import PENDING
from fastbreak_sweeps.grid.tiling import slabs
from fastbreak_sweeps.store.encoding import plain
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.places import Place, exists, make_folder, put, sync
from fastbreak_sweeps.store.record import VERSION_ATTR, read_record
from fastbreak_sweeps.store.urls import Url
from fastbreak_sweeps.store.zarr_files import ZARR_ROOT, marker_of, markers_in

# On the standard grid, zstd and zlib gain little on this, and take several times as long.
COMPRESSOR, LEVEL = "lz4", 5


def create_zarr(place: Place, header: Header) -> None:
    """Write everything but the results. The library builds the files in memory, since it does not sync."""
    for name in header.coords:
        if "/" in name or "\\" in name or name.startswith((".", "__")) or name == ZARR_ROOT:
            raise InputError(f"Zarr cannot store a coordinate named {name!r}: rename it")
    files: dict[str, Any] = {}
    attrs = _as_json(header.global_attrs())
    group = zarr.create_group(files, attributes=attrs)
    make_folder(place)
    make_folder(place / header.flag)
    # First, so that whatever a stopped writer leaves is known to be ours.
    put(marker_of(place, header.flag, header.token), json.dumps(attrs).encode())
    for name, variable in header.coords.items():
        make_folder(place / name)
        for _ in _write_coordinate(group, name, variable):
            for key in [key for key in files if not key.endswith(ZARR_ROOT)]:
                put(place / key, files.pop(key).to_bytes())
    for name in header.outputs:
        make_folder(place / name)
        _declare_output(group, name, header)
    # zarr warns that consolidated metadata is not yet in the standard, but xarray warns where there is none.
    with warnings.catch_warnings(action="ignore", category=ZarrUserWarning):
        zarr.consolidate_metadata(files)
    for name in (*header.coords, *header.outputs):
        put(place / name / ZARR_ROOT, files[f"{name}/{ZARR_ROOT}"].to_bytes())
        sync(place / name)
    sync(place)
    put(place / ZARR_ROOT, files[ZARR_ROOT].to_bytes())
    sync(place)


def open_zarr(place: Place, **options: Any) -> xr.Dataset:
    """Open any Zarr group lazily, with the same types that its netCDF file would give."""
    with read_errors(place):
        dataset = xr.open_dataset(_library_store(place), engine="zarr", cache=False, **options)  # type: ignore[arg-type]
        attrs = dataset.attrs if VERSION_ATTR in dataset.attrs else _restored_attrs(place, dataset)
    if record := read_record(place, attrs):  # the root goes on listing a user's variable that was moved out
        added = {*dataset.variables} - {*record.coordinates, *record.outputs}
        dataset = dataset.drop_vars([name for name in added if not exists(place / str(name))])
    variables = {
        name: xr.Variable(
            each.dims, indexing.LazilyIndexedArray(_Values(place, each)), _from_json(each.attrs)
        )
        for name, each in dataset.variables.items()
    }
    coords = xr.Coordinates({name: variables.pop(name) for name in dataset.coords}, indexes={})
    return xr.Dataset(variables, coords, _from_json(attrs))


def incomplete_arrays(place: Place) -> list[str]:
    with read_errors(place):
        arrays = zarr.open_group(_library_store(place), mode="r").arrays()
        return sorted(
            name
            for name, each in arrays
            if (each.ndim or each.dtype.kind == "f") and each.nchunks_initialized < each.nchunks
        )


def _library_store(place: Place) -> LocalStore | FsspecStore:
    if isinstance(place, Path):
        return LocalStore(place, read_only=True)
    files, path = place.driver
    if files.async_impl:
        return FsspecStore.from_url(
            place.whole, {**place.options, "use_listings_cache": False}, read_only=True
        )
    return FsspecStore(AsyncFileSystemWrapper(files, asynchronous=True), read_only=True, path=path)


def _restored_attrs(place: Place, dataset: xr.Dataset) -> dict[str, Any]:
    """Take the global attributes from the marker, since `to_zarr(mode="a")` replaces those of the root."""
    for flag in (str(name) for name, each in dataset.data_vars.items() if "flag_meanings" in each.attrs):
        for marker in markers_in(place / flag):
            if text := (place / flag / marker).read_bytes():
                kept = {key: value for key, value in json.loads(text).items() if key != "coordinates"}
                return {**kept, **dataset.attrs}
            if "source" not in dataset.attrs:
                raise InputError(
                    f"{place} has lost its global attributes, as happens when to_zarr(mode='a') adds a "
                    "variable, so only xarray can open it. Keep your own variables in another store"
                )
    return dataset.attrs


class _Values(BackendArray):
    """A variable's values, read on demand. Damage is an InputError, and text is Python strings."""

    def __init__(self, place: Place, variable: xr.Variable) -> None:
        self._place, self._variable, self.shape = place, variable, variable.shape
        self.dtype = np.dtype(object) if variable.dtype.kind == "T" else variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        with read_errors(self._place):
            return np.asarray(self._variable[key].values, self.dtype)


@contextmanager
def read_errors(place: Place) -> Iterator[None]:
    """Tell a store that is damaged from one that could not be read, since only the first may be replaced."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise InputError(f"{place} cannot be read as Zarr, so it is damaged ({error})") from None
    except Exception as error:
        if isinstance(place, Url):
            raise place.failure("read", error) from None
        if isinstance(error, OSError):
            raise AccessError(f"cannot read {place}: {error.strerror or error}") from None
        raise


def _declare_output(group: zarr.Group, name: str, header: Header) -> None:
    blosc = [BloscCodec(cname=COMPRESSOR, clevel=LEVEL, shuffle="shuffle")] * header.storage.compress  # type: ignore[arg-type]
    group.create_array(
        name,
        shape=header.tiling.shape + header.own_shape(name),
        dtype=header.dtypes[name],
        chunks=header.block + header.own_shape(name),
        compressors=[*blosc, Crc32cCodec()],
        fill_value=PENDING if name == header.flag else np.nan,  # what every reader shows for an absent chunk
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=list(header.dims_of(name)),
        attributes=_as_json(header.output_attrs(name)),
    )


def _write_coordinate(group: zarr.Group, name: str, variable: xr.Variable) -> Iterator[None]:
    """Write a coordinate, and pause after each chunk, so that the caller can move it out of memory."""
    attrs = {key: value for key, value in variable.attrs.items() if key != "_Encoding"}
    if variable.dtype == "S1":
        variable = xr.Variable(variable.dims[:-1], plain(variable.values))
    tiling = slabs(variable.shape)
    array = group.create_array(
        name,
        shape=variable.shape,
        dtype=str if variable.dtype.kind == "U" else variable.dtype,
        chunks=tiling.block,
        compressors=[Crc32cCodec()],
        fill_value=_unlikely_value(variable.dtype),
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=list(map(str, variable.dims)),
        attributes=_as_json(attrs),
        config={"write_empty_chunks": True},
    )
    for box in tiling:
        array[box] = variable[box].values
        yield


def _unlikely_value(dtype: np.dtype) -> float | None:
    """A writer such as xarray deletes a chunk that holds only the fill value, so that must not be 0."""
    return np.nan if dtype.kind == "f" else np.iinfo(dtype).min if dtype.kind == "i" else None


def _as_json(attrs: Mapping[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(value).tolist() for key, value in attrs.items()}


def _from_json(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Turn lists of numbers into arrays again."""
    return {
        key: np.array(value, np.int8 if key == "flag_values" else None)
        if isinstance(value, list) and all(isinstance(each, int | float) for each in value)
        else value
        for key, value in attrs.items()
    }
