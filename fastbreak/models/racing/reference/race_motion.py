"""How a body moves and tires over one stretch, by SciPy's adaptive Runge-Kutta method in distance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.integrate import ode

from fastbreak.models.breakaway.reference.rider import Point
from fastbreak.models.racing.reference.race_road import (
    GRAVITY,
    MARK_M,
    SAME_PLACE_M,
    SpeedLimit,
    StretchLoads,
)

_ON_THE_LIMIT = 1 - 1e-7  # a share of the limit's square, a little wider than the solver's error

Rates = Callable[[float, np.ndarray], list[float]]


class BodyState(NamedTuple):
    """A body at one place: the square of its speed, its clock, its two reserves, and the joules paid.

    Attributes:
        drained: all that the fast reserve has fallen by so far, with no refill counted.
    """

    speed_squared: float
    time: float = 0.0
    fast_reserve: float = 1.0
    slow_reserve: float = 1.0
    work: float = 0.0
    drained: float = 0.0


@dataclass(frozen=True)
class Cyclists:
    """Riders who move as one body, and how they ride.

    Attributes:
        pulls: whether their own power drives them.
        in_bunch: whether they are the peloton or move with it. Tempo then drives them too, and they
            take bends at the peloton's speed.
        lurks: whether they shelter in the peloton, and pay whatever it takes to stay there.
        asked_watts: the power that they ride at, where it is less than their all-out power.
    """

    mass: float
    drag_area: float
    critical_power: float
    reserve_joules: float
    peak_power: float
    endurance: float
    fading_s: float
    pulls: bool = True
    in_bunch: bool = False
    lurks: bool = False
    asked_watts: float = math.inf


def the_break(point: Point) -> Cyclists:
    """The break, riding all-out."""
    area = point["rider_cda"] * _taking_turns(point["break_riders"], point["draft"])
    legs = point["cp_watts"], 1000 * point["w_prime_kj"], point["max_watts"]
    return Cyclists(point["rider_mass_kg"], area, *legs, point["endurance"], point["endurance_s"])


def the_lurker(point: Point) -> Cyclists:
    """The rider, sheltering in a peloton that rides tempo."""
    return replace(the_break(point), drag_area=point["rider_cda"], pulls=False, in_bunch=True, lurks=True)


def the_chasers(point: Point) -> Cyclists:
    """The peloton, with its chasers riding all-out at the front."""
    area = point["chase_cda"] * _taking_turns(point["chasers"], point["draft"])
    legs = point["chase_cp_watts"], 1000 * point["chase_w_prime_kj"], point["chase_max_watts"]
    endurance = point.get("chase_endurance", point["endurance"])
    fading_s = point.get("chase_endurance_s", point["endurance_s"])
    return Cyclists(point["peloton_mass_kg"], area, *legs, endurance, fading_s, in_bunch=True)


class StretchSolver:
    """Rides the bodies of one point over stretches."""

    def __init__(self, point: Point) -> None:
        self._point = point
        self._rates: Rates
        # SciPy 1.17 never frees a solver or its function, so one of each serves all stretches.
        self._solver = ode(lambda ridden, values: self._rates(ridden, values))
        self._solver.set_integrator("dopri5", rtol=1e-8, atol=1e-8, first_step=MARK_M, nsteps=100_000)

    def cross(
        self, body: Cyclists, state: BodyState, around: StretchLoads, limit: SpeedLimit, length: float
    ) -> BodyState:
        """The state after `length` metres of one stretch. `limit.at_end` holds where those metres end."""
        braking = self._point["braking"] * GRAVITY
        braking_length = min(length, (limit.throughout - limit.at_end) / (2 * braking))
        for metres, exit_limit, acceleration in (
            (length - braking_length, limit.throughout, 0.0),
            (braking_length, limit.at_end, -braking),
        ):
            if metres >= SAME_PLACE_M:
                entry_limit = exit_limit - 2 * acceleration * metres
                self._rates = _equations(self._point, body, around, entry_limit, acceleration)
                state = self._integrate(_no_faster_than(entry_limit, state), metres)
                state = _no_faster_than(exit_limit, state)
        return state

    def _integrate(self, state: BodyState, metres: float) -> BodyState:
        # The sums start from 0, so that their error is relative to this stretch alone.
        self._solver.set_initial_value(state._replace(time=0.0, work=0.0, drained=0.0))
        speed_squared, time, fast, slow, work, drained = self._solver.integrate(metres).tolist()
        if not self._solver.successful():
            raise ArithmeticError("SciPy could not integrate a stretch of the course")
        return BodyState(
            speed_squared, state.time + time, fast, slow, state.work + work, state.drained + drained
        )


def _no_faster_than(limit: float, state: BodyState) -> BodyState:
    return state._replace(speed_squared=limit) if state.speed_squared > limit else state


def _equations(
    point: Point, body: Cyclists, around: StretchLoads, entry_limit: float, limit_acceleration: float
) -> Rates:
    """How a `BodyState` changes with each metre, under a limit whose square starts at `entry_limit`."""
    efficiency, bunch_mass = point["drivetrain"], point["peloton_mass_kg"]
    all_day, fading_s = body.endurance * body.critical_power, body.fading_s
    fading = body.critical_power - all_day

    def rates(ridden: float, values: np.ndarray) -> list[float]:
        speed_squared, _, fast, slow, _, _ = values.tolist()
        speed = math.sqrt(max(speed_squared, 1e-12))
        critical = all_day + fading * slow
        power = min(body.asked_watts, critical + (body.peak_power - body.critical_power) * fast)
        area = body.drag_area * (_shelter(point, around, speed) if body.lurks else 1.0)
        force = _resistance(around, speed, body.mass, area)

        acceleration = (efficiency * power / speed - force) / body.mass if body.pulls else -math.inf
        if body.in_bunch:
            on_bunch = _resistance(around, speed, bunch_mass, point["tempo_cda"])
            acceleration = max(
                acceleration, (efficiency * around.tempo_watts / speed - on_bunch) / bunch_mass
            )
        if speed_squared >= _ON_THE_LIMIT * (entry_limit + 2 * limit_acceleration * ridden):
            acceleration = min(acceleration, limit_acceleration)

        needed = max(0.0, speed * (body.mass * acceleration + force) / efficiency)
        paid = needed if body.lurks else min(needed, power)
        refill = (critical - paid) * (1 if paid > critical else 1 - fast)
        aerobic = paid + refill
        recovery = (all_day - aerobic) * (1 if aerobic > all_day else 1 - slow)
        slow_rate = recovery / (fading * fading_s) if fading else 0.0
        fast_slope = refill / body.reserve_joules / speed
        return [
            2 * acceleration,
            1 / speed,
            fast_slope,
            slow_rate / speed,
            paid / speed,
            max(-fast_slope, 0.0),
        ]

    return rates


def _taking_turns(riders: float, draft: float) -> float:
    return (1 + (riders - 1) * draft) / riders


def _resistance(around: StretchLoads, speed: float, mass: float, area: float) -> float:
    airspeed = speed + around.headwind
    drag = around.density * area * math.hypot(airspeed, around.crosswind) * airspeed / 2
    return drag + mass * around.slope_and_rolling


def _shelter(point: Point, around: StretchLoads, speed: float) -> float:
    """The share of a lone rider's drag that is left at this place in the peloton."""
    airspeed, floor = speed + around.headwind, point["drag_floor"]
    if airspeed < 0:
        return 1.0
    share = floor + (1 - floor) * math.exp(-point["drag_decay"] * (point["position"] - 1))
    if point["position"] > point["echelon_riders"]:
        share += (1 - share) * min(1.0, math.degrees(math.atan2(abs(around.crosswind), airspeed)) / 30)
    return share
