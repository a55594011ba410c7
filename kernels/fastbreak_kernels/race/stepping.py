"""The state of a ride, and the length of its next Runge-Kutta step along the road.

A step is short enough for the stiffness of the equations, which is great on a steep ramp. It never
passes the end of a cell, and Newton's method makes it end where the body meets its limit.
"""

import numpy as np

from fastbreak_kernels.jit import inlined
from fastbreak_kernels.race.forces import ONE, ZERO, Surroundings, single

# The columns of a state. WORK is what the legs have given since the ride began.
PLACE, KINETIC, TIME, FAST, SLOW, WORK = range(6)
STATE_SIZE = 6

# Each stage of the classical method: its weight, and how far into the step the next one looks.
WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
REACHES = (0.5, 0.5, 1.0, 0.0)

# docs/models/race.md says how these were set, and how `refine` checks them.
SPEED_STEP = single(0.5)  # the most e-foldings of a disturbance to the speed in one step
CHANGE_WEIGHT = single(4.0)  # shortens the steps where the speed changes, since most error arises there
RESERVE_STEP = single(0.25)  # the most e-foldings of a reserve in one step
WEAK = single(3.0)  # W/kg; a body with less lasting power gathers errors for longer, so its steps shrink
ON_LIMIT = single(1e-4)  # a body this close to its limit on v²/2, in J/kg, is on it
ARRIVED = single(2e-5)  # metres; single precision cannot make a step more exact
MOST_STEPS = 20_000  # a ride that needs more in one cell fails


@inlined
def steps_per_metre(
    around: Surroundings, drag: float, power: float, stiffness: float, slowness: float, acceleration: float
) -> float:
    """The density of steps that a body needs, where `slowness` is 1/v."""
    wind = abs(around.headwind) + abs(around.crosswind)
    of_air = drag * around.density * (ONE + wind * slowness)
    of_speed = (power * slowness + CHANGE_WEIGHT * abs(acceleration)) * slowness * slowness
    return (of_air + of_speed) / SPEED_STEP + stiffness * slowness / RESERVE_STEP


@inlined
def is_held(headroom: float, closing: float) -> bool:
    """Whether a body is on its limit and has the power to stay there.

    `headroom` is the limit less v²/2, and `closing` is the free acceleration less that of the limit.
    """
    return (abs(headroom) <= ON_LIMIT) & (closing >= ZERO)


@inlined
def step_length(left: float, density: float, headroom: float, closing: float) -> float:
    """An even share of the distance `left`, or less to meet the limit. It is negative after an overshoot."""
    step = left / np.ceil(left * density) if left > ARRIVED else ZERO
    aims = (abs(headroom) > ON_LIMIT) & (closing > ZERO) & (headroom < closing * step)
    return headroom / closing if aims else step
