"""Works out the advice of `fastbreak race`: where to attack, how likely that is to win, and what it takes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import maximum_filter1d

from fastbreak.advice.efforts import effort_of
from fastbreak.advice.race_advice import AttackOption, RaceAdvice
from fastbreak.advice.race_chances import Uncertainty, chances, promising_places, winning_gaps
from fastbreak.advice.race_defaults import UNCERTAINTIES
from fastbreak.advice.race_thresholds import greatest_chase_km, least_break_riders, least_cp_watts
from fastbreak.advice.situation import Situation
from fastbreak.inputs.courses.course import Course
from fastbreak.models.racing import RACE
from fastbreak_kernels.codes import RaceStatus

_MOST_ALTERNATIVES = 4
_APART_KM = 1.5  # at least, and a fifth of the way to the line, so that an alternative is another move
_NEAR_MARKS = 5  # on each side of a place


def advise_race(course: Course, *, peloton_kmh: float | None = None, **given: Any) -> RaceAdvice:
    """Advise on the best attack, or on the one at `attack_km`.

    It takes the keywords of `fb.race` with one value each, and those of `UNCERTAINTIES`.
    """
    uncertainty = Uncertainty(**{row.name: given.pop(row.name, row.default) for row in UNCERTAINTIES})
    if course.heading_deg is None:
        uncertainty = replace(uncertainty, wind_sd_kmh=0.0)
    situation = Situation.of(RACE, course, given, peloton_kmh)
    result = situation.solve()
    wins = result["status"].item() == RaceStatus.WINS
    by_place = _every_attack(situation)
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
        min_cp_watts=least_cp_watts(situation, wins),
        min_break_riders=least_break_riders(situation),
        max_chase_km=None if wins else greatest_chase_km(situation),
        by_place=by_place.assign(chance=chance.reindex_like(by_place)),
        ride=rides.sel(attack_km=chosen_km) if chosen else None,
    )


def _every_attack(situation: Situation) -> xr.Dataset:
    """The status, the place of the catch and, if it wins, the gap of every attack that the model seeks."""
    last_mark = math.floor(10 * (situation.length_km - situation.parameters["sprint_km"]) + 1e-8)
    km = np.arange(max(last_mark, 0) + 1) / 10
    km = km[km < situation.length_km - 1e-9]
    attacks = situation.solve("caught_km", attack_km=km).reset_coords(drop=True)
    return attacks.assign(time_gap_s=winning_gaps(situation, km))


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
