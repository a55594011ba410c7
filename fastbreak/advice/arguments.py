"""Checks what every kind of advice takes: one course, and one number for each keyword."""

import os
from typing import Any

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.reading import read_course
from fastbreak.modelling.quantities import Parameter
from fastbreak.request.inputs import checked_field


def one_course(course: object, smoothing_m: float | None, track: int | None) -> Course:
    options: dict[str, Any] = {"smoothing_m": smoothing_m, "track": track}
    options = {name: value for name, value in options.items() if value is not None}
    if isinstance(course, str | os.PathLike):
        return read_course(course, **options)
    if not isinstance(course, Course):
        raise InputError(f"course is a {type(course).__name__}, but must be one Course or one route file")
    if options:
        raise InputError(
            f"{next(iter(options))} is given, but applies only to a file: pass it to read_course"
        )
    return course


def one_number(parameter: Parameter, value: object) -> float:
    """The value, or the parameter's default for None."""
    values = checked_field(parameter, parameter.default if value is None else value).values
    if values.ndim:
        raise InputError(f"{parameter.name} is a list, but advice takes one number: use a sweep for more")
    return values.item()
