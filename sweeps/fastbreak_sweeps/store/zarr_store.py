"""The store that is a standard Zarr group, in a folder or at a URL. Each block is one chunk of every output.

We write and read these chunks ourselves, because the zarr library does not sync a file, and would read a
lost chunk as blank results.
"""

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import google_crc32c
import numpy as np
from numcodecs import Blosc

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.tiling import Box, box_shape, slabs
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.places import Place, changed, drop_drafts, exists, names_in, put, sync
from fastbreak_sweeps.store.protocol import Arrays, Encoder, assemble
from fastbreak_sweeps.store.zarr_files import ZARR_ROOT, marker_of
from fastbreak_sweeps.store.zarr_metadata import COMPRESSOR, LEVEL, create_zarr, read_errors


class ZarrStore:
    workers_write = True

    def __init__(self, place: Place, header: Header, growing: bool) -> None:
        self.place, self.tiling = place, header.tiling
        self._dtypes, self._flag, self._compress = header.dtypes, header.flag, header.storage.compress
        self._own = {name: header.own_shape(name) for name in header.outputs}
        self._token = header.token
        self._coordinate_chunks = {
            name: len(slabs(each.shape[:-1] if each.dtype == "S1" else each.shape))
            for name, each in header.coords.items()
            if each.ndim or each.dtype != np.int8 or name not in header.notes  # such a note's value is idle
        }

    @staticmethod
    def create(place: Place, header: Header) -> None:
        create_zarr(place, header)

    @staticmethod
    def encoder(header: Header) -> Encoder:
        return partial(_encoded_chunk, block=header.block, compress=header.storage.compress)

    def done(self) -> np.ndarray:
        for name, count in self._coordinate_chunks.items():  # the library would read a lost one as zeros
            if sum(file != ZARR_ROOT for file in names_in(self.place / name)) < count:
                raise InputError(f"{self.place} is damaged: its coordinate {name} has lost a chunk")
        present = set.intersection(*(self._blocks_of(name) for name in self._dtypes))
        if ZARR_ROOT not in present:
            raise InputError(f"{self.place} is damaged: one of its results has lost its {ZARR_ROOT}")
        keys = map(_chunk_key, itertools.product(*map(range, self.tiling.counts)))
        return np.fromiter((key in present for key in keys), bool, len(self.tiling))

    def _is_there(self) -> bool:
        """Say whether the place still holds this scan. The marker is quick to ask, but may be lost."""
        with suppress(FileNotFoundError, NotADirectoryError):
            marker = marker_of(self.place, self._flag, self._token)
            return exists(marker) or self._token.encode() in (self.place / ZARR_ROOT).read_bytes()
        return False

    def _blocks_of(self, name: str) -> set[str]:
        """List an output's files, with each chunk named by its place on the grid alone."""
        own = ".0" * len(self._own[name])
        return {file.removesuffix(own) for file in names_in(self.place / name)}

    def write(self, index: int, arrays: Arrays) -> None:
        if not self._is_there():
            raise InputError(
                f"a worker cannot see the scan in {self.place}: it needs a folder that all workers share, "
                "or a URL that all may write to"
            )
        # The flag goes last, so that no reader finds a point done whose results are not there yet.
        for name in sorted(arrays, key=self._flag.__eq__):
            put(self._chunk(name, index), arrays[name].data)

    def commit(self, runs: Sequence[range]) -> None:
        for name in self._dtypes:
            sync(self.place / name)

    def tidy(self) -> None:
        for name in self._dtypes:
            drop_drafts(self.place / name)

    def read(self, name: str, box: Box) -> np.ndarray:
        with read_errors(self.place):
            try:
                return assemble(
                    self.tiling, box, self._own[name], self._dtypes[name], partial(self._block, name)
                )
            finally:
                if not self._is_there():  # asked last, so that it covers the whole read
                    raise changed(self.place) from None

    def _block(self, name: str, index: int) -> np.ndarray:
        chunk = self._chunk(name, index)
        try:
            data = chunk.read_bytes()
        except FileNotFoundError:
            raise changed(chunk) from None
        body, shape = data[:-4], box_shape(self.tiling.box(index)) + self._own[name]
        if not body or _checksum(body) != data[-4:]:
            raise InputError(f"{chunk} is damaged: delete it and run the sweep again")
        values = Blosc().decode(body) if self._compress else body
        return np.frombuffer(values, self._dtypes[name], math.prod(shape)).reshape(shape)

    def _chunk(self, name: str, index: int) -> Place:
        position = np.unravel_index(index, self.tiling.counts)
        return self.place / name / _chunk_key([*position, *[0] * len(self._own[name])])


def _chunk_key(position: Sequence[int | np.integer]) -> str:
    return ".".join(["c", *map(str, position)])


def _checksum(body: bytes) -> bytes:
    return int(google_crc32c.value(body)).to_bytes(4, "little")


def _encoded_chunk(values: np.ndarray, block: tuple[int, ...], compress: bool) -> np.ndarray:
    """Apply the codecs that the metadata lists. A block at the far edge is padded to a whole chunk."""
    size = math.prod(block + values.shape[len(block) :])
    flat = values.reshape(-1) if values.size == size else np.pad(values.ravel(), (0, size - values.size))
    body = Blosc(COMPRESSOR, LEVEL, Blosc.SHUFFLE).encode(flat) if compress else flat.tobytes()
    return np.frombuffer(body + _checksum(body), np.uint8)
