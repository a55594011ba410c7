"""The attacks open to one rider on the flat.

An attack is placed by its `length` 1 − x, which keeps its precision however close to the line it is.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

from fastbreak.models.breakaway.reference.flat_solo import TiringRider
from fastbreak.models.breakaway.reference.rider import Point, lurking_drag
from fastbreak.models.breakaway.reference.roots import rising_root


class FlatAttack(NamedTuple):
    length: float
    peak: float
    time: float

    @property
    def gap(self) -> float:
        return self.length - self.time


@dataclass(frozen=True)
class FlatStage:
    solo: TiringRider
    lurk: float
    cap: float
    energy: float

    @classmethod
    def at(cls, point: Point) -> Self:
        lurk = lurking_drag(point)
        solo = TiringRider(point["cd_front"], point.get("sustain_power", lurk), point["mu"])
        return cls(solo, lurk, point.get("max_power", math.inf), point["energy"])

    def budget(self, length: float) -> float:
        """Return the energy left at the attack, summed so that it is exact at either end of the course."""
        if length > 0.5:
            return self.energy - self.lurk * (1 - length)
        return (self.energy - self.lurk) + self.lurk * length

    def energy_used(self, attack: FlatAttack) -> float:
        return self.lurk * (1 - attack.length) + self.solo.work(attack.peak, attack.time)

    def ride(self, length: float, peak: float) -> FlatAttack:
        return FlatAttack(length, peak, self.solo.time_to_ride(peak, length))

    def hardest(self, length: float) -> FlatAttack:
        """Return the hardest attack that the budget and the cap allow. Some energy must be left."""
        solo, budget = self.solo, self.budget(length)
        if solo.stalls(solo.mu * budget, length):
            return FlatAttack(length, min(solo.mu * budget, self.cap), math.inf)
        steady_time = length * math.sqrt(solo.drag * length / budget)
        time = rising_root(lambda t: solo.distance(solo.peak_spending(budget, t), t) - length, steady_time)
        peak = solo.peak_spending(budget, time)
        return FlatAttack(length, peak, time) if peak < self.cap else self.ride(length, self.cap)

    def earliest_affordable(self, peak: float) -> FlatAttack | None:
        """Return the longest attack at this peak within the budget. Its cost is concave in its length."""

        def overspend(length: float) -> float:
            return self.solo.work(peak, self.solo.time_to_ride(peak, length)) - self.budget(length)

        if overspend(1.0) <= 0:
            return self.ride(1.0, peak)
        return self.ride(rising_root(overspend, 1.0), peak) if self.energy > self.lurk else None

    @cached_property
    def longest_under_cap(self) -> float:
        """How far the cap alone lets a rider keep up with the peloton: 0 if not at all."""
        solo, cap = self.solo, self.cap
        if cap < solo.drag or (cap == solo.drag and solo.tires(cap)):
            return 0.0
        if math.isinf(cap) or solo.distance(cap, 1.0) >= 1:
            return 1.0
        # A cap within rounding of C₁ still allows some attack, though no float shows it gaining.
        return rising_root(
            lambda length: 1 - solo.distance(cap, length) / length if length > 1e-30 else -1, 1.0
        )

    @cached_property
    def earliest_viable(self) -> FlatAttack | None:
        """The longest attack that is not caught. Its gap is exactly 0, unless it wins from the start."""
        solo, length = self.solo, self.longest_under_cap
        if self.energy <= self.lurk or length == 0:
            return None

        def lag(length: float) -> float:
            """The peloton's speed less the mean speed of a rider who spreads the budget over its time."""
            return 1 - solo.distance(solo.peak_spending(self.budget(length), length), length) / length

        shortfall = lag(length)
        if shortfall > 0:
            length = rising_root(lag, length)
        elif shortfall < 0 and length == 1:
            return self.hardest(1.0)
        return FlatAttack(length, min(self.cap, solo.peak_spending(self.budget(length), length)), length)

    def gain_by_waiting(self, attack: FlatAttack) -> float:
        """Return dΔt/dx at a hardest attack, by differentiating its distance and its energy balance."""
        if attack.length == 0:
            return math.cbrt(self.solo.drag / self.cap) - 1
        solo, (_, peak, time) = self.solo, attack
        speed = solo.speed(peak, time)
        if speed == 0:
            return math.inf
        slowness = -solo.power_over(solo.drag, peak, time) / (solo.drag * (1 + speed + speed**2))  # 1 − v
        if peak >= self.cap:
            return slowness / speed
        reach = solo.distance_per_work(peak, time)
        saved = reach * solo.power_over(self.lurk, peak, time)
        return (slowness + saved) / (speed - reach * solo.power(peak, time))

    def energy_to_keep_up(self, length: float) -> float:
        """Return the budget whose hardest attack of this length, with no cap, finishes with the peloton."""
        peak = rising_root(lambda peak: self.solo.distance(peak, length) - length, self.solo.drag)
        return self.energy_used(FlatAttack(length, peak, length))
