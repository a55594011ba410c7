"""`fb.pace` against CasADi with IPOPT, on a hilly 12 km course and a 40 km time trial."""

from pathlib import Path

import numpy as np
import xarray as xr

import fastbreak as fb
from benchmarks.peers.ipopt_pacing import with_ipopt
from fastbreak.advice.situation import Situation
from fastbreak.bench.timing import Comparison, Entrant, within
from fastbreak.models.racing import PACE
from fastbreak.models.racing.pace import effort_of
from fastbreak_kernels.race.stepping import TIME

EQUAL_PERCENT = 0.02  # plans whose rides differ by less are equally good
_TWELVE_KM = Path(__file__).parents[1] / "tests" / "data" / "pace_course.csv"


def comparisons() -> list[Comparison]:
    """Each course with and without the time that CasADi takes to build the problem."""
    courses = ((twelve_km(), 50.0), (time_trial(), 100.0))  # with the longest cells of equal quality
    return [against_ipopt(*each, built=built) for each in courses for built in (False, True)]


def twelve_km() -> fb.Course:
    distance, height, heading = np.genfromtxt(_TWELVE_KM, delimiter=",", skip_header=1).T
    length = distance[-1]
    return fb.Course.from_profile(
        distance / length, height / length, length_m=length, heading_deg=heading[:-1], name="a 12 km course"
    )


def time_trial(km: int = 40) -> fb.Course:
    """A made-up rolling course with a point every 100 m, and a bend in each km."""
    rng, distance = np.random.default_rng(0), np.linspace(0, 1000 * km, 10 * km + 1)
    height = 100 + 35 * np.sin(distance / 1900) + 8 * np.sin(distance / 430)
    starts = 1000 * np.arange(km) + rng.uniform(100, 800, km)
    bends = np.column_stack([starts, starts + 30, rng.uniform(10, 80, km)])
    return fb.Course.from_profile(
        distance / distance[-1],
        height / distance[-1],
        length_m=1000 * km,
        bends=bends,
        name=f"a {km} km time trial",
    )


def against_ipopt(course: fb.Course, cell_m: float, *, built: bool) -> Comparison:
    """With `built`, the peer's problem is built off the clock, as it could be in a sweep."""
    situation = Situation.of(PACE, course, {}, None)
    effort = effort_of(situation.stage(), dict(situation.parameters))
    assert effort is not None

    def check(ours: xr.Dataset, plan: tuple[np.ndarray, np.ndarray]) -> str:
        edges, powers = plan
        ridden = effort.ride(edges, powers[:, None])[-1, 0, TIME]
        return within(100 * abs(ours["time_s"].item() / ridden - 1), EQUAL_PERCENT, "the time, in per cent,")

    return Comparison(
        f"the fastest pacing of {course.name} through `fb.pace`, one core",
        "IPOPT alone, on a problem that CasADi has built" if built else "CasADi with IPOPT",
        Entrant(lambda: fb.pace(course=course, progress=False)),
        Entrant(with_ipopt(effort, cell_m) if built else lambda: with_ipopt(effort, cell_m)()),
        check,
        target=30,
        cores=1,
        settings=f"cells of at most {cell_m:g} m, and tolerances of 0.01; its plan is ridden off the clock",
    )
