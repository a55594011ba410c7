"""Halves the cells of a grid that a curve passes through, and follows the curve into their neighbours.

A point of the finest mesh is one integer, its key. A cell is the key of its lowest corner. Each point has a
label, and a curve runs between unlike labels. A negative label says that the point has none.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fastbreak.core.errors import InputError

MOST_CELLS = 2**23
_EXPLORED = 4  # halvings in which any two labels count as unlike, since a curve may hide between them

Crossed = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from the labels at the ends of edges
Solve = Callable[
    [np.ndarray, np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]
]  # planes, x, y: labels, values

SIDES = np.array([[0, 1], [1, 3], [2, 3], [0, 2]])  # of a cell, in turn, by their lower and upper corners


@dataclass(frozen=True, eq=False)
class Axis:
    """Rising values, each of whose cells is halved `depth` times."""

    values: np.ndarray
    depth: int

    @property
    def count(self) -> int:
        return ((self.values.size - 1) << self.depth) + 1

    def at(self, places: np.ndarray) -> np.ndarray:
        return np.interp(places / 2**self.depth, np.arange(self.values.size), self.values)


class Mesh:
    """The labels and values that are known, in several planes of the same two axes."""

    def __init__(
        self, x: Axis, y: Axis, labels: np.ndarray, values: np.ndarray, is_open: np.ndarray, solve: Solve
    ) -> None:
        """Start from arrays on (plane, x, y). No curve is sought in a cell with a corner that is not open."""
        self.x, self.y, self._solve, self.solves = x, y, solve, 0
        self._shape = (len(labels), x.count, y.count)
        planes, across, up = np.indices(labels.shape).reshape(3, -1)
        self._keys = np.ravel_multi_index((planes, across << x.depth, up << y.depth), self._shape)
        self._labels, self._values = labels.ravel(), values.ravel()
        self._is_open = is_open[:, 1:, 1:] & is_open[:, :-1, 1:] & is_open[:, 1:, :-1] & is_open[:, :-1, :-1]
        self._first_cells = self._keys.reshape(labels.shape)[:, :-1, :-1][self._is_open]

    def places(self, keys: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the plane of each key, and its places along x and y."""
        return np.unravel_index(keys, self._shape)

    def corners(self, cells: np.ndarray, steps: tuple[int, int] = (1, 1)) -> np.ndarray:
        across, up = steps[0] * self.y.count, steps[1]
        return cells[:, None] + np.array([0, across, up, across + up])

    def known(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the labels and the values of these points, and solve those that are new."""
        distinct = np.unique(keys)
        at = np.searchsorted(self._keys, distinct)
        if (is_new := self._keys[at.clip(max=self._keys.size - 1)] != distinct).any():
            planes, across, up = self.places(new := distinct[is_new])
            found = (new, *self._solve(planes, self.x.at(across), self.y.at(up)))
            old = (self._keys, self._labels, self._values)
            self._keys, self._labels, self._values = map(np.insert, old, [at[is_new]] * 3, found)
            self.solves += new.size
        at = np.searchsorted(self._keys, keys)
        return self._labels[at], self._values[at]

    @cached_property
    def _depth(self) -> int:
        return max(self.x.depth, self.y.depth)

    def _steps(self, level: int) -> tuple[int, int]:
        return 1 << max(self.x.depth - level, 0), 1 << max(self.y.depth - level, 0)

    def crossed_cells(self, crossed: Crossed) -> np.ndarray:
        """Return the finest cells that have a crossed side."""
        cells = self._first_cells
        for level in range(self._depth + 1):
            steps = self._steps(level)
            if level:
                halved = (
                    now if now < before else 0
                    for now, before in zip(steps, self._steps(level - 1), strict=True)
                )
                cells = np.unique(self.corners(cells, tuple(halved)))  # type: ignore[arg-type]
            cells = self._followed(
                cells, steps, np.not_equal if level < min(_EXPLORED, self._depth) else crossed
            )
        return cells

    def _followed(self, cells: np.ndarray, steps: tuple[int, int], crossed: Crossed) -> np.ndarray:
        """Keep the cells that are crossed, and add each that lies beyond a crossed side."""
        seen, kept = cells, [cells[:0]]
        moves = np.array([[0, -steps[1]], [steps[0], 0], [0, steps[1]], [-steps[0], 0]])
        while cells.size:
            if seen.size > MOST_CELLS:
                raise InputError(
                    f"the curves pass through more than {MOST_CELLS:,} cells: "
                    "give a larger tolerance, or select fewer planes"
                )
            labels = self.known(self.corners(cells, steps))[0]
            sides = crossed(labels[:, SIDES[:, 0]], labels[:, SIDES[:, 1]])
            kept.append(cells[sides.any(axis=1)])
            rows, side = np.nonzero(sides)
            planes, across, up = self.places(cells[rows])
            across, up = across + moves[side, 0], up + moves[side, 1]
            inside = (across >= 0) & (up >= 0) & (across < self.x.count - 1) & (up < self.y.count - 1)
            planes, across, up = planes[inside], across[inside], up[inside]
            beyond = np.ravel_multi_index((planes, across, up), self._shape)
            beyond = np.unique(beyond[self._is_open[planes, across >> self.x.depth, up >> self.y.depth]])
            at = np.searchsorted(seen, beyond)
            is_new = seen[at.clip(max=seen.size - 1)] != beyond
            cells, seen = beyond[is_new], np.insert(seen, at[is_new], beyond[is_new])
        return np.sort(np.concatenate(kept))
