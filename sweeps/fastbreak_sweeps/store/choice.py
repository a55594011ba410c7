"""The one place that picks a kind of store: for a new scan by its name, and for a stored one by its files."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

import xarray as xr

from fastbreak_sweeps.errors import InputError, if_readable
from fastbreak_sweeps.store.file_store import FileStore
from fastbreak_sweeps.store.handles import open_netcdf
from fastbreak_sweeps.store.header import Header, Storage, stored_header
from fastbreak_sweeps.store.places import Place, exists, is_file, is_zarr_name, kind_of, local, names_in
from fastbreak_sweeps.store.protocol import Store
from fastbreak_sweeps.store.record import VERSION_ATTR, Layout, Record, read_record
from fastbreak_sweeps.store.shard_store import HEADER, SHARD_NAME, ShardStore
from fastbreak_sweeps.store.zarr_files import ZARR_ROOT, foreign_arrays, has_marker, has_our_chunks, marker_of

# The file whose presence makes a folder a store.
ROOTS = {HEADER: Layout.SHARDS, ZARR_ROOT: Layout.ZARR, ".zgroup": Layout.ZARR}


def layout_for(out: Place | None, storage: Storage) -> Layout:
    """Choose the layout in which a new scan is written."""
    if out is not None and storage.shards:
        local(out)
    elif out is not None and is_zarr_name(out):
        return Layout.ZARR
    # A compressed block has no fixed place in a file, so such a scan grows as shards.
    return Layout.SHARDS if storage.shards or storage.compress else Layout.FILE


def layout_at(place: Place) -> Layout | None:
    """Return the layout that the files at a place suggest, without opening them."""
    if (kind := kind_of(place)) is None:
        return None
    # A web server shows a folder as a file, so look inside either.
    inside = (layout for root, layout in ROOTS.items() if is_file(place / root))
    return next(inside, Layout.FILE if kind == "file" else None)


def store_class(layout: Layout) -> type[Store]:
    if layout is Layout.ZARR:
        from fastbreak_sweeps.store.zarr_store import ZarrStore  # slow to import

        return ZarrStore
    return FileStore if layout is Layout.FILE else ShardStore


def open_dataset(place: Place, growing: bool = False, **options: Any) -> xr.Dataset:
    """Open the coordinates and attributes at a place. Unless it is finished, its results are not valid."""
    options["create_default_indexes"] = False
    layout = layout_at(place)
    if layout is Layout.ZARR:
        from fastbreak_sweeps.store.zarr_metadata import open_zarr

        return open_zarr(place, **options)
    if layout is Layout.SHARDS:
        return open_netcdf(local(place) / HEADER, growing=False, **options)
    with _naming_archives(place):
        return open_netcdf(local(place), growing, **options)


@contextmanager
def _naming_archives(place: Place) -> Iterator[None]:
    try:
        yield
    except InputError:
        if isinstance(place, Path) and is_zipfile(place):
            raise InputError(
                f"{place} is a zip archive: unpack it, and give the name of the scan in it"
            ) from None
        raise


def is_original(place: Place, record: Record, dataset: xr.Dataset) -> bool:
    """Say whether the results lie as the record says. xarray copies the record into whatever it saves."""
    layout = layout_at(place)
    if layout is Layout.FILE and record.layout is Layout.SHARDS:
        raise InputError(f"{place} is the header of a folder of shards, and holds no results")
    if layout is Layout.SHARDS and record.layout is not Layout.SHARDS:
        raise InputError(f"{place} is no folder of shards, though it holds a file named {HEADER}")
    if layout is Layout.ZARR and record.layout is Layout.ZARR:
        if not record.sizes.items() <= dataset.sizes.items():  # xarray has appended to an axis
            return False
        is_marked = exists(marker_of(place, record.flag, record.token))
        return is_marked or bool(has_our_chunks(place / record.flag))  # a plain copy may have lost the marker
    return layout is record.layout


def is_result(attrs: Mapping[str, Any]) -> bool:
    """Say whether global attributes are those of a result of ours, with a record or without."""
    return str(attrs.get("source")).startswith("fastbreak")


@contextmanager
def read_header(place: Place, growing: bool = False) -> Iterator[Header]:
    """Yield the header of the store at a place. Its coordinates can be read until the context ends."""
    with open_dataset(place, growing, decode_cf=False) as raw:
        record = read_record(place, raw.attrs)
        if record is None and not is_result(raw.attrs):
            raise InputError(f"{place} is no fastbreak scan: it has no attribute {VERSION_ATTR!r}")
        if record is None or not is_original(place, record, raw):
            raise InputError(
                f"{place} is no fastbreak scan, but a copy of one that was saved in another form, as "
                "xarray does. It can be read, but only what a sweep wrote can be resumed, extended or merged"
            )
        yield stored_header(place, raw, record)


def foreign_names(folder: Place) -> list[str]:
    """List what a folder holds besides its scan, be that whole, damaged or a copy. Refuse other folders."""
    names = [name for name in names_in(folder) if name not in ROOTS]
    if is_file(folder / HEADER) and any(map(SHARD_NAME.fullmatch, names)):
        return [name for name in names if not SHARD_NAME.fullmatch(name)]
    with if_readable():
        if layout_at(folder):
            with open_dataset(folder, decode_cf=False) as raw:
                if record := read_record(folder, raw.attrs):
                    own = {*record.coordinates, *record.outputs} if layout_at(folder) is Layout.ZARR else ()
                    return [name for name in names if name not in own]
    if has_marker(folder):
        return foreign_arrays(folder)
    raise InputError(
        f"{folder} is no fastbreak scan, or too little of one to tell from your own data: "
        "give another name, or delete it yourself"
    )
