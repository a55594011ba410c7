"""What every kind of store does. To add a kind, implement `Store`, and list it in `Layout` and `choice`."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from fastbreak_sweeps.grid.tiling import Box, Tiling, box_shape
from fastbreak_sweeps.store.header import Header
from fastbreak_sweeps.store.places import Place

Arrays = Mapping[str, np.ndarray]
Encoder = Callable[[np.ndarray], np.ndarray]  # from one output of a block to what `Store.write` takes


class Store(Protocol):
    """The results of one scan, block by block. A store holds no open file, so it can be sent to a worker.

    Attributes:
        place: its file or folder.
        tiling: its blocks.
        workers_write: whether the workers of a cluster write their own blocks.
    """

    tiling: Tiling
    workers_write: bool

    def __init__(self, place: Place, header: Header, growing: bool) -> None:
        """Attach to the store at a place. `growing` says that it lies in a .part folder."""

    @property
    def place(self) -> Place: ...

    @staticmethod
    def create(place: Place, header: Header) -> None:
        """Make a store with no block done. The header appears last, so a kill leaves it whole or absent."""

    @staticmethod
    def encoder(header: Header) -> Encoder | None:
        """Return the function that compresses a block. It pickles, and runs where the block is computed."""

    def done(self) -> np.ndarray:
        """Return a mask of the blocks that are stored."""

    def write(self, index: int, arrays: Arrays) -> None:
        """Store one encoded block. Threads may call it at once, and a block may be written twice."""

    def commit(self, runs: Sequence[range]) -> None:
        """Make these written blocks survive a power cut."""

    def tidy(self) -> None:
        """Remove what killed writers left. It is called once every block is done."""

    def read(self, name: str, box: Box) -> np.ndarray:
        """Return one output on a box of the grid, within blocks that are done. Own dimensions come whole.

        A replaced store raises InputError.
        """


def assemble(
    tiling: Tiling, box: Box, own: tuple[int, ...], dtype: np.dtype, block: Callable[[int], np.ndarray]
) -> np.ndarray:
    """Gather a box from the blocks that it touches, for a store that keeps each block apart."""
    values = np.empty(box_shape(box) + own, dtype)
    for index in tiling.touching(box):
        whole = tiling.box(index)
        values[_overlap(box, whole)] = block(index)[_overlap(whole, box)]
    return values


def _overlap(box: Box, other: Box) -> Box:
    """Return the part of `box` that `other` covers, counted from the corner of `box`."""
    return tuple(
        slice(max(a.start, b.start) - a.start, min(a.stop, b.stop) - a.start)
        for a, b in zip(box, other, strict=True)
    )
