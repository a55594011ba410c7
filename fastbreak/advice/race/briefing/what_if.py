"""The sweep through which the sliders of a briefing move."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from fastbreak.advice.outcomes import has_outcome
from fastbreak.advice.race.days import CHASE_POWERS, RIDER_POWERS, stronger
from fastbreak.advice.race.findings import Findings
from fastbreak.advice.situation import Situation
from fastbreak.advice.wording import at_km, counted

PERCENTS = (-10, -5, 0, 5, 10)
BREAK_SIZES = (1, 2, 3, 5, 8)
WIND_FACTORS = (0.0, 0.5, 1.0, 1.5, 2.0)  # of a wind that is given
HEADWINDS_KMH = (-30, -15, 0, 15, 30)  # where none is given
_RUN_IN_M = 10_000  # those winds blow along the line from here to the finish
_PLACES = 60  # of each kind at which the gaps are drawn


class Notch(NamedTuple):
    """One position of a slider: its words, and the keywords of `fb.race` that it sets."""

    label: str
    keywords: dict[str, float]


class Slider(NamedTuple):
    """Something that may differ on the day. `given` is the number of the notch that the advice is for."""

    name: str
    title: str
    notches: list[Notch]
    given: int


@dataclass(frozen=True, eq=False)
class WhatIf:
    """The race at every setting of the sliders. Both results have a dimension for each slider, in order.

    Attributes:
        best: what `fb.race` gives.
        attacks: at some places along `attack_km`, the `time_gap_s` of an attack that wins, and the
            `lasts_km` of one that is caught. Each is otherwise NaN.
    """

    sliders: list[Slider]
    best: xr.Dataset
    attacks: xr.Dataset


def what_if(advice: Findings) -> WhatIf:
    """Sweep the rider's form, the chase, the size of the break and the wind."""
    situation, given = advice.situation, advice.situation.parameters
    sizes = sorted({*BREAK_SIZES, given["break_riders"]})
    breaks = [Notch(counted(size, "rider"), {"break_riders": size}) for size in sizes]
    sliders = [
        _strength("form", "The rider's form", situation, RIDER_POWERS),
        _strength("chase", "The chase", situation, CHASE_POWERS),
        Slider("riders_away", "The break", breaks, sizes.index(given["break_riders"])),
        _wind(situation),
    ]
    axes: dict[str, Any] = {
        name: xr.DataArray([notch.keywords[name] for notch in slider.notches], dims=slider.name)
        for slider in sliders
        for name in slider.notches[0].keywords
    }
    order = [slider.name for slider in sliders]
    best = situation.solve(**axes).transpose(*order)
    attacks = situation.solve("time_gap_s", "caught_km", attack_km=_places(advice, best), **axes)
    gaps = attacks["time_gap_s"].where(has_outcome(attacks, "wins"))
    fates = xr.Dataset({"time_gap_s": gaps, "lasts_km": attacks["caught_km"] - attacks["attack_km"]})
    return WhatIf(sliders, best, fates.transpose(*order, "attack_km"))


def verdict(outcome: str, point: dict[str, float], length_km: float) -> str:
    """One point of `WhatIf.best` in words."""
    where = "" if math.isnan(point["attack_km"]) else at_km(point["attack_km"], length_km)
    if outcome == "wins":
        return f"Attack {where}, and win by {point['time_gap_s']:,.1f} s."
    if outcome == "dropped":
        return f"No attack survives, and the rider is dropped {at_km(point['dropped_km'], length_km)}."
    if where:
        return f"The attack {where}, is caught {at_km(point['caught_km'], length_km)}."
    return "No attack survives."


def _strength(name: str, title: str, situation: Situation, powers: tuple[str, ...]) -> Slider:
    notches = []
    for percent in PERCENTS:
        scaled = stronger(situation, powers, percent)
        words = f"{percent:+d} %".replace("-", "−") if percent else "as given"
        notches.append(Notch(f"{words}, CP {scaled[powers[0]]:,.0f} W", scaled))
    return Slider(name, title, notches, PERCENTS.index(0))


def _wind(situation: Situation) -> Slider:
    given, course = situation.parameters, situation.course
    if course.heading_deg is None:
        still = Notch("none, as the route has no directions", {"wind_share": given["wind_share"]})
        return Slider("wind", "The wind", [still], 0)
    if given.get("wind_kmh") == 0:
        last = np.diff(course.x.clip(1 - _RUN_IN_M / (1000 * situation.length_km)))
        bearing = round(np.angle(np.sum(last * np.exp(1j * np.radians(course.heading_deg))), deg=True))
        notches = [
            Notch(
                f"{abs(kmh)} km/h {'against' if kmh > 0 else 'behind'} the run-in" if kmh else "none",
                {"wind_kmh": abs(kmh), "wind_from_deg": (bearing + 180 * (kmh < 0)) % 360},
            )
            for kmh in HEADWINDS_KMH
        ]
        return Slider("wind", "The wind", notches, HEADWINDS_KMH.index(0))
    # A weather file has no one speed, so the share of it that reaches the rider is scaled.
    name = "wind_kmh" if "wind_kmh" in given else "wind_share"
    factors = [each for each in WIND_FACTORS if each * given[name] <= situation.model.rows[name].domain.high]
    notches = [Notch(_wind_words(factor, situation), {name: factor * given[name]}) for factor in factors]
    return Slider("wind", "The wind", notches, factors.index(1.0))


def _wind_words(factor: float, situation: Situation) -> str:
    given = situation.parameters
    if not factor:
        return "none"
    if "wind_kmh" in given:
        return f"{factor * given['wind_kmh']:.3g} km/h from {given['wind_from_deg']:g}°"
    return "as forecast" if factor == 1 else f"{100 * factor:.0f} % of the forecast"


def _places(advice: Findings, best: xr.Dataset) -> np.ndarray:
    """Places that lie closer together towards the line, and some of those that are best or that win."""
    marks = advice.by_place["attack_km"].values
    towards_line = marks[-1 - ((marks.size - 1) * np.linspace(0, 1, _PLACES) ** 2).astype(int)]
    kinds = [towards_line, best["attack_km"].values, marks[advice.by_place["time_gap_s"].notnull()]]
    known = [np.unique(each[np.isfinite(each)]) for each in kinds]
    return np.unique(np.concatenate([each[:: max(1, math.ceil(each.size / _PLACES))] for each in known]))
