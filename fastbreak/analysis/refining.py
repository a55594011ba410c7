"""Moves the best setting off the grid, by running the model.

Each axis is searched for the best that the axes after it can do. That costs more than searching them all
at once, but it follows the edge of what is viable, such as that of an energy budget, at any angle.
"""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fastbreak.analysis.common import Lines
from fastbreak.core.errors import InputError

SHARE_OF_CELL = 1e-6  # the default tolerance
MOST_AXES = 3
_MOVES = np.array([-3, -2, -1, 1, 2, 3]) / 4  # of the bracket's half-width, which then shrinks by 4
_MOST_SCANNED = 17  # values of the grid, on each of several axes
_MOST_TRIALS = 2**19  # at a time
_ROUNDING = 2.0**-46  # a smaller gain is a tie, and the value that was found first stays

Values = dict[str, np.ndarray]
Score = Callable[[Mapping[str, np.ndarray]], np.ndarray]  # from results to what is to be least, or infinity


def refined(
    lines: Lines,
    numbers: np.ndarray,
    starts: Values,
    axes: Values,
    by: str,
    score: Score,
    tolerance: float | None,
) -> Values:
    """Return the best values on these lines. They start from the grid's, and stay within its ends."""
    if len(axes) > MOST_AXES:
        raise InputError(f"a continuous search takes at most {MOST_AXES} axes, but over has {len(axes)}")
    search = _Search(lines, {name: np.sort(each) for name, each in axes.items()}, by, score, tolerance)
    found = {name: each.astype(float) for name, each in starts.items()}
    step = max(_MOST_TRIALS // (_MOST_SCANNED + 1) ** len(axes), 1)
    for part in (slice(start, start + step) for start in range(0, numbers.size, step)):
        own = {name: each[part].copy() for name, each in found.items()}
        before = search.scores(numbers[part], own)
        after, places = search.best(numbers[part], own, list(axes))
        for name, each in places.items():
            found[name][part] = np.where(_gains(after, before), each, own[name])
    if search.failed:
        warnings.warn(
            f"the solve failed at {search.failed:,} trial value(s), which did not compete", stacklevel=2
        )
    return found


def _gains(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    return np.asarray(new < old - _ROUNDING * abs(np.nan_to_num(new, posinf=0)))


@dataclass
class _Search:
    lines: Lines
    axes: Values
    by: str
    score: Score
    tolerance: float | None
    failed: int = 0

    def scores(self, numbers: np.ndarray, places: Values) -> np.ndarray:
        found = self.lines.solve(numbers, {name: each[:, None] for name, each in places.items()}, [self.by])
        self.failed += int((found[self.lines.origin.solver.flag] < 0).sum())
        return self.score(found)[:, 0]

    def best(self, numbers: np.ndarray, places: Values, free: list[str]) -> tuple[np.ndarray, Values]:
        """Return the least score on each line as the axes in `free` vary, and the places that have it."""
        if not free:
            return self.scores(numbers, places), places
        name, axis = free[0], self.axes[free[0]]
        scanned, others = axis, axis[:0]  # on one axis, the grid's best is known
        if len(self.axes) > 1:
            scanned = others = axis[np.linspace(0, axis.size - 1, min(axis.size, _MOST_SCANNED)).astype(int)]
        trials = np.column_stack([places[name], np.tile(others, (numbers.size, 1))])
        least, places = self._best_trial(numbers, places, free, trials)
        widths = np.pad(np.diff(scanned), 1)
        at = np.searchsorted(scanned, places[name]).clip(max=scanned.size - 1)
        reach = np.maximum(widths[at], widths[at + 1])
        share = SHARE_OF_CELL if self.tolerance is None else min(self.tolerance / reach.max(), 1.0)
        # At an edge, an inner search's error reaches the score whole, and the outer search as its root.
        share = share if len(free) == len(self.axes) else share**2
        for turn in range(math.ceil(math.log(max(share, 1e-15), 1 / 4))):
            trials = (places[name][:, None] + np.outer(reach / 4**turn, _MOVES)).clip(axis[0], axis[-1])
            score, moved = self._best_trial(numbers, places, free, trials)
            gains = _gains(score, least)
            least = np.where(gains, score, least)
            places = {key: np.where(gains, moved[key], each) for key, each in places.items()}
        return least, places

    def _best_trial(
        self, numbers: np.ndarray, places: Values, free: list[str], trials: np.ndarray
    ) -> tuple[np.ndarray, Values]:
        count = trials.shape[1]
        tried = {key: each.repeat(count) for key, each in places.items()} | {free[0]: trials.ravel()}
        scores, found = self.best(numbers.repeat(count), tried, free[1:])
        picks = scores.reshape(trials.shape).argmin(axis=1) + count * np.arange(numbers.size)
        return scores[picks], {key: each[picks] for key, each in found.items()}
