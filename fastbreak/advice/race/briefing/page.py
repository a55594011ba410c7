"""Fills the briefing's template. Its script only draws: every number and verdict is computed here."""

from importlib.resources import files
from typing import Any

import numpy as np
import xarray as xr
from jinja2 import Environment, StrictUndefined
from numpy.typing import ArrayLike
from plotly.offline import get_plotlyjs

from fastbreak.advice.html import body_html, section_html
from fastbreak.advice.race.briefing import SIGNATURE
from fastbreak.advice.race.briefing.attack import featured_attack
from fastbreak.advice.race.briefing.what_if import Notch, WhatIf, verdict, what_if
from fastbreak.advice.race.findings import Findings
from fastbreak.advice.race.words import document_of
from fastbreak.advice.situation import Situation
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.geometry import legs
from fastbreak.models.racing.queries import road_wind
from fastbreak.plots import style
from fastbreak.results.codes import meanings
from fastbreak.version import __version__

_MOST_POINTS = 2500  # of any line, so that no course makes the page too large to mail
_ARROWS = 7
_WIND_PARTS = 100  # over each of which the headwind is averaged
_COLOURS = {
    name.lower(): getattr(style, name)
    for name in ("BLUE", "VERMILION", "GREEN", "PURPLE", "SKY", "GREY", "LIGHT_GREY")
}


def briefing(advice: Findings) -> str:
    """The whole page, with its script, its style and the plotting library inside it."""
    situation, sweep, attack = advice.situation, what_if(advice), featured_attack(advice)
    document = document_of(advice)
    outcomes = _outcomes(sweep, situation.length_km)
    data = {
        "colours": _COLOURS,
        "sliders": [
            {"name": each.name, "notches": list(map(Notch._asdict, each.notches))} for each in sweep.sliders
        ],
        "outcomes": outcomes,
        "places": sweep.attacks["attack_km"].values.tolist(),
        "expected": {name: _listed(advice.by_place[name], 1) for name in ("attack_km", "time_gap_s")},
        "route": _route(advice.course),
        "winds": [_wind(situation, notch) for notch in sweep.sliders[-1].notches],
        "ride": _ride(attack.ride),
        "cues": [cue._asdict() for cue in attack.cues],
    }
    given = np.ravel_multi_index([each.given for each in sweep.sliders], sweep.best["status"].shape)
    folder = files(__package__)
    page = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    page.policies["json.dumps_kwargs"] = {"allow_nan": False, "separators": (",", ":")}
    return SIGNATURE + page.from_string(folder.joinpath("page.html").read_text("utf-8")).render(
        title=document.title,
        advice_html=body_html(document._replace(warnings=[*document.warnings, *attack.warnings])),
        pacing_html=section_html(attack.pacing),
        premises_html=section_html(document.premises),
        sliders=sweep.sliders,
        verdict=outcomes[given]["verdict"],
        about_ride=attack.about_ride,
        data=data,
        version=__version__,
        style=folder.joinpath("page.css").read_text("utf-8"),
        scripts=[get_plotlyjs(), folder.joinpath("page.js").read_text("utf-8")],
    )


def _listed(values: ArrayLike, decimals: int) -> list[float | None]:
    return [None if np.isnan(each) else each for each in np.asarray(values).round(decimals).tolist()]


def _thinned(count: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)


def _outcomes(sweep: WhatIf, length_km: float) -> list[dict[str, Any]]:
    """One entry for each setting of the sliders, with the last slider changing fastest."""
    points = sweep.best.reset_coords()[["attack_km", "time_gap_s", "caught_km", "dropped_km"]]
    rows = points.to_dataframe([each.name for each in sweep.sliders]).to_dict("records")
    gaps, lasts = (each.values.reshape(sweep.best["status"].size, -1) for each in sweep.attacks.values())
    outcomes = []
    for index, outcome in enumerate(meanings(sweep.best["status"], sweep.best["status"].values)):
        point, wins = rows[index], outcome == "wins"
        outcomes.append(
            {
                "verdict": verdict(outcome, point, length_km),
                "best": [point["attack_km"], point["time_gap_s"]] if wins else None,
                **({"gaps": _listed(gaps[index], 1)} if wins else {"lasts": _listed(lasts[index], 1)}),
            }
        )
    return outcomes


def _route(course: Course) -> dict[str, Any]:
    """The profile, and the map as km east and north of the start, if the course has directions."""
    assert course.length_m is not None
    shown, km = _thinned(course.x.size), course.x * course.length_m / 1000
    route = {"km": _listed(km[shown], 3), "height": _listed(course.h[shown] * course.length_m, 0)}
    if course.positions is not None:
        bearing, distance = legs(course.positions[0], course.positions)
        track = distance / 1000 * np.exp(1j * np.radians(bearing))
    elif course.heading_deg is not None:
        track = np.append(0, np.cumsum(np.diff(km) * np.exp(1j * np.radians(course.heading_deg))))
    else:
        return route
    return {**route, "east": _listed(track.imag[shown], 3), "north": _listed(track.real[shown], 3)}


def _wind(situation: Situation, notch: Notch) -> dict[str, Any]:
    """The wind at a rider's height: its part against the rider, and arrows for the map."""
    wind = road_wind(situation.stage(**notch.keywords))
    km, edges = wind.edges_km, np.linspace(0, situation.length_km, _WIND_PARTS + 1)
    summed = np.append(0, np.cumsum(wind.headwind_kmh * np.diff(km)))
    headwind = np.diff(np.interp(edges, km, summed)) / np.diff(edges)
    arrows = np.searchsorted(km, (np.arange(_ARROWS) + 0.5) / _ARROWS * edges[-1]) - 1
    arrows = arrows[wind.kmh[arrows] >= 0.5]
    return {
        "km": _listed((edges[:-1] + edges[1:]) / 2, 2),
        "headwind": _listed(headwind, 1),
        "arrows": {
            "km": _listed(km[arrows], 2),
            "kmh": _listed(wind.kmh[arrows], 0),
            "towards": _listed(wind.towards_deg[arrows], 0),
        },
    }


def _ride(ride: xr.Dataset) -> dict[str, Any]:
    """The ride from a little before the attack to the catch or the line."""
    km, start = ride["distance_km"].values, ride["attack_km"].fillna(0).item()
    end = ride["caught_km"].fillna(km[-1]).item()
    near = ride.sel(distance_km=slice(start - max(0.2 * (end - start), 0.5), end + 1e-9))
    shown = near.isel(distance_km=_thinned(near.sizes["distance_km"]))
    decimals = {
        "distance_km": 3,
        "power_watts": 0,
        "speed_kmh": 1,
        "gap_s": 1,
        "fast_reserve": 3,
        "slow_reserve": 3,
    }
    return {name: _listed(shown[name], digits) for name, digits in decimals.items()}
