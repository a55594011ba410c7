"""What the advice of `fastbreak race` holds."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import xarray as xr

from fastbreak.advice.race_chances import DRAWS, Uncertainty
from fastbreak.advice.race_thresholds import Turning
from fastbreak.advice.race_words import paragraphs_of
from fastbreak.advice.situation import LEFT_OUT, Situation
from fastbreak.advice.wording import span
from fastbreak.inputs.courses.course import Course
from fastbreak_kernels.codes import RaceStatus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESULTS = ("attack_km", "time_gap_s", "caught_km", "dropped_km", "crash_risk", "objective")


@dataclass(frozen=True)
class AttackOption:
    """One attack, as the race is expected to be, and its chance when the race is uncertain.

    Its effort has the fields of `BreakEffort`. `caught_km` is NaN if it wins.
    """

    attack_km: float
    km_to_go: float
    time_gap_s: float
    caught_km: float
    crash_risk: float
    chance: float
    duration_s: float
    mean_watts: float
    first_minute_watts: float
    beyond_records: str | None

    @property
    def wins(self) -> bool:
        return math.isnan(self.caught_km)


@dataclass(frozen=True, eq=False)
class RaceAdvice:
    """Advice for one rider, or one break, on one stage.

    Attributes:
        result: what `fb.race` gives.
        attack: the best attack, or the one that was given. None if there is none to ride.
        alternatives: other attacks that win, the largest gap first.
        likeliest: the attack with the best chance, or None if none won in any draw.
        min_cp_watts, min_break_riders: the least that wins, or None if none does.
        max_chase_km: if the attack does not win, the earliest chase against which it would.
        by_place: `status`, `caught_km`, `time_gap_s` and `chance` along `attack_km`. The gap is NaN
            unless the attack wins, and the chance is NaN where it was not computed.
        ride: the trajectory of `attack`.
    """

    situation: Situation
    result: xr.Dataset
    attack: AttackOption | None
    alternatives: Sequence[AttackOption]
    likeliest: AttackOption | None
    uncertainty: Uncertainty
    min_cp_watts: Turning | None
    min_break_riders: Turning | None
    max_chase_km: Turning | None
    by_place: xr.Dataset
    ride: xr.Dataset | None

    @property
    def course(self) -> Course:
        return self.situation.course

    @property
    def inputs(self) -> dict[str, Any]:
        """The keywords, but for the course, that give this race to `fb.race`."""
        return self.situation.inputs

    @property
    def wins(self) -> bool:
        return bool(self.attack and self.attack.wins)

    @property
    def warnings(self) -> list[str]:
        asked = self.attack and self.attack.beyond_records
        return [*self.situation.warnings(), *([f"this attack asks for {asked}"] if asked else [])]

    def paragraphs(self) -> list[str]:
        """The advice in words. A paragraph with several lines is laid out already."""
        return paragraphs_of(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `fastbreak race --json` prints them."""
        status = self.result["status"].item()
        turnings = {
            name: getattr(self, name) for name in ("min_cp_watts", "min_break_riders", "max_chase_km")
        }
        return {
            "status": status,
            "outcome": RaceStatus(status).name.lower(),
            **(asdict(self.attack) if self.attack else dict.fromkeys(AttackOption.__dataclass_fields__)),
            **{name: self.result[name].item() for name in _RESULTS},
            "alternatives": [asdict(each) for each in self.alternatives],
            "likeliest": asdict(self.likeliest) if self.likeliest else None,
            "uncertainty": {**asdict(self.uncertainty), "draws": DRAWS},
            **{name: turning.value if turning else None for name, turning in turnings.items()},
            "warnings": self.warnings,
            "left_out": LEFT_OUT,
            **self.situation.to_dict(),
        }

    def plot(self) -> "Figure":
        """Draw the stage, each attack's fate and chance, and the ride."""
        from fastbreak.plots.racing import plot_race

        best = _mark("attack", self.attack) if self.attack else None
        others = [_mark("or", each) for each in self.alternatives]
        return plot_race(self.course, self.by_place, self.ride, best, others)


def _mark(word: str, option: AttackOption) -> tuple[float, str]:
    fate = f"wins by {span(option.time_gap_s)}" if option.wins else f"caught at km {option.caught_km:.1f}"
    return option.attack_km, f"{word} at km {option.attack_km:.1f}: {fate}"
