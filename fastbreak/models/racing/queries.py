"""What advice asks of a stage that no result holds. The answers are in km, seconds, km/h and watts."""

import math
from typing import NamedTuple

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.modelling.solver import Numbers
from fastbreak.models.racing.cues.choice import rounded_plan
from fastbreak.models.racing.pace import effort_of, watts_per_unit, with_peloton
from fastbreak.models.racing.stage import KMH, RaceStage, prepared_stage
from fastbreak_kernels.race.duels import LEAST_LEAD
from fastbreak_kernels.race.road import MARK_SPACING, SAME_PLACE
from fastbreak_kernels.race.stepping import FAST, PLACE, TIME, WORK


class RoadWind(NamedTuple):
    """The wind at a rider's height, on each piece of road between two of `edges_km`."""

    edges_km: np.ndarray
    headwind_kmh: np.ndarray
    kmh: np.ndarray
    towards_deg: np.ndarray


class Stretches(NamedTuple):
    """A ride at one power between each two of `cuts_km`. The clock and the reserve are at a stretch's end.

    Attributes:
        starts_all_out: whether the first stretch is ridden all-out. Its `watts` are then a mean.
        caught_km, time_gap_s: where the chase catches this ride, or NaN, and its lead at the line.
    """

    cuts_km: np.ndarray
    watts: np.ndarray
    elapsed_s: np.ndarray
    fast_reserve: np.ndarray
    starts_all_out: bool
    caught_km: float
    time_gap_s: float


def stage_for(course: Course, weather: Weather | None, parameters: Numbers) -> RaceStage | None:
    """The stage of a race or a time trial, which the solvers share, or None if it cannot be ridden."""
    return prepared_stage(course, weather, {name: float(x) for name, x in with_peloton(parameters).items()})


def road_wind(stage: RaceStage) -> RoadWind:
    road = stage.road
    wind = (road["headwind"] + 1j * road["crosswind"]) / KMH
    towards = np.degrees(np.angle(-wind) + road["heading"]) % 360
    return RoadWind(np.append(road["start"], stage.length) / 1000, wind.real, np.abs(wind), towards)


def cue_stretches(
    stage: RaceStage,
    parameters: Numbers,
    planned_watts: np.ndarray,
    step_watts: float,
    chase_s: np.ndarray | None = None,
    *,
    stay_ahead: bool = False,
) -> Stretches:
    """Round a plan to a few stretches, each at a multiple of `step_watts`.

    Args:
        parameters: those of `pace`.
        planned_watts: the `power_watts` of its trajectory.
        chase_s: the race's clock when a peloton that chases reaches each mark of the stage.
        stay_ahead: whether the ride must keep clear of that chase, as far as an all-out ride does.
    """
    case = dict(parameters)
    effort, watts = effort_of(stage, case), watts_per_unit(case)
    assert effort is not None, "the plan was ridden"
    start = effort.start[PLACE]
    ahead = stage.marks > start
    marks, free = np.append(start, stage.marks[ahead]), np.full(ahead.sum() + 1, math.inf)
    chase = free.copy()
    if chase_s is not None:
        chase[1:] = chase_s[ahead] - stage.peloton.at_places(marks[:1])[0, TIME]
        chase[:-1][marks[:-1] - start < MARK_SPACING - SAME_PLACE] = math.inf  # too near to count
    cuts, asked, states = rounded_plan(
        effort, marks, planned_watts[ahead] / watts, step_watts / watts, chase if stay_ahead else free
    )
    ends, lead = states[np.searchsorted(marks, cuts)], chase - states[:, TIME]
    return Stretches(
        cuts_km=cuts / 1000,
        watts=watts * np.where(np.isinf(asked), np.diff(ends[:, WORK]) / np.diff(ends[:, TIME]), asked),
        elapsed_s=ends[1:, TIME],
        fast_reserve=ends[1:, FAST],
        starts_all_out=bool(np.isinf(asked[0])),
        caught_km=next(iter(marks[lead < LEAST_LEAD] / 1000), math.nan),
        time_gap_s=float(lead[-1]),
    )
