"""The forces on a body and the reserves in its legs.

Every force is per kilogram, and every power is per kilogram at the road. That takes the mass and the
drivetrain out of the equations. The state of motion is the kinetic energy v²/2, whose rate of change
with distance is the acceleration.
"""

import math
from typing import NamedTuple, cast

import numpy as np

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.jit import inlined

Numbers = Floats | float

GRAVITY = 9.80665
EXPOSED_YAW = math.radians(30.0)  # at this yaw, a rider outside the echelon has no shelter left
# A smaller share of critical power that fades changes no time by 0.02 s, and would need tiny steps.
LEAST_FADING = 1e-6


def single(number: float) -> float:
    """A constant in single precision. Unlike a literal, it does not widen the sums that it is in."""
    return cast(float, np.float32(number))


ZERO, HALF, ONE = single(0.0), single(0.5), single(1.0)


class Surroundings(NamedTuple):
    """What resists a body on one cell of road."""

    pull: float  # of gravity and rolling resistance: g (sin θ + crr cos θ)
    density: float
    headwind: float
    crosswind: float


class Body(NamedTuple):
    """One rider, or several who take turns. `bodies` makes rows of these fields from SI units."""

    drag: float  # drag area over mass
    lasting: float  # E, the critical power that lasts all day
    fading: float  # CP − E
    surge: float  # peak power − CP, or NaN for a body that gives whatever is asked of it
    fast_rate: float  # 1 / W′
    slow_rate: float  # 1 / ((CP − E) τ), or 0 if nothing fades
    stiffness: float  # the quickest that either reserve can relax, in 1/s
    asked: float = math.inf  # the power that it rides at, where that is less than its all-out power


def bodies(
    *,
    mass: Numbers,
    drag_area: Numbers,
    critical_power: Numbers,
    reserve: Numbers,
    peak_power: Numbers,
    endurance: Numbers,
    endurance_time: Numbers,
    drivetrain: Numbers,
) -> Floats:
    """The fields of `Body` along a new last axis. The arguments broadcast, and powers are at the pedals."""
    scale = drivetrain / mass
    critical = scale * critical_power
    lasting, surge = critical * endurance, scale * peak_power - critical
    fading = critical - lasting
    fast_rate = 1.0 / (scale * reserve)
    slow_rate = 1.0 / np.where(fading > LEAST_FADING * critical, fading * endurance_time, np.inf)
    stiffness = np.maximum(np.maximum(surge, critical) * fast_rate, critical * slow_rate)
    fields = (drag_area / mass, lasting, fading, surge, fast_rate, slow_rate, stiffness, math.inf)
    return np.stack(np.broadcast_arrays(*fields), axis=-1)


def shared_drag(riders: Numbers, draft: Numbers) -> Floats:
    """The mean drag of riders who take turns, as a share of one rider's drag alone."""
    return np.asarray((1.0 + (riders - 1.0) * draft) / riders)


def air_density(height: Floats, temperature_c: Floats) -> Floats:
    """The density of dry air at the standard atmosphere's pressure and the local temperature."""
    return 101325.0 * (1.0 - 2.25577e-5 * height) ** 5.25588 / (287.05 * (273.15 + temperature_c))


def road_pull(gradient: Floats, crr: float) -> Floats:
    """The resistance of gravity and the tyres."""
    return GRAVITY * (gradient + crr) / np.hypot(1.0, gradient)


@inlined
def air_pressure(around: Surroundings, speed: float) -> float:
    """The air's force against the motion, for each square metre of drag area."""
    along = speed + around.headwind
    return HALF * around.density * along * math.sqrt(along * along + around.crosswind * around.crosswind)


@inlined
def resistance(around: Surroundings, drag: float, speed: float) -> float:
    """F / m, for a body whose drag area over its mass is `drag`."""
    return drag * air_pressure(around, speed) + around.pull


@inlined
def power_to_hold(around: Surroundings, drag: float, speed: float, acceleration: float) -> float:
    """What a body pays to keep to a given acceleration. Braking is free."""
    power = speed * (acceleration + resistance(around, drag, speed))
    return power if power > ZERO else ZERO


@inlined
def drag_in_peloton(around: Surroundings, speed: float, sheltered: float, in_echelon: bool) -> float:
    """A lurking rider's drag as a share of their drag alone, where still air would make it `sheltered`."""
    along = speed + around.headwind
    if along < 0.0:
        return 1.0
    if in_echelon or around.crosswind == 0.0:
        return sheltered
    return sheltered + (1.0 - sheltered) * min(1.0, math.atan2(abs(around.crosswind), along) / EXPOSED_YAW)


@inlined
def all_out_power(body: Body, fast: float, slow: float) -> float:
    """The most that a body can give with these shares of its two reserves left."""
    return body.lasting + body.fading * slow + body.surge * fast


@inlined
def given_power(body: Body, fast: float, slow: float) -> float:
    """What a body gives when no limit holds it: the power asked of it, or all that it has."""
    all_out = all_out_power(body, fast, slow)
    return all_out if all_out < body.asked else body.asked  # in this order for a surge of NaN


@inlined
def reserve_rates(body: Body, fast: float, slow: float, power: float) -> tuple[float, float]:
    """How the fast and the slow reserve change each second at this power."""
    spare = body.lasting + body.fading * slow - power
    refill = spare if spare < ZERO else spare * (ONE - fast)
    aerobic_spare = body.lasting - (power + refill)
    slow_refill = aerobic_spare if aerobic_spare < ZERO else aerobic_spare * (ONE - slow)
    return refill * body.fast_rate, slow_refill * body.slow_rate
