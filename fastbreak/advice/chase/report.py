"""What `advise_chase` returns."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fastbreak.advice.chase.words import document_of
from fastbreak.advice.document import Document
from fastbreak.advice.efforts import BreakEffort
from fastbreak.advice.report import Advice
from fastbreak.advice.situation import LEFT_OUT, Solved
from fastbreak.advice.wording import span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

COMPARED = ("time_gap_s", "caught_km", "safe_lead_s")  # between numbers of chasers
RESULTS = (*COMPARED, "catch_watts", "latest_chase_km")


@dataclass(frozen=True, eq=False, repr=False)
class ChaseAdvice(Solved, Advice):
    """Advice for the team car on a break that is away. Print it to read it.

    It also has `to_dict` and `to_html`. Of its attributes, only those listed here are public.

    Attributes:
        course: the stage.
        parameters: every number that was used, defaults included. `fb.chase` takes them too.
        result: what `fb.chase` gives, with its thresholds and its trajectory.
        outcome: "wins", "caught" or "dropped".
        by_chasers: `status`, `time_gap_s`, `caught_km` and `safe_lead_s` along `chasers`.
        warnings: the reasons not to take the advice at its word.
    """

    by_chasers: xr.Dataset
    effort: BreakEffort | None  # None if the riders were dropped before they could leave

    @property
    def warnings(self) -> list[str]:
        """The reasons not to take the advice at its word."""
        found = self.situation.warnings()
        if self.effort and self.effort.beyond_records:
            found.append(f"the break's ride asks for {self.effort.beyond_records}")
        # Chasers hold about their critical power for as long as the chase lasts, or for half an hour.
        seconds = np.array([min(self.effort.duration_s, 1800.0) if self.effort else 1800.0])
        watts = np.nan_to_num([self.result["catch_watts"].item()])
        if needed := self.situation.beyond_records(seconds, watts, "peloton_mass_kg"):
            found.append(f"the catch asks the chasers for about {needed}")
        return found

    def plot(self) -> "Figure":
        """Draw the stage, and the break's lead and effort from here on."""
        from fastbreak.plots.racing import plot_chase

        given, caught_km = self.situation.parameters, self.result["caught_km"].item()
        now = self.situation.length_km - given["km_to_go"], f"a lead of {span(given['lead_s'])}"
        catch = None if math.isnan(caught_km) else (caught_km, f"caught at km {caught_km:.1f}")
        return plot_chase(self.situation.course, self.result, now, catch)

    def _document(self) -> Document:
        return document_of(self, self.effort, self._rows(), self.warnings)

    def _values(self) -> dict[str, Any]:
        return {
            "outcome": self.outcome,
            **_numbers(self.result, "status", "km_to_go", "lead_s", *RESULTS),
            **(self.effort._asdict() if self.effort else dict.fromkeys(BreakEffort._fields)),
            "by_chasers": [_numbers(row, "chasers", "status", *COMPARED) for row in self._rows()],
            "warnings": self.warnings,
            "left_out": LEFT_OUT,
            **self.situation.to_dict(),
        }

    def _rows(self) -> list[xr.Dataset]:
        return [self.by_chasers.sel(chasers=count) for count in self.by_chasers["chasers"].values]


def _numbers(point: xr.Dataset, *names: str) -> dict[str, float]:
    return {name: point[name].item() for name in names}
