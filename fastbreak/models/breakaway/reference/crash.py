"""Crash risk, by summing over the riders ahead and over the stretches of the course."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fastbreak.inputs.crashes import Crashes
from fastbreak.models.breakaway.reference.rider import Point


def crash_risk(x: float, point: Point, crashes: Crashes | None) -> float:
    """R = P(C) ∫ c(y) H(i(y); ω(y)) dy, for a rider in the peloton up to x and at the front after it."""
    return risk_function(point, crashes)(x)


def risk_function(point: Point, crashes: Crashes | None) -> Callable[[float], float]:
    """R(x), with the sums over riders done once."""
    slopes = risk_slopes(point, crashes)
    alone = point["crash_rate"] * _start_shares(point, crashes)[0]
    return lambda x: float(alone + sum(k * (min(x, end) - start) for start, end, k in slopes if start < x))


def risk_slopes(point: Point, crashes: Crashes | None) -> list[tuple[float, float, float]]:
    """(start, end, R′) of each stretch on which the hazard and ω are constant, in order."""
    sectors = crashes.sectors if crashes else ()
    edges = sorted({0.0, 1.0, *(each.start for each in sectors), *(each.end for each in sectors)})
    weighted, mean_hazard = [], 0.0
    for start, end in pairwise(edges):
        sector = next((each for each in sectors if each.start <= start < each.end), None)
        hazard, omega_factor = (sector.hazard, sector.omega_factor) if sector else (1.0, 1.0)
        weighted.append((start, end, hazard * _exposure_added_by_lurking(point, crashes, omega_factor)))
        mean_hazard += hazard * (end - start)
    return [(start, end, point["crash_rate"] * added / mean_hazard) for start, end, added in weighted]


def _start_shares(point: Point, crashes: Crashes | None) -> np.ndarray:
    """s_k, for the riders from the front back to this one."""
    position = int(point["position"])
    if crashes and crashes.start:
        return np.array(crashes.start[:position])
    return np.full(position, 1 / point["riders"])


def _exposure_added_by_lurking(point: Point, crashes: Crashes | None, omega_factor: float) -> float:
    """H(i) − H(1), where H(i) is the sum of f(i − k) s_k over k ≤ i."""
    shares = _start_shares(point, crashes)
    if crashes and crashes.propagation:
        reach = np.array(crashes.propagation[: shares.size])
    else:
        reach = np.exp(-point["omega"] * omega_factor * np.arange(shares.size))
        reach = reach.clip(1e-200)  # at β = 0 the least risk decides, so it must not underflow to none
    return math.fsum([*(reach * shares[::-1][: reach.size]), -shares[0]])
