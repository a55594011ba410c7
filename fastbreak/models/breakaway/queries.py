"""What advice asks of the paper's model on a real stage that no result holds, in physical units."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fastbreak.inputs.courses.course import Course
from fastbreak.modelling.solver import Numbers
from fastbreak.models.breakaway.rider import rider_of
from fastbreak.models.breakaway.units.peloton import stages
from fastbreak.models.breakaway.units.physical import model_inputs


class PhysicalRace(NamedTuple):
    """The rider and the peloton, whichever of their parameters were given in the paper's units.

    Attributes:
        peloton_s_at: the peloton's time at a position, which is a share of the course.
    """

    length_km: float
    peloton_time_s: float
    budget_kj: float
    rider_mass_kg: float
    sustain_watts: float
    fatigue_s: float
    peloton_s_at: Callable[[float], float]


def physical_race(course: Course, parameters: Numbers) -> PhysicalRace:
    """Describe one point of `optimize` in physical units, from all its parameters."""
    settings = {"course": course}
    numbers, scales, peloton_time = model_inputs(parameters, settings)
    rider, seconds = rider_of(numbers), float(scales.seconds)
    peloton = next(stages(numbers, settings))[0].peloton
    return PhysicalRace(
        length_km=float(scales.km),
        peloton_time_s=float(peloton_time * seconds),
        budget_kj=float(rider.energy * scales.kilojoules),
        rider_mass_kg=float(numbers["mass_ratio"] * parameters["peloton_mass_kg"]),
        sustain_watts=float(rider.sustain_power * scales.watts),
        fatigue_s=float(seconds / rider.mu) if rider.mu else math.inf,
        peloton_s_at=lambda position: peloton.at(np.array([position]))[0].item() * seconds,
    )
