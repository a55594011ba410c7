"""Chooses the stretches of a cue sheet, and how long an attack must go all-out before it follows them."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastbreak.models.racing.cues.powers import CueSearch
from fastbreak_kernels.pace.riding import Effort
from fastbreak_kernels.race.duels import LEAST_LEAD
from fastbreak_kernels.race.stepping import TIME, WORK

MOST_STRETCHES = 12
_SHORTEST_S = 15.0  # no stretch lasts less, unless the whole ride does
_MOST_CUTS = 600  # the places among which the ends of the stretches are chosen
# The stretches follow the plan's power, blended with this share of the all-out power, and each lasts at
# least this share of the time. The first suits hills, and the second a road that is nearly flat.
_WAYS_TO_SPLIT = ((0.0, 0.015), (0.7, 0.0))
_FIRST_LAUNCH_S = 45.0  # each further launch that is tried lasts twice as long
_CLEAR_S = 1.0  # the lead that a sheet tries to keep, where an all-out ride has twice as much


class RoundedPlan(NamedTuple):
    """A power between each two cuts, in the kernel's units, and its ride's state at each mark.

    An infinite power is all-out.
    """

    cuts: np.ndarray
    asked: np.ndarray
    states: np.ndarray


def rounded_plan(
    effort: Effort, marks: np.ndarray, planned: np.ndarray, step: float, peloton_s: np.ndarray
) -> RoundedPlan:
    """The fastest sheet found that stays ahead of the peloton, with the shortest all-out launch that does.

    Args:
        marks: the start, and each mark after it.
        planned: the fastest plan's mean power between each two marks.
        step: the power to which the sheet is rounded.
        peloton_s: when the peloton reaches each mark, or infinity where that does not matter.
    """

    def ridden(cuts: np.ndarray, asked: np.ndarray) -> RoundedPlan:
        changes = np.append(True, asked[1:] != asked[:-1])
        cuts, asked = cuts[np.append(changes, True)], asked[changes]
        return RoundedPlan(cuts, asked, effort.states_at(marks, cuts, asked))

    all_out = ridden(marks[[0, -1]], np.array([math.inf]))
    times = all_out.states[:, TIME]
    deadlines = peloton_s - np.clip((peloton_s - times) / 2, LEAST_LEAD, _CLEAR_S)
    for launch in _launches(times):
        after, plans = effort._replace(start=all_out.states[launch]), []
        for blend, least_share in _WAYS_TO_SPLIT:
            power = (1 - blend) * planned + blend * np.diff(all_out.states[:, WORK]) / np.diff(times)
            work = np.append(0.0, np.cumsum(power * np.diff(times)))
            rows = launch + _split(times[launch:], work[launch:], least_share, MOST_STRETCHES - bool(launch))
            search = CueSearch(after, marks[rows], step, marks, deadlines)
            cuts, asked = marks[rows], step * search.best(np.diff(work[rows]) / np.diff(times[rows]) / step)
            if launch:
                cuts, asked = np.append(marks[0], cuts), np.append(math.inf, asked)
            plans.append(ridden(cuts, asked))
        if clear := [plan for plan in plans if (peloton_s - plan.states[:, TIME] >= LEAST_LEAD).all()]:
            return min(clear, key=lambda plan: plan.states[-1, TIME])
    return all_out


def _launches(all_out_s: np.ndarray) -> Iterator[int]:
    """The marks up to which the rider might go all-out, from the start on."""
    mark, seconds = 0, _FIRST_LAUNCH_S
    while mark < all_out_s.size - 1:
        yield mark
        mark, seconds = max(mark + 1, int(np.searchsorted(all_out_s, seconds))), 2 * seconds


def _split(elapsed_s: np.ndarray, work: np.ndarray, least_share: float, count: int) -> np.ndarray:
    """The indices that cut a ride into at most `count` stretches of nearly even power.

    Dynamic programming minimises the variance of the power within the stretches, weighted by time.
    """
    rows = np.linspace(0, work.size - 1, min(work.size, _MOST_CUTS)).round().astype(int)
    seconds, done = (each[rows] - each[rows, None] for each in (elapsed_s, work))
    total = seconds[0, -1]
    allowed = seconds >= min(max(_SHORTEST_S, least_share * total), total)
    # The least variance is the greatest sum of work² / time.
    merit = np.divide(done**2, seconds, out=np.full(seconds.shape, -np.inf), where=allowed)
    np.fill_diagonal(merit, 0.0)  # an empty stretch, for a ride too short to have them all
    best, previous = np.append(0.0, np.full(rows.size - 1, -np.inf)), []
    for _ in range(count):
        totals = best[:, None] + merit
        best = totals.max(axis=0)
        previous.append(totals.argmax(axis=0))
    cuts = [rows.size - 1]
    for starts in reversed(previous):
        cuts.append(starts[cuts[-1]])
    return rows[np.unique(cuts)]
