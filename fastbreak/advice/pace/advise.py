"""Finds the fastest way to ride, and rounds it to a cue sheet."""

from typing import Unpack

import numpy as np

from fastbreak.advice.arguments import one_course
from fastbreak.advice.outcomes import outcome_of
from fastbreak.advice.pace.cue_sheet import cue_sheet
from fastbreak.advice.pace.report import PaceAdvice
from fastbreak.advice.report import warned
from fastbreak.advice.situation import Situation
from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.models.racing import PACE
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import PaceParameters
from fastbreak.request.value_types import FilePath, OneRider, WeatherSource


@documented(PACE, options=False)
def advise_pace(
    course: Course | FilePath,
    *,
    peloton_kmh: float | None = None,
    rider: OneRider | None = None,
    field: str | None = None,
    weather: WeatherSource | None = None,
    smoothing_m: float | None = None,
    track: int | None = None,
    **parameters: Unpack[PaceParameters],
) -> PaceAdvice:
    """Find the fastest way to ride and round it to a cue sheet, as `fastbreak pace` does.

    It is a time trial from the start. With `attack_km`, the rider leaves the peloton there instead. It warns
    if the plan asks for more power than the best professionals have, or if the search has not converged.

    Args:
        course: a `Course` with a length, the path of a route file, or "example".
        peloton_kmh: the peloton's mean speed, as in the race's timetable, from which its tempo is found. By
            default `tempo_watts` holds.
        rider: a `Rider` or the path of a rider's file. By default there is none.
        field: "men", the default, or "women": the peloton and the riders to start from.
        weather: a `Weather`, or the path of a table by km. `read_weather` reads a forecast with its start.
            By default the parameters give the wind and the temperature.
        smoothing_m: how to smooth a route file, as in `read_course`. The default is that function's.
        track: which track of a route file to read, as in `read_course`. By default all are joined.
        **parameters: the parameters of `pace`, with one value each.

    Returns:
        A `PaceAdvice`. Print it to read it, or write its `cue_sheet.to_csv()` to a file.

    Raises:
        InputError: for bad input, a parameter with several values, or a rider who is dropped first.

    Examples:
        >>> import fastbreak as fb
        >>> hill = fb.Course.from_profile([0, 0.4, 0.7, 1], [0, 0, 0.02, 0], length_m=10_000)
        >>> advice = fb.advise_pace(hill)
        >>> round(advice.result.time_s.item()), advice.cue_sheet.cues[-1].to_km
        (855, 10.0)
    """
    given = {**parameters, "rider": rider, "field": field, "weather": weather}
    return warned(paced(Situation.of(PACE, one_course(course, smoothing_m, track), given, peloton_kmh)))


def paced(situation: Situation, chase_s: np.ndarray | None = None, *, stay_ahead: bool = False) -> PaceAdvice:
    """The advice, with a sheet that may be made for a chase, as in `cue_stretches`."""
    ride = situation.solve(trajectory=True)
    if outcome_of(ride) == "dropped":
        raise InputError(
            f"attack_km is {situation.parameters['attack_km']:g}, but the rider is dropped before that: "
            "'fastbreak race' says where"
        )
    return PaceAdvice(situation, ride, cue_sheet(situation, ride, chase_s, stay_ahead))
