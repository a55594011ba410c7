"""Turns the attacks that the model finds for `plan` into figures that a rider can use."""

from typing import Any

import numpy as np
import xarray as xr

from fastbreak.advice.plan.report import Attack
from fastbreak.advice.records import beyond_records
from fastbreak.api.simulate import SAMPLES, simulate
from fastbreak.inputs.courses.course import Course
from fastbreak.models.breakaway import OPTIMIZE
from fastbreak.models.breakaway.queries import physical_race

ATTACK_RESULTS = ("attack_position", "attack_watts", "time_gap_s", "crash_risk", "energy_used_kj")

_LEVEL_S = 0.05  # a rider who trails by less is level with the peloton


class Scenario:
    """The rider, the peloton and the stage that one point of a result in physical units describes."""

    def __init__(self, point: xr.Dataset, course: Course) -> None:
        self.course = course
        self.parameters = {name: point[name].item() for name in OPTIMIZE.rows if name in point.coords}
        self.race = physical_race(course, self.parameters)

    def attack(self, point: xr.Dataset) -> Attack:
        """Describe the attack that a point with the variables `ATTACK_RESULTS` holds."""
        position, peak, gap, risk, used = (point[name].item() for name in ATTACK_RESULTS)
        race = self.race
        finish = race.peloton_time_s - gap
        duration = max(finish - race.peloton_s_at(position), 1e-9)
        windows = np.geomspace(min(duration, 5.0), duration, 60)
        means = mean_watts(windows, peak, race.sustain_watts, race.fatigue_s)
        behind_s, behind_km = self._furthest_behind(position, peak)
        return Attack(
            attack_km=position * race.length_km,
            km_to_go=(1 - position) * race.length_km,
            attack_watts=peak,
            mean_watts=float(means[-1]),
            duration_s=duration,
            time_gap_s=gap,
            crash_risk=risk,
            energy_used_kj=used,
            beyond_records=beyond_records(
                np.append(windows, finish), np.append(means, 1000 * used / finish), race.rider_mass_kg
            ),
            behind_s=behind_s,
            behind_km=behind_km,
        )

    def _furthest_behind(self, position: float, peak: float) -> tuple[float, float | None]:
        """The model compares only finishing times, so the rider may trail the peloton on the way."""
        attack: dict[str, Any] = {**self.parameters, "attack_position": position, "attack_watts": peak}
        lead = simulate(course=self.course, distance=np.linspace(position, 1, SAMPLES), **attack)["gap_s"]
        worst = lead.isel(distance=int(lead.fillna(0).values.argmin()))
        return (-worst.item(), worst["distance_km"].item()) if worst < -_LEVEL_S else (0.0, None)


def mean_watts(seconds: np.ndarray, peak: float, sustain: float, fatigue_s: float) -> np.ndarray:
    """Return the mean power over the first seconds of an attack, which are its hardest."""
    if peak <= sustain or np.isinf(fatigue_s):
        return np.full(np.shape(seconds), peak)
    return sustain - (peak - sustain) * np.expm1(-seconds / fatigue_s) * fatigue_s / seconds
