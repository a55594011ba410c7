"""The `chase` model: a break that is away, and the lead, the power and the place that decide its fate."""

import math
from dataclasses import replace

from scipy.optimize import brentq

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.racing.reference.race_motion import the_break, the_chasers
from fastbreak.models.racing.reference.race_peloton import (
    CAUGHT_UNDER_S,
    DOUBT_S,
    SEARCH_STRETCHES,
    PelotonRide,
    outcome_of,
    spread_from_the_line,
)
from fastbreak.models.racing.reference.race_road import MARK_M, SAME_PLACE_M
from fastbreak_kernels.codes import RaceStatus

_RESULTS = ("time_gap_s", "caught_km", "safe_lead_s", "catch_watts", "latest_chase_km")
_NEXT_TO_NO_WATTS = 1e-3


def outcome(
    point: Point,
    stored: Point,
    course: Course,
    weather: Weather | None = None,
    search_stretches: float = SEARCH_STRETCHES,
) -> Point:
    """The results of `chase` for one point. The two costly thresholds are found only if `stored` has them."""
    tempo = PelotonRide(point, course, weather)
    if 1000 * point["attack_km"] >= tempo.dropped_m:
        return {**dict.fromkeys(_RESULTS, math.nan), "status": RaceStatus.DROPPED}
    away = _BreakAway(tempo)
    leads = away.leads(away.begins, point["chase_cp_watts"])
    results = outcome_of(away.marks, leads, stored)
    results["safe_lead_s"] = max(0.0, point["lead_s"] + CAUGHT_UNDER_S - min(leads))
    if "catch_watts" in stored:
        results["catch_watts"] = _catch_watts(away, stored["catch_watts"])
    if "latest_chase_km" in stored:
        results["latest_chase_km"] = _latest_chase_km(away, stored["latest_chase_km"], search_stretches)
    return results


class _BreakAway:
    """The break's ride from `km_to_go` to the line, which is the same whatever the chase does."""

    def __init__(self, tempo: PelotonRide) -> None:
        point, left = tempo.point, 1000 * tempo.point["attack_km"]
        self.tempo, self.place = tempo, max(0.0, tempo.road.length - 1000 * point["km_to_go"])
        self.begins = max(self.place, tempo.earliest_chase())
        self.marks = tempo.marks_after(self.place)
        at_tempo = replace(the_break(point), pulls=False, in_bunch=True)
        state = tempo.ride(at_tempo, tempo.at(left), left, self.place)
        state = state._replace(time=tempo.at(self.place).time - point["lead_s"])
        self._times = list(tempo.times(the_break(point), state, self.place, self.marks))

    def leads(self, begins: float, chase_cp_watts: float) -> list[float]:
        """The lead at each mark over a chase that begins at this place, with this critical power."""
        chasers = replace(the_chasers(self.tempo.point), critical_power=chase_cp_watts)
        behind = self.tempo.chased_times(chasers, begins, self.marks)
        return [peloton - breakaway for breakaway, peloton in zip(self._times, behind, strict=True)]

    def to_spare(self, begins: float, chase_cp_watts: float) -> float:
        """The seconds by which the break escapes the catch, which are negative if it is caught."""
        return min(self.leads(begins, chase_cp_watts)) - CAUGHT_UNDER_S


def _catch_watts(away: _BreakAway, claimed: float) -> float:
    def to_spare(watts: float) -> float:
        return away.to_spare(away.begins, watts)

    most = away.tempo.point["chase_max_watts"]
    if 0 < claimed <= most and abs(to_spare(claimed)) <= 2 * DOUBT_S:
        return claimed
    if to_spare(most) >= 0:
        return math.nan
    if to_spare(_NEXT_TO_NO_WATTS) < 0:
        return 0.0
    return float(brentq(to_spare, _NEXT_TO_NO_WATTS, most, xtol=1e-3))


def _latest_chase_km(away: _BreakAway, claimed_km: float, search_stretches: float) -> float:
    """The last mark from which a chase catches: the stored one, unless a later one that is tried does."""
    tempo, length = away.tempo, away.tempo.road.length

    def catches(begins: float, by: float) -> bool:
        return away.to_spare(begins, tempo.point["chase_cp_watts"]) < -by

    places = [away.place, *(mark for mark in tempo.road.marks if mark > away.place + SAME_PLACE_M)]
    claim = min(places, key=lambda place: abs(length - place - 1000 * claimed_km))
    latest = claim if math.isfinite(claimed_km) and catches(claim, -DOUBT_S) else -math.inf
    for place in [away.place, *(place for place in places if 0 < place - claim < 1.5 * MARK_M)]:
        if place > latest and catches(place, DOUBT_S):
            latest = place
    for place in spread_from_the_line(tempo, [place for place in places if place > latest], search_stretches):
        if place > latest and catches(place, DOUBT_S):
            latest = place
    return (length - latest) / 1000 if math.isfinite(latest) else math.nan
