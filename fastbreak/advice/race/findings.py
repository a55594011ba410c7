"""What is found out about a race, from which its words and its briefing are made."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from fastbreak.advice.race.chances import Uncertainty
from fastbreak.advice.race.thresholds import Turning
from fastbreak.advice.situation import Solved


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


@dataclass(frozen=True, eq=False, repr=False)
class Findings(Solved):
    """The facts of a `RaceAdvice`, which describes those that are public.

    Attributes:
        least_cp, least_break: the least critical power and the fewest riders that win, or None if none do.
        earliest_chase: if the attack does not win, the earliest chase against which it would.
        ride: the trajectory of `attack`.
    """

    attack: AttackOption | None
    alternatives: Sequence[AttackOption]
    likeliest: AttackOption | None
    uncertainty: Uncertainty
    least_cp: Turning | None
    least_break: Turning | None
    earliest_chase: Turning | None
    by_place: xr.Dataset
    ride: xr.Dataset | None

    @property
    def wins(self) -> bool:
        return bool(self.attack and self.attack.wins)

    @property
    def warnings(self) -> list[str]:
        """The reasons not to take the advice at its word."""
        asked = self.attack and self.attack.beyond_records
        return [*self.situation.warnings(), *([f"this attack asks for {asked}"] if asked else [])]
