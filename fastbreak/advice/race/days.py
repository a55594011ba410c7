"""How the day may differ from the one that is expected, and how attacks fare on it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.advice.outcomes import has_outcome
from fastbreak.advice.situation import Situation

RIDER_POWERS = ("cp_watts", "w_prime_kj", "max_watts")
CHASE_POWERS = ("chase_cp_watts", "chase_w_prime_kj", "chase_max_watts")


def stronger(situation: Situation, powers: tuple[str, ...], percent: Any) -> dict[str, Any]:
    """The keywords that raise these powers together."""
    return {name: situation.parameters[name] * (100 + percent) / 100 for name in powers}


def windier(situation: Situation, extra_kmh: np.ndarray) -> Iterator[tuple[np.ndarray, dict[str, Any]]]:
    """Add a wind, as north + i east, in each draw. Yield the draws that can share a call, with keywords."""
    weather, given, everything = situation.weather, situation.parameters, np.arange(extra_kmh.size)

    def added(kmh: Any, from_deg: Any, extra: Any) -> tuple[list[float], list[float]]:
        wind = np.multiply(kmh, np.exp(1j * np.radians(from_deg))) + extra
        strongest = situation.model.rows["wind_kmh"].domain.high
        return np.abs(wind).clip(max=strongest).tolist(), (np.angle(wind, deg=True) % 360).tolist()

    if not extra_kmh.any():
        yield everything, {}
    elif weather and weather.wind_kmh:  # a call takes only one weather
        for extra in np.unique(extra_kmh):
            kmh, from_deg = added(weather.wind_kmh, weather.wind_from_deg, extra)
            changed = replace(weather, wind_kmh=(*kmh,), wind_from_deg=(*from_deg,))
            yield everything[extra_kmh == extra], {"weather": changed}
    else:
        kmh, from_deg = added(given["wind_kmh"], given["wind_from_deg"], extra_kmh)
        air = {"wind_kmh": kmh, "wind_from_deg": from_deg}
        yield everything, {name: xr.DataArray(values, dims="draw") for name, values in air.items()}


def fates(situation: Situation, km: np.ndarray, **day: Any) -> xr.Dataset:
    """The `status` and `caught_km` of the attack at each km, and its `time_gap_s` if it wins."""
    attacks = situation.solve("caught_km", attack_km=km, **day).reset_coords(drop=True)
    wins, gaps = has_outcome(attacks, "wins").values, np.full(km.size, math.nan)
    if wins.any():  # a ride to the line is slow, so only the winners get one
        gaps[wins] = situation.solve("time_gap_s", attack_km=km[wins], **day)["time_gap_s"].values
    return attacks.assign(time_gap_s=("attack_km", gaps))
