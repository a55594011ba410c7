"""The figures that describe a real stage."""

from typing import Any

import numpy as np

from fastbreak.inputs.courses.course import Course

TIGHT_BEND_M = 30.0


def tight_bends(course: Course) -> np.ndarray:
    """Return the distance in metres to the middle of each bend that a rider must brake hard for."""
    start, end, _ = course.bends[course.bends[:, 2] < TIGHT_BEND_M].T
    own = start > np.append(-np.inf, end[:-1])  # rows that touch are one bend
    return ((start + end) / 2)[own]


def summary(course: Course) -> dict[str, Any]:
    """Plain values, ready for JSON. Gradients are fractions; `max_gradient` is the steepest either way."""
    assert course.length_m is not None and course.ascent_m is not None
    height = course.h * course.length_m
    return {
        "name": course.name,
        "length_km": course.length_m / 1000,
        "ascent_m": course.ascent_m,
        "descent_m": max(course.ascent_m - float(height[-1] - height[0]), 0.0),
        "start_elevation_m": float(height[0]),
        "finish_elevation_m": float(height[-1]),
        "min_elevation_m": float(height.min()),
        "max_elevation_m": float(height.max()),
        "max_gradient": course.max_gradient,
        "steepest_climb": max(float(course.gradient.max()), 0.0),
        "steepest_descent": max(-float(course.gradient.min()), 0.0),
        "points": course.x.size,
        "mended": list(course.mended),
    }
