"""NumPy and xarray take NaN to equal NaN, so a comparison of two solves that both failed would pass."""

import numpy as np
import xarray as xr


def solved(values):
    """The array or the result itself, which must hold a number. A result's codes do not count."""
    if isinstance(values, xr.Dataset):
        arrays = [each for name, each in values.items() if name not in ("regime", "status")]
    else:
        arrays = [values]
    assert any(np.isfinite(each).any() for each in arrays), "there is nothing but NaN to compare"
    return values
