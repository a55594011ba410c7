"""Joins the parameters of a stored scan with the values that a user adds to it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.core.quantities import PARAMETERS
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.stored import as_courses, course_digest
from fastbreak.request.inputs import checked_field

SAME_VALUE = 1e-13  # relative: 0.3 as typed and as `linspace` gives it are one value


def extended(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """Join a stored scan's keywords with new ones. The engine will refuse any that cannot be joined."""
    joined = dict(stored)
    for name, value in given.items():
        if value is None:
            continue
        if name == "course" and name in stored:
            joined[name] = _joined_courses(stored[name], value)
        elif name in PARAMETERS and name in stored:
            joined[name] = _joined_values(name, stored[name], value)
        else:
            joined[name] = value
    return joined


def _joined_values(name: str, stored: xr.DataArray, given: object) -> object:
    field = checked_field(PARAMETERS[name], given)
    if stored.dims not in ((), (name,)) or field.dims not in ((), (name,)):
        return given if isinstance(given, xr.DataArray) else field.values
    old, asked = np.atleast_1d(stored.values), np.atleast_1d(field.values)
    asked = _snapped(asked, old)
    if not stored.dims and not field.dims:
        return asked[0]  # a fixed value becomes an axis only when a sequence asks for it
    if stored.dims and np.isin(asked, old).all():
        return stored
    axis = _joined_axis(old, asked)
    return given if isinstance(given, xr.DataArray) and np.array_equal(axis, field.values) else axis


def _snapped(asked: np.ndarray, old: np.ndarray) -> np.ndarray:
    """Replace each value that is asked for by a stored one, if the two differ only by rounding."""
    ordered = np.sort(old)
    after = np.searchsorted(ordered, asked).clip(max=old.size - 1)
    before = (after - 1).clip(min=0)
    nearest = ordered[np.where(abs(ordered[before] - asked) < abs(ordered[after] - asked), before, after)]
    return np.where(np.isclose(asked, nearest, rtol=SAME_VALUE, atol=0), nearest, asked)


def _joined_axis(old: np.ndarray, asked: np.ndarray) -> np.ndarray:
    known = np.isin(asked, old)
    steps = np.diff(old if old.size > 1 else asked)
    if (steps > 0).all():
        return np.union1d(old, asked)
    if (steps < 0).all():
        return np.union1d(old, asked)[::-1]
    return asked if np.array_equal(asked[known], old) else np.concatenate([old, asked[~known]])


def _joined_courses(stored: Course | list[Course], given: object) -> object:
    (old, was_axis), (asked, is_axis) = as_courses(stored), as_courses(given)
    for name in old.keys() & asked.keys():
        if course_digest(old[name]) != course_digest(asked[name]):
            raise InputError(
                f"the stored scan has another profile named {name!r}: give the new course a new name"
            )
    if not was_axis and not is_axis:
        return next(iter(asked.values()))
    whole = [name for name in asked if name in old] == list(old)
    return asked if whole else old | asked
