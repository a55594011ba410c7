"""The integrals of a hazard along the course, in the peloton and alone."""

import math

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.jit import helper, outlined
from fastbreak_kernels.variant.laws import Fault, Law, apply, integral, panel_of, sample
from fastbreak_kernels.variant.rides import Ride, Stage, ride, speed_with
from fastbreak_kernels.variant.series import NODES, RUNNING_INTEGRAL, tail, weighted

_SMOOTH = 1e-11  # of the largest value on a stretch
_NEGLIGIBLE = 1e-14
_MOST_STRETCHES = 20_000


@helper
def sheltered_exposure(hazard: Law, place: float) -> float:
    """Return the integral of the hazard at speed 1, from the start to a place."""
    for node in range(NODES):
        hazard.second[node] = 1.0
    return integral(hazard, panel_of(hazard, place), place)[0]


@outlined
def added_exposure(stage: Stage, distance: float, found: Ride, scratch: Floats) -> float:
    """Return what an attack's speed adds to the hazard's integral.

    That is exactly 0 if speed is not in it.
    """
    hazard, start = stage.hazard, 1.0 - distance
    total = time = covered = 0.0
    stretches = 0
    for panel in range(panel_of(hazard, start), hazard.count):
        arrival, ahead = found.time, hazard.edges[panel + 1] - start
        if panel < hazard.count - 1:
            if ahead <= covered:
                continue
            arrival = min(
                ride(stage, ahead, math.inf, found.peak, found.time * ahead / distance).time, arrival
            )
        width = math.inf
        while time < arrival:
            edge = stage.fatigue.edges[panel_of(stage.fatigue, time) + 1]
            end = min(time + width, arrival, edge if edge > time else arrival)
            gained, added, error, most = _stretch(
                stage, found.peak, panel, start + covered, time, end, scratch
            )
            stretches += 1
            if hazard.fault or most == math.inf:
                return math.inf
            if stretches > _MOST_STRETCHES:
                hazard.fault = Fault.TOO_ROUGH.value
                return math.inf
            width = end - time
            if error <= _SMOOTH * most or error * width <= _NEGLIGIBLE * (1.0 + abs(total) + most * end):
                time, covered, total, width = end, covered + gained, total + added, 2.0 * width
            else:
                width /= 2.0
    return total


@helper
def _stretch(
    stage: Stage, peak: float, panel: int, place: float, low: float, high: float, speeds: Floats
) -> tuple[float, float, float, float]:
    """Return the distance and the added exposure between two times, and the integrand's tail and size."""
    hazard, fatigue = stage.hazard, stage.fatigue
    sample(fatigue, low, high)
    for node in range(NODES):
        speeds[node] = speed_with(stage, peak, fatigue.out[node])
    covered = 0.0
    for node in range(NODES):
        covered = (high - low) * weighted(RUNNING_INTEGRAL[node], speeds, 0.0)
        # Rounding must not carry a point over a step of the hazard.
        hazard.first[node] = min(max(place + covered, hazard.edges[panel]), hazard.edges[panel + 1])
        hazard.second[node] = 1.0
    apply(hazard, NODES)
    added = fatigue.out  # which is free by now
    for node in range(NODES):
        added[node], hazard.second[node] = -hazard.out[node], speeds[node]
    apply(hazard, NODES)
    most = 0.0
    for node in range(NODES):
        if not hazard.out[node] >= 0.0:
            hazard.fault = Fault.OUT_OF_RANGE.value
        most = max(most, (hazard.out[node] - added[node]) * speeds[node])
        added[node] = (added[node] + hazard.out[node]) * speeds[node]
    most = most if most < 1e300 else math.inf
    return covered, (high - low) * weighted(RUNNING_INTEGRAL[NODES - 1], added, 0.0), tail(added), most
