"""Derivatives of a model's result by finite differences, with an estimate of their error."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.request.recall import Origin


class Reason(IntEnum):
    """Why a derivative is NaN."""

    OK = 0
    NO_VALUE = 1
    REGIME_CHANGES = 2
    KINK = 3
    FAILED = 4
    CANNOT_VARY = 5


_REFUSED = -100  # in place of a code
_GOOD_ENOUGH = 1e-5  # of the derivative
_ROUNDING = 2e-14  # of a result


@dataclass(frozen=True, eq=False)
class Differences:
    """The points of `columns`, which has a value of each of the model's inputs for each."""

    origin: Origin
    of: str
    columns: Mapping[str, np.ndarray]

    def solved(self, rows: np.ndarray, name: str, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the result and the code at each trial value of a parameter. A row may be refused whole."""
        given = {key: each[rows] for key, each in self.columns.items()} | {name: trials}
        try:
            found = self.origin.solve(self.origin.model, given, [self.of])
        except InputError:  # by a rule of the model's own, such as that an attack lies on the course
            if rows.size == 1:
                return np.full(trials.shape, np.nan), np.full(trials.shape, _REFUSED, np.int8)
            halves = [
                self.solved(rows[half], name, trials[half])
                for half in np.array_split(np.arange(rows.size), 2)
            ]
            return np.concatenate([each[0] for each in halves]), np.concatenate([each[1] for each in halves])
        return found[self.of], found[self.origin.solver.flag]

    def derivative(self, name: str, values: np.ndarray, codes: np.ndarray) -> np.ndarray:
        """Return the derivative, its error and its `Reason`, from the step of several that does best.

        A smaller step gets clear of a change of regime or a kink, and a larger one of the solver's noise.
        """
        place, usual = self.columns[name], abs(self.origin.model.rows[name].default or 1.0)
        own, wide = np.where(place == 0, usual, abs(place)), np.maximum(abs(place), usual)
        best = np.full((3, place.size), np.nan)
        rows = np.arange(place.size)
        for turn, steps in enumerate((1e-3 * wide, 1e-4 * own, 1e-5 * own, 1e-2 * wide)):
            rows = rows[best[2, rows] == Reason.OK] if turn == 3 else rows
            found = self._with_step(rows, name, steps[rows], values[rows], codes[rows])
            is_better = (found[1] < best[1, rows]) | np.isnan(best[1, rows])
            # If two steps contradict each other, the smaller has seen what the larger stepped over.
            is_unlike = abs(found[0] - best[0, rows]) > 3 * (found[1] + best[1, rows])
            is_better = is_better | is_unlike if turn < 3 else is_better & ~is_unlike
            best[:, rows[is_better]] = found[:, is_better]
            enough = _GOOD_ENOUGH * abs(best[0, rows]) + 1e4 * _ROUNDING * abs(values[rows]) / own[rows]
            rows = rows[~(best[1, rows] <= enough)]
        return best

    def _with_step(
        self, rows: np.ndarray, name: str, steps: np.ndarray, values: np.ndarray, codes: np.ndarray
    ) -> np.ndarray:
        """Take two steps to each side, or at an end of the domain, four to one side."""
        found = np.full((3, rows.size), np.nan)
        found[2] = Reason.CANNOT_VARY
        for offsets in ((-2, -1, 1, 2), (1, 2, 3, 4), (-1, -2, -3, -4)):
            trials = self.columns[name][rows, None] + np.outer(steps, offsets)
            at = np.flatnonzero((found[2] == Reason.CANNOT_VARY) & self._is_allowed(rows, name, trials))
            if not at.size:
                continue
            near, kinds = self.solved(rows[at], name, trials[at])
            rises, step = (near - values[at, None]).T, steps[at]
            slope, error, is_kink = (
                _central(rises / step) if offsets[0] == -2 else _one_sided(rises / (step * offsets[0]))
            )
            rounding = _ROUNDING * abs(values[at]) / step
            reasons = np.select(
                [
                    (kinds == _REFUSED).any(axis=1),
                    (kinds < 0).any(axis=1),
                    (kinds != codes[at, None]).any(axis=1) | ~np.isfinite(near).all(axis=1),
                    is_kink & (error > 1e3 * rounding),
                ],
                [Reason.CANNOT_VARY, Reason.FAILED, Reason.REGIME_CHANGES, Reason.KINK],
            )
            found[:2, at] = np.where(reasons == Reason.OK, [slope, error + rounding], np.nan)
            found[2, at] = reasons
        return found

    def _is_allowed(self, rows: np.ndarray, name: str, trials: np.ndarray) -> np.ndarray:
        declared, least, most = self.origin.model.rows, trials.min(axis=1), trials.max(axis=1)
        is_allowed = (least > declared[name].domain.low) & (most < declared[name].domain.high)
        for other in self.origin.parameters:
            if declared[name].at_most == other:
                is_allowed &= most <= self.columns[other][rows]
            if declared[other].at_most == name:
                is_allowed &= least >= self.columns[other][rows]
        return np.asarray(is_allowed)


def _central(rises: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The error is how far each side's slope is from that of both, which also shows a kink or a jump."""
    far_back, back, ahead, far_ahead = rises
    slope = (8 * (ahead - back) - (far_ahead - far_back)) / 12
    left, right = far_back / 2 - 2 * back, 2 * ahead - far_ahead / 2
    bending = abs(left + back) + abs(right - ahead)
    error = abs(left - slope) + abs(right - slope)
    moves = np.sort(abs(np.array([back - far_back, back, ahead, far_ahead - ahead])), axis=0)
    is_jump = moves[3] > 100 * moves[2]
    return slope, error, is_jump | (abs(left - right) > 10 * bending + 1e-3 * abs(slope))


def _one_sided(rises: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    slope = 4 * rises[0] - 3 * rises[1] + 4 * rises[2] / 3 - rises[3] / 4
    error = 2 * abs(2 * rises[0] - rises[1] / 2 - slope) + abs(
        3 * rises[0] - 1.5 * rises[1] + rises[2] / 3 - slope
    )
    return slope, error, np.zeros(slope.shape, bool)
