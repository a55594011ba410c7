"""The advice of `fastbreak pace`: the fastest way to ride, and a cue sheet that comes close to it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fastbreak.advice.cue_sheet import CueSheet, cue_sheet
from fastbreak.advice.situation import Situation
from fastbreak.advice.wording import at_km, clock, counted, span, table
from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.models.racing import PACE
from fastbreak_kernels.codes import PaceStatus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ON_A_LIMIT = "Ease off wherever a bend or top speed holds the rider back; the times allow for that."
_NOT_CONVERGED = "the search has not converged: the plan can be ridden, but a faster one may exist"
_LEFT_OUT = "Altitude changes the air but not the legs, and riders who take turns are alike and cooperate."
_NO_CHASE = "The chase is ignored, so a plan that starts gently may be caught: 'fastbreak race' judges that."


@dataclass(frozen=True, eq=False)
class PaceAdvice:
    """How to ride one time trial or one attack.

    Attributes:
        ride: what `fb.pace` gives, with its trajectory.
    """

    situation: Situation
    ride: xr.Dataset
    sheet: CueSheet

    @property
    def from_km(self) -> float:
        return self.situation.parameters.get("attack_km", 0.0)

    @property
    def rounding_cost_s(self) -> float:
        """How much longer the cue sheet takes than the fastest plan."""
        return max(self.sheet.time_s - self.ride["time_s"].item(), 0.0)

    @property
    def own_warnings(self) -> list[str]:
        """The warnings about the search, and not about its inputs."""
        return [_NOT_CONVERGED] if self.ride["status"] == PaceStatus.NOT_CONVERGED else []

    @property
    def warnings(self) -> list[str]:
        ridden = self.ride.where(self.ride["elapsed_s"] > 0, drop=True)
        seconds = ridden["elapsed_s"].values
        work = np.cumsum(ridden["power_watts"].values * np.diff(seconds, prepend=0))
        asked = self.situation.beyond_records(seconds, work / seconds, "rider_mass_kg")
        return [
            *self.situation.warnings(),
            *self.own_warnings,
            *([f"this plan asks for {asked}"] if asked else []),
        ]

    def paragraphs(self) -> list[str]:
        """The advice in words. A paragraph with several lines is laid out already."""
        is_attack = "attack_km" in self.situation.parameters
        return [
            self.situation.introduction(),
            self.verdict(),
            f"Cue sheet:\n{table(self.sheet.rows())}",
            f"{self.rounding()} {ON_A_LIMIT}",
            f"{_NO_CHASE} {_LEFT_OUT}" if is_attack else _LEFT_OUT,
        ]

    def verdict(self) -> str:
        """The fastest plan, against the two simpler ways to ride."""
        found, length_km = self._results(), self.situation.length_km
        time = found["time_s"]
        what, kmh = "the time trial", 3600 * (length_km - self.from_km) / time
        if "attack_km" in self.situation.parameters:
            what = f"the attack {at_km(self.from_km, length_km)},"
        text = (
            f"The fastest plan for {what} takes {clock(time)}, at {kmh:.1f} km/h "
            f"and a mean of {found['mean_watts']:,.0f} W. "
            f"Riding all-out takes {span(found['all_out_time_s'] - time)} longer."
        )
        if found["all_out_time_s"] - found["steady_time_s"] < 0.05:
            return f"{text} No steady power does better than that."
        return (
            f"{text} The best steady power, {found['steady_watts']:,.0f} W for as long as the legs give it, "
            f"takes {span(found['steady_time_s'] - time)} longer."
        )

    def rounding(self) -> str:
        """What the cue sheet costs."""
        cost = self.rounding_cost_s
        text = (
            f"Rounding the plan to {counted(len(self.sheet.cues), 'power')} costs {span(cost)}, or "
            f"{100 * cost / self.ride['time_s'].item():.2f} %."
        )
        is_slower = self.sheet.time_s > self.ride["all_out_time_s"] + 0.05
        return f"{text} Here it is faster to ride all-out than to follow the sheet." if is_slower else text

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `fastbreak pace --json` prints them."""
        status = self.ride["status"].item()
        return {
            "status": status,
            "outcome": PaceStatus(status).name.lower(),
            **self._results(),
            "cue_sheet": [cue._asdict() for cue in self.sheet.cues],
            "cue_sheet_time_s": self.sheet.time_s,
            "rounding_cost_s": self.rounding_cost_s,
            "warnings": self.warnings,
            **self.situation.to_dict(),
        }

    def plot(self) -> "Figure":
        """Draw the stage, the plan with its cue sheet, the speed and the reserves."""
        from fastbreak.plots.pacing import plot_pace

        cuts_km = [self.from_km, *(cue.to_km for cue in self.sheet.cues)]
        return plot_pace(self.situation.course, self.ride, cuts_km, [cue.watts for cue in self.sheet.cues])

    def _results(self) -> dict[str, float]:
        return {
            str(name): each.item() for name, each in self.ride.items() if not each.dims and name != "status"
        }


def advise_pace(
    course: Course, *, peloton_kmh: float | None = None, peloton_s: np.ndarray | None = None, **given: Any
) -> PaceAdvice:
    """Advise on a time trial, or on the attack at `attack_km`. Each keyword of `fb.pace` takes one value.

    `cue_sheet` describes `peloton_s`.
    """
    situation = Situation.of(PACE, course, given, peloton_kmh)
    ride = situation.solve(trajectory=True)
    if ride["status"] == PaceStatus.DROPPED:
        raise InputError(
            f"attack_km is {given['attack_km']:g}, but the rider is dropped before that: "
            "'fastbreak race' says where"
        )
    return PaceAdvice(situation, ride, cue_sheet(situation, ride, peloton_s))
