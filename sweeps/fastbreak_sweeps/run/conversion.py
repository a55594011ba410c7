"""Copying the blocks of a finished store into one netCDF file."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from fastbreak_sweeps.grid.limits import check_disk
from fastbreak_sweeps.run.progress import Progress
from fastbreak_sweeps.store.encoding import deflated
from fastbreak_sweeps.store.file_store import FileStore
from fastbreak_sweeps.store.header import Header, Storage
from fastbreak_sweeps.store.library import Library, write_errors
from fastbreak_sweeps.store.netcdf import create_netcdf, is_chunked
from fastbreak_sweeps.store.places import disk_use, local, sync
from fastbreak_sweeps.store.protocol import Store
from fastbreak_sweeps.store.record import Layout
from fastbreak_sweeps.store.shard_store import ShardStore
from fastbreak_sweeps.store.workspace import Workspace


def as_one_file(header: Header, storage: Storage) -> Header:
    return replace(header, layout=Layout.FILE, token="", storage=replace(storage, shards=False))


def write_netcdf(
    store: Store, header: Header, storage: Storage, workspace: Workspace, progress: Progress | None = None
) -> Path:
    """Write the store, whose header is given, as the workspace's draft with the options in `storage`."""
    new, path, tiling = as_one_file(header, storage), local(workspace.draft), store.tiling
    check_disk(path.parent, disk_use(store.place) if storage.compress else new.points * new.point_bytes)
    create_netcdf(path, new)

    def chunk(name: str, index: int) -> np.ndarray:
        if isinstance(store, ShardStore) and header.storage.compress:  # they hold HDF5's chunks already
            return store.read_encoded(name, index)
        return deflated(store.read(name, tiling.box(index)), new.block)

    def indices() -> Iterator[int]:
        for index in range(len(tiling)):
            yield index
            if progress:
                progress(tiling.run_points(range(index + 1)), new.points)

    if is_chunked(new):
        with write_errors(), Library():
            file = h5py.File(path, "r+", locking=False)
        try:
            for index in indices():
                corner = tuple(edge.start for edge in tiling.box(index))
                for name in new.outputs:
                    data = chunk(name, index)
                    with write_errors(), Library():
                        file[name].id.write_direct_chunk(corner + (0,) * len(new.own_shape(name)), data)
        finally:
            with write_errors(), Library():
                file.close()
    else:
        target = FileStore(path, new, growing=True)
        for index in indices():
            target.write(index, {name: store.read(name, tiling.box(index)) for name in new.outputs})
    sync(path)
    return path
