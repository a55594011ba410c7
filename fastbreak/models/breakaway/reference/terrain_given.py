"""The reference of a given attack on terrain."""

import math

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.crashes import Crashes
from fastbreak.models.breakaway.reference.fixed_steps import ride_in_steps
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.breakaway.reference.terrain_problem import (
    FINE_TOLERANCE,
    TIE,
    results_of,
)
from fastbreak.models.breakaway.reference.terrain_ride import TerrainRides
from fastbreak.models.breakaway.reference.terrain_search import (
    WINDOW,
    SampledAttacks,
    scan_xs,
    strongest,
)
from fastbreak_kernels.codes import AttackStatus


@np.errstate(all="ignore")
def evaluate(point: Point, stored: Point, course: Course, crashes: Crashes | None) -> Point:
    rides, energy = TerrainRides(course.x, course.h, point, FINE_TOLERANCE), point["energy"]
    if "attack_power" not in point:
        ridden = strongest(rides, energy, np.array([point["attack_position"]]))
    elif "attack_position" in point:
        ridden = _ride(rides, np.array([point["attack_position"]]), point["attack_power"])
    else:
        ridden = _earliest_affordable(
            rides, energy, point["attack_power"], stored.get("attack_position", math.nan)
        )
    x, power, gap, used = (float(values[0]) for values in ridden)
    if math.isnan(power):
        return {**results_of(rides, None, point, crashes), "status": AttackStatus.UNAFFORDABLE}
    if "steps" in point:
        log_speed, to_go, lurked = (values[0] for values in rides.peloton(np.array([x])))
        duration, share_of_bound = ride_in_steps(course, point, x, math.exp(log_speed), power)
        if share_of_bound > 1 + (-1e-4 if stored.get("status") == AttackStatus.UNSTABLE else 1e-4):
            return {**results_of(rides, None, point, crashes), "status": AttackStatus.UNSTABLE}
        solo = rides.solo_energy(np.array(power), np.array(duration))
        gap, used = to_go - duration, float(lurked + solo) / rides.peloton_time
        if not ("attack_position" in point and "attack_power" in point):
            energy = math.inf  # the attack was fitted to the budget by an accurate ride
    if math.isinf(gap) and not rides.can_stall:
        used = math.nan
    status = AttackStatus.STALLED if math.isinf(gap) else AttackStatus.OK
    if power > rides.cap:
        status = AttackStatus.OVER_CAP
    elif used > energy * (1 + (-TIE if stored.get("status") == AttackStatus.OVER_BUDGET else TIE)):
        status = AttackStatus.OVER_BUDGET
    results = results_of(rides, (x, power, gap, used), point, crashes)
    caught = math.isnan(stored["objective"]) if abs(gap) < TIE and "objective" in stored else gap < 0
    if caught or status != AttackStatus.OK:
        results["objective"] = math.nan
    return {**results, "status": status}


def _ride(rides: TerrainRides, x: np.ndarray, power: float) -> SampledAttacks:
    log_speed, to_go, lurked = rides.peloton(x)
    peak = np.full(x.size, power)
    duration = rides.durations(x, log_speed, peak)
    return SampledAttacks(
        x, peak, to_go - duration, (lurked + rides.solo_energy(peak, duration)) / rides.peloton_time
    )


def _earliest_affordable(rides: TerrainRides, energy: float, power: float, claimed: float) -> SampledAttacks:
    x = np.append(scan_xs(rides, [claimed + 1e-4] if claimed >= 0 else []), 1.0)
    for _ in range(4):
        ridden = np.array(_ride(rides, x, power))
        first = int(np.argmax(ridden[3] <= energy))
        if first == 0:
            return SampledAttacks(*(ridden[:, :1] if ridden[3, 0] <= energy else np.full((4, 1), math.nan)))
        x, used = np.linspace(x[first - 1], x[first], WINDOW), ridden[3, first - 1 : first + 1]
        if x[-1] - x[0] < 1e-5:
            break
    return _ride(rides, np.interp([energy], used[::-1], [x[-1], x[0]]), power)
