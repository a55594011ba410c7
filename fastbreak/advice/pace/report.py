"""What `advise_pace` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from fastbreak.advice.document import Document
from fastbreak.advice.efforts import work_done
from fastbreak.advice.pace.cue_sheet import CueSheet
from fastbreak.advice.pace.words import document_of, search_warnings
from fastbreak.advice.report import Advice
from fastbreak.advice.situation import Solved

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class PaceAdvice(Solved, Advice):
    """How to ride one time trial or one attack. Print it to read it.

    It also has `to_dict` and `to_html`. Of its attributes, only those listed here are public.

    Attributes:
        course: the stage.
        parameters: every number that was used, defaults included. `fb.pace` takes them too.
        result: what `fb.pace` gives, with its trajectory.
        outcome: "converged" or "not_converged".
        cue_sheet: the plan in a few stretches. It has `cues`, its `time_s`, and `to_csv()`.
        warnings: the reasons not to take the advice at its word.
    """

    cue_sheet: CueSheet

    @property
    def warnings(self) -> list[str]:
        """The reasons not to take the advice at its word."""
        ridden = self.result.where(self.result["elapsed_s"] > 0, drop=True)
        seconds = ridden["elapsed_s"].values
        work = work_done(seconds, ridden["power_watts"].values)
        asked = self.situation.beyond_records(seconds, work / seconds, "rider_mass_kg")
        return [
            *self.situation.warnings(),
            *search_warnings(self),
            *([f"this plan asks for {asked}"] if asked else []),
        ]

    def plot(self) -> "Figure":
        """Draw the stage, the plan with its cue sheet, the speed and the reserves."""
        from fastbreak.plots.pacing import plot_pace

        cues = self.cue_sheet.cues
        cuts_km = [cues[0].from_km, *(cue.to_km for cue in cues)]
        return plot_pace(self.course, self.result, cuts_km, [cue.watts for cue in cues])

    def _document(self) -> Document:
        return document_of(self, self.cue_sheet, self.warnings)

    def _values(self) -> dict[str, Any]:
        return {
            "status": self.result["status"].item(),
            "outcome": self.outcome,
            **{str(name): each.item() for name, each in self.result.items() if not each.dims},
            "cue_sheet": [cue._asdict() for cue in self.cue_sheet.cues],
            "cue_sheet_time_s": self.cue_sheet.time_s,
            "rounding_cost_s": self.cue_sheet.cost_s(self.result),
            "warnings": self.warnings,
            **self.situation.to_dict(),
        }
