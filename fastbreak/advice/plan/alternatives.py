"""Finds the other good places to attack, for `plan`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

from fastbreak.advice.plan.attacks import ATTACK_RESULTS, Scenario
from fastbreak.advice.plan.report import Attack
from fastbreak.api.solve import evaluate

_TRIED = 240
_APART = 6  # of the places tried, so that an alternative is another part of the course
_MOST = 3


def other_places(scenario: Scenario, best: Attack, given: Mapping[str, Any]) -> tuple[Attack, ...]:
    """Find the places whose objective or gap beats all those near them, and list the best objective first."""
    places = np.arange(_TRIED) / _TRIED
    costs = _costs(_ride(places, given))
    peaks = [(costs[0][index], index, kind) for kind, cost in enumerate(costs) for index in _lows(cost)]
    taken = [best.attack_km / scenario.race.length_km]
    found: list[xr.Dataset] = []
    for _, index, kind in sorted(peaks):
        if len(found) < _MOST and min(abs(places[index] - other) for other in taken) > _APART / _TRIED:
            taken.append(float(places[index]))
            near = places[index] + np.arange(-7, 8) / (8 * _TRIED)
            closer = _ride(near[near >= 0], given)
            found.append(closer.isel(attack_position=int(_costs(closer)[kind].argmin())))
    return tuple(
        scenario.attack(point) for point in sorted(found, key=lambda point: point["objective"].item())
    )


def _ride(places: np.ndarray, given: Mapping[str, Any]) -> xr.Dataset:
    return evaluate(attack_position=places, variables=[*ATTACK_RESULTS[1:], "objective"], **given)


def _costs(rides: xr.Dataset) -> np.ndarray:
    """Return the objective and minus the gap, both infinite where the attack is caught or not allowed."""
    objective = rides["objective"].values
    return np.where(np.isnan(objective), np.inf, [objective, -rides["time_gap_s"].values])


def _lows(cost: np.ndarray) -> np.ndarray:
    around = sliding_window_view(np.pad(cost, _APART, constant_values=np.inf), 2 * _APART + 1)
    return np.flatnonzero(np.isfinite(cost) & (around.argmin(axis=1) == _APART))
