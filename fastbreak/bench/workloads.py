"""The jobs that every speed figure refers to."""

from typing import Any

import numpy as np
import xarray as xr

from fastbreak.inputs.courses.course import Course


def standard_grid() -> dict[str, Any]:
    """20,705,000 points."""
    return {
        "position": np.arange(1, 11),
        "mu": np.linspace(0, 10, 25),
        "energy": np.linspace(0.4, 2, 41),
        "omega": np.linspace(0.1, 1, 20),
        "beta": np.linspace(0, 1, 101),
    }


def scattered_points(count: int) -> dict[str, Any]:
    """Seeded uniform points in the standard grid's box."""
    random = np.random.default_rng(0)
    return {
        name: xr.DataArray(
            random.choice(axis, count) if name == "position" else random.uniform(axis[0], axis[-1], count),
            dims="point",
        )
        for name, axis in standard_grid().items()
    }


def hilly_course() -> Course:
    """Two sine waves of hills, with gradients up to 9 %."""
    x = np.linspace(0, 1, 4001)
    return Course.from_profile(
        x, 0.004 * np.sin(4 * np.pi * x) + 0.0012 * np.sin(10 * np.pi * x + 1), name="hills"
    )
