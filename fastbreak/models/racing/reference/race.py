"""The `race` model: one given attack, or the best of them, ridden one by one."""

import math
from collections.abc import Iterator, Sequence
from itertools import chain

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.crashes import Crashes
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.models.breakaway.reference.crash import crash_risk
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

_NO_ATTACK = dict.fromkeys(("attack_km", "time_gap_s", "caught_km", "crash_risk", "objective"), math.nan)
_GAP_TOLERANCE_S = 0.1


def best_or_given(
    point: Point,
    stored: Point,
    course: Course,
    crashes: Crashes | None = None,
    weather: Weather | None = None,
    search_stretches: float = SEARCH_STRETCHES,
) -> Point:
    """The results of `race` for one point.

    Riding every attack on a real stage would take minutes. So the search rides the stored attack, the
    marks next to it, and then others until it has ridden `search_stretches`. The stored attack stands
    if it survives and none of the others is clearly better.
    """
    tempo = PelotonRide(point, course, weather)
    if "attack_km" not in point:
        attack = _best(tempo, stored, crashes, search_stretches)
    elif (place := 1000 * point["attack_km"]) >= tempo.dropped_m:
        attack = {**_NO_ATTACK, "status": RaceStatus.DROPPED}
    else:
        marks = tempo.marks_after(place)
        outcome = outcome_of(marks, list(_leads(tempo, place, marks)), stored)
        attack = _results(tempo, place, outcome, crashes)
    dropped_km = tempo.dropped_m / 1000 if math.isfinite(tempo.dropped_m) else math.nan
    return {**attack, "dropped_km": dropped_km, "peloton_time_s": tempo.time_s}


def _leads(tempo: PelotonRide, place: float, marks: Sequence[float]) -> Iterator[float]:
    """The lead at each mark of an attack made at `place`."""
    point, state = tempo.point, tempo.at(place)
    begins = max(tempo.place_at(state.time + point["reaction_s"]), tempo.earliest_chase())
    ahead = tempo.times(the_break(point), state, place, marks)
    behind = tempo.chased_times(the_chasers(point), begins, marks)
    return (peloton - breakaway for breakaway, peloton in zip(ahead, behind, strict=True))


def _results(tempo: PelotonRide, place: float, outcome: Point, crashes: Crashes | None) -> Point:
    beta, risk = tempo.point["beta"], crash_risk(place / tempo.road.length, tempo.point, crashes)
    objective = -beta * outcome["time_gap_s"] / tempo.time_s + (1 - beta) * risk
    return {
        **outcome,
        "attack_km": place / 1000,
        "crash_risk": risk,
        "objective": objective if outcome["status"] == RaceStatus.WINS else math.nan,
    }


def _survivor(tempo: PelotonRide, place: float, least_lead: float, crashes: Crashes | None) -> Point | None:
    """The results of an attack whose lead is never under `least_lead`, or None."""
    for lead in _leads(tempo, place, tempo.marks_after(place)):
        if lead < least_lead:
            return None
    return _results(
        tempo, place, {"status": RaceStatus.WINS, "time_gap_s": lead, "caught_km": math.nan}, crashes
    )


def _best(tempo: PelotonRide, stored: Point, crashes: Crashes | None, search_stretches: float) -> Point:
    last = max(0.0, tempo.road.length - 1000 * tempo.point["sprint_km"]) + SAME_PLACE_M
    places = [mark for mark in tempo.road.marks[:-1] if mark <= last and mark < tempo.dropped_m]
    claimed = 1000 * stored.get("attack_km", math.nan)
    # A result may hold 32-bit numbers, which miss a mark by up to a few centimetres.
    claims = [place for place in places if abs(place - claimed) < 0.5]
    claim = _survivor(tempo, claims[0], CAUGHT_UNDER_S - DOUBT_S, crashes) if claims else None
    beside = [place for place in places if 0.5 < abs(place - claimed) < 1.5 * MARK_M]
    least_lead = CAUGHT_UNDER_S + (DOUBT_S if stored else 0.0)
    others = chain(beside, spread_from_the_line(tempo, places, search_stretches))
    rivals = [rival for place in others if (rival := _survivor(tempo, place, least_lead, crashes))]
    best = min(rivals, key=lambda rival: (rival["objective"], rival["attack_km"]), default=None)
    slack = tempo.point["beta"] * _GAP_TOLERANCE_S / tempo.time_s
    if claim and (best is None or claim["objective"] <= best["objective"] + slack):
        return claim
    if best is None and stored.get("status") == RaceStatus.WINS and "attack_km" not in stored:
        raise ArithmeticError("the result does not hold attack_km, and the search found no attack that wins")
    return best or {
        **_NO_ATTACK,
        "status": RaceStatus.DROPPED if math.isfinite(tempo.dropped_m) else RaceStatus.CAUGHT,
    }
