"""The store that is one netCDF file.

Blocks are written in place, and not through HDF5. So the file's structure is never half written, threads
write at once, and readers are not locked out.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.tiling import Box, slabs
from fastbreak_sweeps.store.handles import stamp_of
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.library import read_hdf5
from fastbreak_sweeps.store.netcdf import DRAFT, create_netcdf
from fastbreak_sweeps.store.places import Place, changed, local, sync
from fastbreak_sweeps.store.protocol import Arrays

JOURNAL = "journal"


class FileStore:
    """A file with room for every result. While it grows, a journal beside it has a byte for each block."""

    workers_write = False

    def __init__(self, place: Place, header: Header, growing: bool) -> None:
        self.place = local(place)
        # A finished file may be a selection that a user saved, which the recorded blocks no longer fit.
        self.tiling = header.tiling if growing else slabs(tuple(header.sizes.values()))
        self._outputs, self._growing = list(header.outputs), growing
        self._journal = self.place.with_name(JOURNAL)
        self._stamp = stamp_of(self.place, growing)

    @staticmethod
    def create(place: Place, header: Header) -> None:
        journal, draft = local(place).with_name(JOURNAL), local(place).with_name(DRAFT)
        journal.write_bytes(bytes(len(header.tiling)))
        sync(journal)
        create_netcdf(draft, header)
        draft.rename(local(place))

    @staticmethod
    def encoder(header: Header) -> None:
        return None

    def done(self) -> np.ndarray:
        if not self._growing:
            return np.ones(len(self.tiling), bool)
        marks = np.fromfile(self._journal, np.uint8) if self._journal.exists() else np.empty(0)
        if marks.size != len(self.tiling):
            raise InputError(f"{self._journal} is missing or damaged: start again with overwrite")
        return marks == 1

    @cached_property
    def _offsets(self) -> dict[str, int]:
        with read_hdf5(self.place) as file:
            return {name: file[name].id.get_offset() for name in self._outputs}

    def write(self, index: int, arrays: Arrays) -> None:
        first = self.tiling.first_point(index)
        with self.place.open("r+b") as file:
            for name, values in arrays.items():
                own = values.shape[len(self.tiling.shape) :]
                file.seek(self._offsets[name] + first * values.itemsize * math.prod(own))
                file.write(values.data)

    def commit(self, runs: Sequence[range]) -> None:
        sync(self.place)  # first, so that the journal never runs ahead of the data
        with self._journal.open("r+b") as journal:
            for run in runs:
                journal.seek(run.start)
                journal.write(b"\1" * len(run))
        sync(self._journal)

    def tidy(self) -> None:
        pass  # a block that is written in place leaves no draft

    def read(self, name: str, box: Box) -> np.ndarray:
        if stamp_of(self.place, self._growing) != self._stamp:
            raise changed(self.place)
        with read_hdf5(self.place) as file:
            return np.asarray(file[name][box])
