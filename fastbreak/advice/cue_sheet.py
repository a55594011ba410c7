"""The cue sheet: a pacing plan in a form that a rider can tape to the stem."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from fastbreak.advice.cue_choice import rounded_plan
from fastbreak.advice.situation import Situation
from fastbreak.advice.wording import clock
from fastbreak.models.racing.pace import effort_of, watts_per_unit
from fastbreak.models.racing.stage import KMH
from fastbreak_kernels.race.stepping import FAST, PLACE, TIME, WORK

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
        mark_elapsed_s: the rider's clock at each mark after the start.
    """

    cues: list[Cue]
    starts_all_out: bool
    mark_elapsed_s: np.ndarray

    @property
    def time_s(self) -> float:
        return self.cues[-1].elapsed_s

    def rows(self) -> list[tuple[str, ...]]:
        """The sheet for a person to read, with its headings first."""
        headings = ("from km", "km to go", "slope", "ride at", "for", "km/h", "clock", "W′ left")
        return [headings, *(_cells(cue, self.starts_all_out and cue is self.cues[0]) for cue in self.cues)]

    def to_csv(self) -> str:
        """The sheet with the names of `Cue` as its headings."""
        lines = (",".join(f"{round(value, 3) + 0:.10g}" for value in cue) for cue in self.cues)
        return "\n".join([CSV_HEADING, *lines, ""])


def _cells(cue: Cue, all_out: bool) -> tuple[str, ...]:
    return (
        f"{cue.from_km:.2f}".removesuffix("0"),
        f"{cue.km_to_go:.1f}",
        f"{cue.gradient_percent:z.1f} %",
        "all-out" if all_out else f"{cue.watts:,.4g} W",
        clock(cue.duration_s),
        f"{cue.speed_kmh:.1f}",
        clock(cue.elapsed_s),
        f"{100 * cue.fast_reserve:z.0f} %",
    )


def cue_sheet(situation: Situation, ride: xr.Dataset, peloton_s: np.ndarray | None = None) -> CueSheet:
    """Round the plan in `ride`, which is the result of a situation of `pace`, with its trajectory.

    `peloton_s` says when a peloton reaches each mark after the start. The sheet then stays ahead of it, if
    an all-out ride does.
    """
    course, case, stage = situation.course, dict(situation.parameters), situation.stage()
    effort = effort_of(stage, case)
    assert effort is not None
    marks = np.append(effort.start[PLACE], stage.marks[stage.marks > effort.start[PLACE]])
    watts, step_watts = watts_per_unit(case), min(STEP_WATTS, case["endurance"] * case["cp_watts"] / 10)
    planned = ride["power_watts"].values[1 - marks.size :] / watts
    rivals = np.full(marks.size, math.inf) if peloton_s is None else np.append(math.inf, peloton_s)
    cuts, asked, states = rounded_plan(effort, marks, planned, step_watts / watts, rivals)

    ends = states[np.searchsorted(marks, cuts)]
    length, seconds = np.diff(cuts), np.diff(ends[:, TIME])
    rise = np.diff(np.interp(cuts, course.x * stage.length, course.h * stage.length))
    power = watts * np.where(np.isinf(asked), np.diff(ends[:, WORK]) / seconds, asked)
    places = (cuts[:-1] / 1000, cuts[1:] / 1000, (stage.length - cuts[:-1]) / 1000, 100 * rise / length)
    legs = (power, seconds, ends[1:, TIME], length / seconds / KMH, ends[1:, FAST])
    cues = [Cue(*row) for row in np.column_stack([*places, *legs]).round(9).tolist()]
    return CueSheet(cues, bool(np.isinf(asked[0])), states[1:, TIME])
