"""The chance that an attack wins when the rider's form, the chase and the wind are uncertain."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from fastbreak.advice.race_defaults import UNCERTAINTIES
from fastbreak.advice.situation import Situation
from fastbreak.core.errors import InputError
from fastbreak.core.quantities import PARAMETERS
from fastbreak.request.sampling import unit_draws
from fastbreak_kernels.codes import RaceStatus

DRAWS = 256

_WINDS = 32  # Each wind needs a tempo ride of its own, so several draws share one.
_PLACES_A_DAY = 24
_GOOD_DAY = 2.0  # standard deviations of form, and as many against the chase
RIDER_POWERS = ("cp_watts", "w_prime_kj", "max_watts")
CHASE_POWERS = ("chase_cp_watts", "chase_w_prime_kj", "chase_max_watts")


@dataclass(frozen=True)
class Uncertainty:
    """The standard deviations of three independent, normal errors. `UNCERTAINTIES` describes them."""

    form_sd_percent: float
    chase_sd_percent: float
    wind_sd_kmh: float

    def __post_init__(self) -> None:
        for row in UNCERTAINTIES:
            if not row.domain.low <= (value := asdict(self)[row.name]) <= row.domain.high:
                raise InputError(f"{row.name} is {value:g}, but must be {row.allowed}")


def chances(situation: Situation, uncertainty: Uncertainty, km: Iterable[float]) -> xr.DataArray:
    """The share of the draws in which the attack at each km wins. The draws are always the same."""
    form, chase, north, east = ndtri(unit_draws(DRAWS, 4, 0))
    winds = uncertainty.wind_sd_kmh * (north + 1j * east)[:_WINDS].repeat(DRAWS // _WINDS)
    places, wins = np.unique(list(km)), []
    for draws, air in _airs(situation, winds):
        legs = _legs(
            situation, uncertainty, *(xr.DataArray(each[draws], dims="draw") for each in (form, chase))
        )
        wins.append(situation.solve("status", attack_km=places, **legs, **air)["status"] == RaceStatus.WINS)
    counts = sum(each.transpose("attack_km", "draw").values.sum(axis=1) for each in wins)
    return xr.DataArray(counts / DRAWS, {"attack_km": places})


def promising_places(situation: Situation, uncertainty: Uncertainty, gaps: xr.DataArray) -> list[float]:
    """Attacks that are spread over those which win as expected, and over those which win on a good day.

    `gaps` has the gap of the attack at each mark as the race is expected to be, and NaN where it is caught.
    """
    km = gaps["attack_km"].values
    good_day = winning_gaps(situation, km, **_legs(situation, uncertainty, _GOOD_DAY, -_GOOD_DAY)).values
    chosen = []
    for each in (gaps.values, good_day):
        groups = np.array_split(np.flatnonzero(np.isfinite(each)), _PLACES_A_DAY)
        chosen += [float(km[group[each[group].argmax()]]) for group in groups if group.size]
    return chosen


def winning_gaps(situation: Situation, km: np.ndarray, **changes: Any) -> xr.DataArray:
    """The gap of the attack at each km, or NaN if it does not win. Only winners are ridden to the line."""
    wins = situation.solve("status", attack_km=km, **changes)["status"].values == RaceStatus.WINS
    gaps = np.full(km.size, math.nan)
    if wins.any():
        gaps[wins] = situation.solve("time_gap_s", attack_km=km[wins], **changes)["time_gap_s"].values
    return xr.DataArray(gaps, {"attack_km": km})


def _legs(situation: Situation, uncertainty: Uncertainty, form: Any, chase: Any) -> dict[str, Any]:
    """The powers of the rider and the chasers, each this many standard deviations above their own."""
    factors = dict.fromkeys(RIDER_POWERS, 1 + form * uncertainty.form_sd_percent / 100)
    factors |= dict.fromkeys(CHASE_POWERS, 1 + chase * uncertainty.chase_sd_percent / 100)
    return {name: situation.parameters[name] * factor for name, factor in factors.items()}


def _airs(situation: Situation, errors: np.ndarray) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """Groups of draws, each with the inputs that add its errors, as north + i east, to the wind."""
    weather, given, everything = situation.weather, situation.parameters, np.arange(DRAWS)
    if not errors.any():
        yield everything, {}
    elif weather and weather.wind_kmh:  # a call takes only one weather
        for draws in np.split(everything, _WINDS):
            speed, direction = _added(weather.wind_kmh, weather.wind_from_deg, errors[draws[0]])
            yield draws, {"weather": replace(weather, wind_kmh=(*speed,), wind_from_deg=(*direction,))}
    else:
        speed, direction = _added(given["wind_kmh"], given["wind_from_deg"], errors)
        air = {"wind_kmh": speed, "wind_from_deg": direction}
        yield everything, {name: xr.DataArray(values, dims="draw") for name, values in air.items()}


def _added(speed: Any, from_deg: Any, error: Any) -> tuple[list[float], list[float]]:
    wind = np.multiply(speed, np.exp(1j * np.radians(from_deg))) + error
    strongest = PARAMETERS["wind_kmh"].domain.high
    return np.abs(wind).clip(max=strongest).tolist(), (np.angle(wind, deg=True) % 360).tolist()
