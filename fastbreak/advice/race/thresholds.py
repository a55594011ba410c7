"""What it takes for an attack to win, with one thing changed at a time."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from fastbreak.advice.outcomes import outcome_of
from fastbreak.advice.situation import Situation

MOST_BREAK_RIDERS = 20

_CHASES_TRIED = 24


class Turning(NamedTuple):
    """The value of a parameter at which an attack first wins, with the best attack then and its gap."""

    value: float
    attack_km: float
    time_gap_s: float


def least_cp_watts(situation: Situation, wins_now: bool) -> Turning | None:
    """The least whole critical power, up to the peak power, at which an attack wins."""
    now, peak = situation.parameters["cp_watts"], math.floor(situation.parameters["max_watts"])
    steps = 8 * 2 ** np.arange(8)
    if not wins_now:
        rising = np.unique((math.floor(now) + steps).clip(max=peak)).tolist()
        return _first_win(situation, "cp_watts", math.floor(now), rising)
    for weaker in [*(math.floor(now) - steps[steps < now - 1]).tolist(), 1]:
        if not _turning(situation, "cp_watts", weaker):
            return _first_win(situation, "cp_watts", weaker, [min(math.ceil(now), peak)])
    return _turning(situation, "cp_watts", 1)


def least_break_riders(situation: Situation) -> Turning | None:
    """The fewest riders like this one with whom an attack wins."""
    most = max(MOST_BREAK_RIDERS, int(situation.parameters["break_riders"]))
    return _first_win(situation, "break_riders", 0, [*(n for n in (1, 2, 4, 8) if n < most), most])


def greatest_chase_km(situation: Situation) -> Turning | None:
    """How near the line the chase would have to begin, to a mark, for an attack that is now caught to win.

    A later chase is also a fresher one, so the answer is sought from the start towards the line.
    """
    now = math.ceil(10 * min(situation.parameters.get("chase_km", math.inf), situation.length_km))
    later = np.unique(np.geomspace(1, now + 1, _CHASES_TRIED).round().astype(int) - 1)[::-1].tolist()
    return _first_win(situation, "chase_km", now, later, lambda marks: marks / 10)


def _first_win(
    situation: Situation, name: str, losing: int, trials: Iterable[int], value: Callable[[int], float] = float
) -> Turning | None:
    """Try whole numbers in turn until one wins, then bisect between it and the last that did not."""
    for winning in trials:
        if found := _turning(situation, name, value(winning)):
            while abs(winning - losing) > 1:
                middle = (winning + losing) // 2
                if closer := _turning(situation, name, value(middle)):
                    winning, found = middle, closer
                else:
                    losing = middle
            return found
        losing = winning
    return None


def _turning(situation: Situation, name: str, value: float) -> Turning | None:
    change: dict[str, Any] = {name: value}
    best = situation.solve(**change)
    if outcome_of(best) != "wins":
        return None
    return Turning(value, best["attack_km"].item(), best["time_gap_s"].item())
