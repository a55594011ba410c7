"""The reference in physical units. It has its own conversion, so that `verify` checks the models' one.

Newton's law for the peloton is M dv/dt = P/v − D v² − M g (sin θ + crr cos θ), with D = ½ ρ CdA. The
paper measures lengths by the course L and speeds by the V at which P = D V³, and divides by the force D V².
"""

from collections.abc import Callable

from scipy.constants import g, kilo

from fastbreak.inputs.courses.course import Course
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.breakaway.reference.terrain_given import evaluate

# Any ride reports the peloton's time, so the briefest is used to learn it.
_BRIEF_RIDE = {
    **{"attack_position": 0.999, "attack_power": 2.0, "energy": 1.0, "mu": 0.0},
    **{"cd_front": 1.0, "cd_lurk": 1.0, "mass_ratio": 1.0},
    **{"position": 1, "riders": 1, "crash_rate": 0.0, "omega": 0.0, "beta": 1.0},
}


def solve_physical(
    solve: Callable[[Point, Point], Point], point: Point, stored: Point, course: Course
) -> Point:
    """The results of a point in both kinds of units, from a reference that knows only the paper's."""
    assert course.length_m is not None
    length, mass, power = course.length_m, point["peloton_mass_kg"], point["peloton_watts"]
    drag = point["air_density"] * point["peloton_cda"] / 2
    speed = (power / drag) ** (1 / 3)
    force, duration = drag * speed**2, length / speed
    road = {"epsilon": mass * speed / duration / force, "gamma": mass * g / force, "rolling": point["crr"]}
    peloton_seconds = duration * evaluate({**_BRIEF_RIDE, **road}, {}, course, None)["peloton_time"]
    km, kilojoules = length / kilo, power * peloton_seconds / kilo
    scales = {
        "rider_mass_kg": ("mass_ratio", mass),
        "rider_cda": ("cd_front", point["peloton_cda"]),
        "sustain_watts": ("sustain_power", power),
        "max_watts": ("max_power", power),
        "attack_watts": ("attack_power", power),
        "attack_km": ("attack_position", km),
        "earliest_attack_km": ("earliest_attack", km),
        "time_gap_s": ("time_gap", duration),
        "energy_kj": ("energy", kilojoules),
        "energy_used_kj": ("energy_used", kilojoules),
        "min_energy_kj": ("min_energy", kilojoules),
    }

    def converted(values: Point) -> dict[str, float]:
        return {number: values[name] / scale for name, (number, scale) in scales.items() if name in values}

    numbers = {**point, **road, **converted(point)}
    if "fatigue_s" in point:
        numbers["mu"] = duration / point["fatigue_s"]
    results = {**numbers, **solve(numbers, {**converted(stored), **stored})}
    physical = {
        name: results[number] * scale for name, (number, scale) in scales.items() if number in results
    }
    return {**results, **physical, "peloton_time_s": peloton_seconds}
