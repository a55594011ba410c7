"""The work on one block, in a form that can go to any thread or worker."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fastbreak_sweeps.errors import InputError
from fastbreak_sweeps.grid.block import Block
from fastbreak_sweeps.grid.scan import Scan, output_dtypes, view
from fastbreak_sweeps.grid.tiling import Box, Tiling, box_shape

if TYPE_CHECKING:  # a lazy sweep needs no file library
    from fastbreak_sweeps.store.protocol import Encoder

Places = tuple[np.ndarray, ...]  # positions within a block, on each dimension


@dataclass(frozen=True, eq=False)
class Piece:
    """Points to compute: a whole block, or the product of `places` within one."""

    shape: tuple[int, ...]
    inputs: Mapping[str, np.ndarray]
    places: Places | None = None


@dataclass(frozen=True, eq=False)
class Kept:
    """Results of an earlier scan, which `fetch` gives by output, and where they go within a block."""

    places: Places
    fetch: Callable[[str], np.ndarray]

    def loaded(self, outputs: Iterable[str]) -> "Kept":
        """Read the results now, for a worker that may not see their file."""
        return Kept(self.places, {name: self.fetch(name) for name in outputs}.__getitem__)


@dataclass(frozen=True, eq=False)
class BlockSpec:
    """What one block is made of: points to compute, and results to copy. It holds only its own inputs."""

    shape: tuple[int, ...]
    pieces: Sequence[Piece]
    kept: Sequence[Kept] = ()

    @property
    def new_points(self) -> int:
        return sum(math.prod(piece.shape) for piece in self.pieces)


Specs = Callable[[range], Iterable[BlockSpec]]  # for a run of blocks that fills a box; the result pickles


def whole_block(scan: Scan, box: Box) -> BlockSpec:
    return BlockSpec(box_shape(box), [Piece(box_shape(box), scan.inputs_at(box))])


class WholeBlocks:
    """The specs of a run of blocks. They are made where they are used, so a long run is cheap to send."""

    def __init__(self, scan: Scan, tiling: Tiling, run: range) -> None:
        box = tiling.run_box(run)
        self._inputs, self._tiling = scan.inputs_at(box), Tiling(box_shape(box), tiling.block)

    def __iter__(self) -> Iterator[BlockSpec]:
        for box in self._tiling:
            inputs = {name: _within(values, box) for name, values in self._inputs.items()}
            yield BlockSpec(box_shape(box), [Piece(box_shape(box), inputs)])


def _within(values: np.ndarray, box: Box) -> np.ndarray:
    """Cut a box out of an input, which is a scalar, or has length 1 where it is broadcast."""
    return view(
        values, tuple(edge if n > 1 else slice(None) for edge, n in zip(box, values.shape, strict=False))
    )


class Buffers(threading.local):
    """Arrays that each thread uses again and again: fresh pages cost as much as a quick kernel."""

    def __init__(self) -> None:
        self._spare: dict[Any, np.ndarray] = {}

    def take(self, name: str, shape: tuple[int, ...], dtype: np.dtype) -> np.ndarray:
        size = math.prod(shape)
        if len(self._spare.get((name, dtype), ())) < size:
            self._spare[name, dtype] = np.empty(size, dtype)
        return self._spare[name, dtype][:size].reshape(shape)


@dataclass(frozen=True, eq=False)
class Job:
    """What all blocks of a scan have in common."""

    kernel: Callable[[Block], None]
    shared: frozenset[str]
    flag: str
    dtypes: Mapping[str, np.dtype]
    revision: str
    local_revision: Callable[[], str] | None
    encode: "Encoder | None"
    own: Mapping[str, tuple[int, ...]]

    def solve(self, spec: BlockSpec, buffers: Buffers | None = None) -> dict[str, np.ndarray]:
        """Return the block's results as they are stored. They last until this thread next uses `buffers`."""
        if self.revision and self.local_revision and self.local_revision() != self.revision:
            raise InputError(
                "a worker has other kernels than this process: install the same fastbreak on all"
            )
        buffers = buffers or Buffers()
        exact = output_dtypes(self.dtypes, self.flag)
        arrays = {
            name: buffers.take(name, spec.shape + self.own.get(name, ()), dtype)
            for name, dtype in exact.items()
        }
        for piece in spec.pieces:
            self._fill(arrays, piece)
        for name, dtype in self.dtypes.items():
            for kept in spec.kept:
                arrays[name][np.ix_(*kept.places)] = kept.fetch(name)
            if dtype != exact[name]:
                wide, arrays[name] = arrays[name], buffers.take(name, arrays[name].shape, dtype)
                with np.errstate(over="ignore"):
                    arrays[name][...] = wide
            if self.encode:
                arrays[name] = self.encode(arrays[name])
        return arrays

    def _fill(self, arrays: Mapping[str, np.ndarray], piece: Piece) -> None:
        if piece.places is None:
            return self.kernel(Block(piece.shape, piece.inputs, arrays, self.shared, own=self.own))
        out = {
            name: np.empty(piece.shape + self.own.get(name, ()), values.dtype)
            for name, values in arrays.items()
        }
        self.kernel(Block(piece.shape, piece.inputs, out, self.shared, own=self.own))
        for name, values in out.items():
            arrays[name][np.ix_(*piece.places)] = values


def job_for(scan: Scan, float32: bool = False, encode: "Encoder | None" = None) -> Job:
    dtypes = output_dtypes(scan.outputs, scan.flag, float32)
    return Job(
        scan.kernel,
        scan.shared,
        scan.flag,
        dtypes,
        scan.revision,
        scan.local_revision,
        encode,
        scan.own_shapes,
    )
