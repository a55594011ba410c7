"""One attack: its peak power, its time, and how near it comes to being caught."""

import math
from typing import NamedTuple

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.fastmath import cbrt, inverse_cbrt
from fastbreak_kernels.jit import helper, inlined, outlined, summing
from fastbreak_kernels.variant.laws import GAUSS, Fault, Law, integral, law_at, panel_of, sample
from fastbreak_kernels.variant.series import NODES, SHARES, between

_LAST_STEP = 1e-7  # of Newton's method, relative. The error after it is its square.
_MOST_STEPS = 200


class Stage(NamedTuple):
    """One rider under the laws.

    `horizon` is the peloton's time for the whole course, which no winner passes.
    """

    lurk: float
    spare: float
    sustain: float
    cap: float
    horizon: float
    fatigue: Law
    peloton: Law
    hazard: Law


class Ride(NamedTuple):
    """`distance` falls short of what was asked for if the ride is not over by the horizon."""

    peak: float
    time: float
    distance: float
    energy: float


@summing
def _speed_sums(
    values: Floats, weights: Floats, count: int, sustain: float, excess: float
) -> tuple[float, float]:
    """Return the distance, and three times its derivative in the excess power."""
    distance = slope = 0.0
    for node in range(count):
        power = sustain + excess * values[node] + 1e-300
        root = inverse_cbrt(power)
        share = weights[node] * root * root
        distance += share * power
        slope += share * values[node]
    return distance, slope


@inlined
def speed_with(stage: Stage, peak: float, fatigue: float) -> float:
    steady = min(peak, stage.sustain)
    return cbrt(steady + (peak - steady) * fatigue + 1e-300)


@helper
def distance_by(stage: Stage, peak: float, time: float) -> float:
    law, steady = stage.fatigue, min(peak, stage.sustain)
    panel = panel_of(law, time)
    integral(law, panel, time)
    return _speed_sums(law.values, law.weights, GAUSS * (panel + 1), steady, peak - steady)[0]


@outlined
def ride(stage: Stage, distance: float, budget: float, cap: float, guess: float) -> Ride:
    """Ride a distance at the highest peak that the budget and the cap allow.

    The budget gives the peak for any time, and the distance then rises with the time, so one root is sought.
    """
    law, sustain = stage.fatigue, stage.sustain
    low, high, time = 0.0, math.inf, min(guess, stage.horizon)
    for _ in range(_MOST_STEPS):
        panel = panel_of(law, time)
        phi, left = integral(law, panel, time)
        is_steady = min(budget / time, cap) <= sustain
        peak = budget / time if is_steady else sustain + (budget - sustain * time) / phi
        is_capped, peak = peak >= cap, min(peak, cap)
        steady = min(peak, sustain)
        covered, gain = _speed_sums(law.values, law.weights, GAUSS * (panel + 1), steady, peak - steady)
        power = steady + (peak - steady) * left
        speed = cbrt(power + 1e-300)
        peak_slope = 0.0 if is_capped else -power / (time if is_steady else phi)
        slope = speed + peak_slope * (time * speed / power if is_steady else gain) / 3.0
        energy = steady * time + (peak - steady) * phi
        if covered < distance and time == stage.horizon:
            return Ride(peak, time, covered, energy)
        low, high = (time, high) if covered < distance else (low, time)
        step = (distance - covered) / slope
        new = peak + peak_slope * step
        # The last step must cross no step of the law, and no change in what limits the peak.
        is_alike = law.edges[panel] <= time + step <= law.edges[panel + 1] and (new <= sustain) == is_steady
        is_alike = is_alike and new <= cap and (not is_capped or budget >= energy + power * step)
        if abs(step) <= _LAST_STEP * time and is_alike:
            return Ride(new, time + step, distance, energy + power * step * is_capped)
        if high - low <= 4e-16 * time or abs(step) <= 2e-16 * time:
            return Ride(peak, time, distance, energy)
        time += step
        if not low < time < high:
            time = 2.0 * low if high == math.inf else math.sqrt(low * high) if low else high / 8.0
        time = min(time, stage.horizon)
    law.fault = law.fault or Fault.TOO_ROUGH.value
    return Ride(math.nan, math.nan, math.nan, math.nan)


@inlined
def steady_time(stage: Stage, distance: float) -> float:
    """The time of a rider who does not tire, which is the first guess at any other's."""
    budget = stage.spare + stage.lurk * distance
    return distance / min(math.sqrt(budget / distance), cbrt(min(stage.cap, 1e300)))


@helper
def attack(stage: Stage, distance: float, slowness: float) -> Ride:
    """Ride the hardest attack from a distance out. `slowness` is a guess at its time over `steady_time`."""
    budget = stage.spare + stage.lurk * distance
    if budget <= 0.0:
        return Ride(0.0, stage.horizon, 0.0, 0.0)
    return ride(stage, distance, budget, stage.cap, slowness * steady_time(stage, distance))


@helper
def peloton_distance(peloton: Law, time: float) -> float:
    return integral(peloton, panel_of(peloton, time), time)[0] if peloton.address else time


@helper
def peloton_time(peloton: Law, distance: float) -> float:
    if not peloton.address:
        return distance
    panel = 0
    while panel < peloton.count - 1 and peloton.totals[panel + 1] < distance:
        panel += 1
    low, high = peloton.edges[panel], peloton.edges[panel + 1]
    before, after = peloton.totals[panel], peloton.totals[panel + 1]
    time = between(low, high, min((distance - before) / (after - before), 1.0))
    for _ in range(_MOST_STEPS):
        covered, speed = integral(peloton, panel, time)
        step = (distance - covered) / speed
        if abs(step) <= _LAST_STEP * (time - peloton.edges[panel]) or abs(step) <= 4e-16 * time:
            return float(time + step)
        low, high = (time, high) if covered < distance else (low, time)
        time = time + step if low < time + step < high else (low + high) / 2.0
    return float(time)


@outlined
def margin(stage: Stage, distance: float, found: Ride) -> float:
    """Return the least lead, as a share of the distance so far.

    The attack is viable unless it is negative.
    """
    least = (found.distance - peloton_distance(stage.peloton, found.time)) / distance
    if not (stage.fatigue.rises or stage.peloton.falls) or found.distance < distance:
        return least  # a lead that only ever grows more slowly is least at the line
    least = min(least, _advantage(stage, found.peak, 0.0) / max(law_at(stage.peloton, 0.0), 1.0))
    low, fatigue, peloton = 0.0, stage.fatigue, stage.peloton
    while low < found.time:
        high = min(found.time, _next_edge(fatigue, low), _next_edge(peloton, low))
        sample(fatigue, low, high)
        sample(peloton, low, high)
        gaining = 0  # a bit for each point
        for node in range(NODES):
            gaining |= int(speed_with(stage, found.peak, fatigue.out[node]) >= peloton.out[node]) << node
        for node in range(NODES - 1):
            if gaining >> node & 3 == 2:
                ends = between(low, high, SHARES[node]), between(low, high, SHARES[node + 1])
                least = min(least, _lead_at_turn(stage, found.peak, ends[0], ends[1]))
        low = high
    return least


@inlined
def _next_edge(law: Law, place: float) -> float:
    edge = law.edges[panel_of(law, place) + 1] if law.address else math.inf
    return edge if edge > place else math.inf


@helper
def _advantage(stage: Stage, peak: float, time: float) -> float:
    return speed_with(stage, peak, law_at(stage.fatigue, time)) - law_at(stage.peloton, time)


@inlined
def _lead_at_turn(stage: Stage, peak: float, low: float, high: float) -> float:
    """Return the lead, as a share of the peloton's distance, where it stops falling between two times."""
    for _ in range(24):
        middle = (low + high) / 2.0
        low, high = (middle, high) if _advantage(stage, peak, middle) < 0.0 else (low, middle)
    return distance_by(stage, peak, high) / peloton_distance(stage.peloton, high) - 1.0
