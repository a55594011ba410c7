"""Quick, approximate rides on terrain, which tell the search where to look.

No number from here is ever reported. Each step is implicit, and so is stable on any climb: it finds the
one speed at which the forces balance the change in kinetic energy. A piece of the course is one step,
unless it is long.
"""

import math
from itertools import pairwise

import numpy as np

from fastbreak.models.breakaway.reference.terrain_ride import STALL_SPEED, TerrainRides

LONGEST_STEP = 1 / 1024


def sketch_durations(
    rides: TerrainRides, x: np.ndarray, log_speed: np.ndarray, peak: np.ndarray, limit: np.ndarray
) -> np.ndarray:
    """Approximate `rides.durations`."""
    order = np.argsort(x)  # so that those who have attacked are always the first few
    x, peak = x[order], peak[order]
    base = np.minimum(peak, rides.sustain) if rides.mu else peak
    state = np.array([np.exp(log_speed[order]), (peak - base) / (rides.mu or 1.0), np.zeros(x.size)])
    for start, end in pairwise(rides.stops(x)):
        steps, riding = math.ceil((end - start) / LONGEST_STEP), x.searchsorted(start, side="right")
        for _ in range(steps):
            _step(rides, state[:, :riding], base[:riding], rides.pull_after(start), (end - start) / steps)
    times = state[2, np.argsort(order)]
    return np.where(times > limit, math.inf, times)


def _step(rides: TerrainRides, state: np.ndarray, base: np.ndarray, pull: float, length: float) -> None:
    """Advance the speed, the work that is still to come above the base power, and the time."""
    speed, reserve, time = state
    inertia, squared = rides.mass * rides.epsilon / (2 * length), speed * speed
    # The speed that is solved for lies this far through the step: midway, or later if it settles sooner.
    stiffness = (base + rides.mu * reserve) / (squared * speed) + 2 * rides.drag
    share = np.maximum(0.5, 1 - 2 * inertia / stiffness)
    drag, load, v = rides.drag + inertia / share, rides.mass * pull - inertia / share * squared, speed
    for _ in range(3):  # Newton's method on drag v² + load = thrust
        thrust = base / v - reserve / length * np.expm1(-rides.mu * length / v) if rides.mu else base / v
        resistance = drag * v * v
        growth = 1 + (thrust - resistance - load) / (thrust + 2 * resistance)
        v = np.maximum(v * np.minimum(growth, 5.0), 0.2 * v + STALL_SPEED)
    speed[:] = np.sqrt(np.maximum(squared + (v * v - squared) / share, 0.25 * v * v))
    reserve *= np.exp(-rides.mu * length / v)
    time += length / v
