"""Refuses physical values that would put the model's own numbers out of their range."""

from collections import Counter
from collections.abc import Mapping

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.solver import Settings, Solver
from fastbreak.models.breakaway.quantities import PARAMETERS, PHYSICAL
from fastbreak.models.breakaway.units.scales import rider_numbers, road_numbers, scales_of
from fastbreak_sweeps import Field

Arrays = Mapping[str, xr.DataArray]


def check_physical(solver: Solver, inputs: Mapping[str, Field], settings: Settings) -> None:
    course = settings["course"]
    if course.length_m is None:
        raise InputError(
            f"the course {course.name!r} has no length, but physical units need one: "
            "give length_m to Course.from_profile, or read a route file"
        )
    used = {name: field for name, field in inputs.items() if name in (*PHYSICAL, "cd_lurk")}
    physical = _corners({**used, "length_m": Field((), np.array(course.length_m))})
    with np.errstate(all="ignore"):
        scales = scales_of(physical, physical["length_m"], 1.0)
        numbers = {**road_numbers(physical, physical["length_m"]), **rider_numbers(physical, scales)}
    if "attack_km" in physical:
        allowed = "less than the course's length"
        _require(numbers["attack_position"] < 1, physical, "attack_km", allowed, scales.km)
    if "fatigue_s" in physical:
        most = PARAMETERS["mu"].domain.high
        _require(
            numbers["mu"] <= most,
            physical,
            "fatigue_s",
            "at least this course's limit",
            scales.seconds / most,
        )
    if "cd_lurk" in physical and "rider_cda" in physical:
        front = numbers["cd_front"]
        _require(physical["cd_lurk"] <= front, physical, "cd_lurk", "at most rider_cda / peloton_cda", front)
    for name, values in numbers.items():
        if not np.isfinite(values.values).all():
            raise InputError(f"the physical values give no finite {name}: check their units")
    if solver.check:
        converted = {name: Field(tuple(map(str, each.dims)), each.values) for name, each in numbers.items()}
        solver.check({**inputs, **converted}, settings)


def _corners(fields: Mapping[str, Field]) -> Arrays:
    """Each field with only its least and greatest values along the dimensions that it alone has.

    Every conversion is monotonic, so these bound a grid of any size.
    """
    users = Counter(dim for field in fields.values() for dim in field.dims)
    corners = {}
    for name, (dims, values) in ((name, (field.dims, field.values)) for name, field in fields.items()):
        own = tuple(axis for axis, dim in enumerate(dims) if users[dim] == 1)
        if own:
            values = np.stack([values.min(axis=own), values.max(axis=own)])
            dims = (f"ends of {name}", *(dim for dim in dims if users[dim] > 1))
        corners[name] = xr.DataArray(values, dims=dims)
    return corners


def _require(holds: xr.DataArray, physical: Arrays, name: str, allowed: str, bound: xr.DataArray) -> None:
    if not holds.values.all():
        value, limit = (each.broadcast_like(holds).transpose(*holds.dims) for each in (physical[name], bound))
        raise InputError(
            f"{name} is {value.values[~holds.values][0]:.12g}, but must be {allowed}, "
            f"which is {limit.values[~holds.values][0]:.12g}"
        )
