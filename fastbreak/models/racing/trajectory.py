"""What `trajectory=True` adds to `race` and `chase`: the ride at every mark."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from fastbreak.modelling.quantities import attrs_of
from fastbreak.modelling.solver import Settings, Trajectory
from fastbreak.models.racing.attacks import Contest
from fastbreak.models.racing.cases import Case, Cases
from fastbreak.models.racing.quantities import TRACES
from fastbreak.models.racing.stage import KMH, RaceStage, stages_of
from fastbreak_kernels.race.duels import sides_of
from fastbreak_kernels.race.pool import states_at
from fastbreak_kernels.race.road import marks_of
from fastbreak_kernels.race.stepping import FAST, KINETIC, PLACE, SLOW, TIME, WORK
from fastbreak_kernels.race.tempo import TempoRide
from fastbreak_sweeps import Block, Field

NAMES = ("time_s", "speed_kmh", "power_watts", "fast_reserve", "slow_reserve", "gap_s", "peloton_speed_kmh")


class MarkStates(NamedTuple):
    """The states of the rider and of the peloton at each mark. The rider's are NaN where unknown."""

    rider: np.ndarray
    peloton: np.ndarray
    work_rate: np.ndarray  # the rider's mean power, per kg at the road, since the mark before

    @classmethod
    def unknown(cls, stage: RaceStage) -> Self:
        peloton = stage.peloton.at_places(stage.marks)
        return cls(np.full_like(peloton, math.nan), peloton, np.full(len(peloton), math.nan))

    @classmethod
    def in_peloton(cls, stage: RaceStage, lurker: TempoRide) -> Self:
        """The states of a rider who stays in the peloton until dropped."""
        states = cls.unknown(stage)
        there = stage.marks < lurker.dropped_at
        states.rider[there] = states.peloton[there]
        states.rider[there, FAST:] = lurker.at_places(stage.marks[there])[:, FAST:]
        states.work_rate[1:] = _mean_power(states.rider)
        states.work_rate[0] = states.work_rate[1]
        return states


def _mean_power(states: np.ndarray) -> np.ndarray:
    return np.diff(states[:, WORK]) / np.diff(states[:, TIME])


def trace_attack(states: MarkStates, contest: Contest, place: np.ndarray, head_start: float) -> None:
    """Overwrite the states from an attack of the contest's one point on, caught or not."""
    stage, only = contest.stage, np.zeros(1, np.int64)
    duels = contest.duels(only, place.reshape(1), only)
    # The first of these marks is at or before the attack, and so has the attack's own state.
    marks = np.arange(np.count_nonzero(stage.marks <= place) - 1, stage.marks.size)
    rider, chasers = (
        states_at(side, ride, np.zeros_like(marks), marks)
        for side, ride in zip(sides_of(stage.road, stage.peloton), (duels.breaks, duels.chases), strict=True)
    )
    rider[:, TIME] -= head_start
    away, chasing = stage.marks[marks] >= place, stage.marks[marks] > duels.chases[0, PLACE]
    states.rider[marks[away]], states.peloton[marks[chasing]] = rider[away], chasers[chasing]
    states.work_rate[marks[1:]] = _mean_power(rider)
    if place == 0.0:
        states.work_rate[0] = states.work_rate[1]


def along_the_marks(
    settings: Sequence[Settings],
    inputs_of: Callable[[Block], Mapping[str, np.ndarray]],
    trace: Callable[[RaceStage, Case], MarkStates],
    names: Sequence[str] = NAMES,
    point_seconds: float = 0.005,
) -> Trajectory:
    """The traces of every point, along the marks of all the courses. They are NaN past a course's line.

    Args:
        inputs_of: returns the inputs of a block that is solved, with all that `trace` needs.
        names: a name for each of NAMES, as far as they are wanted.
    """
    marks = np.unique(np.concatenate([marks_of(each["course"].length_m) for each in settings]))
    places = Field(("distance_km",), marks / 1000, attrs_of(TRACES["distance_km"]))
    fill = partial(_fill, marks, inputs_of, trace, tuple(names))
    return Trajectory(
        tuple(TRACES[name] for name in names), "distance_km", marks.size, fill, point_seconds, places
    )


def _fill(
    marks: np.ndarray,
    inputs_of: Callable[[Block], Mapping[str, np.ndarray]],
    trace: Callable[[RaceStage, Case], MarkStates],
    names: Sequence[str],
    block: Block,
) -> None:
    cases = Cases.of(inputs_of(block), block.shape)
    traces = [block.out[name].reshape(cases.count, marks.size) for name in names]
    for rows in traces:
        rows.fill(math.nan)
    for stage, points in stages_of(cases, block.settings):
        for point in points:
            case = cases.case(point)
            for rows, values in zip(traces, _in_units(trace(stage, case), case), strict=False):
                rows[point] = np.interp(marks, stage.marks, values, right=math.nan)


def _in_units(states: MarkStates, case: Case) -> tuple[np.ndarray, ...]:
    """The traces of one point, in the order of NAMES."""
    rider, peloton = states.rider, states.peloton
    return (
        rider[:, TIME],
        np.sqrt(2.0 * rider[:, KINETIC]) / KMH,
        states.work_rate * case["rider_mass_kg"] / case["drivetrain"],
        rider[:, FAST],
        rider[:, SLOW],
        peloton[:, TIME] - rider[:, TIME],
        np.sqrt(2.0 * peloton[:, KINETIC]) / KMH,
    )
