"""A scan as Dask arrays that compute only what is asked for."""

import hashlib
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from fastbreak_sweeps.grid.limits import check_size
from fastbreak_sweeps.grid.scan import Scan
from fastbreak_sweeps.grid.tiling import Box, Tiling, box_shape, tile_scan
from fastbreak_sweeps.run.jobs import BlockSpec, Job, Piece, job_for
from fastbreak_sweeps.run.memory import as_dataset
from fastbreak_sweeps.store.dask_arrays import tiled

Positions = int | range | np.ndarray  # on one dimension; a single one drops it


def lazy(scan: Scan, float32: bool = False) -> xr.Dataset:
    check_size(scan)
    positions = {dim: range(size) for dim, size in {**scan.sizes, **scan.own_sizes}.items()}
    whole = _Selection(scan, job_for(scan, float32), positions, uuid.uuid4().hex)
    return as_dataset(scan, {name: whole.array(name) for name in scan.outputs}, _Output)


class _Output(xr.Variable):
    """An output whose selections reach the kernel. Dask alone would compute whole chunks, then cut them.

    Its data is a plain Dask array, which notes the selection that it came from.
    """

    __slots__ = ()

    def __new__(cls, dims: Any, data: Any, *arguments: Any, **options: Any) -> Any:
        # xarray makes the result of any operation in the class of its operand.
        return super().__new__(cls) if _origin(data) else xr.Variable(dims, data, *arguments, **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return xr.Variable, (self.dims, self.data, self.attrs, self.encoding)

    def __getitem__(self, key: Any) -> Any:
        origin, keys = _origin(self.data), self._outer_keys(key)
        if not origin or not keys or not (narrowed := origin[0].narrowed(origin[1], keys)):
            return super().__getitem__(key)
        dims = [dim for dim, at in zip(self.dims, keys, strict=True) if isinstance(at, slice) or np.ndim(at)]
        return _Output(dims, narrowed.array(origin[1]), self.attrs, self.encoding)

    def _outer_keys(self, key: Any) -> list[Any] | None:
        """Return one key for each dimension. A labelled key that selects along its own loses its labels."""
        if isinstance(key, dict):
            key = tuple(key.get(dim, slice(None)) for dim in self.dims)
        keys = [*key] if isinstance(key, tuple) else [key]
        if len(keys) > self.ndim:
            return None
        keys += [slice(None)] * (self.ndim - len(keys))
        return [
            at.data if isinstance(at, xr.Variable | xr.DataArray) and at.dims in ((), (dim,)) else at
            for dim, at in zip(self.dims, keys, strict=True)
        ]


def _origin(data: object) -> tuple["_Selection", str] | None:
    """Return the selection and the output that an array holds, unless it is another or was assigned to."""
    origin = getattr(data, "fastbreak_origin", None)
    return origin[:2] if origin and isinstance(data, da.Array) and data.name == origin[2] else None


def selection_of(arrays: Sequence[object]) -> tuple["_Selection", list[str]] | None:
    """Return the one part of a lazy sweep that all these arrays are unchanged outputs of, and their names."""
    origins = [origin for origin in map(_origin, arrays) if origin]
    if len(origins) < len(arrays) or len({(each.seed, each.points) for each, _ in origins}) != 1:
        return None
    if any(name in each.scan.own_dims for each, name in origins):
        return None
    return origins[0][0], [name for _, name in origins]


@dataclass(frozen=True, eq=False)
class _Selection:
    """Part of a scan, tiled as a scan of its own. Selections of the same points share their solves."""

    scan: Scan
    job: Job
    positions: Mapping[str, Positions]
    seed: str

    @property
    def tiling(self) -> Tiling:
        """The blocks, on the dimensions that are left."""
        grid = self._on(self.scan.sizes)
        tiling = tile_scan(self.scan, [1 if isinstance(each, int) else len(each) for each in grid])
        kept = [axis for axis, each in enumerate(grid) if not isinstance(each, int)]
        return Tiling(tuple(tiling.shape[axis] for axis in kept), tuple(tiling.block[axis] for axis in kept))

    @property
    def points(self) -> str:
        """A digest of the points of the grid that are selected."""
        return _token("", self._on(self.scan.sizes))

    def array(self, name: str) -> da.Array:
        tiling, token = self.tiling, _token(self.seed, self._on(self.scan.sizes))
        blocks = tiled(self.solve, tiling, np.dtype(object), f"solve-{token}")
        own = self._on(self.scan.own_dims.get(name, ()))
        chunks = (*blocks.chunks, *((len(each),) for each in own if not isinstance(each, int)))
        values: da.Array = blocks.map_blocks(
            partial(_output, name, own),
            name=f"{name}-{_token(token, own)}",
            meta=np.empty((0,) * len(chunks), self.job.dtypes[name]),
            **({"chunks": chunks, "new_axis": list(range(len(tiling.shape), len(chunks)))} if own else {}),
        )
        vars(values)["fastbreak_origin"] = (self, name, values.name)
        return values

    def spec(self, box: Box) -> BlockSpec:
        """Describe a box on the dimensions that are left as a block of the scan, which has them all."""
        edges = iter(box)
        picks = [
            range(each, each + 1) if isinstance(each, int) else each[next(edges)]
            for each in self._on(self.scan.sizes)
        ]
        where = [
            np.arange(each.start, each.stop, each.step) if isinstance(each, range) else each for each in picks
        ]
        shape = tuple(map(len, picks))
        return BlockSpec(shape, [Piece(shape, self.scan.inputs_at(where))])

    def solve(self, box: Box) -> dict[str, np.ndarray]:
        arrays, grid = self.job.solve(self.spec(box)), len(self.scan.sizes)
        return {name: each.reshape(box_shape(box) + each.shape[grid:]) for name, each in arrays.items()}

    def narrowed(self, name: str, keys: list[Any]) -> "_Selection | None":
        """Select with a key for each dimension that an output has left. Return None if xarray must do it."""
        positions, given = dict(self.positions), iter(keys)
        for dim in self.scan.dims_of(name):
            each = positions[dim]
            picked = each if isinstance(each, int) else _pick(each, next(given))
            if picked is None:
                return None
            positions[dim] = picked
        return replace(self, positions=positions)

    def _on(self, dims: Iterable[str]) -> list[Positions]:
        return [self.positions[dim] for dim in dims]


def _token(seed: str, positions: list[Positions]) -> str:
    listed = [each.tolist() if isinstance(each, np.ndarray) else each for each in positions]
    return hashlib.sha256(f"{seed}{listed}".encode()).hexdigest()[:32]


def _output(name: str, own: list[Positions], arrays: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return one output of a block, at these positions on its own dimensions."""
    values = arrays[name]
    for axis, each in enumerate(own, -len(own)):
        if not (isinstance(each, range) and each == range(values.shape[axis])):
            values = np.asarray(values.take(each, axis))  # a view would keep the whole block in memory
    return values


def _pick(positions: range | np.ndarray, key: Any) -> Positions | None:
    size = len(positions)
    if isinstance(key, slice):
        return positions[key] if len(positions[key]) else None
    if isinstance(key, bool) or not isinstance(key, int | np.integer | np.ndarray | list):
        return None
    key = np.asarray(key)
    if key.dtype == bool and key.shape == (size,):
        key = np.flatnonzero(key)
    if key.ndim > 1 or key.dtype.kind not in "iu" or not key.size or key.min() < -size or key.max() >= size:
        return None
    key = key.astype(np.int64) % size
    picked = positions.start + positions.step * key if isinstance(positions, range) else positions[key]
    return picked if key.ndim else int(picked)
