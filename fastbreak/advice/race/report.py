"""What `advise_race` returns."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from fastbreak.advice.document import Document
from fastbreak.advice.race.chances import DRAWS
from fastbreak.advice.race.findings import AttackOption, Findings
from fastbreak.advice.race.words import document_of
from fastbreak.advice.report import Advice
from fastbreak.advice.situation import LEFT_OUT
from fastbreak.advice.wording import span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESULTS = ("attack_km", "time_gap_s", "caught_km", "dropped_km", "crash_risk", "objective")


class RaceAdvice(Findings, Advice):
    """Advice for one rider, or one break, on one stage. Print it to read it.

    It also has `to_dict` and `to_html`. Of its attributes, only those listed here are public. An attack has
    the attributes of its entry in `to_dict`.

    Attributes:
        course: the stage.
        parameters: every number that was used, defaults included. `fb.race` takes them too.
        result: what `fb.race` gives.
        outcome: "wins", "caught" or "dropped".
        attack: the best attack, or the one that was given. None if there is none to ride.
        alternatives: other attacks that win, the largest gap first.
        likeliest: the attack with the best chance, or None if none won in any draw.
        by_place: `status`, `caught_km`, `time_gap_s` and `chance` along `attack_km`. The gap is NaN
            unless the attack wins, and the chance is NaN where it was not computed.
        warnings: the reasons not to take the advice at its word.
    """

    def plot(self) -> "Figure":
        """Draw the stage, each attack's fate and chance, and the ride."""
        from fastbreak.plots.racing import plot_race

        best = _mark("attack", self.attack) if self.attack else None
        others = [_mark("or", each) for each in self.alternatives]
        return plot_race(self.course, self.by_place, self.ride, best, others)

    def briefing(self) -> str:
        """Return the web page that `fastbreak race --html` writes. It computes every setting of a slider."""
        from fastbreak.advice.race.briefing.page import briefing  # plotly is slow to import

        return briefing(self)

    def _document(self) -> Document:
        return document_of(self)

    def _values(self) -> dict[str, Any]:
        turnings = {
            "min_cp_watts": self.least_cp,
            "min_break_riders": self.least_break,
            "max_chase_km": self.earliest_chase,
        }
        return {
            "status": self.result["status"].item(),
            "outcome": self.outcome,
            **(asdict(self.attack) if self.attack else dict.fromkeys(AttackOption.__dataclass_fields__)),
            **{name: self.result[name].item() for name in _RESULTS},
            "alternatives": [asdict(each) for each in self.alternatives],
            "likeliest": asdict(self.likeliest) if self.likeliest else None,
            "uncertainty": {**self.uncertainty._asdict(), "draws": DRAWS},
            **{name: turning.value if turning else None for name, turning in turnings.items()},
            "warnings": self.warnings,
            "left_out": LEFT_OUT,
            **self.situation.to_dict(),
        }


def _mark(word: str, option: AttackOption) -> tuple[float, str]:
    fate = f"wins by {span(option.time_gap_s)}" if option.wins else f"caught at km {option.caught_km:.1f}"
    return option.attack_km, f"{word} at km {option.attack_km:.1f}: {fate}"
