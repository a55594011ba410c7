"""The advice of `fastbreak chase`: whether a break stays away, and what would change that."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from fastbreak.advice.efforts import BreakEffort, effort_of
from fastbreak.advice.situation import LEFT_OUT, Situation
from fastbreak.advice.wording import at_km, counted, span, table
from fastbreak.inputs.courses.course import Course
from fastbreak.models.racing import CHASE
from fastbreak_kernels.codes import RaceStatus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESULTS = ("time_gap_s", "caught_km", "safe_lead_s", "catch_watts", "latest_chase_km")
_CHASERS_COMPARED = (1, 2, 4, 6, 8, 12)
_CHECKPOINTS_KM = (100, 75, 50, 40, 30, 20, 15, 10, 5, 3, 1)


@dataclass(frozen=True, eq=False)
class ChaseAdvice:
    """Advice for the team car.

    Attributes:
        result: what `fb.chase` gives, with its thresholds and its trajectory.
        by_chasers: its results for other numbers of chasers.
        effort: the break's, or None if its riders were dropped before they could leave.
    """

    situation: Situation
    result: xr.Dataset
    by_chasers: xr.Dataset
    effort: BreakEffort | None

    @property
    def warnings(self) -> list[str]:
        found = self.situation.warnings()
        if self.effort and self.effort.beyond_records:
            found.append(f"the break's ride asks for {self.effort.beyond_records}")
        # Chasers hold about their critical power for as long as the chase lasts, or for half an hour.
        seconds = np.array([min(self.effort.duration_s, 1800.0) if self.effort else 1800.0])
        watts = np.nan_to_num([self.result["catch_watts"].item()])
        if needed := self.situation.beyond_records(seconds, watts, "peloton_mass_kg"):
            found.append(f"the catch asks the chasers for about {needed}")
        return found

    def paragraphs(self) -> list[str]:
        """The advice in words. A paragraph with several lines is laid out already."""
        given, introduction = self.situation.parameters, self.situation.introduction()
        if self.effort is None:
            dropped = f"These riders are dropped before km {given['attack_km']:g}, so no break leaves there."
            return [introduction, dropped, LEFT_OUT]
        needs = " ".join([self._safe_lead(), self._power(), self._wait()])
        parts = [introduction, self._verdict(self.effort), needs, self._checkpoints(), self._by_chasers()]
        return [*filter(None, parts), LEFT_OUT]

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `fastbreak chase --json` prints them."""
        return {
            "outcome": RaceStatus(self.result["status"].item()).name.lower(),
            **_values(self.result, "status", "km_to_go", "lead_s", *_RESULTS),
            **(self.effort._asdict() if self.effort else dict.fromkeys(BreakEffort._fields)),
            "by_chasers": [_values(row, "chasers", "status", *_RESULTS[:3]) for row in self._rows()],
            "warnings": self.warnings,
            "left_out": LEFT_OUT,
            **self.situation.to_dict(),
        }

    def plot(self) -> "Figure":
        """Draw the stage, and the break's lead and effort from here on."""
        from fastbreak.plots.racing import plot_chase

        given, caught_km = self.situation.parameters, self.result["caught_km"].item()
        now = self.situation.length_km - given["km_to_go"], f"a lead of {span(given['lead_s'])}"
        catch = None if math.isnan(caught_km) else (caught_km, f"caught at km {caught_km:.1f}")
        return plot_chase(self.situation.course, self.result, now, catch)

    def _rows(self) -> list[xr.Dataset]:
        return [self.by_chasers.sel(chasers=count) for count in self.by_chasers["chasers"].values]

    def _verdict(self, effort: BreakEffort) -> str:
        given, caught_km = self.situation.parameters, self.result["caught_km"].item()
        fate = f"stays away, and wins by {span(self.result['time_gap_s'].item())}"
        if not math.isnan(caught_km):
            fate = f"is caught {at_km(caught_km, self.situation.length_km)}"
        waits = given.get("chase_km", math.inf) < given["km_to_go"]
        return (
            f"The break {fate}. It has {counted(given['break_riders'], 'rider')}, away since km "
            f"{given['attack_km']:g}, and leads by {span(given['lead_s'])} with {given['km_to_go']:g} km to "
            f"go. It rides all-out from here, at a mean of {effort.mean_watts:,.0f} W for "
            f"{span(effort.duration_s)}. The chasers ride all-out {'once they begin' if waits else 'too'}."
        )

    def _safe_lead(self) -> str:
        exact, lead = self.result["safe_lead_s"].item(), self.situation.parameters["lead_s"]
        if exact <= 0.1 + 1e-6:
            return "Any lead is safe here, since the chase never gains on the break."
        safe = math.ceil(exact)
        against = (
            f"{span(abs(safe - lead))} {'more' if safe > lead else 'less'} than" if safe != lead else "what"
        )
        return f"A lead of {span(safe)} is safe here, which is {against} the break has."

    def _power(self) -> str:
        watts, has = self.result["catch_watts"].item(), self.situation.parameters["chase_cp_watts"]
        if math.isnan(watts):
            return "No critical power up to the chasers' peak would catch it."
        if watts == 0:
            return "Chasers of any critical power catch it."
        needs = f"To catch it, the chasers need a critical power of {math.ceil(watts):,} W"
        return f"{needs}; they have {has:,.0f} W."

    def _wait(self) -> str:
        latest, now = self.result["latest_chase_km"].item(), self.situation.parameters["km_to_go"]
        if math.isnan(latest):
            return "It is too late for these chasers, wherever they begin."
        if latest == 0:
            return "The peloton's tempo alone brings the break back, so the chase need never begin."
        if self.result["status"] == RaceStatus.WINS:
            return f"They would catch it if they began with {latest:.1f} km to go."
        if latest >= now - 0.05:
            return "The chase cannot wait: it must begin now."
        return f"The chase can wait until {latest:.1f} km to go, and no longer."

    def _checkpoints(self) -> str:
        """The lead to expect on the way, against which the car can check the race."""
        length, start = self.situation.length_km, self.situation.parameters["km_to_go"]
        end = length - self.result["caught_km"].fillna(length).item()
        shown = [km for km in _CHECKPOINTS_KM if end < km < start - 0.1]
        leads = np.interp(length - np.array(shown), self.result["distance_km"], self.result["gap_s"])
        rows = [("km to go", *map(str, shown)), ("lead", *map(_clock, leads))]
        return f"The lead to expect:\n{table(rows)}" if shown else ""

    def _by_chasers(self) -> str:
        rows = [("chasers", "the break", "safe lead")]
        for row in self._rows():
            to_go = self.situation.length_km - row["caught_km"].item()
            fate = (
                f"wins by {span(row['time_gap_s'].item())}"
                if math.isnan(to_go)
                else f"is caught with {to_go:.1f} km to go"
            )
            rows.append((f"{row['chasers'].item():g}", fate, _clock(math.ceil(row["safe_lead_s"].item()))))
        return f"With more or fewer chasers:\n{table(rows)}"


def advise_chase(course: Course, *, peloton_kmh: float | None = None, **given: Any) -> ChaseAdvice:
    """Advise on a break that is away. It takes the keywords of `fb.chase`, with one value each."""
    situation = Situation.of(CHASE, course, given, peloton_kmh)
    result = situation.solve(*_RESULTS, trajectory=True)
    counts = sorted({*_CHASERS_COMPARED, situation.parameters["chasers"]})
    is_away = result["status"] != RaceStatus.DROPPED
    from_km = max(situation.length_km - situation.parameters["km_to_go"], 0.0)
    effort = effort_of(situation, result, from_km) if is_away else None
    return ChaseAdvice(situation, result, situation.solve(*_RESULTS[:3], chasers=counts), effort)


def _values(point: xr.Dataset, *names: str) -> dict[str, float]:
    return {name: point[name].item() for name in names}


def _clock(seconds: float) -> str:
    """A lead as the race radio gives it, such as 3:10."""
    return "{}:{:02d}".format(*divmod(round(seconds), 60))
