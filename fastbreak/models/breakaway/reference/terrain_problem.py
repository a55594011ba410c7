"""What the references of the three terrain models share."""

import math
from collections.abc import Callable

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.crashes import Crashes
from fastbreak.models.breakaway.reference.crash import crash_risk, risk_function, risk_slopes
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.breakaway.reference.terrain_ride import TerrainRides
from fastbreak.models.breakaway.reference.terrain_search import (
    LATEST_ATTACK,
    SampledAttacks,
    SampledCurve,
    edges_of,
)

# LSODA's tolerances. A search rides hundreds of attacks, and its gaps need only be well within `TIE`.
SEARCH_TOLERANCE, FINE_TOLERANCE = 5e-8, 1e-10
TIE = 2e-6  # in the objective, the gap and the relative energy
DOUBT = 0.02  # in the gap and in x. A peak that this much would make the best is ridden on both sides too

_RESULTS = ("attack_position", "attack_power", "time_gap", "crash_risk", "objective", "energy_used")


class TerrainProblem:
    """The rides and the risk of one point."""

    def __init__(self, point: Point, course: Course, crashes: Crashes | None, tolerance: float) -> None:
        self.rides = TerrainRides(course.x, course.h, point, tolerance)
        if self.rides.can_stall:  # a crawl magnifies every error
            self.rides.tolerance = FINE_TOLERANCE
        self.risk: Callable[..., np.ndarray] = np.vectorize(risk_function(point, crashes), otypes=[float])
        stretches = risk_slopes(point, crashes)
        self.knots = [start for start, _, _ in stretches]
        self.may_stay = any(slope < 0 for _, _, slope in stretches)

    def curve(self, energy: float) -> SampledCurve:
        return SampledCurve(self.rides, energy, self.knots)

    def landmarks(self) -> list[float]:
        """Return the x that every closer look includes."""
        return [*self.knots, 1 - 0.5**10, 1 - 0.5**16, LATEST_ATTACK]

    def gapless(self, attacks: SampledAttacks) -> np.ndarray:
        """Return the edges of viability, and the finish if viable attacks run up to it."""
        stays = self.may_stay and attacks.gap[-1] >= 0
        return np.append(edges_of(attacks), [1.0] * bool(stays))

    def candidates(self, attacks: SampledAttacks, beta: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the x, gap and objective of each sample and each gapless attack, in order."""
        gapless = self.gapless(attacks)
        x, gap = np.append(attacks.x, gapless), np.append(attacks.gap, np.zeros(gapless.size))
        x, gap = x[np.argsort(x)], gap[np.argsort(x)]
        return x, gap, np.where(gap >= 0, (1 - beta) * self.risk(x) - beta * gap, math.inf)

    def contenders(self, attacks: SampledAttacks, centres: np.ndarray, beta: float) -> np.ndarray:
        """Return the centres that would be the optimum if the sketch were wrong by `DOUBT`."""
        gap = np.interp(centres, attacks.x, attacks.gap) + DOUBT
        risk = np.minimum(self.risk(centres - DOUBT), self.risk(centres + DOUBT))
        return centres[
            (gap >= 0) & ((1 - beta) * risk - beta * gap <= self.candidates(attacks, beta)[2].min())
        ]

    def odds(self, attacks: SampledAttacks) -> np.ndarray:
        """Return the β/(1 − β) from which each attack beats the safest one that has no gap."""
        safest = self.risk(self.gapless(attacks)).min(initial=math.inf)
        clear = attacks.gap > 1e-6 * (1 - attacks.x)
        return np.where(clear, np.maximum(self.risk(attacks.x) - safest, 0) / attacks.gap, math.inf)


def results_of(
    rides: TerrainRides, attack: tuple[float, ...] | None, point: Point, crashes: Crashes | None
) -> dict[str, float]:
    if attack is None:
        return {**dict.fromkeys(_RESULTS, math.nan), "peloton_time": rides.peloton_time}
    (x, power, gap, used), beta = attack, point["beta"]
    risk = crash_risk(x, point, crashes)
    values = (x, power, gap, risk, (1 - beta) * risk - beta * gap, used)
    return {**dict(zip(_RESULTS, map(float, values), strict=True)), "peloton_time": rides.peloton_time}
