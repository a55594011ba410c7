"""Converts between physical units and the paper's numbers. It works on floats and on arrays."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fastbreak.models.breakaway.quantities import PARAMETERS, PHYSICAL_RIDER

GRAVITY = 9.80665  # m/s²

Values = Mapping[str, Any]


class Scales(NamedTuple):
    """What 1 in the paper's units is in physical ones. Its energy is all that the peloton spends."""

    km: Any
    watts: Any
    seconds: Any
    kilojoules: Any

    def by_units(self) -> dict[str, Any]:
        speed = 3600 * self.km / self.seconds
        return {"km": self.km, "W": self.watts, "s": self.seconds, "kJ": self.kilojoules, "km h-1": speed}


def air_speed(physical: Values) -> Any:
    """The speed in m/s that the peloton's power holds against air alone: V = (2P / ρCdA)^(1/3)."""
    return (2 * physical["peloton_watts"] / (physical["air_density"] * physical["peloton_cda"])) ** (1 / 3)


def scales_of(physical: Values, length_m: Any, peloton_time: Any) -> Scales:
    watts, seconds = physical["peloton_watts"], length_m / air_speed(physical)
    return Scales(length_m / 1000, watts, seconds, watts * seconds * peloton_time / 1000)


def road_numbers(physical: Values, length_m: Any) -> dict[str, Any]:
    """ε = 2M / ρCdA L and γ = M g V / P, which with the rolling resistance decide the peloton's ride."""
    mass = physical["peloton_mass_kg"]
    return {
        "epsilon": 2 * mass / (physical["air_density"] * physical["peloton_cda"] * length_m),
        "gamma": mass * GRAVITY * air_speed(physical) / physical["peloton_watts"],
        "rolling": physical["crr"],
    }


def rider_numbers(physical: Values, scales: Scales) -> dict[str, Any]:
    """The dimensionless value of each of the rider's physical parameters that is given."""
    scale = {**scales.by_units(), "kg": physical["peloton_mass_kg"], "m2": physical["peloton_cda"]}
    rows = [PARAMETERS[name] for name in PHYSICAL_RIDER if name in physical]
    numbers = {row.replaces[0]: physical[row.name] / scale[row.units] for row in rows}
    if "fatigue_s" in physical:  # it is a time, but μ is a rate
        numbers["mu"] = scales.seconds / physical["fatigue_s"]
    return numbers
