"""Quantiles from sketches, with a bound on each one's rank that always holds."""

import math
from dataclasses import dataclass

import numpy as np

from fastbreak.analysis.summary.histograms import even_counts, fine_bins
from fastbreak_kernels.summary import sketch
from fastbreak_kernels.summary.bins import BATCH
from fastbreak_kernels.summary.moments import COUNT, LEAST, MOST

# The slack of a block, of a run of blocks and of the whole, in units of the error that is allowed. What each
# leaves to the next lets that drop marks as it joins.
_OF_A_BLOCK, _OF_A_RUN, _OF_THE_WHOLE = 1.0, 1.5, 2.0 - 1e-9
_BINS = 16  # for each value of the slack, where a row is counted in bins because sorting it would take longer

Sketches = tuple[np.ndarray, np.ndarray]  # the marks of each group, and how many of them it has


@dataclass(frozen=True)
class Sketcher:
    """`error` is the most that a quantile's rank may be off by, as a share of its group's count."""

    error: float

    @property
    def _exact(self) -> int:
        """A group with no more values would save little by dropping any."""
        return math.ceil(2 / self.error)

    def group_bytes(self, points: int) -> int:
        return 24 * min(points, 4 * self._exact)

    def empty(self, groups: int) -> Sketches:
        return np.zeros((groups, 0, 3)), np.zeros(groups, np.int64)

    def of_rows(self, rows: np.ndarray, moments: np.ndarray) -> Sketches:
        marks = np.zeros((len(rows), min(rows.shape[1], self._exact + 3), 3))
        sizes, counts = np.zeros(len(rows), np.int64), moments[:, COUNT].copy()
        bins, share = math.ceil(_BINS / self.error), _OF_A_BLOCK * self.error
        if rows.shape[1] < bins:
            sketch.sketch_sorted(np.sort(rows), counts, share, self._exact, marks, sizes)
            return marks, sizes
        for row, (least, most) in enumerate(moments[:, [LEAST, MOST]].tolist()):
            one = slice(row, row + 1)
            if counts[row] <= self._exact or math.isinf(most - least):
                sketch.sketch_sorted(
                    np.sort(rows[one]), counts[one], share, self._exact, marks[one], sizes[one]
                )
                continue
            (scale, first), slack = fine_bins(least, most, bins), share * counts[row]
            binned = even_counts(rows[one], scale, first, bins)[0]
            binned[-1] = 0
            crowded = np.empty(binned.sum(where=binned > slack))
            if crowded.size:
                scratch: np.ndarray = np.empty(BATCH, np.int32)
                crowded = crowded[
                    : sketch.gather_crowded(rows[row], least, scale, first, binned, slack, scratch, crowded)
                ]
                crowded.sort()
            sizes[row] = sketch.sketch_bins(binned, crowded, least, most, scale, first, slack, marks[row])
        return marks, sizes

    def absorbed(self, whole: Sketches, groups: np.ndarray, more: Sketches, is_final: bool) -> Sketches:
        marks, sizes = whole
        out = np.empty((groups.size, int((sizes[groups] + more[1]).max()), 3))
        out_sizes = np.empty(groups.size, np.int64)
        share = (_OF_THE_WHOLE if is_final else _OF_A_RUN) * self.error
        sketch.join_sketches(marks, sizes, groups, *more, share, self._exact, out, out_sizes)
        longest = int(out_sizes.max())
        if longest > marks.shape[1]:
            marks = np.pad(marks, ((0, 0), (0, longest + longest // 4 - marks.shape[1]), (0, 0)))
        marks[groups, :longest], sizes[groups] = out[:, :longest], out_sizes
        return marks, sizes


def read_quantiles(marks: np.ndarray, sizes: np.ndarray, shares: np.ndarray) -> dict[str, np.ndarray]:
    """Return each group's quantiles, the bounds on their ranks, and values that the true ones lie between."""
    found = {name: np.full((sizes.size, shares.size), np.nan) for name in ("", "_error", "_low", "_high")}
    for group in np.flatnonzero(sizes):
        values, below, through = marks[group, : sizes[group]].T
        ranks = shares * through[-1]
        high = np.searchsorted(through, ranks).clip(max=values.size - 1)  # the first mark to reach the rank
        low = (np.searchsorted(below, ranks) - 1).clip(0, high)
        pair = (np.searchsorted(below + through, 2 * ranks) + np.array([[-1], [0]])).clip(0, values.size - 1)
        errors = np.maximum(below[pair] - ranks, ranks - through[pair]).clip(min=0)
        best = np.take_along_axis(pair, errors.argmin(axis=0)[None], axis=0)[0]
        found[""][group], found["_error"][group] = values[best], errors.min(axis=0) / through[-1]
        found["_low"][group] = values[np.minimum(low, best)]
        found["_high"][group] = values[np.maximum(high, best)]
    return found
