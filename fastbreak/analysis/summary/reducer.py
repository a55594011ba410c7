"""What is kept of each block: for each group, the count of each code and the statistics of each result."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fastbreak.analysis.summary.histograms import Histogram
from fastbreak.analysis.summary.quantiles import Sketcher
from fastbreak_kernels.summary.moments import CHUNK, LEAST, MOST, count_codes, join_moments, row_moments
from fastbreak_sweeps import Box, State

_NO_CODE = -128


@dataclass(frozen=True, eq=False)
class Statistics:
    """A group is one setting of the axes in `by`. A state has a row for each group in its box, in C order.

    Attributes:
        by: the numbers of those axes, rising.
        flag: the variable that holds the `codes`, if there is one.
    """

    shape: tuple[int, ...]
    by: tuple[int, ...]
    results: tuple[str, ...]
    flag: str | None
    codes: tuple[int, ...]
    histograms: Mapping[str, Histogram]
    sketcher: Sketcher | None

    @property
    def rest(self) -> tuple[int, ...]:
        return tuple(axis for axis in range(len(self.shape)) if axis not in self.by)

    @property
    def state_bytes(self) -> int:
        groups, points = (math.prod(self.shape[axis] for axis in axes) for axes in (self.by, self.rest))
        each = 56 + (self.sketcher.group_bytes(points) if self.sketcher else 0)
        bins = sum(histogram.width for histogram in self.histograms.values())
        return groups * (8 * (len(self.codes) + bins) + len(self.results) * each)

    def empty(self, box: Box) -> State:
        groups = math.prod(_lengths(box, self.by))
        state: State = {"codes": np.zeros((groups, len(self.codes)), np.int64)}
        for name in self.results:
            state[f"{name}.moments"] = np.zeros((groups, 5))
            state[f"{name}.places"] = np.zeros((groups, 2), np.int64)
            if name in self.histograms:
                state[f"{name}.counts"], state[f"{name}.ends"] = self.histograms[name].empty(groups)
            if self.sketcher:
                state[f"{name}.marks"], state[f"{name}.sizes"] = self.sketcher.empty(groups)
        return state

    def of_block(self, box: Box, arrays: Mapping[str, np.ndarray]) -> State:
        state = self.empty(box)
        if self.flag:
            flag = arrays[self.flag]
            flag = flag if flag.dtype == np.int8 else np.where(np.isin(flag, self.codes), flag, _NO_CODE)
            count_codes(self._rows(flag, box, np.int8), np.array(self.codes, np.int8), state["codes"])
        places = np.empty((len(self.results), len(state["codes"]), 2), np.int64)
        for name, within in zip(self.results, places, strict=True):
            rows, moments = self._rows(arrays[name], box, np.float64), state[f"{name}.moments"]
            row_moments(rows, moments, within, np.empty(CHUNK))
            if name in self.histograms:
                ends = moments[:, LEAST].min(), moments[:, MOST].max()
                state[f"{name}.counts"], state[f"{name}.ends"] = self.histograms[name].of_rows(rows, *ends)
            if self.sketcher:
                state[f"{name}.marks"], state[f"{name}.sizes"] = self.sketcher.of_rows(rows, moments)
        whole = tuple(slice(0, size) for size in self.shape)
        for name, within in zip(self.results, _numbered(places, box, whole, self.rest), strict=True):
            state[f"{name}.places"] = within
        return state

    def absorb(self, state: State, box: Box, part: State, part_box: Box, is_final: bool) -> None:
        groups = _numbered(np.arange(len(part["codes"])), part_box, box, self.by)
        state["codes"][groups] += part["codes"]
        for name in self.results:
            moments, places, counts, ends, marks, sizes = (
                f"{name}.{each}" for each in ("moments", "places", "counts", "ends", "marks", "sizes")
            )
            join_moments(state[moments], state[places], groups, part[moments], part[places])
            if name in self.histograms:
                self.histograms[name].absorb(state[counts], state[ends], groups, part[counts], part[ends])
            if self.sketcher:
                pairs = (state[marks], state[sizes]), (part[marks], part[sizes])
                state[marks], state[sizes] = self.sketcher.absorbed(pairs[0], groups, pairs[1], is_final)

    def _rows(self, values: np.ndarray, box: Box, dtype: type) -> np.ndarray:
        """Give each group a row. That copies nothing if the groups' axes come first in the block."""
        grid = values.reshape(_lengths(box, range(len(box)))).transpose((*self.by, *self.rest))
        return np.require(grid, dtype, ["C", "W"]).reshape(math.prod(_lengths(box, self.by)), -1)


def _lengths(box: Box, axes: tuple[int, ...] | range) -> tuple[int, ...]:
    return tuple(box[axis].stop - box[axis].start for axis in axes)


def _numbered(numbers: np.ndarray, inner: Box, outer: Box, axes: tuple[int, ...]) -> np.ndarray:
    """Turn numbers that count along some axes of a box into those of the same points in a box round it."""
    found, stride = np.zeros_like(numbers), 1
    for axis in reversed(axes):
        numbers, place = np.divmod(numbers, inner[axis].stop - inner[axis].start)
        found += (place + inner[axis].start - outer[axis].start) * stride
        stride *= outer[axis].stop - outer[axis].start
    return found
