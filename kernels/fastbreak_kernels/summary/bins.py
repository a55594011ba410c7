"""Counts values in bins."""

import math

import numpy as np

from fastbreak_kernels.codes import Floats, Indices
from fastbreak_kernels.jit import in_place_kernel, inlined

BATCH = 1024  # values whose bins are found in one vector loop, before any is counted


@inlined
def find_bins(values: Floats, scale: float, first: float, count: int, bins: Indices) -> None:
    """Bin j starts at (first + j)/scale, which is exact as `scale` is a power of 2.

    Bin `count` is for the rest.
    """
    for at in range(values.size):
        place = np.floor(values[at] * scale) - first
        bins[at] = np.int32(place if 0.0 <= place < count else count)


@in_place_kernel
def count_even(rows: Floats, scale: float, first: float, counts: Indices, bins: Indices) -> None:
    """Count each row in bins of one width.

    The last column of `counts` takes NaN and all else outside them.
    """
    for row in range(rows.shape[0]):
        for start in range(0, rows.shape[1], BATCH):
            values, own = rows[row, start : start + BATCH], counts[row]
            find_bins(values, scale, first, own.size - 1, bins)
            for at in range(values.size):
                own[np.uint32(bins[at])] += 1


@in_place_kernel
def count_between(rows: Floats, edges: Floats, counts: Indices) -> None:
    """Count each row between any rising edges. As in NumPy, the last bin holds its upper edge too."""
    last, found = edges.size - 1, 0
    for row in range(rows.shape[0]):
        for value in rows[row]:
            if not edges[found] <= value < edges[found + 1]:  # neighbours mostly share a bin
                if math.isnan(value) or not edges[0] <= value <= edges[last]:
                    continue
                found, high = 0, last
                while high - found > 1:
                    middle = (found + high) >> 1
                    found, high = (middle, high) if edges[middle] <= value else (found, middle)
            counts[row, found] += 1
