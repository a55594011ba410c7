"""A kernel's view of one box of the grid."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class Block:
    """A box of points, seen as `curves` rows of `points_per_curve` points each.

    Along a row only shared inputs vary, so a kernel does its costly work once a row. Scattered
    points have one point a row.

    Attributes:
        inputs: arrays that broadcast to `shape`. Each is 0-d, or has length 1 where it is constant.
        out: the outputs asked for, C-contiguous and shaped (curves, points_per_curve, *own), where `own`
            is the shape of one point's values, and mostly empty. A kernel writes every element.
        settings: the inputs that are not numbers, by name. The engine itself never fills it.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        inputs: Mapping[str, np.ndarray],
        out: Mapping[str, np.ndarray],
        shared: Collection[str],
        settings: Mapping[str, Any] | None = None,
        *,
        own: Mapping[str, tuple[int, ...]] | None = None,
    ) -> None:
        """Wrap outputs that are shaped (*shape, *own), or as in `out` already.

        Args:
            own: the own shape of each output that has one. By default it is inferred from the arrays.
        """
        costly = [values.shape for name, values in inputs.items() if name not in shared and values.size > 1]
        self._lead = max((axis + 1 for sizes in costly for axis, n in enumerate(sizes) if n > 1), default=0)
        self._curve_shape = shape[: self._lead] + (1,) * (len(shape) - self._lead)
        self.shape = shape
        self.inputs = inputs
        self.curves = math.prod(shape[: self._lead])
        self.points_per_curve = math.prod(shape[self._lead :])
        self.settings: Mapping[str, Any] = settings or {}
        rows = (self.curves, self.points_per_curve)
        if own is None:
            own = {name: _own_shape(values.shape, shape, rows) for name, values in out.items()}
        self.out = {name: values.reshape(rows + own.get(name, ())) for name, values in out.items()}

    def result(self, name: str) -> np.ndarray:
        """Where to write a float output: scratch space if it was not asked for."""
        return self.out[name] if name in self.out else np.empty((self.curves, self.points_per_curve))

    def per_curve(self, values: ArrayLike) -> np.ndarray:
        """One value a row, from values that depend on no shared input."""
        return _broadcast(values, self._curve_shape).reshape(-1)

    def on_grid(self, per_curve: np.ndarray) -> np.ndarray:
        """The inverse of `per_curve`: values that broadcast to `shape`."""
        return per_curve.reshape(self._curve_shape)

    def store(self, **results: ArrayLike) -> None:
        """Write those of these results that were asked for. Each broadcasts to (*shape, *own)."""
        for name, values in results.items():
            if name in self.out:
                out = self.out[name]
                out.reshape(self.shape + out.shape[2:])[...] = values

    def per_point(self, values: ArrayLike) -> np.ndarray:
        """One value a point, shaped (curves, points_per_curve)."""
        return _broadcast(values, self.shape).reshape(self.curves, self.points_per_curve)

    def point_tables(self, *arrays: ArrayLike) -> tuple[np.ndarray, list[np.ndarray]]:
        """`per_point` without repeated rows: point j of curve c has `table[rows[c], j]`, in each table."""
        ones = (1,) * len(self.shape)
        lead = np.broadcast_shapes(ones, *(np.shape(values) for values in arrays))[: self._lead]
        rows = _broadcast(np.arange(math.prod(lead)).reshape(lead), self.shape[: self._lead]).reshape(-1)
        return rows, [
            _broadcast(a, lead + self.shape[self._lead :]).reshape(-1, self.points_per_curve) for a in arrays
        ]


def _own_shape(whole: tuple[int, ...], *starts: tuple[int, ...]) -> tuple[int, ...]:
    """Return what follows the points in a shape. If both starts fit, a doubtful length of 1 is not own."""
    return min((whole[len(start) :] for start in starts if whole[: len(start)] == start), key=len, default=())


def _broadcast(values: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    # Always a fresh array: a read-only or strided view would make Numba compile another version.
    values = np.asarray(values)
    spread = np.empty(shape, values.dtype)
    spread[...] = values
    return spread
