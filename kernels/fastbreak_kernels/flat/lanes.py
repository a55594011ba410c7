"""Newton's method for many rides at once, one in each vector lane.

docs/models/model.md derives the equations and their Jacobian. The steps have no safeguard.
A lane that does not converge goes to the bracketed solvers. One that has converged is frozen, so
that no result depends on its neighbours.
"""

import math
from typing import Protocol

import numpy as np

from fastbreak_kernels.codes import Floats, Indices
from fastbreak_kernels.fastmath import cbrt, log
from fastbreak_kernels.flat.forces import (
    budget_excess,
    fade,
    is_steady,
    tiring_energy,
    tiring_ride,
    tiring_speed,
)
from fastbreak_kernels.flat.prices import steady_speed
from fastbreak_kernels.flat.riders import ScaledRider
from fastbreak_kernels.jit import helper, inlined
from fastbreak_kernels.records import Records, record_dtype

LANES = 32
_VECTOR = 8
_MOST_STEPS = 9
# A last step this small leaves an error near its square.
_CONVERGED = 4e-7


class LaneWork(Protocol):
    """The state of `LANES` rides. As one record, its arrays have fixed offsets and cannot overlap."""

    lurk: Floats
    spare: Floats
    sustain: Floats
    floor: Floats
    mu: Floats
    price: Floats
    distance: Floats
    time: Floats
    peak: Floats
    first: Floats
    last: Floats
    from_start: Floats  # 1 if the ride covers the whole stage, or else 0
    open: Floats  # 1 until the lane has converged, and then 0
    owner: Indices  # the curve or the point that the lane is solving


_WORK = record_dtype(LaneWork, LANES)


def new_work() -> Records:
    """Return an array of one `LaneWork`, for a kernel to use as scratch space."""
    return np.zeros(1, _WORK)


@inlined
def put_rider(work: LaneWork, i: int, rider: ScaledRider) -> None:
    work.lurk[i], work.spare[i], work.sustain[i], work.floor[i], work.mu[i] = rider


@inlined
def get_rider(work: LaneWork, i: int) -> ScaledRider:
    return ScaledRider(work.lurk[i], work.spare[i], work.sustain[i], work.floor[i], work.mu[i])


@inlined
def _padded(count: int) -> int:
    """Round up to whole vectors, since idle lanes are cheaper than a scalar remainder."""
    return (count + _VECTOR - 1) // _VECTOR * _VECTOR


@helper
def solve_edges(work: LaneWork, count: int) -> None:
    """Find the longest viable ride on the whole budget. It ties with the peloton, or leaves at the start.

    This sets `distance`, `time`, `peak`, `first` and `last`, and leaves `open` nonzero where it failed.
    """
    lanes = _padded(count)
    for i in range(lanes):
        rider = get_rider(work, i)
        reaches_start = rider.spare >= 1.0 - rider.lurk
        speed = math.sqrt(rider.spare + rider.lurk) if reaches_start else 1.0
        distance = 1.0 if reaches_start else rider.spare / (1.0 - rider.lurk)
        holds_tie = is_steady(rider, 1.0)
        work.from_start[i] = 1.0 if reaches_start & holds_tie else 0.0
        work.time[i] = distance / speed if holds_tie else distance
        work.first[i] = speed
        work.open[i] = 0.0 if is_steady(rider, speed**3) | (i >= count) else 1.0
        work.peak[i] = math.nan if work.open[i] else speed**3
    _converge_edges(work, lanes)
    for i in range(lanes):
        rider, time = get_rider(work, i), work.time[i]
        distance = 1.0 if work.from_start[i] else time
        left, phi = fade(rider, time)
        excess = budget_excess(rider, distance, time, phi)
        steady, speed = work.peak[i] > 0.0, work.first[i]
        work.distance[i] = distance
        work.peak[i] = work.peak[i] if steady else rider.sustain + excess
        work.first[i] = speed if steady else tiring_speed(rider, excess)
        work.last[i] = speed if steady else tiring_speed(rider, excess * left)


@inlined
def _converge_edges(work: LaneWork, lanes: int) -> None:
    """Take Newton steps in the time, until no lane is open."""
    for _ in range(_MOST_STEPS):
        unsettled = 0
        for i in range(lanes):
            rider, time, is_open = get_rider(work, i), work.time[i], work.open[i] != 0.0
            from_start = work.from_start[i] != 0.0
            target = 1.0 if from_start else time
            left, phi = fade(rider, time)
            excess = budget_excess(rider, target, time, phi)
            solo = tiring_ride(rider, tiring_speed(rider, excess), excess, time, left, phi)
            from_start |= is_open & (time >= 1.0) & (solo.distance >= 1.0)
            tie = 0.0 if from_start else 1.0
            slope = (solo.last - tie) * solo.spread + tie * rider.lurk - solo.last**3
            step = (target - solo.distance) * solo.spread / slope
            quickest = 1.0 / work.first[i] if from_start else 0.0
            # Under heavy fatigue a small change in the time is a large one in the peak power.
            settled = (abs(step) <= _CONVERGED * time) & (
                abs(step) * solo.last**3 <= _CONVERGED * phi * solo.first**3
            )
            still_open = is_open & (not settled)
            work.time[i] = min(max(time + step, quickest), 1.0) if is_open else time
            work.from_start[i] = 1.0 - tie
            work.open[i] = 1.0 if still_open else 0.0
            unsettled += still_open
        if not unsettled:
            break


@helper
def solve_interiors(work: LaneWork, count: int) -> None:
    """Find the best ride on the whole budget at each `price`, which must be above that of the edge.

    This sets `distance`, `time` and `first`, and leaves `open` nonzero where it failed.
    """
    lanes = _padded(count)
    unsettled = 0
    for i in range(lanes):
        rider = get_rider(work, i)
        speed = steady_speed(rider.lurk, work.price[i])
        distance = rider.spare / (speed * speed - rider.lurk)
        tires = (not is_steady(rider, speed**3) or distance <= 0.0) & (i < count)
        work.distance[i], work.time[i], work.first[i] = distance, distance / speed, speed
        work.open[i] = 1.0 if tires else 0.0
        unsettled += tires
    if unsettled:
        _guess_interiors(work, lanes)
        _converge_interiors(work, lanes)


@inlined
def _guess_interiors(work: LaneWork, lanes: int) -> None:
    """Blend the peak powers of slight and of heavy fatigue, and take the last speed that suits the price."""
    for i in range(lanes):
        rider, price, speed = get_rider(work, i), work.price[i], work.first[i]
        lurk, floor = rider.lurk, rider.floor
        load = rider.mu * rider.spare
        margin = max(speed**3 - lurk * speed, 1e-9)
        slight = min(0.5 * (speed**3 - rider.sustain) / margin, 2.0)
        first = cbrt(speed**3 + load * (slight + (1.0 - slight) * load / (load + 4.0 * margin)))
        product = price * (first * first - lurk) / (first - price)
        last = 0.5 * (np.sqrt(first * first + 4.0 * product) - first)
        excess, final = first**3 - rider.sustain, last**3 - rider.sustain
        folds = log(excess / final)
        # A rider whose floor is above the price may finish on it, and the budget then sets the time.
        product = price * (floor * floor - lurk) / (floor - price)
        highest = 0.5 * (np.sqrt(floor * floor + 4.0 * product) - floor)
        on_floor = (floor > price) & (final < 0.05 * excess)
        first = min(first, highest) if on_floor else first
        folds = (
            max((load - first**3 + rider.sustain) / (rider.sustain - lurk * floor), 3.0)
            if on_floor
            else folds
        )
        is_open = work.open[i] != 0.0
        work.time[i] = folds / rider.mu if is_open & (folds > 1e-4) else work.time[i]
        work.first[i] = first if is_open else speed


@inlined
def _converge_interiors(work: LaneWork, lanes: int) -> None:
    """Take Newton steps in the first speed and the time, until no lane is open.

    `cost` is g in docs/models/model.md, `miss` is h, and `a_by_b` is the derivative of a with respect to b.
    """
    for _ in range(_MOST_STEPS):
        unsettled = 0
        for i in range(lanes):
            rider, first, time = get_rider(work, i), work.first[i], work.time[i]
            lurk, excess = rider.lurk, first**3 - rider.sustain
            left, phi = fade(rider, time)
            distance, _, last, spread = tiring_ride(rider, first, excess, time, left, phi)
            distance_by_first = 3.0 * first * first * phi / spread

            cost = tiring_energy(rider, excess, time, phi) - lurk * distance - rider.spare
            cost_by_first = distance_by_first * (spread - lurk)
            cost_by_time = last * (last * last - lurk)

            # The miss in price and its slopes, all times last² (spread − lurk)².
            miss = (
                (first * last * (first + last) - work.price[i] * (spread - lurk)) * (spread - lurk) * last**2
            )
            by_last = first * (first + 2.0 * last) * (first * first - lurk) * left
            miss_by_first = (last + 2.0 * first) * cost_by_time * last**2 + by_last * first * first
            miss_by_time = by_last * rider.mu * excess * (-1 / 3)

            scale = 1.0 / (cost_by_first * miss_by_time - cost_by_time * miss_by_first)
            faster = (cost_by_time * miss - miss_by_time * cost) * scale
            longer = (miss_by_first * cost - cost_by_first * miss) * scale
            settled = (abs(longer) <= _CONVERGED * time) & (
                abs(faster) * first <= _CONVERGED * (first**2 - lurk)
            )
            is_open = work.open[i] != 0.0
            slowest = 0.25 * first + 0.75 * max(rider.floor, math.sqrt(lurk))
            reached = distance + distance_by_first * faster + last * longer
            work.first[i] = min(max(first + faster, slowest), 2.0 * first) if is_open else first
            work.time[i] = min(max(time + longer, 0.3 * time), 3.0 * time) if is_open else time
            work.distance[i] = reached if is_open else work.distance[i]
            work.open[i] = 1.0 if is_open & (not settled) else 0.0
            unsettled += is_open & (not settled)
        if not unsettled:
            break
