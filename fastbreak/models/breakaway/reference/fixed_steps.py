"""One attack in equal RK4 steps, a step at a time in plain Python.

A result with `steps` is meant to carry the error of those steps. So it is checked against the same scheme,
written out here from the manual, and not against an accurate ride.
"""

import math

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.models.breakaway.reference.rider import Point, lurking_drag

STABILITY_BOUND = 2.78


def ride_in_steps(
    course: Course, point: Point, start: float, speed: float, peak: float
) -> tuple[float, float]:
    """Return the attack's duration, and the largest share of the stability bound that a step takes.

    The duration is NaN once that share is well over 1.
    """
    steps, mu, mass, drag = int(point["steps"]), point["mu"], point["mass_ratio"], point["cd_front"]
    length, inertia = (1 - start) / steps, point["epsilon"] * mass
    base = min(peak, point.get("sustain_power", lurking_drag(point))) if mu else peak
    if not inertia:
        return math.nan, math.inf

    def rates(state: np.ndarray, pull: float) -> np.ndarray:
        """Return the change with distance of 1/v, the power and the time."""
        v, power = 1 / state[0], state[1]
        acceleration = (power / v - drag * v * v - mass * pull) / inertia
        return np.array([-acceleration / v**3, -mu * (power - base) / v, 1 / v])

    def share_of_bound(state: np.ndarray, pull: float) -> float:
        u, power = state[:2]
        at_steady_speed = (2 * drag + power * u**3) / inertia
        at_this_speed = (4 * power * u**3 - 3 * mass * pull * u**2 - drag) / inertia
        return length * max(at_steady_speed, at_this_speed, mu * u) / STABILITY_BOUND if u > 0 else math.inf

    state, largest = np.array([1 / speed, peak, 0.0]), 0.0
    for middle, rise in zip(*_lines(course, point, np.linspace(start, 1, steps + 1)), strict=True):
        first, last = middle - rise / 2, middle + rise / 2
        k1 = rates(state, first)
        k2 = rates(state + length / 2 * k1, middle)
        k3 = rates(state + length / 2 * k2, middle)
        k4 = rates(state + length * k3, last)
        before, state = state, state + length / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        largest = max(largest, share_of_bound(before, first), share_of_bound(state, last))
        if largest > 2:
            return math.nan, largest
    return float(state[2]), largest


def _lines(course: Course, point: Point, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of G over each step, and the rise of its least-squares line there."""
    angle = np.arctan(np.diff(course.h) / np.diff(course.x))
    pull = point["gamma"] * (np.sin(angle) + point["rolling"] * np.cos(angle))
    cuts = np.union1d(ends, course.x[course.x > ends[0]])
    step = np.searchsorted(ends, cuts[:-1], side="right") - 1
    low, high = ((each - ends[step]) / np.diff(ends)[step] - 0.5 for each in (cuts[:-1], cuts[1:]))
    areas = pull[np.searchsorted(course.x, cuts[:-1], side="right") - 1] * (high - low)
    return np.bincount(step, areas, ends.size - 1), np.bincount(step, 6 * areas * (low + high), ends.size - 1)
