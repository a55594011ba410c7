"""How a grid is cut into blocks.

The tiling depends on the scan alone, never on the machine, so that any number of threads or workers
gives the same bits.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastbreak_sweeps.grid.scan import Scan

Box = tuple[slice, ...]

MOST_POINTS = 2**20  # in a block: some 50 MB of results
MOST_VALUES = 6 * MOST_POINTS  # in a block whose outputs have own dimensions: the same 50 MB
MOST_CURVES = 2**16  # in a block: each needs scratch space
SHORTEST_SECONDS = 0.008  # below this, handing a block out costs a noticeable share of it
WORTH_STORING_SECONDS = 0.25  # the same for a block that is written to files of its own
LONGEST_SECONDS = 1.0  # what a kill loses on each core, and how long Ctrl-C waits
ENOUGH_BLOCKS = 256  # to keep many cores evenly busy
FEWEST_BLOCKS = 64  # that a scan keeps for the sake of balance, while its blocks grow to be worth storing
MANY_BLOCKS = 2**17  # past this, blocks grow as far as memory allows


@dataclass(frozen=True)
class Tiling:
    """A grid tiled by boxes shaped `block`, numbered in C order. Those at the far edges are cut short."""

    shape: tuple[int, ...]
    block: tuple[int, ...]

    @cached_property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // step) for size, step in zip(self.shape, self.block, strict=True))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[Box]:
        return map(self.box, range(len(self)))

    def box(self, index: int) -> Box:
        edges = []
        for size, step, count in zip(self.shape[::-1], self.block[::-1], self.counts[::-1], strict=True):
            index, place = divmod(index, count)
            edges.append(slice(place * step, min(size, (place + 1) * step)))
        return tuple(edges[::-1])

    def touching(self, box: Box) -> Iterator[int]:
        """List the blocks that share a point with `box`."""
        indices = np.zeros(1, np.int64)
        for edge, step, count in zip(box, self.block, self.counts, strict=True):
            indices = np.add.outer(
                indices * count, np.arange(edge.start // step, -(-edge.stop // step))
            ).ravel()
        return iter(indices.tolist())

    def run_from(self, start: int, most: int) -> range:
        """Return the longest run of at most `most` blocks from `start` on that together fill a box."""
        length = stride = 1
        for count in reversed(self.counts):
            if stride > most or start % stride:
                break
            length = stride * min(most // stride, count - start // stride % count)
            stride *= count
        return range(start, start + length)

    def run_box(self, run: range) -> Box:
        """Return the box that a run from `run_from` fills."""
        corners = zip(self.box(run[0]), self.box(run[-1]), strict=True)
        return tuple(slice(first.start, last.stop) for first, last in corners)

    def run_points(self, run: range) -> int:
        """Count the points in any run of slabs."""
        return self.first_point(run[-1]) + box_points(self.box(run[-1])) - self.first_point(run[0])

    def first_point(self, index: int) -> int:
        """Return the position of a block's first point in the flattened grid."""
        position = 0
        for edge, size in zip(self.box(index), self.shape, strict=True):
            position = position * size + edge.start
        return position

    def points_in(self, chosen: np.ndarray) -> int:
        """Count the points in the blocks that a mask chooses."""
        points = np.ones((), np.int32)
        for size, step in zip(self.shape, self.block, strict=True):
            points = np.multiply.outer(
                points, np.minimum(step, size - np.arange(0, size, step)), dtype=np.int32
            )
        return int(points.ravel().sum(where=chosen, dtype=np.int64))


def box_shape(box: Box) -> tuple[int, ...]:
    return tuple(edge.stop - edge.start for edge in box)


def box_points(box: Box) -> int:
    return math.prod(box_shape(box))


def slabs(shape: Sequence[int], points: int = MOST_POINTS) -> Tiling:
    """Cut a grid into even blocks of at most `points` points, each contiguous in C order."""
    block = []
    for size in reversed(shape):
        pieces = -(-size // max(1, points))
        block.append(-(-size // pieces))
        points //= size
    return Tiling(tuple(shape), tuple(block[::-1]))


def tile_scan(
    scan: Scan, shape: Sequence[int] | None = None, longest: float = math.inf, most_blocks: float = math.inf
) -> Tiling:
    """Cut a scan into slabs whose size suits its costs.

    Args:
        shape: the shape of a selection from the scan, if not all of it is wanted.
        longest: the most seconds that a block should take.
        most_blocks: about the most blocks that there may be, as far as memory allows.
    """
    shape = scan.shape if shape is None else shape
    row_points = _row_points(scan, shape)
    total = likely_seconds(scan, shape)
    row_seconds = scan.curve_seconds + row_points * scan.point_seconds
    worth_storing = min(total / FEWEST_BLOCKS, WORTH_STORING_SECONDS)
    seconds = min(max(total / ENOUGH_BLOCKS, worth_storing, SHORTEST_SECONDS), LONGEST_SECONDS)
    seconds = min(max(seconds, total / MANY_BLOCKS), longest)
    if row_seconds <= seconds or scan.least_curves > 1:
        points = row_points * min(max(int(seconds / row_seconds), scan.least_curves), MOST_CURVES)
    else:  # Cutting a row repeats its solve, so each piece must be worth far more than that.
        points = min(row_points, int(max(seconds, 20 * scan.curve_seconds) / max(scan.point_seconds, 1e-12)))
    most = min(MOST_POINTS, MOST_VALUES // scan.point_values) if scan.own_shapes else MOST_POINTS
    return slabs(shape, min(max(points, math.ceil(math.prod(shape) / most_blocks)), most))


def likely_seconds(scan: Scan, shape: Sequence[int]) -> float:
    """Guess from the scan's rough costs how long one core takes over a box of this shape."""
    row_points = _row_points(scan, shape)
    return math.prod(shape) // row_points * (scan.curve_seconds + row_points * scan.point_seconds)


def _row_points(scan: Scan, shape: Sequence[int]) -> int:
    """Count the points on the trailing dimensions, along which only shared inputs vary."""
    costly = {dim for name, field in scan.inputs.items() if name not in scan.shared for dim in field.dims}
    points = 1
    for dim, size in zip(list(scan.sizes)[::-1], shape[::-1], strict=True):
        if dim in costly and size > 1:
            break
        points *= size
    return points
