"""The cue sheet: a pacing plan in a form that a rider can tape to the stem."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from fastbreak.advice.situation import Situation
from fastbreak.models.racing.queries import cue_stretches

STEP_WATTS = 5.0


class Cue(NamedTuple):
    """One stretch of a cue sheet. The clock and the reserve are those at its end."""

    from_km: float
    to_km: float
    km_to_go: float
    gradient_percent: float
    watts: float
    duration_s: float
    elapsed_s: float
    speed_kmh: float
    fast_reserve: float


CSV_HEADING = ",".join(Cue._fields)


@dataclass(frozen=True, eq=False)
class CueSheet:
    """Stretches with a power each. The rider can hold each power to its end, but where a limit slows them.

    Attributes:
        starts_all_out: whether the first stretch is ridden all-out. Its `watts` are then a mean.
        caught_km, time_gap_s: how a sheet that was made for a chase fares against it. They are not public.
    """

    cues: list[Cue]
    starts_all_out: bool
    caught_km: float
    time_gap_s: float

    @property
    def time_s(self) -> float:
        return self.cues[-1].elapsed_s

    def cost_s(self, ride: xr.Dataset) -> float:
        """How much longer it takes than the fastest plan, which `ride` holds."""
        return max(self.time_s - ride["time_s"].item(), 0.0)

    def to_csv(self) -> str:
        """The sheet with the names of `Cue` as its headings."""
        lines = (",".join(f"{round(value, 3) + 0:.10g}" for value in cue) for cue in self.cues)
        return "\n".join([CSV_HEADING, *lines, ""])


def cue_sheet(
    situation: Situation, ride: xr.Dataset, chase_s: np.ndarray | None, stay_ahead: bool
) -> CueSheet:
    """Round the plan in a result of `pace` with its trajectory. `cue_stretches` describes the chase."""
    course, given, length_km = situation.course, situation.parameters, situation.length_km
    step_watts = min(STEP_WATTS, given["endurance"] * given["cp_watts"] / 10)
    found = cue_stretches(
        situation.stage(), given, ride["power_watts"].values, step_watts, chase_s, stay_ahead=stay_ahead
    )
    cuts, seconds = found.cuts_km, np.diff(found.elapsed_s, prepend=0)
    rise = np.diff(np.interp(cuts, course.x * length_km, course.h * length_km))
    places = (cuts[:-1], cuts[1:], length_km - cuts[:-1], 100 * rise / np.diff(cuts))
    legs = (found.watts, seconds, found.elapsed_s, 3600 * np.diff(cuts) / seconds, found.fast_reserve)
    cues = [Cue(*row) for row in np.column_stack([*places, *legs]).round(9).tolist()]
    return CueSheet(cues, found.starts_all_out, found.caught_km, found.time_gap_s)
