"""What `plan` returns, and how it is printed."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from fastbreak.advice.document import Document, Paragraph, Section, Table, prose
from fastbreak.advice.report import Advice
from fastbreak.advice.text import as_text
from fastbreak.advice.wording import place, span, stage_premises, stage_title, tenths
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.summary import summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEFT_OUT = (
    "In this model the peloton does not chase, and there is no wind, braking or cornering.",
    "'fastbreak race' has all of these.",
)

_CLEAR_GAP_S = 0.05  # a smaller gap rounds to 0.0 s

_COLUMNS = ("at km", "km to go", "peak W", "mean W", "alone for", "gap s", "crash risk", "")


@dataclass(frozen=True)
class Attack:
    """One attack that is not caught.

    Attributes:
        attack_watts, mean_watts: the power at its start, and on average from there to the finish.
        crash_risk: the expected number of crashes that involve the rider.
        energy_used_kj: over the whole stage, the ride in the peloton included.
        beyond_records: what it asks that the best professionals cannot do, if anything.
        behind_s, behind_km: the most that the rider trails the peloton on the way, and where. They are 0
            and None if the rider never trails it.
    """

    attack_km: float
    km_to_go: float
    attack_watts: float
    mean_watts: float
    duration_s: float
    time_gap_s: float
    crash_risk: float
    energy_used_kj: float
    beyond_records: str | None
    behind_s: float = 0.0
    behind_km: float | None = None

    @property
    def _place(self) -> tuple[str, str]:
        return place(self.attack_km, self.km_to_go)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Advice):
    """Advice for one rider on one stage. Print it to read it, or use `to_dict` or `to_html`.

    Attributes:
        parameters: every value that was used, defaults included. `fb.optimize` takes them too.
        attack: the best attack at the chosen β, or None if there is none.
        regime: the kind of optimum, by name.
        by_beta: the best attack at each appetite for risk, from cautious to bold.
        alternatives: other places that are better than those around them, the best first.
        budget_kj: the rider's energy for the stage.
        min_energy_kj: if no attack works, the budget above which one would. None if none would.
    """

    course: Course
    parameters: Mapping[str, float]
    attack: Attack | None
    regime: str
    by_beta: Mapping[float, Attack | None]
    alternatives: Sequence[Attack]
    peloton_time_s: float
    budget_kj: float
    min_energy_kj: float | None

    @property
    def attack_km(self) -> float | None:
        return self.attack.attack_km if self.attack else None

    @property
    def attack_watts(self) -> float | None:
        return self.attack.attack_watts if self.attack else None

    @property
    def time_gap_s(self) -> float | None:
        return self.attack.time_gap_s if self.attack else None

    @property
    def warnings(self) -> list[str]:
        """The reasons not to take the best attack at its word."""
        return [*self._beyond_records(), *self._doubts()]

    @property
    def _peloton_kmh(self) -> float:
        return (self.course.length_m or math.nan) / 1000 / self.peloton_time_s * 3600

    def _values(self) -> dict[str, Any]:
        return {
            "beta": self.parameters["beta"],
            "regime": self.regime,
            **_fields(self.attack),
            "peloton_time_s": self.peloton_time_s,
            "peloton_kmh": self._peloton_kmh,
            "budget_kj": self.budget_kj,
            "min_energy_kj": self.min_energy_kj,
            "by_beta": [{"beta": beta, **_fields(attack)} for beta, attack in self.by_beta.items()],
            "alternatives": [_fields(attack) for attack in self.alternatives],
            "warnings": self.warnings,
            "course": summary(self.course),
            "parameters": dict(self.parameters),
        }

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the profile with the attack and its alternatives, on `ax` or on a new figure."""
        from fastbreak.plots.profile import plot_profile

        best = _mark("best", self.attack) if self.attack else None
        return plot_profile(self.course, best=best, others=[_mark("or", a) for a in self.alternatives], ax=ax)

    def __str__(self) -> str:
        return as_text(self._document(), keep_units=False)

    def _document(self) -> Document:
        by_beta: Section = [
            Paragraph("From a cautious rider (β = 0) to a bold one (β = 1):"),
            _table("β", ((f"{beta:g}", each) for beta, each in self.by_beta.items())),
        ]
        others = prose("No other place stands out." if self.attack else "")
        if self.alternatives:
            others = [Paragraph("Other good places:"), _table("", (("", each) for each in self.alternatives))]
        peloton = (
            f"The peloton takes {span(self.peloton_time_s)} at {self.parameters['peloton_watts']:g} W, "
            f"{self._peloton_kmh:.1f} km/h. The rider has {self.budget_kj:,.0f} kJ."
        )
        return Document(
            title=stage_title(self.course),
            premises=stage_premises(self.course, peloton),
            verdict=prose(self._verdict(), *(f"But {doubt}." for doubt in self._doubts())),
            details=[by_beta if any(self.by_beta.values()) else [], others, prose(*_LEFT_OUT)],
            warnings=self._beyond_records(),
        )

    def _beyond_records(self) -> list[str]:
        asked = self.attack and self.attack.beyond_records
        return [f"this plan asks for {asked}"] if asked else []

    def _doubts(self) -> list[str]:
        attack, doubts = self.attack, []
        if attack and attack.behind_s:
            doubts.append(
                f"the rider is {tenths(attack.behind_s)} s behind the peloton at km {attack.behind_km:.1f}, "
                "so a real peloton would have caught this attack: the model compares only finishing times"
            )
        wins = [
            (beta, each) for beta, each in self.by_beta.items() if each and each.time_gap_s >= _CLEAR_GAP_S
        ]
        if wins and (self.time_gap_s or 0) < _CLEAR_GAP_S:
            beta, bolder = wins[0]
            doubts.append(
                f"at β = {self.parameters['beta']:g} this plan gives up the gap for safety, and a bolder "
                f"rider (β = {beta:g}) wins by {tenths(bolder.time_gap_s)} s from km {bolder._place[0]}"
            )
        return doubts

    def _verdict(self) -> str:
        attack = self.attack
        if attack is None and self.regime == "stay_in_peloton":
            return "Stay in the peloton: some attacks would work, but none is worth its risk."
        if attack is None and self.min_energy_kj is None:
            return "No attack works, and no budget would: the rider needs more power, or less drag or mass."
        if attack is None:
            enough = math.floor(self.min_energy_kj or 0) + 1
            return f"No attack works on this budget. One would with {enough:,} kJ, if only just."
        at, to_go = attack._place
        gap = f"{tenths(attack.time_gap_s)} s ahead of" if attack.time_gap_s else "level with"
        return (
            f"Attack at km {at}, with {to_go} km to go "
            f"(β = {self.parameters['beta']:g}). Start at {attack.attack_watts:,.0f} W, and average "
            f"{attack.mean_watts:,.0f} W for {span(attack.duration_s)}. The rider finishes {gap} "
            f"the peloton, with a crash risk of {attack.crash_risk:.3f} (crashes expected)."
        )


def _fields(attack: Attack | None) -> dict[str, Any]:
    return asdict(attack) if attack else dict.fromkeys(Attack.__dataclass_fields__)


def _mark(word: str, attack: Attack) -> tuple[float, str]:
    text = f"{word} at km {attack._place[0]}: {attack.attack_watts:,.0f} W, gap {tenths(attack.time_gap_s)} s"
    return attack.attack_km, text


def _table(heading: str, rows: Iterable[tuple[str, Attack | None]]) -> Table:
    return Table((heading, *_COLUMNS), [(label, *_cells(attack)) for label, attack in rows])


def _cells(attack: Attack | None) -> tuple[str, ...]:
    if attack is None:
        return ("none", *[""] * (len(_COLUMNS) - 1))
    remarks = {
        f"{tenths(attack.behind_s)} s behind on the way": attack.behind_s,
        "beyond human records": attack.beyond_records,
    }
    return (
        *attack._place,
        f"{attack.attack_watts:,.0f}",
        f"{attack.mean_watts:,.0f}",
        span(attack.duration_s),
        tenths(attack.time_gap_s),
        f"{attack.crash_risk:.3f}",
        ", ".join(remark for remark, applies in remarks.items() if applies),
    )
