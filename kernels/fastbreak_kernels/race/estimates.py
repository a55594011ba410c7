"""Estimates when rides reach the line, from their first few km and from a few pilots that ride it all.

A body soon forgets the speed and the fast reserve that it started with. From there on, the time that it
has still to ride depends smoothly on its slow reserve. So a ride is stopped at a checkpoint, and the rest
of its time is interpolated between two rides of the same body that started before and after it.
"""

import numpy as np

from fastbreak_kernels.codes import Floats, Indices
from fastbreak_kernels.race.forces import Body, Numbers
from fastbreak_kernels.race.pool import Side, states_at
from fastbreak_kernels.race.road import MARK_SPACING
from fastbreak_kernels.race.stepping import FAST, KINETIC, PLACE, SLOW, STATE_SIZE, TIME

SETTLING = 20  # marks from the later pilot's start to the checkpoint
# docs/models/race.md says how the margin was checked.
SAFETY = 1.5
LEAST_MARGIN_S = 0.2


def finishing_times(side: Side, rides: Floats, ride_of: Indices, spacing: int) -> tuple[Floats, Floats]:
    """When each of these rides reaches the line, and a margin that the error is within.

    The pilots start `spacing` marks apart, and the margin shrinks with the square of that. It saves the most
    where the rides of one body lie together in `rides`, in the order of their starts.
    """
    chosen, back = np.unique(ride_of, return_inverse=True)
    rides, line = rides[chosen], np.count_nonzero(side.road["ends_at_mark"])
    stretch = (rides[:, PLACE] // (spacing * MARK_SPACING)).astype(np.int64)
    before, after = _pilots(rides, stretch)
    checkpoint = np.minimum((stretch + 1) * spacing + SETTLING, line)
    own, finish = np.arange(len(rides)), np.full(len(rides), line)
    asked = np.concatenate([own, before, after, before, after])
    found = states_at(
        side, rides, asked, np.concatenate([checkpoint, checkpoint, checkpoint, finish, finish])
    )
    state, early, late, early_end, late_end = found.reshape(5, -1, STATE_SIZE)

    spread = late - early
    share = _ratio(state[:, SLOW] - early[:, SLOW], spread[:, SLOW]).clip(0.0, 1.0)
    to_go = early_end[:, TIME] - early[:, TIME]
    to_go_spread = late_end[:, TIME] - late[:, TIME] - to_go
    # Energy that the interpolation leaves out cannot buy more time than it would last at the lasting power.
    body, missed = Body(*rides[:, STATE_SIZE:].T), np.abs(state - early - share[:, None] * spread)
    energy = missed[:, KINETIC] + missed[:, FAST] / body.fast_rate + _ratio(missed[:, SLOW], body.slow_rate)
    # Interpolation errs in proportion to how far the pilots' powers differ. It errs most where they straddle
    # a kink, such as the power of the tempo, and they do so for as long as their starts lie apart.
    unlike = (np.abs(spread[:, SLOW]) * body.fading + np.abs(spread[:, FAST]) * body.surge) / body.lasting
    apart = np.abs(rides[after, TIME] - rides[before, TIME])
    margin = LEAST_MARGIN_S + energy / body.lasting + unlike * (np.abs(to_go_spread) + 0.25 * apart)
    return (state[:, TIME] + to_go + share * to_go_spread)[back], SAFETY * margin[back]


def _ratio(above: Floats, below: Numbers) -> Floats:
    """The quotient, or 0 where the divisor is, as it is for legs that do not fade."""
    return above / np.where(below == 0.0, np.inf, below)


def _pilots(rides: Floats, stretch: Indices) -> tuple[Indices, Indices]:
    """For each ride, the first of its body in its stretch, and the first in the next or else the last."""
    same_body = (rides[1:, STATE_SIZE:] == rides[:-1, STATE_SIZE:]).all(axis=1)
    follows = same_body & (rides[1:, PLACE] > rides[:-1, PLACE])
    begins = np.append(True, ~follows | (np.diff(stretch) != 0))
    first, group = np.flatnonzero(begins), np.cumsum(begins) - 1
    last = np.append(first[1:], len(rides)) - 1
    goes_on = np.append(follows & (np.diff(stretch) == 1), False)
    return first[group], (last + goes_on[last])[group]
