"""From a course, its weather and the peloton's parameters to the roads and the tempo ride."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastbreak.core.caching import SharedCache
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.weather.conditions import COOLING_PER_M, Weather
from fastbreak.modelling.solver import Numbers, Settings
from fastbreak.models.racing.cases import Case, Cases
from fastbreak.models.racing.quantities import STAGE
from fastbreak_kernels.race.road import SAME_PLACE, Limits, Profile, Road, lay_road, marks_of, with_air
from fastbreak_kernels.race.stepping import TIME
from fastbreak_kernels.race.tempo import Tempo, TempoRide, needed_refinement, ride_tempo

KMH = 1 / 3.6
# A forecast is read again until the peloton's times settle to this many seconds.
SETTLED_S = 0.02
MOST_READINGS = 50


class RaceStage(NamedTuple):
    """All of a race that depends on no rider and no chaser."""

    road: Road  # as a break rides it; the peloton's has lower limits in the bends
    peloton: TempoRide
    marks: np.ndarray

    @property
    def length(self) -> float:
        return float(self.marks[-1])

    @property
    def peloton_time(self) -> float:
        return float(self.peloton.states[-1, TIME])


def metres(km: np.ndarray | float) -> np.ndarray:
    """Rounded, so that a place that is typed in km falls exactly on its mark."""
    return np.round(np.multiply(km, 1000.0) / SAME_PLACE) / round(1 / SAME_PLACE)


def stages_of(cases: Cases, settings: Settings) -> Iterator[tuple[RaceStage, np.ndarray]]:
    """Each stage whose tempo ride succeeds, with the points that lie on it."""
    for case, points in cases.groups(STAGE):
        if stage := stage_of(case, settings):
            yield stage, points


def stage_of(case: Case, settings: Settings) -> RaceStage | None:
    """The stage of one point, or None if its peloton cannot be ridden accurately."""
    weather = settings.get("weather")
    stage = prepared_stage(settings["course"], weather, case)
    if stage and weather:
        weather.check_covers(stage.peloton_time)
    return stage


# A scan's blocks need few stages at a time, but advice goes back to each of 33 winds, and a briefing adds 4.
_stages: SharedCache[RaceStage | None] = SharedCache(40)
_roads: SharedCache[Road] = SharedCache(8)


def prepared_stage(course: Course, weather: Weather | None, given: Numbers) -> RaceStage | None:
    """The stage, ridden once for each tempo and air. A forecast's last entry holds for as long as needed."""
    point = {name: given[name] for name in STAGE if name in given}
    if point.get("wind_kmh") == 0:
        point["wind_from_deg"] = 0.0  # still air is the same from every side
    return _stages.get((course, weather, *point.items()), lambda: _ride(course, weather, point))


def _road(course: Course, limits: Limits, crr: float, cuts: tuple[float, ...]) -> Road:
    """The road with no air, which every wind and every tempo share."""
    return _roads.get((course, limits, crr, cuts), lambda: lay_road(_profile(course), limits, crr, cuts))


def _ride(course: Course, weather: Weather | None, point: Numbers) -> RaceStage | None:
    assert course.length_m is not None
    length, start_height = course.x[-1] * course.length_m, course.h[0] * course.length_m
    per_kg = point["drivetrain"] / point["peloton_mass_kg"]
    tempo = Tempo(
        drag=point["tempo_cda"] / point["peloton_mass_kg"],
        power=point["tempo_watts"] * per_kg,
        finale_power=point["finale_watts"] * per_kg,
        finale_from=float(length - metres(point["finale_km"])),
    )
    cuts = (*metres(np.array(weather.km if weather else ())), tempo.finale_from)
    alone = Limits(point["top_speed_kmh"] * KMH, point["grip"], point["braking"])
    in_bunch = alone._replace(grip=alone.grip * point["bunch_cornering"] ** 2)
    break_road, road = (_road(course, limits, point["crr"], cuts) for limits in (alone, in_bunch))
    edges = np.append(road["start"], length)

    def aired(bare: Road, times: np.ndarray) -> Road:
        middles = 0.5 * (bare["start"] + bare["end"])
        return _with_weather(bare, np.interp(middles, edges, times), point, weather, start_height)

    times = np.zeros(edges.size)
    refine = needed_refinement(aired(road, times), tempo) * point["refine"]
    # The forecast sets the peloton's times, and those say when to read the forecast.
    for _ in range(MOST_READINGS if math.isfinite(refine) else 0):
        peloton = ride_tempo(aired(road, times), tempo, refine)
        if not math.isfinite(peloton.states[-1, TIME]):
            break
        if (
            not (weather and weather.varies_in_time)
            or np.abs(peloton.states[:, TIME] - times).max() < SETTLED_S
        ):
            return RaceStage(aired(break_road, times), peloton, marks_of(length))
        times = peloton.states[:, TIME]
    return None


def _profile(course: Course) -> Profile:
    assert course.length_m is not None
    heading = np.zeros(course.x.size - 1) if course.heading_deg is None else np.radians(course.heading_deg)
    return Profile(course.x * course.length_m, course.h * course.length_m, heading, course.bends)


def _with_weather(
    road: Road, times: np.ndarray, point: Numbers, weather: Weather | None, start_height: float
) -> Road:
    """The road with its air, which comes from the weather where that gives it, or else from the point."""
    wind = wind_from = temperature = None
    if weather:
        wind, wind_from, temperature = weather.at(0.5 * (road["start"] + road["end"]), times, road["height"])
    if temperature is None:
        temperature = point["temperature_c"] - COOLING_PER_M * (road["height"] - start_height)
    if wind is None or wind_from is None:
        wind, wind_from = np.array(point["wind_kmh"]), np.array(point["wind_from_deg"])
    return with_air(road, temperature, point["wind_share"] * KMH * wind, np.radians(wind_from))
