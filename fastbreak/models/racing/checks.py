"""Refuses the races that the domains of their parameters cannot rule out."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.solver import Settings
from fastbreak_kernels.race.road import SAME_PLACE
from fastbreak_sweeps import Field

_ROUNDING_KM = SAME_PLACE / 1000


def length_km(settings: Settings) -> float:
    return float(settings["course"].length_m) / 1000


def check_race(inputs: Mapping[str, Field], settings: Settings) -> None:
    """Refuse a course with no length, wind on one with no headings, and an attack that is off the course."""
    course, weather = settings["course"], settings.get("weather")
    windy = inputs["wind_kmh"].values.any() if "wind_kmh" in inputs else weather and any(weather.wind_kmh)
    if course.length_m is None:
        raise InputError(
            f"the course {course.name!r} has no length, but a race needs one: "
            "give length_m to Course.from_profile, or read a route file"
        )
    if windy and course.heading_deg is None:
        source = "wind_kmh" if "wind_kmh" in inputs else "weather"
        raise InputError(
            f"{source} gives a wind, but the course {course.name!r} has no headings: "
            "read a route with positions, or give heading_deg to Course.from_profile"
        )
    if "attack_km" in inputs:
        length = xr.Variable((), length_km(settings))
        _require(inputs, "attack_km", length, -10 * _ROUNDING_KM, "less than the course's length")


def check_chase(inputs: Mapping[str, Field], settings: Settings) -> None:
    check_race(inputs, settings)
    length = xr.Variable((), length_km(settings))
    _require(inputs, "km_to_go", length, _ROUNDING_KM, "at most the course's length")
    ridden = length - _variable(inputs["km_to_go"])
    _require(inputs, "attack_km", ridden, _ROUNDING_KM, "at most the distance ridden at km_to_go")


def _variable(field: Field) -> xr.Variable:
    return xr.Variable(field.dims, field.values)


def _require(inputs: Mapping[str, Field], name: str, most: xr.Variable, slack: float, allowed: str) -> None:
    values = _variable(inputs[name])
    wrong = values > most + slack
    if wrong.any():
        where = dict(zip(wrong.dims, np.argwhere(wrong.values)[0], strict=True))
        value, bound = (each.isel(where, missing_dims="ignore").values.item() for each in (values, most))
        raise InputError(f"{name} is {value:g}, but must be {allowed}, {bound:.7g} km")
