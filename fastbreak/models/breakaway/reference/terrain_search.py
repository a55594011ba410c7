"""Samples the curve Δt(x) on terrain: first a sketch of all of it, then accurate rides where it matters."""

import math
from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np

from fastbreak.models.breakaway.reference.terrain_ride import WEAKEST, TerrainRides
from fastbreak.models.breakaway.reference.terrain_sketch import sketch_durations

CORNERS = 160  # changes of slope, from each of which the scan tries an attack
WINDOW = 33  # samples in each closer look
PATIENCE = 1.2  # times the peloton's time, after which a scan gives an attack up
NUDGE = 1e-5  # in ln P, for the derivative
LATEST_ATTACK = 1 - 0.5**22


class SampledAttacks(NamedTuple):
    """Where no power fits, the power and the energy are NaN, and the gap is −inf."""

    x: np.ndarray
    power: np.ndarray
    gap: np.ndarray
    used: np.ndarray


def strongest(
    rides: TerrainRides,
    energy: float,
    x: np.ndarray,
    guess: np.ndarray | None = None,
    patience: float = math.inf,
    *,
    sketch: bool = False,
) -> SampledAttacks:
    """Find the largest power from each x, by Newton's method in ln P, kept inside a bracket."""
    durations = partial(sketch_durations, rides) if sketch else rides.durations
    # A Newton step this small is not ridden. It leaves an error of about a tenth of its square.
    last_step = 1e-3 if sketch else 10 * math.sqrt(rides.tolerance)
    log_speed, to_go, lurked = rides.peloton(x)
    allowance, limit = energy * rides.peloton_time - lurked, patience * to_go
    power, duration = np.full(x.size, math.nan), np.full(x.size, math.inf)
    top, low, high = math.log(rides.cap), np.full(x.size, -math.inf), np.full(x.size, math.inf)
    floor = np.minimum(np.log(np.fmax(allowance / limit, WEAKEST)), top)
    if guess is None:
        guess = _spending(rides, allowance, to_go)
    # Where no power was found before, the one that just lasts until the limit shows soonest if there is one.
    guess = np.where(guess > 0, guess, _spending(rides, allowance, limit))
    level = np.clip(np.log(np.fmax(guess, WEAKEST)), floor, top)
    at = np.flatnonzero(allowance > 0)
    for _ in range(80):
        if not at.size:
            used = (lurked + rides.solo_energy(power, duration)) / rides.peloton_time
            return SampledAttacks(x, power, to_go - duration, used)
        peaks = np.exp(level[at] + [[0.0], [NUDGE]])
        pair = np.tile(at, 2)
        times = durations(x[pair], log_speed[pair], peaks.ravel(), limit[pair]).reshape(2, -1)
        excess, nudged = np.log(rides.solo_energy(peaks, times) / allowance[at])
        step = np.where(nudged > excess, -excess * NUDGE / (nudged - excess), -3 * np.sign(excess)).clip(
            -3, 3
        )
        # Late on a power that would spend the allowance by the limit: any weaker one is later still.
        late = times[0] > limit[at]
        enough = peaks[0] >= _spending(rides, allowance[at], limit[at]) * (1 - 1e-9) if late.any() else late
        hopeless = (late & (enough | (level[at] >= top))) | ((excess > 0) & (level[at] <= floor[at]))
        over = (excess > 0) & ~late
        low[at], high[at] = np.where(over, low[at], level[at]), np.where(over, level[at], high[at])
        capped, pinned = ~over & (level[at] >= top), high[at] - low[at] < 1e-9
        step[late], step[capped | pinned] = 1.0, 0.0
        better = level[at] + step
        kinked = (np.minimum(peaks[0], np.exp(better)) < rides.sustain) & (
            rides.sustain < np.exp(better + NUDGE)
        )
        stretch = np.nan_to_num(step / NUDGE * np.log(times[1] / times[0]), posinf=0, neginf=0)
        # Near a stall, a small step in the power is a large one in the time.
        change = np.abs(step) if sketch else np.maximum(np.abs(step), np.abs(stretch))
        done = ~hopeless & (change < np.where(kinked, 1e-8, last_step)) & (better <= top)
        power[at[done]] = np.where(capped, rides.cap, np.exp(better))[done]
        duration[at[done]] = (times[0] * np.exp(stretch))[done]
        inside = (low[at] < better) & (better < high[at])
        level[at] = np.clip(np.where(inside, better, 0.5 * (low[at] + high[at])), floor[at], top)
        at = at[~done & ~hopeless]
    raise ArithmeticError("the reference found no power that meets the budget")


def _spending(rides: TerrainRides, energy: np.ndarray, duration: np.ndarray) -> np.ndarray:
    """Return the peak power that spends this energy in this time."""
    if rides.mu == 0:
        return energy / duration
    surge = (energy - rides.sustain * duration) * rides.mu / -np.expm1(-rides.mu * duration)
    return np.where(surge > 0, rides.sustain + surge, energy / duration)


def scan_xs(rides: TerrainRides, knots: Iterable[float]) -> np.ndarray:
    """Return where the scan attacks: evenly, at corners and knots, and ever closer to the finish."""
    last = 1 - 0.5 ** np.arange(8, 23)
    x = np.unique(np.concatenate([np.arange(192) / 192, _corners(rides.x, rides.h), last, list(knots)]))
    return x[(np.diff(x, prepend=-1) > 1e-9) & (x < 1)]


def _corners(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Return the points that shape the profile most. Each is the furthest from the lines through the last."""
    kept = np.array([0, x.size - 1])
    while kept.size <= CORNERS:
        stray = np.abs(h - np.interp(x, x[kept], h[kept]))
        if not stray.any():
            break
        kept = np.union1d(kept, stray.argmax())
    return x[kept]


class SampledCurve:
    """`rough` holds a sketch of the whole curve, and `exact` the attacks that have been ridden accurately."""

    def __init__(self, rides: TerrainRides, energy: float, knots: Iterable[float]) -> None:
        self._strongest = partial(strongest, rides, energy, patience=PATIENCE)
        self.rough = self._strongest(scan_xs(rides, knots), sketch=True)
        self.exact = SampledAttacks(*np.empty((4, 0)))

    def ride(self, xs: Iterable[float], hint: tuple[float, float] = (math.nan, math.nan)) -> None:
        """Ride an attack from each x accurately, and add it to `exact`.

        `hint` is one of these x and its supposed power. It only improves the first guesses near there.
        """
        x = np.setdiff1d(list(xs), self.exact.x)
        guess = self._strongest(x, np.interp(x, self.rough.x, self.rough.power), sketch=True).power
        for correction in hint[1] / guess[x == hint[0]]:
            guess[np.abs(x - hint[0]) < 0.05] *= correction if abs(correction - 1) < 0.1 else 1.0
        if self.exact.x.size:
            closer = np.interp(x, self.exact.x, self.exact.power, left=math.nan, right=math.nan)
            guess = np.where(np.isnan(closer), guess, closer)
        table = np.hstack([self.exact, self._strongest(x, guess)])
        self.exact = SampledAttacks(*table[:, np.argsort(table[0])])

    def ride_again(self) -> None:
        """Ride all of `exact` as one system, so that neighbours share their errors and slopes are clean."""
        self.exact = self._strongest(self.exact.x, self.exact.power)

    def around(self, centres: Iterable[float]) -> list[float]:
        """Return the x that fill the space from each centre to the samples on either side of it."""
        known, reach = np.union1d(self.rough.x, self.exact.x), 1 if self.exact.x.size else 2
        xs: list[float] = []
        for centre in centres:
            before = np.searchsorted(known, centre - 1e-9) - reach
            after = np.searchsorted(known, centre + 1e-9) + reach - 1
            left, right = known[np.clip([before, after], 0, known.size - 1)]
            xs += [centre, *np.linspace(left, right, WINDOW)]
        return xs


def edges_of(attacks: SampledAttacks) -> np.ndarray:
    """Return where the gap passes through 0 between two samples."""
    x, gap = attacks.x, attacks.gap
    at = np.flatnonzero(((gap[:-1] >= 0) != (gap[1:] >= 0)) & np.isfinite(gap[:-1] + gap[1:]))
    return x[at] + (x[at + 1] - x[at]) * gap[at] / (gap[at] - gap[at + 1])


def lowest_dips(x: np.ndarray, score: np.ndarray, count: int) -> np.ndarray:
    """Return the x of the lowest finite local minima."""
    padded = np.concatenate([[math.inf], score, [math.inf]])
    dips = np.flatnonzero((score <= padded[:-2]) & (score <= padded[2:]) & np.isfinite(score))
    return x[dips[np.argsort(score[dips], kind="stable")[:count]]]


def near_misses(attacks: SampledAttacks) -> np.ndarray:
    """Return the peaks that come closest to being viable, since a closer look may show that they are."""
    shortfall = -attacks.gap / (1 - attacks.x)
    peaks = lowest_dips(attacks.x, shortfall, attacks.x.size)
    return peaks[np.interp(peaks, attacks.x, shortfall) > 0][:2]
