"""How long and how hard a break rides, read from its trajectory."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from fastbreak.advice.situation import Situation


class BreakEffort(NamedTuple):
    """A break's ride from where it goes all-out to the line, or to where it is caught.

    Attributes:
        first_minute_watts: the mean power of its first minute, or of all of it if it is shorter.
        beyond_records: what it asks that the best professionals cannot do, if anything.
    """

    duration_s: float
    mean_watts: float
    first_minute_watts: float
    beyond_records: str | None


def work_done(seconds: np.ndarray, watts: np.ndarray) -> np.ndarray:
    """The joules from time 0 to each of these times, given the mean power since the time before."""
    return np.cumsum(watts * np.diff(seconds, prepend=0))


def effort_of(situation: Situation, ride: xr.Dataset, from_km: float) -> BreakEffort:
    """The effort in one point of a result with `trajectory=True`."""
    km, end_km = ride["distance_km"].values, ride["caught_km"].fillna(np.inf).item()
    ridden = (km > from_km + 1e-9) & (km <= end_km + 1e-9)
    time, watts = ride["time_s"].values[ridden], ride["power_watts"].values[ridden]
    if (on_mark := np.abs(km - from_km) <= 1e-9).any():
        start = ride["time_s"].values[on_mark][0]
    else:  # The trajectory has no time between its marks, but the break leaves at the peloton's speed.
        speeds = np.interp(from_km, km, ride["peloton_speed_kmh"]), ride["speed_kmh"].values[ridden][0]
        start = time[0] - 3600 * (km[ridden][0] - from_km) / np.mean(speeds)
    seconds = time - start
    work = work_done(seconds, watts)
    minute = min(60.0, seconds[-1])
    return BreakEffort(
        duration_s=float(seconds[-1]),
        mean_watts=float(work[-1] / seconds[-1]),
        first_minute_watts=float(np.interp(minute, [0, *seconds], [0, *work]) / minute),
        beyond_records=situation.beyond_records(seconds, work / seconds, "rider_mass_kg"),
    )
