"""The reference of the thresholds on terrain."""

import math

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.crashes import Crashes
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.breakaway.reference.terrain_problem import (
    FINE_TOLERANCE,
    TerrainProblem,
)
from fastbreak.models.breakaway.reference.terrain_search import (
    SampledCurve,
    edges_of,
    lowest_dips,
    near_misses,
)
from fastbreak_kernels.codes import SolveStatus

BRACKET = 1e-3  # the relative width to which the least budget is located
BUDGETS = (0.02, 0.3, 0.5, 0.7, 0.9, 1.1, 1.4, 2.0, 4.0, 100.0, 1e4)


@np.errstate(all="ignore")
def thresholds(point: Point, stored: Point, course: Course, crashes: Crashes | None) -> Point:
    problem = TerrainProblem(point, course, crashes, FINE_TOLERANCE)
    earliest, beta = _earliest_and_beta(problem, problem.curve(point["energy"]))
    results = {"earliest_attack": earliest, "min_beta": beta, "status": SolveStatus.OK}
    if "min_energy" in stored or not stored:  # by far the slowest
        results["min_energy"] = _min_energy(problem, point["beta"], stored.get("min_energy", math.nan))
    return results


def _earliest_and_beta(problem: TerrainProblem, curve: SampledCurve) -> tuple[float, float]:
    attacks = curve.rough
    for _ in range(3):
        edges = edges_of(attacks)
        safest = edges[np.argsort(problem.risk(edges))[:1]]
        first = attacks.x[attacks.gap >= 0][:1]
        boldest = lowest_dips(attacks.x, problem.odds(attacks), 2)
        curve.ride(problem.landmarks() + curve.around({*first, *safest, *boldest, *near_misses(attacks)}))
        attacks = curve.exact
    curve.ride_again()
    attacks = curve.exact
    viable = np.append(edges_of(attacks), attacks.x[attacks.gap >= 0])
    odds = problem.odds(attacks).min()
    return float(viable.min()) if viable.size else math.nan, float(odds / (1 + odds))


def _min_energy(problem: TerrainProblem, beta: float, claimed: float) -> float:
    """Try rising budgets until one wins, and then bisect below it.

    Each budget costs a whole curve, so two of them lie just either side of the stored answer. If that is
    right they leave nothing to bisect, and if it is wrong they do no harm.
    """

    def wins(energy: float) -> bool:
        curve = problem.curve(energy)
        if energy in BUDGETS and problem.odds(curve.rough).min() > 1.5 * beta / max(1 - beta, 1e-300):
            return False
        return _earliest_and_beta(problem, curve)[1] <= beta

    beside = [claimed * (1 - 0.4 * BRACKET), claimed * (1 + 0.4 * BRACKET)] if claimed > 0 else []
    low = 0.0
    for high in sorted([*BUDGETS, *beside]):
        if wins(high):
            while high - low > BRACKET * max(high, 0.1):
                middle = 0.5 * (low + high)
                low, high = (low, middle) if wins(middle) else (middle, high)
            return 0.5 * (low + high)
        low = high
    return math.nan
