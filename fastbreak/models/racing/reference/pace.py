"""Rides a pacing plan again. The rider gives no more than their all-out power, whatever the plan asks."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.racing.reference.race_motion import BodyState, the_break
from fastbreak.models.racing.reference.race_peloton import PelotonRide
from fastbreak_kernels.codes import PaceStatus


class PowerPlan(NamedTuple):
    """What a search claims: the watts between each two edges, the best steady power, and its own status."""

    edges_m: Iterable[float]
    watts: Iterable[float]
    steady_watts: float
    status: int


def ride_again(point: Point, plan: PowerPlan | None, course: Course, weather: Weather | None) -> Point:
    """The results of `pace` for this plan. With no plan, the rider should have been dropped."""
    tempo, place, start = set_off(point, course, weather)
    results = dict.fromkeys(
        ("time_s", "mean_watts", "all_out_time_s", "steady_time_s", "steady_watts"), math.nan
    )
    if place >= tempo.dropped_m:
        return {**results, "status": PaceStatus.DROPPED}
    whole = (place, tempo.road.length)
    results["all_out_time_s"] = follow(tempo, start, whole, [math.inf]).time
    if plan is None:
        return {**results, "status": PaceStatus.CONVERGED}
    _, *inner, _ = plan.edges_m
    finish = follow(tempo, start, [place, *inner, tempo.road.length], plan.watts)
    return results | {
        "time_s": finish.time,
        "mean_watts": finish.work / finish.time,
        "steady_time_s": follow(tempo, start, whole, [plan.steady_watts]).time,
        "steady_watts": plan.steady_watts,
        "status": plan.status,
    }


def set_off(point: Point, course: Course, weather: Weather | None) -> tuple[PelotonRide, float, BodyState]:
    """The road with its air, the place where the effort starts, and the rider's state there."""
    if "attack_km" in point:
        tempo, place = PelotonRide(point, course, weather), 1000 * point["attack_km"]
        return tempo, place, tempo.at(place)._replace(time=0.0, work=0.0)
    # A time trial has no peloton. A forecast is read when the rider would pass at critical power.
    alone = {
        "peloton_mass_kg": point["rider_mass_kg"],
        "tempo_cda": the_break(point).drag_area,
        **{"tempo_watts": point["cp_watts"], "finale_watts": point["cp_watts"], "finale_km": 0},
        **{"bunch_cornering": 1, "position": 1, "echelon_riders": 1, "drag_floor": 1, "drag_decay": 0},
    }
    tempo = PelotonRide({**point, **alone}, course, weather)
    tempo.dropped_m = math.inf
    return tempo, 0.0, BodyState((point["start_kmh"] / 3.6) ** 2)


def follow(
    tempo: PelotonRide, state: BodyState, edges_m: Iterable[float], watts: Iterable[float]
) -> BodyState:
    """The state at the last edge of a rider who is asked for these watts between the edges."""
    rider = the_break(tempo.point)
    for (start, end), asked in zip(pairwise(edges_m), watts, strict=True):
        state = tempo.ride(replace(rider, asked_watts=float(asked)), state, float(start), float(end))
    return state
