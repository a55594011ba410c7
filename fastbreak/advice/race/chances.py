"""The chance that an attack wins when the rider's form, the chase and the wind are uncertain."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtri

from fastbreak.advice.outcomes import has_outcome
from fastbreak.advice.race.days import CHASE_POWERS, RIDER_POWERS, fates, stronger, windier
from fastbreak.advice.situation import Situation
from fastbreak.request.sampling import unit_draws

DRAWS = 256

_WINDS = 32  # Each wind needs a tempo ride of its own, so several draws share one.
_PLACES_A_DAY = 24
_GOOD_DAY = 2.0  # standard deviations of form, and as many against the chase


class Uncertainty(NamedTuple):
    """The standard deviations of three independent, normal errors. `UNCERTAINTIES` describes them."""

    form_sd_percent: float
    chase_sd_percent: float
    wind_sd_kmh: float


def chances(situation: Situation, uncertainty: Uncertainty, km: Iterable[float]) -> xr.DataArray:
    """The share of the draws in which the attack at each km wins. The draws are always the same."""
    form, chase, north, east = ndtri(unit_draws(DRAWS, 4, 0))
    winds = uncertainty.wind_sd_kmh * (north + 1j * east)[:_WINDS].repeat(DRAWS // _WINDS)
    places, counts = np.unique(list(km)), 0
    for draws, air in windier(situation, winds):
        errors = (xr.DataArray(each[draws], dims="draw") for each in (form, chase))
        day = _legs(situation, uncertainty, *errors) | air
        wins = has_outcome(situation.solve("status", attack_km=places, **day), "wins")
        counts += wins.sum("draw").values
    return xr.DataArray(counts / DRAWS, {"attack_km": places})


def promising_places(situation: Situation, uncertainty: Uncertainty, gaps: xr.DataArray) -> list[float]:
    """Attacks that are spread over those which win as expected, and over those which win on a good day.

    `gaps` has the gap of the attack at each mark as the race is expected to be, and NaN where it is caught.
    """
    km = gaps["attack_km"].values
    good_day = fates(situation, km, **_legs(situation, uncertainty, _GOOD_DAY, -_GOOD_DAY))
    chosen = []
    for each in (gaps.values, good_day["time_gap_s"].values):
        groups = np.array_split(np.flatnonzero(np.isfinite(each)), _PLACES_A_DAY)
        chosen += [float(km[group[each[group].argmax()]]) for group in groups if group.size]
    return chosen


def _legs(situation: Situation, uncertainty: Uncertainty, form: Any, chase: Any) -> dict[str, Any]:
    """The powers of the rider and the chasers, each this many standard deviations above their own."""
    rider = stronger(situation, RIDER_POWERS, form * uncertainty.form_sd_percent)
    return rider | stronger(situation, CHASE_POWERS, chase * uncertainty.chase_sd_percent)
