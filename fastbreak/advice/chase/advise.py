"""Works out whether a break stays away, and what would change that."""

from typing import Unpack

from fastbreak.advice.arguments import one_course
from fastbreak.advice.chase.report import COMPARED, RESULTS, ChaseAdvice
from fastbreak.advice.efforts import effort_of
from fastbreak.advice.outcomes import outcome_of
from fastbreak.advice.report import warned
from fastbreak.advice.situation import Situation
from fastbreak.inputs.courses.course import Course
from fastbreak.models.racing import CHASE
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import ChaseParameters
from fastbreak.request.value_types import FilePath, OneRider, WeatherSource

_CHASERS_COMPARED = (1, 2, 4, 6, 8, 12)


@documented(CHASE, options=False)
def advise_chase(
    course: Course | FilePath,
    *,
    peloton_kmh: float | None = None,
    rider: OneRider | None = None,
    field: str | None = None,
    weather: WeatherSource | None = None,
    smoothing_m: float | None = None,
    track: int | None = None,
    **parameters: Unpack[ChaseParameters],
) -> ChaseAdvice:
    """Say whether a break that leads by `lead_s` with `km_to_go` will be caught, as `fastbreak chase` does.

    It also says what lead is safe, what power the chase needs, and how long the chase can wait. It warns if
    either side needs more power than the best professionals have, or if the tempo or weather looks wrong.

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
        **parameters: the parameters of `chase`, with one value each. `km_to_go` and `lead_s` are needed.

    Returns:
        A `ChaseAdvice`. Print it to read it.

    Raises:
        InputError: for bad input, or a parameter with several values.

    Examples:
        >>> import fastbreak as fb
        >>> advice = fb.advise_chase("example", km_to_go=25, lead_s=70, break_riders=3, cp_watts=410)
        >>> advice.outcome, advice.result.caught_km.item()
        ('caught', 108.1)
    """
    given = {**parameters, "rider": rider, "field": field, "weather": weather}
    situation = Situation.of(CHASE, one_course(course, smoothing_m, track), given, peloton_kmh)
    result = situation.solve(*RESULTS, trajectory=True)
    counts = sorted({*_CHASERS_COMPARED, situation.parameters["chasers"]})
    from_km = max(situation.length_km - situation.parameters["km_to_go"], 0.0)
    effort = None if outcome_of(result) == "dropped" else effort_of(situation, result, from_km)
    return warned(ChaseAdvice(situation, result, situation.solve(*COMPARED, chasers=counts), effort))
