"""Works out where to attack, how likely that is to win, and what it takes."""

import math
from typing import Unpack

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d

from fastbreak.advice.arguments import one_course, one_number
from fastbreak.advice.efforts import effort_of
from fastbreak.advice.outcomes import outcome_of
from fastbreak.advice.race.chances import Uncertainty, chances, promising_places
from fastbreak.advice.race.days import fates
from fastbreak.advice.race.defaults import UNCERTAINTIES
from fastbreak.advice.race.findings import AttackOption
from fastbreak.advice.race.report import RaceAdvice
from fastbreak.advice.race.thresholds import greatest_chase_km, least_break_riders, least_cp_watts
from fastbreak.advice.report import warned
from fastbreak.advice.situation import Situation
from fastbreak.inputs.courses.course import Course
from fastbreak.models.racing import RACE
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import RaceParameters
from fastbreak.request.value_types import CrashLaw, FilePath, OneRider, WeatherSource

_MOST_ALTERNATIVES = 4
_APART_KM = 1.5  # at least, and a fifth of the way to the line, so that an alternative is another move
_NEAR_MARKS = 5  # on each side of a place


@documented(RACE, options=False)
def advise_race(
    course: Course | FilePath,
    *,
    peloton_kmh: float | None = None,
    rider: OneRider | None = None,
    field: str | None = None,
    weather: WeatherSource | None = None,
    smoothing_m: float | None = None,
    track: int | None = None,
    crashes: CrashLaw | None = None,
    form_sd_percent: float | None = None,
    chase_sd_percent: float | None = None,
    wind_sd_kmh: float | None = None,
    **parameters: Unpack[RaceParameters],
) -> RaceAdvice:
    """Advise where to attack a peloton that chases, as `fastbreak race` does.

    It gives the best attack, or judges the one at `attack_km`, with its chance of winning and the other
    places that would do. If no attack survives, it says what would change that. It warns if the attack asks
    for more power than the best professionals have, or if the tempo or the weather looks wrong.

    Args:
        course: a `Course` with a length, the path of a route file, or "example".
        peloton_kmh: the peloton's mean speed, as in the race's timetable, from which its tempo is found. By
            default `tempo_watts` holds.
        rider: a `Rider` or the path of a rider's file. By default there is none.
        field: "men", the default, or "women": the peloton and the riders to start from.
        weather: a `Weather`, or the path of a table by km. `read_weather` reads a forecast with its start.
            By default the parameters give the wind and the temperature.
        smoothing_m: how to smooth a route file, as in `read_course`. The default is that function's.
        track: which track of a route file to read, as in `read_course`. By default all are joined.
        crashes: general crashes, as in `race`. By default the paper's law holds.
        form_sd_percent: the standard deviation of all the rider's powers, for a chance. The default is 3.
        chase_sd_percent: the same for the chasers. The default is 5.
        wind_sd_kmh: the same for the wind, in each direction. The default is 5.
        **parameters: the parameters of `race`, with one value each.

    Returns:
        A `RaceAdvice`. Print it to read it, or write its `briefing()` to a file.

    Raises:
        InputError: for bad input, or a parameter with several values.

    Examples:
        >>> import fastbreak as fb
        >>> advice = fb.advise_race("example", break_riders=2)
        >>> advice.outcome, advice.attack.attack_km, round(advice.attack.chance, 1)
        ('wins', 110.2, 0.6)
    """
    course = one_course(course, smoothing_m, track)
    uncertainty = Uncertainty(
        *map(one_number, UNCERTAINTIES, (form_sd_percent, chase_sd_percent, wind_sd_kmh))
    )
    if course.heading_deg is None:
        uncertainty = uncertainty._replace(wind_sd_kmh=0.0)
    given = {**parameters, "rider": rider, "field": field, "weather": weather, "crashes": crashes}
    return warned(_advice(Situation.of(RACE, course, given, peloton_kmh), uncertainty))


def _advice(situation: Situation, uncertainty: Uncertainty) -> RaceAdvice:
    result = situation.solve()
    wins = outcome_of(result) == "wins"
    by_place = fates(situation, _marks(situation))
    gaps, chosen_km = by_place["time_gap_s"], result["attack_km"].item()
    chosen = [] if math.isnan(result["time_gap_s"]) else [chosen_km]
    others = _other_places(gaps, chosen if wins else [], situation.length_km)
    chance = _chances(situation, uncertainty, gaps, [*chosen, *others, *_closest_miss(by_place)])
    likeliest = [_likeliest(chance, gaps)] if chance.any() else []

    places = np.unique([*chosen, *others, *likeliest])
    rides = situation.solve(trajectory=True, attack_km=places) if places.size else xr.Dataset()
    options = {km: _option(situation, rides.sel(attack_km=km), chance) for km in places.tolist()}
    return RaceAdvice(
        situation=situation,
        result=result,
        attack=options.get(chosen_km) if chosen else None,
        alternatives=[options[km] for km in others],
        likeliest=options[likeliest[0]] if likeliest else None,
        uncertainty=uncertainty,
        least_cp=least_cp_watts(situation, wins),
        least_break=least_break_riders(situation),
        earliest_chase=None if wins else greatest_chase_km(situation),
        by_place=by_place.assign(chance=chance.reindex_like(by_place)),
        ride=rides.sel(attack_km=chosen_km) if chosen else None,
    )


def _marks(situation: Situation) -> np.ndarray:
    """The km of every attack that the model seeks."""
    last_mark = math.floor(10 * (situation.length_km - situation.parameters["sprint_km"]) + 1e-8)
    km = np.arange(max(last_mark, 0) + 1) / 10
    return km[km < situation.length_km - 1e-9]


def _closest_miss(by_place: xr.Dataset) -> list[float]:
    """The attack that is caught nearest the line, which a change of wind might save."""
    return [by_place["caught_km"].idxmax().item()] if by_place["caught_km"].notnull().any() else []


def _other_places(gaps: xr.DataArray, taken: list[float], length_km: float) -> list[float]:
    """Winning attacks with no better one near them, the largest gap first."""
    filled = gaps.fillna(0.0)
    peaks = maximum_filter1d(filled.values, 2 * _NEAR_MARKS + 1)
    winners = gaps.where(filled == peaks).dropna("attack_km")
    km, gap = winners["attack_km"].values, winners.values
    found: list[float] = []
    for index in np.argsort(-gap, kind="stable"):
        apart = max(_APART_KM, (length_km - km[index]) / 5)
        if len(found) < _MOST_ALTERNATIVES and all(abs(km[index] - other) > apart for other in taken + found):
            found.append(float(km[index]))
    return found


def _chances(
    situation: Situation, uncertainty: Uncertainty, gaps: xr.DataArray, named: list[float]
) -> xr.DataArray:
    """The chances of the named attacks, of promising ones, and of the marks round the likeliest."""
    first = chances(
        situation, uncertainty, [*named, *promising_places(situation, uncertainty, gaps)] or [0.0]
    )
    marks = gaps["attack_km"].values
    near = marks[np.abs(marks - _likeliest(first, gaps)) < (_NEAR_MARKS + 0.5) / 10]
    closer = np.setdiff1d(near, first["attack_km"])
    if not (first.any() and closer.size):
        return first
    return first.combine_first(chances(situation, uncertainty, closer))


def _likeliest(chance: xr.DataArray, gaps: xr.DataArray) -> float:
    """The attack with the best chance. Of equals it is the one with the largest expected gap."""
    equals = chance["attack_km"].values[chance.values == chance.values.max()]
    return float(gaps.reindex(attack_km=equals).fillna(-math.inf).idxmax())


def _option(situation: Situation, ride: xr.Dataset, chance: xr.DataArray) -> AttackOption:
    km = ride["attack_km"].item()
    effort = effort_of(situation, ride, km)
    return AttackOption(
        attack_km=km,
        km_to_go=situation.length_km - km,
        time_gap_s=ride["time_gap_s"].item(),
        caught_km=ride["caught_km"].item(),
        crash_risk=ride["crash_risk"].item(),
        chance=chance.sel(attack_km=km).item(),
        **effort._asdict(),
    )
