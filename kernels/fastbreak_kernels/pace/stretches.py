"""The search's model of a ride: a balance of energy over each of some hundreds or thousands of stretches.

docs/models/pace.md derives the constraints. The unknowns lie in one array, so that the seven which bear on a
stretch are neighbours, and the next stretch's begin four further on:

    v²/2, w and f at its start;  the work saved below critical power;  v²/2, w and f at its end
"""

import math

import numpy as np
from numpy.typing import NDArray

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.jit import inlined
from fastbreak_kernels.race.forces import Body, Surroundings, resistance
from fastbreak_kernels.race.road import surroundings

STRETCH = np.dtype(
    [
        ("length", "f8"),
        *((name, "f8") for name in Surroundings._fields),
        ("limit", "f8"),  # on v²/2, at the end
        ("seconds", "f8"),  # that the steady ride spends on it
        ("speed_lean", "f8"),  # the weight of the end in the mean speed
        ("reserve_lean", "f8"),  # the same in the mean reserves
        ("saving_penalty", "f8"),  # the seconds charged for each unit of work saved below critical power
        ("spending_penalty", "f8"),  # the same for work spent above it
    ]
)
Stretches = NDArray[np.void]  # of STRETCH

STRIDE, NEIGHBOURS, CONSTRAINTS = 4, 7, 9
# The rows of a stretch's values and slopes. All but the last are constraints, which must not be negative.
SAVED, SPENT, WORK, SURGE, BALANCE, DRAIN, REFILL, SLOW_LEFT, HEADROOM, DURATION = range(CONSTRAINTS + 1)
# Each neighbour acts through one of four quantities: the duration, the work saved, the mean w, the mean f.
_ACTS_THROUGH = (0, 2, 3, 1, 0, 2, 3)
_NEARLY_EMPTY = 0.02  # added to w where it divides


@inlined
def linearise(
    stretch: np.void,
    body: Body,
    unknowns: Floats,
    prices: Floats,
    values: Floats,
    slopes: Floats,
    convex: Floats,
    indefinite: Floats,
) -> None:
    """Find one stretch's values and slopes, and add the curvature of its Lagrangian to two banded matrices.

    `prices` are the multipliers of its constraints. `convex` takes the curvature in the speeds, and
    `indefinite` that of the products of two unknowns. Row i, column j of each holds the entry (i, i + j).
    """
    around, length = surroundings(stretch), stretch["length"]
    lean, late = stretch["speed_lean"], stretch["reserve_lean"]
    fast_size, slow_size = 1.0 / body.fast_rate, 1.0 / body.slow_rate
    entry, leaving = math.sqrt(2.0 * unknowns[0]), math.sqrt(2.0 * unknowns[4])
    slowness = 1.0 / ((1.0 - lean) * entry + lean * leaving)
    seconds, saved = length * slowness, unknowns[3]
    fast_rise, slow_rise = unknowns[5] - unknowns[1], unknowns[6] - unknowns[2]
    fast, slow = unknowns[1] + late * fast_rise, unknowns[2] + late * slow_rise
    fading, surge = body.fading * slow, body.surge * fast
    critical, aerobic_spare = body.lasting + fading, fast * saved - fading * seconds
    coasting = 1.0 / (body.lasting + body.fading)  # the fewest seconds that save one unit of work
    pushing = seconds - coasting * saved
    entry_force, leaving_force = resistance(around, body.drag, entry), resistance(around, body.drag, leaving)
    needed = unknowns[4] - unknowns[0] + length * ((1.0 - lean) * entry_force + lean * leaving_force)

    values[SAVED] = saved
    values[SPENT] = saved * (1.0 - fast) - fast_size * fast_rise
    values[WORK] = critical * seconds - saved + values[SPENT]
    values[SURGE] = surge * pushing - values[SPENT]
    values[BALANCE] = values[WORK] - needed
    values[DRAIN] = aerobic_spare - slow_size * slow_rise
    # The slow reserve drains in full during the least time that the spent work takes.
    inverse_fast = 1.0 / (max(fast, 0.0) + _NEARLY_EMPTY)
    drain_per_spent = fading * inverse_fast / max(body.surge, body.lasting)  # small surges are too stiff
    drained = drain_per_spent * values[SPENT]
    values[REFILL] = values[DRAIN] - (aerobic_spare + drained) * slow
    values[SLOW_LEFT] = unknowns[6]
    values[HEADROOM] = stretch["limit"] - unknowns[4]
    values[DURATION] = seconds

    by_entry, by_leaving = -seconds * slowness * (1.0 - lean) / entry, -seconds * slowness * lean / leaving
    chain = (by_entry, 1.0 - late, 1.0 - late, 1.0, by_leaving, late, late)
    by_slow, room, lost = body.fading * seconds, 1.0 - slow, drain_per_spent * slow
    # Each row's slopes against the four quantities, and then against the rises in w and in f
    through = (
        (0.0, 1.0, 0.0, 0.0, 0.0, 0.0),
        (0.0, 1.0 - fast, -saved, 0.0, -fast_size, 0.0),
        (critical, -fast, -saved, by_slow, -fast_size, 0.0),
        (surge, fast - 1.0 - surge * coasting, body.surge * pushing + saved, 0.0, fast_size, 0.0),
        (critical, -fast, -saved, by_slow, -fast_size, 0.0),
        (-fading, fast, saved, -by_slow, 0.0, -slow_size),
        (
            -fading * room,
            fast * room - lost * (1.0 - fast),
            saved * (room + lost) + drained * slow * inverse_fast,
            -by_slow * room - aerobic_spare - 2.0 * drained,
            lost * fast_size,
            -slow_size,
        ),
        (0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
        (0.0, 0.0, 0.0, 0.0, 0.0, 0.0),
        (1.0, 0.0, 0.0, 0.0, 0.0, 0.0),
    )
    for row in range(CONSTRAINTS + 1):
        of_seconds, of_saved, of_fast, of_slow, of_fast_rise, of_slow_rise = through[row]
        slopes[row, 0], slopes[row, 3], slopes[row, 4] = (
            of_seconds * by_entry,
            of_saved,
            of_seconds * by_leaving,
        )
        slopes[row, 1], slopes[row, 5] = of_fast * (1.0 - late) - of_fast_rise, of_fast * late + of_fast_rise
        slopes[row, 2], slopes[row, 6] = of_slow * (1.0 - late) - of_slow_rise, of_slow * late + of_slow_rise
    entry_slope, entry_curve = _resistance_slopes(around, body.drag, entry)
    leaving_slope, leaving_curve = _resistance_slopes(around, body.drag, leaving)
    slopes[BALANCE, 0] += 1.0 - length * (1.0 - lean) * entry_slope
    slopes[BALANCE, 4] -= 1.0 + length * lean * leaving_slope
    slopes[SLOW_LEFT, 6], slopes[HEADROOM, 4] = 1.0, -1.0

    work_price, surge_price, refill_price = prices[WORK] + prices[BALANCE], prices[SURGE], prices[REFILL]
    spare_price = prices[DRAIN] + refill_price * room
    spent_price = work_price + prices[SPENT] - surge_price - refill_price * lost - stretch["spending_penalty"]
    time_fast = -surge_price * body.surge
    time_slow = body.fading * (spare_price - work_price) - refill_price * fading
    saved_fast = spent_price - spare_price - time_fast * coasting
    saved_slow, fast_slow = refill_price * fast, refill_price * saved
    products = (
        (0.0, 0.0, time_fast, time_slow),
        (0.0, 0.0, saved_fast, saved_slow),
        (time_fast, saved_fast, 0.0, fast_slow),
        (time_slow, saved_slow, fast_slow, -2.0 * refill_price * by_slow),
    )
    for i in range(NEIGHBOURS):
        for j in range(i, NEIGHBOURS):
            indefinite[i, j - i] += products[_ACTS_THROUGH[i]][_ACTS_THROUGH[j]] * chain[i] * chain[j]
    time_price = max(1.0 - work_price * critical + spare_price * fading - surge_price * surge, 0.0)
    convex[0, 0] += time_price * by_entry * (2.0 * by_entry / seconds - 0.5 / unknowns[0])
    convex[4, 0] += time_price * by_leaving * (2.0 * by_leaving / seconds - 0.5 / unknowns[4])
    convex[0, 4] += time_price * 2.0 * by_entry * by_leaving / seconds
    convex[0, 0] += prices[BALANCE] * length * (1.0 - lean) * max(entry_curve, 0.0)
    convex[4, 0] += prices[BALANCE] * length * lean * max(leaving_curve, 0.0)


@inlined
def _resistance_slopes(around: Surroundings, drag: float, speed: float) -> tuple[float, float]:
    """The first and second derivatives of the resistance against v²/2."""
    along = speed + around.headwind
    airspeed = math.sqrt(along * along + around.crosswind * around.crosswind) + 1e-12
    cosine, scale = along / airspeed, 0.5 * around.density * drag
    first = scale * (airspeed + along * cosine) / speed
    return first, (scale * cosine * (3.0 - cosine * cosine) - first) / (speed * speed)
