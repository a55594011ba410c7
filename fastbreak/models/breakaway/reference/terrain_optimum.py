"""The reference of the optimum on terrain.

Two peaks of Δt(x) can be level to within the accuracy of a ride, and a peak can be flat. So the stored
attack position is ridden along with those of the search, and is kept if the search finds nothing better.
"""

import math

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.crashes import Crashes
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.breakaway.reference.terrain_problem import (
    SEARCH_TOLERANCE,
    TIE,
    TerrainProblem,
    results_of,
)
from fastbreak.models.breakaway.reference.terrain_search import (
    LATEST_ATTACK,
    SampledAttacks,
    SampledCurve,
    lowest_dips,
    near_misses,
)
from fastbreak_kernels.codes import Regime

PEAKS = 5  # of the sketch, that are ridden accurately
MOST_LOOKS = 5
BRINKS = (1e-7, 1e-6, 1e-5)  # in x: how close to a stall a stored attack is looked for


@np.errstate(all="ignore")
def optimize(point: Point, stored: Point, course: Course, crashes: Crashes | None) -> Point:
    problem, beta = TerrainProblem(point, course, crashes, SEARCH_TOLERANCE), point["beta"]
    curve, claimed = problem.curve(point["energy"]), stored.get("attack_position", math.nan)
    x, gap, score = problem.candidates(curve.rough, beta)
    peaks = np.append(lowest_dips(x, score - 1e-12 * gap, PEAKS), near_misses(curve.rough))
    centres = problem.contenders(curve.rough, peaks, beta).tolist()
    xs = [*problem.landmarks(), *peaks[peaks < 1], *([claimed] if claimed < 1 else [])]
    if problem.rides.can_stall and claimed < 1:
        xs += np.clip(claimed + np.outer(BRINKS, [-1, 1]), 0, LATEST_ATTACK).ravel().tolist()
    hint = claimed, stored.get("attack_power", math.nan)
    for _ in range(MOST_LOOKS):
        curve.ride(xs + curve.around(centre for centre in centres if centre < 1), hint)
        x, gap, score = problem.candidates(curve.exact, beta)
        best = np.lexsort((x, -gap, score))[0]
        if kept := _if_as_good(problem, curve, point, stored, crashes, score[best], gap[best]):
            return kept
        centres = [*lowest_dips(x, score - 1e-12 * gap, 2), *near_misses(curve.exact)]
    if math.isinf(score[best]):
        return {**results_of(problem.rides, None, point, crashes), "regime": Regime.NO_ATTACK}
    regime = Regime.ESCAPE if gap[best] == 0 else Regime.WIN if x[best] > 0 else Regime.WIN_FROM_START
    return _optimum(
        problem, curve, x[best], Regime.STAY_IN_PELOTON if x[best] == 1 else regime, point, crashes
    )


def _if_as_good(
    problem: TerrainProblem,
    curve: SampledCurve,
    point: Point,
    stored: Point,
    crashes: Crashes | None,
    least: float,
    its_gap: float,
) -> Point | None:
    """Return the stored attack's results if it is viable, is of its stored kind, and ties with the best."""
    exact, x = curve.exact, stored.get("attack_position", math.nan)
    if stored.get("regime") == Regime.NO_ATTACK and (exact.gap < TIE * (1 - exact.x)).all():
        return {**results_of(problem.rides, None, point, crashes), "regime": Regime.NO_ATTACK}
    if math.isnan(x):
        return None
    gap, blur = float(np.interp(x, exact.x, exact.gap)), TIE * min(1.0, 100 * (1 - min(x, LATEST_ATTACK)))
    regime = Regime.STAY_IN_PELOTON if x == 1 else Regime.WIN if x > 0 else Regime.WIN_FROM_START
    if x < 1 and gap < blur and stored["regime"] == Regime.ESCAPE:
        regime = Regime.ESCAPE
    if brink := _on_the_brink(problem, exact, stored):
        gap = brink[2]
        regime = Regime.ESCAPE if gap == 0 else regime
        results: Point = {**results_of(problem.rides, brink, point, crashes), "regime": regime}
    elif gap > -blur:
        results = _optimum(problem, curve, x, regime, point, crashes)
    else:
        return None
    # With no risk to weigh, every attack is level, and the tie goes to the larger gap.
    level = point["beta"] == 0 and np.ptp(problem.risk([*problem.knots, 1.0])) == 0
    return results if (gap > its_gap - TIE if level else results["objective"] < least + TIE) else None


def _on_the_brink(problem: TerrainProblem, exact: SampledAttacks, stored: Point) -> tuple[float, ...] | None:
    """Return the stored attack if it lies between a stall and an attack that gains at least as much.

    A rider with no lasting power crawls ever longer as the energy left at a summit tends to 0. The gap
    then takes every lower value within less than rounding of one x, so only that x can be checked.
    """
    x = stored["attack_position"]
    for width in BRINKS if problem.rides.can_stall and x < 1 else ():
        sides = np.array(exact)[:, exact.x.searchsorted(np.clip([x - width, x + width], 0, LATEST_ATTACK))]
        (_, _, lower, _), (_, power, higher, used) = sides.T[np.argsort(sides[2])]
        gap = stored.get("time_gap", 0.0 if stored["regime"] == Regime.ESCAPE else higher)
        if math.isinf(lower) and 0 <= gap <= higher + TIE:
            return x, power, gap, used
    return None


def _optimum(
    problem: TerrainProblem,
    curve: SampledCurve,
    x: float,
    regime: Regime,
    point: Point,
    crashes: Crashes | None,
) -> Point:
    rides = problem.rides
    if regime == Regime.STAY_IN_PELOTON:
        attack = (1.0, rides.cap, 0.0, rides.peloton(np.ones(1))[2][0] / rides.peloton_time)
    else:
        curve.ride([x])
        _, power, gap, used = np.array(curve.exact)[:, np.searchsorted(curve.exact.x, x)]
        attack = (x, power, 0.0 if regime == Regime.ESCAPE else gap, used)
    return {**results_of(rides, attack, point, crashes), "regime": regime}
