"""When two numbers are one. NumPy's last bits differ between types of CPU, and from a value as typed."""

import numpy as np

SAME_VALUE = 1e-13  # relative


def alike(
    first: np.ndarray, second: np.ndarray, is_axis: bool = True, relative: float = SAME_VALUE
) -> np.ndarray:
    """Mark the values that are equal, are both NaN, or are floats that differ by rounding alone.

    An axis may span many powers of ten. In any other column, such as a sample, a value near 0 may be a
    difference of larger ones, and has their rounding.
    """
    if first.dtype.kind == second.dtype.kind == "f":
        largest = 0.0 if is_axis else float(abs(first).max(initial=0, where=np.isfinite(first)))
        return np.isclose(first, second, rtol=relative, atol=relative * largest, equal_nan=True)
    return np.asarray((first == second) | ((first != first) & (second != second)))


def snapped(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Replace each value by a known one, if the two differ only by rounding."""
    if not values.dtype.kind == known.dtype.kind == "f":
        return values
    ordered = np.sort(known)
    after = np.searchsorted(ordered, values).clip(max=known.size - 1)
    before = (after - 1).clip(min=0)
    nearest = ordered[np.where(abs(ordered[before] - values) < abs(ordered[after] - values), before, after)]
    return np.where(alike(values, nearest), nearest, values)
