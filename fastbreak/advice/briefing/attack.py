"""The attack whose ride and cue sheet a briefing shows, and how that sheet fares against the chase."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from fastbreak.advice.pace import ON_A_LIMIT, PaceAdvice, advise_pace
from fastbreak.advice.race_advice import RaceAdvice
from fastbreak.advice.wording import at_km, span
from fastbreak.models.racing import PACE
from fastbreak.models.racing.stage import metres
from fastbreak_kernels.codes import RaceStatus
from fastbreak_kernels.race.duels import LEAST_LEAD
from fastbreak_kernels.race.road import MARK_SPACING, SAME_PLACE
from fastbreak_kernels.race.stepping import TIME


class FeaturedAttack(NamedTuple):
    """An all-out ride with its trajectory, and a way to pace it. With no attack, the rider only lurks."""

    ride: xr.Dataset
    about_ride: str
    pacing: PaceAdvice | None = None
    about_pacing: tuple[str, ...] = ()


def featured_attack(advice: RaceAdvice) -> FeaturedAttack:
    """The attack that the advice names, or else the one that comes nearest to winning."""
    situation, km = advice.situation, _place(advice)
    if km is None:
        return FeaturedAttack(situation.solve(trajectory=True), "The rider stays in the peloton.")
    ride = situation.solve(trajectory=True, attack_km=km)
    about_ride = f"The rider attacks {at_km(km, situation.length_km)}, and rides all-out."
    if not advice.attack:
        about_ride += " That does not win on the expected day, but it is the attack to try if things go well."

    ahead = ride.isel(distance_km=metres(ride["distance_km"].values) > metres(km))
    mark_km = ahead["distance_km"].values
    start_s = situation.stage().peloton.at_places(metres(np.array([km])))[0, TIME]
    peloton_s = (ahead["time_s"] + ahead["gap_s"]).values - start_s
    peloton_s[:-1][1000 * (mark_km[:-1] - km) < MARK_SPACING - SAME_PLACE] = math.inf  # too near to count
    wins = ride["status"] == RaceStatus.WINS
    given = {name: value for name, value in situation.inputs.items() if name in (*PACE.parameters, "weather")}
    pacing = advise_pace(
        situation.course, peloton_s=peloton_s if wins else None, **{**given, "attack_km": km}
    )

    paced_lead = peloton_s - pacing.sheet.mark_elapsed_s
    fate = f"Ridden to this sheet, the attack wins by {span(paced_lead[-1])}."
    if (caught := mark_km[paced_lead < LEAST_LEAD]).size:
        fate = f"Ridden to this sheet, the attack is caught {at_km(caught[0], situation.length_km)}."
    return FeaturedAttack(
        ride, about_ride, pacing, (f"{fate} {ON_A_LIMIT}", pacing.verdict(), pacing.rounding())
    )


def _place(advice: RaceAdvice) -> float | None:
    if advice.attack or "attack_km" in advice.inputs:
        return advice.attack.attack_km if advice.attack else None
    hopes = (advice.likeliest, advice.min_cp_watts, advice.min_break_riders, advice.max_chase_km)
    dropped_km = advice.result["dropped_km"].fillna(math.inf).item()
    return next((each.attack_km for each in hopes if each and each.attack_km < dropped_km), None)
