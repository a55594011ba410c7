"""Finds the ranges of attacks that are never caught."""

import math

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.jit import helper, inlined, outlined
from fastbreak_kernels.variant.rides import Stage, attack, margin

SHORTEST_REACH = 1e-15
_EVEN, _SHORT = 64, 8  # reaches that are tried: evenly spaced, and shrinking by fours below those
SCAN = _EVEN + _SHORT + 1
_DEAD_HEAT = 1e-14  # a margin that rounding alone has made negative
_GOLDEN = (3 - math.sqrt(5)) / 2


@helper
def _slack(stage: Stage, reach: float) -> float:
    distance = reach * reach
    return margin(stage, distance, attack(stage, distance, 1.0)) + _DEAD_HEAT


@outlined
def viable_ranges(stage: Stage, reaches: Floats, slacks: Floats, ends: Floats) -> int:
    """Write the two ends of each range of viable reaches in turn, and return the number of ends."""
    count = SCAN
    if stage.spare <= 0.0 and (stage.peloton.least >= 1.0 or not stage.peloton.address):
        return 0  # even a steady ride at the peloton's speed costs more than its shelter
    if not (stage.peloton.address or stage.fatigue.rises):
        count = 2  # a longer ride that ties then always costs more, so there is one range at most
    for at in range(count):
        even = (at - _SHORT) / _EVEN if at > _SHORT else 0.25 ** (_SHORT + 1 - at) / _EVEN
        reaches[at] = SHORTEST_REACH if at == 0 else 1.0 if at == count - 1 else even
        slacks[at] = _slack(stage, reaches[at])
    for at in range(1, count - 1):
        _look_closer(stage, reaches, slacks, at)
    found = 0
    for at in range(count + 1):
        was, now = at > 0 and slacks[at - 1] >= 0.0, at < count and slacks[at] >= 0.0
        if was == now:
            continue
        if 0 < at < count:
            ends[found] = _edge(stage, reaches[at - 1], slacks[at - 1], reaches[at], slacks[at])
        else:
            ends[found] = reaches[min(at, count - 1)]
        found += 1
        if found == 2 and ends[1] < 1e-3 and 0.0 <= slacks[0] < 2.0 * _DEAD_HEAT:
            # A rider who starts level and then tires only seems to hold on, for a moment.
            found = 0 if attack(stage, 4.0 * ends[1] ** 2, 1.0).peak >= stage.cap else found
    return found


@inlined
def _look_closer(stage: Stage, reaches: Floats, slacks: Floats, at: int) -> None:
    """Where the margin turns back near 0, seek the other sign: a narrow range, or a hole in one."""
    sign = 1.0 if slacks[at] >= 0.0 else -1.0
    before, best, after = sign * slacks[at - 1], sign * slacks[at], sign * slacks[at + 1]
    if not (best < min(before, after) and best < 2.0 * (max(before, after) - best)):
        return
    low, reach, high = reaches[at - 1], reaches[at], reaches[at + 1]
    while best > 0.0 and high - low > 1e-10 * high:
        trial = reach + _GOLDEN * (high - reach if high - reach > reach - low else low - reach)
        value = sign * _slack(stage, trial)
        if value < best:
            low, high = (reach, high) if trial > reach else (low, reach)
            reach, best = trial, value
        else:
            low, high = (low, trial) if trial > reach else (trial, high)
    reaches[at], slacks[at] = reach, sign * best


@inlined
def _edge(stage: Stage, a: float, fa: float, b: float, fb: float) -> float:
    """Return the viable side of a change of sign, by Chandrupatla's method."""
    share = 0.5
    for _ in range(300):
        trial = a + share * (b - a)
        value = _slack(stage, trial)
        if (value >= 0.0) == (fa >= 0.0):
            c, fc = a, fa
        else:
            c, fc, b, fb = b, fb, a, fa
        a, fa = trial, value
        least = 2e-14 * a / abs(b - a)
        if not least < 0.5:
            break
        along, rise = (a - b) / (c - b), (fa - fb) / (fc - fb)
        share = 0.5
        if rise * rise < along and (1.0 - rise) ** 2 < 1.0 - along:
            share = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
        share = min(max(share, least), 1.0 - least)
    return a if fa >= 0.0 else b
