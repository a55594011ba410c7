"""The numbers that the paper prints, beside ours."""

from typing import NamedTuple

import fastbreak as fb
from fastbreak.models.breakaway.units.scales import road_numbers


class Number(NamedTuple):
    quantity: str
    paper: str
    ours: float

    @property
    def shown(self) -> str:
        return f"{self.ours:.4g}"


def paper_numbers() -> list[Number]:
    return [*_without_fatigue(), *_with_fatigue(), *_microstructure(), *_scales()]


def _without_fatigue() -> list[Number]:
    default, printed_law = fb.thresholds(beta=[0.05, 0.5]), fb.thresholds(drag_decay=0.25)
    cautious, bold = default["min_energy"].values.tolist()
    strong, weak = (fb.optimize(energy=budget, beta=1) for budget in (1.6, 0.6))
    return [
        Number("Critical risk β*", "0.0949", default["min_beta"][0].item()),
        Number("Critical risk with λ = 0.25", "0.0949", printed_law["min_beta"].item()),
        Number("Least energy that wins above β*, which is Cᵢ", "0.46", bold),
        Number("Least energy that wins above β*, with λ = 0.25", "0.46", printed_law["min_energy"].item()),
        Number("Least energy that wins below β*", "1.43", cautious),
        Number("Least β that wins at E* = 1.5", "0", fb.thresholds(energy=1.5)["min_beta"].item()),
        Number("Least β that wins at E* = 0.6", "about 0.1", fb.thresholds(energy=0.6)["min_beta"].item()),
        Number("Time gap at E* = 0.6, β = 1", "above 0", weak["time_gap"].item()),
        Number("Optimal position at E* = 1.6, β = 1", "near 0.5", strong["attack_position"].item()),
        Number(
            "Optimal power at E* = 1.6 over that at 0.6, β = 1",
            "1",
            strong["attack_power"].item() / weak["attack_power"].item(),
        ),
    ]


def _with_fatigue() -> list[Number]:
    tiring, fresh = (fb.optimize(energy=1.25, mu=mu, beta=1) for mu in (10, 0))
    least = fb.thresholds(energy=1.25, mu=10)["min_beta"].item()
    later, wider = (tiring[name].item() / fresh[name].item() for name in ("attack_position", "time_gap"))
    return [
        Number("Peak power at μ = 10, E* = 1.25, β = 1", "about 10", tiring["attack_power"].item()),
        Number("Optimal position there, over that at μ = 0", "above 1", later),
        Number("Time gap there, over that at μ = 0", "below 1", wider),
        Number("Critical risk at μ = 10, E* = 1.25", "below 0.0949", least),
    ]


def _microstructure() -> list[Number]:
    ride = fb.microstructure(attack_power=3.6)
    return [
        Number("Speed on reaching the front at P = 3.6", "the peak", ride["front_speed"].item()),
        Number("Final solo speed at P = 3.6", "P/C₁, or 2.517", ride["solo_speed"].item()),
    ]


def _scales() -> list[Number]:
    """Compute the dimensionless numbers from the paper's own physical inputs."""
    race = {"peloton_mass_kg": 70, "peloton_cda": 0.4, "air_density": 1.225, "peloton_watts": 150, "crr": 0}
    numbers = road_numbers(race, 100_000)
    return [
        Number("Inertia ε for 70 kg, 0.4 m² and 100 km", "about 0.005", float(numbers["epsilon"])),
        Number("Gravity γ for the same at 150 W", "about 40", float(numbers["gamma"])),
        Number("Spacing δ for 4 m in 150 km", "about 2e-5", 4 / 150_000),
    ]
