"""A tiring rider alone on the flat, by quadrature."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scipy.integrate import quad

from fastbreak.models.breakaway.reference.roots import rising_root

FADED = 40.0  # e-foldings that take a term below the rounding of a float


def velocity_integral(sustain: float, excess: float, mu: float, duration: float) -> float:
    """Return ∫ (Pₛ + A e^(−μs))^(1/3) ds from 0 to `duration`. With A ≤ 0 the power stays at Pₛ + A."""
    if excess <= 0 or mu == 0:
        return math.cbrt(sustain + excess) * duration
    tiring = min(duration, _fading_time(sustain, excess, mu))
    settled = math.cbrt(sustain) * (duration - tiring) if sustain else 0.0
    return _integral(lambda s: math.cbrt(sustain + excess * math.exp(-mu * s)), tiring) + settled


def _fading_time(sustain: float, excess: float, mu: float) -> float:
    """Return when fatigue has run its course. Over a far longer span, quadrature could miss it altogether."""
    if sustain == 0:
        return 3 * FADED / mu
    return (FADED + max(0.0, math.log(excess) - math.log(sustain))) / mu


def _integral(function: Callable[[float], float], end: float) -> float:
    # With full_output, reaching the rounding floor is no warning.
    scaled = quad(lambda share: function(share * end), 0, 1, epsabs=0, epsrel=1e-13, limit=200, full_output=1)
    return float(scaled[0] * end)


@dataclass(frozen=True)
class TiringRider:
    """The physics after an attack. `peak` is P_max, and `time` counts from the attack."""

    drag: float
    sustain: float
    mu: float

    def tires(self, peak: float) -> bool:
        return self.mu > 0 and peak > self.sustain

    def power(self, peak: float, time: float) -> float:
        return self.sustain + (peak - self.sustain) * math.exp(-self.mu * time) if self.tires(peak) else peak

    def power_over(self, level: float, peak: float, time: float) -> float:
        """Return the power less `level`, right even where it has all but settled to that level."""
        if not self.tires(peak):
            return peak - level
        return (self.sustain - level) + (peak - self.sustain) * math.exp(-self.mu * time)

    def speed(self, peak: float, time: float) -> float:
        return math.cbrt(self.power(peak, time) / self.drag)

    def distance(self, peak: float, time: float) -> float:
        if not self.tires(peak):
            return self.speed(peak, 0) * time
        return velocity_integral(self.sustain / self.drag, (peak - self.sustain) / self.drag, self.mu, time)

    def work(self, peak: float, time: float) -> float:
        if not self.tires(peak):
            return peak * time
        steady = self.sustain * time if self.sustain else 0.0  # the time may be infinite
        return steady + (peak - self.sustain) * self._fresh_time(time)

    def peak_spending(self, work: float, time: float) -> float:
        """Return the peak power that does this much work in this time."""
        if not self.tires(work / time):
            return work / time
        return self.sustain + (work - self.sustain * time) / self._fresh_time(time)

    def stalls(self, peak: float, length: float) -> bool:
        return self.sustain == 0 and self.mu > 0 and self.distance(peak, math.inf) <= length

    def time_to_ride(self, peak: float, length: float) -> float:
        if self.stalls(peak, length):
            return math.inf
        fresh = length / self.speed(peak, 0)
        return rising_root(lambda t: self.distance(peak, t) - length, fresh) if self.tires(peak) else fresh

    def distance_per_work(self, peak: float, time: float) -> float:
        """Return how much further a little more work, put into the peak, goes in the same time."""
        if not self.tires(peak):
            return self.speed(peak, 0) / (3 * peak)

        def speed_gain(s: float) -> float:
            power = self.power(peak, s)
            return math.exp(-self.mu * s) / (3 * math.cbrt(power) ** 2 * math.cbrt(self.drag))

        tiring = min(time, _fading_time(self.sustain, peak - self.sustain, self.mu))
        return _integral(speed_gain, tiring) / self._fresh_time(time)

    def _fresh_time(self, time: float) -> float:
        """Return ∫ e^(−μs) ds."""
        return time if self.mu * time < 1e-17 else -math.expm1(-self.mu * time) / self.mu
