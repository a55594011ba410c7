"""Rides on terrain by LSODA, in ln v, started afresh on every straight piece of the course.

Many attacks are ridden as one banded system, since a course has thousands of pieces and each restart
costs the same however many there are.
"""

import math
import warnings
from bisect import bisect_right
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from operator import itemgetter

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import ODEintWarning, odeint, solve_ivp
from scipy.sparse import diags_array

from fastbreak.models.breakaway.reference.rider import Point, lurking_drag

WEAKEST = 1e-9  # a budget that allows no more power than this allows none
STALL_SPEED = 1e-12
CRAWL_SPEED = 1e-7  # uphill, a rider with no power left is held at this speed, and counted as stalled
NO_INERTIA = 1e-10


class TerrainRides:
    """The peloton and one rider on the straight lines through (x, h)."""

    def __init__(self, x: np.ndarray, h: np.ndarray, point: Point, tolerance: float) -> None:
        angle = np.arctan(np.diff(h) / np.diff(x))
        self.x, self.h, self.tolerance = x, h, tolerance
        self.pull = point["gamma"] * (np.sin(angle) + point["rolling"] * np.cos(angle))
        self.epsilon = point["epsilon"] if point["epsilon"] > NO_INERTIA else 0.0
        self.mass, self.drag, self.lurk = point["mass_ratio"], point["cd_front"], lurking_drag(point)
        self.sustain, self.mu = point.get("sustain_power", self.lurk), point["mu"]
        self.cap = point.get("max_power", math.inf)
        self.can_stall = self.mu > 0 and self.sustain == 0

    @property
    def peloton_time(self) -> float:
        return float(self._peloton_at(1.0)[1])

    def peloton(self, xs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the peloton's ln v at each x, the time that it still needs, and the energy spent lurking."""
        states = {x: self._peloton_at(x) for x in np.unique(xs).tolist()}
        log_speed, time, lurked = np.reshape([states[x] for x in xs.tolist()], (-1, 3)).T
        return log_speed, self.peloton_time - time, lurked

    def solo_energy(self, peak: np.ndarray, duration: np.ndarray) -> np.ndarray:
        """Return ∫P dt. After a stall, this is only the part above the sustainable power."""
        if self.mu == 0:
            return peak * np.where(np.isinf(duration), 0.0, duration)
        base = np.minimum(peak, self.sustain)
        surge = (peak - base) * -np.expm1(-self.mu * duration) / self.mu
        return base * np.where(np.isinf(duration), 0.0, duration) + surge

    def durations(
        self,
        xs: np.ndarray,
        log_speed: np.ndarray,
        peak: np.ndarray,
        limit: np.ndarray | float = math.inf,
    ) -> np.ndarray:
        """Return the time of each attack to the finish, which is infinite after a stall or past its limit."""
        state = np.column_stack([log_speed, np.zeros(xs.size)])
        for start, end in pairwise(self.stops(xs)):
            riding = (xs <= start) & np.isfinite(state[:, 1])
            pull = self.pull_after(start)
            if pull > 0 and self.can_stall:
                state[riding & self._must_stall(state, peak, pull, end - start), 1] = math.inf
                riding &= np.isfinite(state[:, 1])
            if riding.any():
                state[riding] = self._alone(state[riding], peak[riding], pull, end - start)
                state[state[:, 1] > limit, 1] = math.inf
        return state[:, 1]

    def stops(self, xs: np.ndarray) -> list[float]:
        """Return each x at which an attack begins or, from the first attack on, the slope changes."""
        return np.union1d(self.x[self.x > xs.min()], xs).tolist()

    def pull_after(self, x: float) -> float:
        return float(self.pull[self.x.searchsorted(x, side="right") - 1])

    def _peloton_at(self, x: float) -> np.ndarray:
        """Ride the peloton on to x from the nearest place before it where its state is known."""
        known = self._known_states
        at = bisect_right(known, x, key=itemgetter(0))
        start, state = known[at - 1]
        if start < x:
            state = self._bunch(state, self.pull_after(start), x - start)
            known.insert(at, (x, state))
        return state

    @cached_property
    def _known_states(self) -> list[tuple[float, np.ndarray]]:
        known = [(0.0, np.zeros(3))]
        for pull, (start, end) in zip(self.pull.tolist(), pairwise(self.x.tolist()), strict=True):
            known.append((end, self._bunch(known[-1][1], pull, end - start)))
        return known

    def _bunch(self, state: np.ndarray, pull: float, length: float) -> np.ndarray:
        """Advance the peloton's ln v, time and lurking energy along one straight piece."""

        epsilon, mass, shelter = self.epsilon, self.mass, self.lurk - self.mass
        steady = 0.0 if epsilon else float(steady_speed(np.array(1.0), 1.0, pull))

        def rates(y: np.ndarray, _: float) -> tuple[float, float, float]:
            v = math.exp(y[0]) if epsilon else steady
            slowness, lurking = 1 / v, mass + shelter * v * v * v
            growth = (slowness - v * v - pull) / (epsilon * v * v) if epsilon else 0.0
            return growth, slowness, lurking * slowness if lurking > 0 else 0.0

        return _integrate(rates, state, length, self.tolerance / 100, band=2)

    def _must_stall(self, state: np.ndarray, peak: np.ndarray, pull: float, length: float) -> np.ndarray:
        """Mark the riders with no lasting power who lack the energy for a climb, to save riding to a halt.

        The air takes kinetic energy at the rate `loss`. At best, all the work left is added at the top.
        """
        weight, inertia = self.mass * pull, self.mass * self.epsilon
        work = peak * np.exp(-self.mu * state[:, 1]) / self.mu
        if not inertia:
            return work < weight * length
        kinetic, loss = 0.5 * inertia * np.exp(2 * state[:, 0]), 2 * self.drag / inertia
        coasted = kinetic * math.exp(-loss * length) + weight * math.expm1(-loss * length) / loss
        return work + np.minimum(coasted, kinetic - weight * length) < 0

    def _alone(self, state: np.ndarray, peak: np.ndarray, pull: float, length: float) -> np.ndarray:
        """Advance each attacker's ln v and time along one straight piece."""
        weight, inertia = self.mass * pull, self.mass * self.epsilon
        base = np.minimum(peak, self.sustain) if self.mu else peak
        crawl = CRAWL_SPEED if weight > 0 and self.can_stall else 0.5 * STALL_SPEED
        surge, least = peak - base, self.drag * crawl**3 + max(weight, 0.0) * crawl

        tires, may_stall, change = surge.any(), base.min() < least, np.zeros(state.size)
        growth, slowness = change[0::2], change[1::2]
        # NumPy is slow to take a Python float, and LSODA calls `rates` some 40 times on each piece.
        decay, load, drag, mobility = map(np.array, (-self.mu, weight, self.drag, 1 / (inertia or 1)))

        def rates(y: np.ndarray, _: float) -> np.ndarray:
            power = base + surge * np.exp(decay * np.abs(y[1::2])) if tires else base
            power = np.maximum(power, least) if may_stall else power
            if inertia:
                slow = slowness[:] = np.exp(-y[0::2])
                growth[:] = ((power * slow - load) * slow * slow - drag) * mobility
            else:
                slowness[:] = 1 / steady_speed(power, self.drag, weight)
            return change

        after = _integrate(rates, state.ravel(), length, self.tolerance, band=1).reshape(-1, 2)
        after[rates(after.ravel(), length)[1::2] > 0.5 / crawl, 1] = math.inf
        return after


def steady_speed(power: np.ndarray, drag: float, weight: float) -> np.ndarray:
    """Return the positive root of drag v³ + weight v = power, by Viète's formulas."""
    scale = math.sqrt(abs(weight) / (3 * drag))
    if scale < 1e-30:
        return np.cbrt(power / drag)
    z = power / (2 * drag * scale**3)
    if weight > 0:
        return 2 * scale * np.sinh(np.arcsinh(z) / 3)
    return 2 * scale * np.cosh(np.arccosh(np.maximum(z, 1)) / 3) * np.cos(np.arccos(np.minimum(z, 1)) / 3)


def _integrate(
    rates: Callable[[np.ndarray, float], ArrayLike],
    state: np.ndarray,
    length: float,
    tolerance: float,
    band: int,
) -> np.ndarray:
    # ln v needs only an absolute tolerance, but a ride in the last metres takes next to no time.
    absolute = np.full(state.size, 1e-5 * tolerance)
    absolute[:: band + 1] = tolerance
    # Each rider who comes to a halt costs the whole system hundreds of steps.
    options = {"rtol": tolerance, "atol": absolute, "mxstep": 20_000 + 500 * state.size}
    if state.size > 3:
        options |= {"ml": band, "mu": band}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error", ODEintWarning)
        with suppress(ODEintWarning):
            return odeint(rates, state, [0.0, length], **options)[-1]
        # From an exact equilibrium, LSODA can fail to notice that the equation is stiff.
        offsets = [offset for offset in range(-band, band + 1) if abs(offset) < state.size]
        pattern = diags_array([1.0] * len(offsets), offsets=offsets, shape=(state.size, state.size))
        try:
            stiff = solve_ivp(
                lambda x, y: np.array(rates(y, x)),  # a copy, since `rates` may reuse its array
                (0, length),
                state,
                "Radau",
                rtol=tolerance,
                atol=absolute,
                jac_sparsity=pattern,
            )
        except RuntimeError as error:  # from a singular matrix
            raise ArithmeticError(f"the reference could not ride a piece of the course: {error}") from error
    if not stiff.success:
        raise ArithmeticError(f"the reference could not ride a piece of the course: {stiff.message}")
    return stiff.y[:, -1]
