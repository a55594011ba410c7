"""The store that is a folder of shards: a netCDF header, and a NumPy archive for each block that is done."""

import re
import zlib
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.tiling import Box, box_shape
from fastbreak_sweeps.store.encoding import deflated, inflated
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.netcdf import DRAFT, create_netcdf
from fastbreak_sweeps.store.places import Place, changed, drafting, drop_drafts, local, names_in, sync
from fastbreak_sweeps.store.protocol import Arrays, Encoder, assemble

HEADER = "header.nc"
SHARD_NAME = re.compile(r"(?P<token>[0-9a-f]{8})-(?P<index>\d+)\.npz")


class ShardStore:
    def __init__(self, place: Place, header: Header, growing: bool) -> None:
        self.place, self.tiling = local(place), header.tiling
        self.workers_write = header.storage.shards
        self._token, self._dtypes, self._compress = header.token, header.dtypes, header.storage.compress
        self._own = {name: header.own_shape(name) for name in header.outputs}

    @staticmethod
    def create(place: Place, header: Header) -> None:
        folder = local(place)
        folder.mkdir()
        create_netcdf(folder.with_name(DRAFT), header)
        folder.with_name(DRAFT).rename(folder / HEADER)
        sync(folder)

    @staticmethod
    def encoder(header: Header) -> Encoder | None:
        return partial(deflated, block=header.block) if header.storage.compress else None

    def done(self) -> np.ndarray:
        done = np.zeros(len(self.tiling), bool)
        for match in map(SHARD_NAME.fullmatch, names_in(self.place)):
            if match and match["token"] == self._token and int(match["index"]) < done.size:
                done[int(match["index"])] = True
        return done

    def write(self, index: int, arrays: Arrays) -> None:
        if not self.place.is_dir():
            raise InputError(f"a worker cannot see {self.place}, but shards need a folder that all share")
        with drafting(self._shard(index)) as draft, draft.open("wb") as file:
            np.savez(file, **arrays)  # type: ignore[arg-type]

    def commit(self, runs: Sequence[range]) -> None:
        sync(self.place)

    def tidy(self) -> None:
        drop_drafts(self.place)

    def read(self, name: str, box: Box) -> np.ndarray:
        return assemble(self.tiling, box, self._own[name], self._dtypes[name], partial(self._block, name))

    def read_encoded(self, name: str, index: int) -> np.ndarray:
        """Return one output of one block as it was written."""
        path = self._shard(index)
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                return np.asarray(arrays[name])
        except FileNotFoundError:
            raise changed(path) from None
        except (BadZipFile, EOFError, KeyError, ValueError, zlib.error) as error:
            raise InputError(f"{path} is damaged ({error}): delete it and run the sweep again") from None

    def _block(self, name: str, index: int) -> np.ndarray:
        values, shape = self.read_encoded(name, index), box_shape(self.tiling.box(index))
        return inflated(values, shape + self._own[name], self._dtypes[name]) if self._compress else values

    def _shard(self, index: int) -> Path:
        return self.place / f"{self._token}-{index:08d}.npz"
