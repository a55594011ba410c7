"""One attack under a user's laws, as differential equations in the share of the solo ride that is done."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import brentq, minimize_scalar

from fastbreak.models.breakaway.reference.rider import Point, lurking_drag
from fastbreak.models.variants.laws import Laws

_STEPS = 200  # at least, over a whole course, so that no narrow feature of a law is stepped over
_HAZARD_STEPS = 1000
_CRAWL = 1e-3  # the least speed: a rider who is slower has lost long before


class Attack(NamedTuple):
    """`lead` is the least of the peloton's time less the rider's, over the distance, along the ride."""

    length: float
    peak: float
    gap: float
    lead: float
    energy: float


def _integrated(slope: Callable[..., Any], states: int, shares: Sequence[float], steps: float) -> np.ndarray:
    longest = 1 / max(steps, 4)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found, report = odeint(
            slope, np.zeros(states), shares, rtol=1e-12, atol=1e-13, hmax=longest, mxstep=10**5,
            full_output=True,
        )  # fmt: skip
    if report["message"] != "Integration successful." or np.isnan(found).any():
        raise ArithmeticError("a law is NaN, or too rough to integrate")
    return np.asarray(found)


@dataclass(frozen=True, eq=False)
class Stage:
    point: Point
    laws: Laws
    names: Sequence[str]

    @cached_property
    def p(self) -> Any:
        lurk = lurking_drag(self.point)
        values = dict.fromkeys(self.names, math.nan) | {"sustain_power": lurk, "max_power": math.inf}
        values |= {**self.point, "cd_lurk": lurk}
        return SimpleNamespace(**{name: np.float64(value) for name, value in values.items()})

    def _power(self, peak: float, time: float) -> float:
        p, law = self.p, self.laws.get("fatigue")
        if peak <= p.sustain_power:
            return peak
        time = min(max(time, 0.0), self._course_time)  # a law need not hold once the peloton is home
        return float(
            p.sustain_power + (peak - p.sustain_power) * (law(time, p) if law else math.exp(-p.mu * time))
        )

    def _speed(self, power: float) -> float:
        return max(math.cbrt(power / self.p.cd_front), _CRAWL)

    @cached_property
    def _course_time(self) -> float:
        return float(self._peloton_paces(1.0, [0.0, 1.0])[-1])

    def _peloton_paces(self, length: float, shares: Sequence[float]) -> np.ndarray:
        """Return the peloton's times at these shares of a length, over that length."""
        if (law := self.laws.get("peloton_speed")) is None:
            return np.array(shares)
        return _integrated(lambda y, _: 1 / law(length * max(y[0], 0.0), self.p), 1, shares, _STEPS * length)[
            :, 0
        ]

    def _ridden(self, length: float, peak: float, shares: Sequence[float]) -> np.ndarray:
        """Return the time and the energy at these shares, in units that make both about 1 at the line."""
        first = self._speed(peak)

        def slope(state: np.ndarray, _: float) -> tuple[float, float]:
            power = self._power(peak, state[0] * length / first)
            slowing = first / self._speed(power)
            return slowing, slowing * power / peak

        return _integrated(slope, 2, shares, _STEPS * length) * [1 / first, peak / first]

    def hardest(self, length: float) -> Attack:
        p, _ = self.p, self._course_time  # found now, since one odeint cannot run inside another
        budget = (p.energy - p.cd_lurk) + p.cd_lurk * length
        if budget <= 0:
            return Attack(length, 0.0, -math.inf, -1e3, 0.0)

        def excess(log_peak: float) -> float:
            return math.log(length * self._ridden(length, math.exp(log_peak), [0.0, 1.0])[-1, 1] / budget)

        peak = p.max_power
        if math.isinf(peak) or excess(math.log(peak)) > 0:
            near = 1.5 * math.log(budget / length) - 0.5 * math.log(p.cd_front)  # with no fatigue
            step = 0.5 if excess(near) < 0 else -0.5
            while (excess(near + step) < 0) == (step > 0):
                near, step = near + step, 2 * step
            peak = math.exp(brentq(excess, near, near + step, xtol=1e-12))
        shares = [0.0, *np.geomspace(1e-9, 1e-3, 7), *np.linspace(0, 1, 2 * _STEPS + 1)[1:]]
        ridden = self._ridden(length, peak, shares)
        ahead = self._peloton_paces(length, shares) - ridden[:, 0]
        spent = p.cd_lurk * (1 - length) + length * ridden[-1, 1]
        return Attack(length, peak, length * ahead[-1], self._least_lead(length, peak, shares, ahead), spent)

    def _least_lead(self, length: float, peak: float, shares: Sequence[float], ahead: np.ndarray) -> float:
        def ahead_at(share: float) -> float:
            return float(
                self._peloton_paces(length, [0, share])[-1] - self._ridden(length, peak, [0, share])[-1, 0]
            )

        law = self.laws.get("peloton_speed")
        first = 1 / (law(0.0, self.p) if law else 1.0) - 1 / self._speed(self._power(peak, 0.0))
        leads = [first, ahead[-1]]
        for at in np.flatnonzero((ahead[1:-1] < ahead[:-2] - 1e-13) & (ahead[1:-1] <= ahead[2:])) + 1:
            found = minimize_scalar(
                ahead_at, bounds=np.take(shares, [at - 1, at + 1]), options={"xatol": 1e-10}
            )
            leads.append(found.fun / found.x)
        return float(min(leads))

    def risk(self, attack: Attack) -> float:
        p, law, length = self.p, self.laws.get("hazard"), attack.length
        start, sheltered, alone = 1 - length, 1 - length, length
        if law is not None:
            one, first = np.float64(1), np.float64(self._speed(attack.peak))
            try:
                scale = max(law(start, first, p), 1.0)  # which may be vast, for a short attack
            except OverflowError:
                scale = math.inf

            def slope(state: np.ndarray, share: float) -> tuple[float, float]:
                speed = np.float64(self._speed(self._power(attack.peak, state[0] * length / first)))
                return first / speed, law(min(start + share * length, one), speed, p) / scale

            if math.isinf(scale):
                return math.inf
            steps = _HAZARD_STEPS * start
            sheltered = (
                start
                * _integrated(lambda _, share: law(min(share, one) * start, one, p), 1, [0, 1], steps)[-1, 0]
            )
            alone = length * scale * _integrated(slope, 2, [0, 1], _HAZARD_STEPS * length)[-1, 1]
        in_the_peloton = math.fsum(math.exp(-p.omega * ahead) for ahead in range(int(p.position)))
        return float(p.crash_rate / p.riders * (in_the_peloton * sheltered + alone))

    def objective(self, gap: float, risk: float) -> float:
        law, beta = self.laws.get("objective"), self.p.beta
        try:
            value = law(np.float64(gap), np.float64(risk), self.p) if law else (1 - beta) * risk - beta * gap
        except ValueError:
            if gap:
                raise
            return self.objective(1e-300, risk)  # Python raises at log(0), where compiled code gives infinity
        if math.isnan(value) and math.isfinite(risk):
            raise ArithmeticError("the objective is NaN")
        return float(value) if math.isfinite(risk) else math.inf
