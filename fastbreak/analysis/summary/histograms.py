"""Histograms whose range is not known until the last block is seen.

Each block is counted in fine bins whose width is a power of 2. Those nest, so they can be made coarser as
the range grows, and every count stays exact.
"""

import math
from dataclasses import dataclass

import numpy as np

from fastbreak_kernels.summary.bins import BATCH, count_between, count_even

_FINER = 16  # fine bins for each that is asked for, so that those reach at most an eighth past the values


def fine_bins(least: float, most: float, count: int) -> tuple[float, float]:
    """Return the scale and the first bin of the narrowest `count` bins that hold both ends."""
    narrowest = max(abs(least) / 2**50, abs(most) / 2**50, (most / 4 - least / 4) / count, 1e-300)
    exponent = math.frexp(narrowest)[1]
    while math.floor(math.ldexp(most, -exponent)) - math.floor(math.ldexp(least, -exponent)) >= count:
        exponent += 1
    return math.ldexp(1.0, -exponent), float(math.floor(math.ldexp(least, -exponent)))


def even_counts(rows: np.ndarray, scale: float, first: float, count: int) -> np.ndarray:
    """Count each row in even bins. One more column counts the rest."""
    counts = np.zeros((len(rows), count + 1), np.int64)
    count_even(rows, scale, first, counts, np.empty(BATCH, np.int32))
    return counts


@dataclass(frozen=True, eq=False)
class Histogram:
    """Its state is the counts by group, and the least and greatest finite value of all groups.

    Fine bin j, counted from 0, has the column j modulo the width, so nothing moves until the bins widen.

    Attributes:
        bins: how many even bins there are, or the edges.
    """

    bins: int | np.ndarray

    @property
    def width(self) -> int:
        return _FINER * self.bins if isinstance(self.bins, int) else self.bins.size - 1

    def empty(self, groups: int) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros((groups, self.width), np.int64), np.array([np.inf, -np.inf])

    def of_rows(self, rows: np.ndarray, least: float, most: float) -> tuple[np.ndarray, np.ndarray]:
        counts, ends = self.empty(len(rows))
        if not isinstance(self.bins, int):
            count_between(rows, self.bins, counts)
            return counts, ends
        if least == -np.inf or most == np.inf:
            least = rows.min(where=np.isfinite(rows), initial=np.inf)
            most = rows.max(where=np.isfinite(rows), initial=-np.inf)
        if least > most:
            return counts, ends
        scale, first = fine_bins(least, most, self.width)
        counts = even_counts(rows, scale, first, self.width)[:, :-1]
        return np.roll(counts, int(first) % self.width, axis=1), np.array([least, most])

    def absorb(
        self,
        counts: np.ndarray,
        ends: np.ndarray,
        groups: np.ndarray,
        more: np.ndarray,
        more_ends: np.ndarray,
    ) -> None:
        joined = np.array([min(ends[0], more_ends[0]), max(ends[1], more_ends[1])])
        if (own := self._coarser(counts, ends, joined)) is not counts:
            counts[...] = own
        counts[groups] += self._coarser(more, more_ends, joined)
        ends[...] = joined

    def _coarser(self, counts: np.ndarray, ends: np.ndarray, wider: np.ndarray) -> np.ndarray:
        if ends[0] > ends[1]:
            return counts
        (scale, first), (coarse, _) = (fine_bins(low, high, self.width) for low, high in (ends, wider))
        if scale == coarse:
            return counts
        old = np.arange(int(first), math.floor(ends[1] * scale) + 1)
        new, starts = np.unique(
            old >> min(math.frexp(scale)[1] - math.frexp(coarse)[1], 63), return_index=True
        )
        moved = np.zeros_like(counts)
        moved[:, new % self.width] = np.add.reduceat(counts[:, old % self.width], starts, axis=1)
        return moved

    def finished(self, counts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the counts in the bins that were asked for, and their edges."""
        if not isinstance(self.bins, int):
            return counts, self.bins
        if ends[0] >= ends[1]:  # one value or none, which NumPy puts in a range of 1
            middle = ends[0] if ends[0] == ends[1] else 0.5
            edges = middle + max(1.0, abs(middle) * 1e-6) * np.linspace(-0.5, 0.5, self.bins + 1)
            return np.outer(counts.sum(axis=1), np.histogram(middle, edges)[0]), edges
        scale, first = fine_bins(ends[0], ends[1], self.width)
        step = math.ceil((math.floor(ends[1] * scale) - first + 1) / self.bins)
        columns = (int(first) + np.arange(step * self.bins)) % self.width
        joined = counts[:, columns].reshape(len(counts), self.bins, step).sum(axis=2)
        return joined, (first + step * np.arange(self.bins + 1)) / scale
