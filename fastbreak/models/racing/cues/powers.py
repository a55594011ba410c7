"""Finds the powers of a cue sheet, each of which the rider can hold to the end of its stretch."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from fastbreak_kernels.pace.riding import Effort
from fastbreak_kernels.race.stepping import FAST, SLOW, TIME

# The search has settled once this many moves together change no power by this share of a step.
_SETTLED_MOVES, _SETTLED_STEPS = 3, 0.05


@dataclass(frozen=True, eq=False)
class CueSearch:
    """Finds the powers of given stretches. A power is a number of steps, and a sheet is a column of them.

    Attributes:
        cuts: the start, and the end of each stretch. Each is an edge of one of the road's cells.
        step: the power to which a sheet is rounded, in the kernel's units.
        marks, deadlines: places, and the time by which the search tries to be at each, or infinity.
    """

    effort: Effort
    cuts: np.ndarray
    step: float
    marks: np.ndarray
    deadlines: np.ndarray

    def best(self, guess: np.ndarray) -> np.ndarray:
        """The whole numbers of steps with which the rider is fastest, and is never short of power."""
        sheet = np.maximum(np.floor(self._optimised(guess)), 1.0)
        # The lasting power never runs out, so this ends.
        while (short := self.rides(sheet[:, None])[1][:, 0] < 0).any():
            sheet[short.argmax()] -= 1
        while True:
            trials = sheet[:, None] + np.eye(sheet.size, sheet.size + 1, 1)  # the first is unchanged
            times, spare, early = self.rides(trials)
            fits = (spare >= 0).all(axis=0) & (early >= np.minimum(early[:, :1], 0)).all(axis=0)
            gains = np.where(fits, times[0] - times, 0.0)
            if not gains.max() > 1e-3:
                return sheet
            sheet = trials[:, gains.argmax()]

    def rides(self, sheets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each sheet's time, and on each stretch its least spare power and its least time in hand."""
        body, edges = self.effort.body, self.effort.cell_edges()
        firsts = np.append(0, np.searchsorted(edges, self.cuts[1:]))
        due = np.where(np.isin(edges, self.marks), np.interp(edges, self.marks, self.deadlines), np.inf)
        asked = self.step * sheets.repeat(np.diff(firsts), axis=0)
        # The rider gives all that is asked, and `spare` says whether they could. A rider who fell back to
        # all-out would put a kink in the time just where the best sheet lies, and the search would stall.
        states = self.effort._replace(body=body._replace(surge=np.nan)).ride(edges, asked)
        time, fast, slow = (states[..., column] for column in (TIME, FAST, SLOW))
        # A speed limit can refill the reserve within a cell, so its lowest level is found from its drain.
        critical = body.lasting + body.fading * np.minimum(slow[:-1], slow[1:])
        lowest = fast[:-1] - (asked - critical).clip(0) * np.diff(time, axis=0) * body.fast_rate
        spare = (critical + body.surge * lowest - asked) / self.step
        early = np.minimum(due[1:, None] - time[1:], time[-1])
        return time[-1], np.minimum.reduceat(spare, firsts[:-1]), np.minimum.reduceat(early, firsts[:-1])

    def _optimised(self, guess: np.ndarray) -> np.ndarray:
        """The best powers before rounding. One call rides a sheet and its neighbours, for the slopes."""
        count, known = guess.size, {}
        accepted: list[np.ndarray] = []
        nudges = 0.1 * np.hstack([np.zeros((count, 1)), np.eye(count), -np.eye(count)])

        def linearised(sheet: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            if (key := sheet.tobytes()) not in known:
                rows = np.vstack(self.rides(sheet[:, None] + nudges))
                known[key] = rows[:, 0], (rows[:, 1 : count + 1] - rows[:, count + 1 :]) / 0.2
            return known[key]

        def constraint_slopes(sheet: np.ndarray) -> np.ndarray:
            """SLSQP asks for these at each sheet that it accepts, and may never meet its own tolerance.

            Each constraint is a least value, so it has kinks, where SLSQP can creep on to its last iteration.
            """
            accepted.append(sheet.copy())
            last = accepted[-_SETTLED_MOVES - 1 :]
            if len(last) > _SETTLED_MOVES and np.ptp(last, axis=0).max() < _SETTLED_STEPS:
                raise StopIteration
            return linearised(sheet)[1][1:]

        body = self.effort.body
        peak = (body.lasting + body.fading + body.surge) / self.step
        scale = 1e4 / linearised(guess.clip(1, peak))[0][0]  # makes the time's curvature about 1
        try:
            found = minimize(
                lambda sheet: tuple(scale * each[0] for each in linearised(sheet)),
                guess.clip(1, peak),
                jac=True,
                method="SLSQP",
                bounds=[(1, peak)] * count,
                constraints={
                    "type": "ineq",
                    "fun": lambda sheet: linearised(sheet)[0][1:],
                    "jac": constraint_slopes,
                },
                options={"maxiter": 60, "ftol": 1e-2},
            ).x
        except StopIteration:
            found = accepted[-1]
        return np.asarray(found if np.isfinite(found).all() else guess)
