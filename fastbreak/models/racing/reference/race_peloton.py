"""The peloton's ride at tempo, and the rides and leads that start from it."""

import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from scipy.optimize import brentq

from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.weather.conditions import Weather
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.racing.reference.race_motion import BodyState, Cyclists, StretchSolver, the_lurker
from fastbreak.models.racing.reference.race_road import (
    GRAVITY,
    MARK_M,
    SAME_PLACE_M,
    SpeedLimit,
    StretchedRoad,
    StretchLoads,
)
from fastbreak_kernels.codes import RaceStatus

CAUGHT_UNDER_S = 0.1
# A lead this near the threshold may fall on either side of it in a solver that is good to 0.1 s.
DOUBT_S = 0.05
# How much road a search may ride, counted in stretches, before it leaves the other candidates untried.
SEARCH_STRETCHES = 20_000
_DROP_WITHIN_M = 1e-4


class PelotonRide:
    """The peloton from the start to the line with no attack, and the rider who lurks in it.

    Attributes:
        states: the peloton's speed and clock, with the rider's reserves, at each edge of the road.
        dropped_m: where the rider is dropped, or infinity.
        stretches_ridden: how many stretches all rides on this road have crossed so far.
    """

    def __init__(self, point: Point, course: Course, weather: Weather | None) -> None:
        self.point, self.road, self._lurker = point, StretchedRoad(point, course, weather), the_lurker(point)
        self._solver = StretchSolver(point)
        self.stretches_ridden = 0
        self.states = [BodyState(min(10.0**2, self._limit(self._lurker, 0, 0.0).at_end))]
        self._surroundings: list[StretchLoads] = []
        self.dropped_m = math.inf
        for stretch, (start, end) in enumerate(pairwise(self.road.edges)):
            state = self.states[-1]
            at_middle = state.time + (end - start) / 2 / math.sqrt(state.speed_squared)
            self._surroundings.append(self.road.surroundings(stretch, at_middle))
            self.states.append(self.ride(self._lurker, state, start, end))
            if math.isinf(self.dropped_m):
                self.dropped_m = self._first_empty(start, end, state, self.states[-1])
        self.time_s = self.states[-1].time

    def at(self, place: float) -> BodyState:
        """The peloton's speed and clock at a place, with the reserves of the rider who lurks in it."""
        edge = bisect_right(self.road.edges, place) - 1
        return self.ride(self._lurker, self.states[edge], self.road.edges[edge], place)

    def place_at(self, time: float) -> float:
        """Where the peloton is at a time, or the line if it has finished."""
        edge = bisect_right(self.states, time, key=lambda state: state.time)
        if edge == len(self.states):
            return self.road.length
        return float(brentq(lambda place: self.at(place).time - time, *self.road.edges[edge - 1 : edge + 1]))

    def ride(self, body: Cyclists, state: BodyState, start: float, end: float) -> BodyState:
        """The state at `end` of a body that has `state` at `start`."""
        while start < end:
            stretch = self.road.stretch_at(start)
            stop = min(end, self.road.edges[stretch + 1])
            limit = self._limit(body, stretch, stop)
            state = self._solver.cross(body, state, self._surroundings[stretch], limit, stop - start)
            self.stretches_ridden += 1
            start = stop
        return state

    def marks_after(self, place: float) -> list[float]:
        """The marks at which a break that starts here can be caught."""
        *marks, line = self.road.marks
        return [*(mark for mark in marks if mark >= place + MARK_M - SAME_PLACE_M), line]

    def times(
        self, body: Cyclists, state: BodyState, start: float, marks: Iterable[float]
    ) -> Iterator[float]:
        """A body's clock at each mark. It rides no further than it is asked to."""
        for mark in marks:
            state, start = self.ride(body, state, start, mark), mark
            yield state.time

    def chased_times(self, chasers: Cyclists, begins: float, marks: Sequence[float]) -> Iterator[float]:
        """The peloton's clock at each mark, if fresh chasers go to the front at the place `begins`."""
        yield from (self.at(mark).time for mark in marks if mark <= begins)
        if later := [mark for mark in marks if mark > begins]:
            tempo = self.at(begins)
            yield from self.times(chasers, BodyState(tempo.speed_squared, tempo.time), begins, later)

    def earliest_chase(self) -> float:
        """The first place at which `chase_km` lets a chase begin."""
        return self.road.length - 1000 * self.point.get("chase_km", math.inf)

    def _first_empty(self, start: float, end: float, first: BodyState, last: BodyState) -> float:
        """Where the rider's fast reserve first falls below 0 between two states, or infinity.

        It may be above 0 at both, so the road is halved wherever it drains by more than it started with.
        """
        if last.drained - first.drained <= first.fast_reserve:
            return math.inf
        if end - start < _DROP_WITHIN_M:
            return start
        middle = (start + end) / 2
        between = self.ride(self._lurker, first, start, middle)
        place = self._first_empty(start, middle, first, between)
        return place if math.isfinite(place) else self._first_empty(middle, end, between, last)

    def _limit(self, body: Cyclists, stretch: int, place: float) -> SpeedLimit:
        """The limit of the part of a stretch that ends at `place`."""
        throughout, at_end = (self.road.bunch_limits if body.in_bunch else self.road.free_limits)[stretch]
        to_end = self.road.edges[stretch + 1] - place
        return SpeedLimit(throughout, min(throughout, at_end + 2 * self.point["braking"] * GRAVITY * to_end))


def outcome_of(marks: Sequence[float], leads: Sequence[float], stored: Point) -> dict[str, float]:
    """The status, the gap and the place of the catch. Where a lead is in doubt, `stored` decides."""
    possible = []  # places of the catch, with NaN for none
    for mark, lead in zip(marks, leads, strict=True):
        if lead < CAUGHT_UNDER_S + DOUBT_S:
            possible.append(mark / 1000)
        if lead < CAUGHT_UNDER_S - DOUBT_S:
            break
    else:
        possible.append(math.nan)
    catches = (mark / 1000 for mark, lead in zip(marks, leads, strict=True) if lead < CAUGHT_UNDER_S)
    caught_km = next(catches, math.nan)
    if stored.get("status") == RaceStatus.WINS and math.isnan(possible[-1]):
        caught_km = math.nan
    elif stored.get("status") == RaceStatus.CAUGHT and not math.isnan(possible[0]):
        claimed = stored.get("caught_km", possible[0])
        caught_km = min((km for km in possible if not math.isnan(km)), key=lambda km: abs(km - claimed))
    return {
        "status": RaceStatus.WINS if math.isnan(caught_km) else RaceStatus.CAUGHT,
        "time_gap_s": leads[-1],
        "caught_km": caught_km,
    }


def spread_from_the_line(tempo: PelotonRide, places: Sequence[float], stretches: float) -> Iterator[float]:
    """Yield the places from coarse to fine, until the caller has ridden this many stretches.

    Counted back from the line, the order is 1, 2, 4, 8, ..., then 3, 6, 12, ..., then 5, 10, 20, ....
    So every part of the course is tried early, and the finale most closely.
    """
    last = tempo.stretches_ridden + stretches
    for count in sorted(range(1, len(places) + 1), key=lambda count: count // (count & -count)):
        if tempo.stretches_ridden >= last:
            return
        yield places[-count]
