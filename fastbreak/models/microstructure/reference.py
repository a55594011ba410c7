"""The reference of the microstructure, by `solve_ivp`. Inside, time counts in units of ε m."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import OptimizeResult, minimize_scalar

from fastbreak.models.breakaway.reference.rider import Point, drag_at_depth
from fastbreak_kernels.codes import MicrostructureStatus

FOR_EVER = 1e12
AT_REST = 1e-10

Event = Callable[[float, np.ndarray], float]


def microstructure(point: Point) -> Point:
    power, start = point["attack_power"], point["position"] - 1
    unit, solo = point["epsilon"] * point["mass_ratio"], math.cbrt(power / point["cd_front"])
    gets_away = power > point["cd_front"]
    arrival, peak = ((0.0, 1.0), 1.0) if start == 0 and gets_away else _through_peloton(point)
    if start == 0:
        arrival = (0.0, 1.0)
    results = dict.fromkeys(("front_time", "front_speed", "settle_time", "time_lost"), math.nan)
    results.update(peak_speed=max(peak, solo), solo_speed=solo, status=MicrostructureStatus.NEVER_IN_FRONT)
    if arrival is None:
        return results
    time, speed = arrival
    results.update(front_time=time * unit, front_speed=speed, status=MicrostructureStatus.CAUGHT)
    if gets_away:
        settling, lost = _ahead(point, speed, solo)
        # Up to the front, δ (i − 1) is all that was gained on the peloton, whose speed is 1.
        lost += (solo - 1) * time
        results.update(
            settle_time=(time + settling) * unit, time_lost=lost * unit / solo, status=MicrostructureStatus.OK
        )
    return results


def _through_peloton(point: Point) -> tuple[tuple[float, float] | None, float]:
    """Return the time and speed on first reaching the front, if ever, and the highest speed until then."""
    power, start = point["attack_power"], point["position"] - 1
    spacing = point["delta"] / (point["epsilon"] * point["mass_ratio"])

    def motion(time: float, state: np.ndarray) -> list[float]:
        depth, speed = state[0], 1 + state[1]
        return [-state[1] / spacing, power / speed - drag_at_depth(point, depth) * speed**2]

    def unrest(time: float, state: np.ndarray) -> float:
        return max(abs(state[1]), abs(drag_at_depth(point, state[0]) / power - 1)) - AT_REST

    initial = np.array([start, 0.0])
    events = [_ends_on_falling(lambda time, state: state[0])]
    if power <= point["cd_front"]:
        if power <= drag_at_depth(point, 1e300) or unrest(0, initial) <= 0:
            return None, 1.0
        # Each swing is smaller than the last, so the ride can end with the first one forwards.
        turn = _ends_on_falling(lambda time, state: state[1] if time else motion(0, initial)[1])
        events = [*(events if start else []), turn, _ends_on_falling(unrest)]
    ride = _solved(motion, FOR_EVER, initial, events)
    time, depth = ride.t[-1], ride.y[0, -1]
    if start and not ride.t_events[0].size and depth < 0:  # in front and turning back within one step
        ride = _solved(motion, time, initial, events[:1])
    arrived = start and ride.t_events[0].size
    return (ride.t[-1], 1 + ride.y[1, -1]) if arrived else None, 1 + _highest_surge(ride)


def _highest_surge(ride: OptimizeResult) -> float:
    best = int(np.argmax(ride.y[1]))
    early, late = ride.t[max(best - 1, 0)], ride.t[min(best + 1, ride.t.size - 1)]
    found = minimize_scalar(
        lambda share: -ride.sol(early + share * (late - early))[1], bounds=(0, 1), options={"xatol": 1e-9}
    )
    return float(max(ride.y[1, best], -found.fun))


def _ahead(point: Point, speed: float, solo: float) -> tuple[float, float]:
    """Return the time from the front until the speed is within 1 % of solo speed, and ∫ (vₛ − v) dt."""

    def motion(time: float, state: np.ndarray) -> list[float]:
        return [point["attack_power"] / state[0] - point["cd_front"] * state[0] ** 2, solo - state[0]]

    def unsettled(time: float, state: np.ndarray) -> float:
        return float(abs(state[0] / solo - 1) - 0.01)

    # The speed closes on solo speed at a rate of at least C₁ vₛ.
    ride = _solved(motion, 40 / (point["cd_front"] * solo), np.array([speed, 0.0]), [unsettled])
    return (ride.t_events[0][0] if ride.t_events[0].size else 0.0), ride.y[1, -1]


def _ends_on_falling(event: Event) -> Event:
    event.__dict__.update(terminal=True, direction=-1)
    return event


def _solved(
    motion: Callable[..., list[float]], end: float, initial: np.ndarray, events: Sequence[Event]
) -> OptimizeResult:
    ride = solve_ivp(
        motion, (0, end), initial, method="LSODA", events=events, rtol=1e-12, atol=1e-14, dense_output=True
    )
    if not ride.success:
        raise ArithmeticError(ride.message)
    return ride
