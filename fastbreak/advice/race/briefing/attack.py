"""The attack whose ride and cue sheet a briefing shows, and how that sheet fares against the chase."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr

from fastbreak.advice.document import Section, prose
from fastbreak.advice.outcomes import outcome_of
from fastbreak.advice.pace.advise import paced
from fastbreak.advice.pace.cue_sheet import Cue
from fastbreak.advice.pace.words import ON_A_LIMIT, rounding, search_warnings, sheet_table, verdict
from fastbreak.advice.race.findings import Findings
from fastbreak.advice.situation import Situation
from fastbreak.advice.wording import at_km, fate
from fastbreak.models.racing import PACE


class FeaturedAttack(NamedTuple):
    """An all-out ride with its trajectory, and a way to pace it. With no attack, the rider only lurks."""

    ride: xr.Dataset
    about_ride: str
    cues: Sequence[Cue] = ()
    pacing: Section = prose("There is no attack to pace.")
    warnings: Sequence[str] = ()


def featured_attack(advice: Findings) -> FeaturedAttack:
    """The attack that the advice names, or else the one that comes nearest to winning."""
    situation, km = advice.situation, _place(advice)
    if km is None:
        return FeaturedAttack(situation.solve(trajectory=True), "The rider stays in the peloton.")
    ride = situation.solve(trajectory=True, attack_km=km) if advice.ride is None else advice.ride
    about_ride = f"The rider attacks {at_km(km, situation.length_km)}, and rides all-out."
    if not advice.attack:
        about_ride += " That does not win on the expected day, but it is the attack to try if things go well."

    given = {name: value for name, value in situation.parameters.items() if name in PACE.rows}
    alone = Situation.of(
        PACE, situation.course, {**given, "weather": situation.weather, "attack_km": km}, None
    )
    pacing = paced(alone, (ride["time_s"] + ride["gap_s"]).values, stay_ahead=outcome_of(ride) == "wins")
    sheet = pacing.cue_sheet
    ending = fate(sheet.time_gap_s, sheet.caught_km, situation.length_km)
    words = prose(
        f"Ridden to this sheet, the attack {ending}. {ON_A_LIMIT}", verdict(pacing), rounding(pacing, sheet)
    )
    return FeaturedAttack(ride, about_ride, sheet.cues, [sheet_table(sheet), *words], search_warnings(pacing))


def _place(advice: Findings) -> float | None:
    if advice.attack or "attack_km" in advice.parameters:
        return advice.attack.attack_km if advice.attack else None
    hopes = (advice.likeliest, advice.least_cp, advice.least_break, advice.earliest_chase)
    dropped_km = advice.result["dropped_km"].fillna(math.inf).item()
    return next((each.attack_km for each in hopes if each and each.attack_km < dropped_km), None)
