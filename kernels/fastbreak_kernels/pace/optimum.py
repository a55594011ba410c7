"""Finds the best steady power, and then the fastest plan. Every time that it reports is that of a ride."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastbreak_kernels.codes import Floats, PaceStatus
from fastbreak_kernels.pace import stretches as rows
from fastbreak_kernels.pace.interior_point import minimise_time
from fastbreak_kernels.pace.mesh import cut_stretches, split_stretches
from fastbreak_kernels.pace.riding import Effort
from fastbreak_kernels.pace.stretches import Stretches
from fastbreak_kernels.race.lanes import LANES
from fastbreak_kernels.race.stepping import FAST, KINETIC, SLOW, TIME, WORK

# Shares by which a plan's ride takes longer than the least time of the first search
SMOOTH_FROM, PULSED_FROM = 2e-4, 5e-4  # from these on, the second and the third search are made
CONVERGED = 1e-3
# Until the search converges, all stretches are halved, and then those that it gets wrong are split.
HALVINGS, SPLITS = 2, 3
_MOST_PARTS = 6  # of a stretch in one split
_STEADY_ROUNDS = 2  # with a power in each lane, these come within about 1 W of the best


class Pacing(NamedTuple):
    """The fastest plan that was found, and two simpler ways to ride. Powers are per kg, at the road."""

    edges: Floats
    asked: Floats  # on each stretch between two edges
    time: float  # NaN if no ride reached the line
    work: float
    all_out_time: float
    steady_power: float
    steady_time: float
    status: PaceStatus = PaceStatus.NOT_CONVERGED


def best_pacing(effort: Effort, splits: int = SPLITS) -> Pacing:
    """The fastest plan for an effort that starts with no time on its clock and no work done."""
    best, steady = _best_steady(effort)
    if math.isnan(best.time):
        return best
    edges, stretches = cut_stretches(effort, steady, effort.refine)
    for attempt in range(1, 2 + HALVINGS + splits):
        settled, relaxed = _search(effort, steady, edges, stretches)
        least = relaxed[:, rows.DURATION].sum()
        best = _better(best, effort, edges, relaxed)
        # That search may both save and spend on one stretch, which one power cannot. If the difference
        # matters, the next ones are charged for all but one of the two.
        for choose, enough in ((_spends_most, SMOOTH_FROM), (_spends_in_turns, PULSED_FROM)):
            if best.time > least * (1 + enough):
                spends, penalty = choose(relaxed), 0.5 / effort.body.lasting
                stretches["saving_penalty"] = penalty * spends
                stretches["spending_penalty"] = penalty * ~spends
                best = _better(best, effort, edges, _search(effort, steady, edges, stretches)[1])
        if settled and abs(best.time - least) <= CONVERGED * best.time:
            return best._replace(status=PaceStatus.CONVERGED)
        if attempt <= HALVINGS:
            edges, stretches = cut_stretches(effort, steady, 2**attempt * effort.refine)
        elif (parts := _needed_parts(effort, edges, relaxed)).max() > 1:
            edges, stretches = split_stretches(effort, edges, stretches, parts)
        else:
            break
    return best


def _needed_parts(effort: Effort, edges: Floats, values: Floats) -> Floats:
    """Into how many parts to cut each stretch, so that the search takes no longer over it than the ride.

    The search knows the speed only at the edges. So it misses the peak within a stretch where the rider
    speeds up and then brakes for a bend, and loses a time that goes with the square of the stretch's length.
    """
    ridden = np.diff(effort.ride(edges, _asked(values)[:, None])[:, 0, TIME])
    excess = (values[:, rows.DURATION] / ridden - 1.0) / CONVERGED
    return np.ceil(np.sqrt(np.fmax(excess, 1.0))).clip(max=_MOST_PARTS)


def _spends_most(values: Floats) -> NDArray[np.bool_]:
    return values[:, rows.SPENT] > values[:, rows.SAVED]


def _spends_in_turns(values: Floats) -> NDArray[np.bool_]:
    """Among the stretches that both save and spend, pick evenly spaced ones to do the spending."""
    saved, spent = values[:, rows.SAVED], values[:, rows.SPENT]
    both = np.minimum(saved, spent) > 0.01 * (values[:, rows.WORK] + saved)
    # A rider can spend about twice as fast as they can save.
    turns = np.cumsum(np.where(both, spent, 0.0) / np.where(both, spent + 2.0 * saved, 1.0)).round()
    return np.where(both, np.diff(turns, prepend=0.0) > 0.0, _spends_most(values))


def _best_steady(effort: Effort) -> tuple[Pacing, Floats]:
    """The plan that asks for one power throughout, and its state at each edge of a cell."""
    body, edges = effort.body, effort.cell_edges()
    # The lasting power never runs out, so no less can be best. To ask for the peak is to ride all-out.
    powers = body.lasting + (body.fading + body.surge) * np.linspace(0.0, 1.0, LANES) ** 2
    rides = []
    for _ in range(_STEADY_ROUNDS):
        states = effort.ride(edges, np.tile(powers, (edges.size - 1, 1)))
        times = states[-1, :, TIME]
        # A power that is too low to follow up a wall fails, which matters only if all-out does too.
        lane = int(np.nanargmin(times)) if math.isfinite(times[-1]) else LANES - 1
        rides.append((times[lane], powers[lane], states[:, lane], times[-1]))
        powers = np.linspace(powers[max(lane - 1, 0)], powers[min(lane + 1, LANES - 1)], LANES)
    time, power, states, _ = min(rides, key=lambda ride: ride[0])
    return Pacing(edges[[0, -1]], np.array([power]), time, states[-1, WORK], rides[0][3], power, time), states


def _search(effort: Effort, steady: Floats, edges: Floats, stretches: Stretches) -> tuple[bool, Floats]:
    """Search from the steady ride. Return whether the search settled, and the values of each stretch."""
    body, cell_edges = effort.body, effort.cell_edges()
    kinetic, fast, slow, work = (
        np.interp(edges, cell_edges, steady[:, at]) for at in (KINETIC, FAST, SLOW, WORK)
    )
    fast[1:] = 0.05 + 0.9 * fast[1:]  # away from the bounds
    saved = ((body.lasting + body.fading * slow[1:]) * stretches["seconds"] - np.diff(work)).clip(0)
    unknowns = np.column_stack([kinetic, fast, slow, np.append(saved, 0.0)]).ravel()[:-1]
    # The method needs room inside every constraint, even for legs that do not fade or cannot surge.
    roomy = body._replace(
        slow_rate=body.slow_rate or body.fast_rate, surge=max(body.surge, 1e-4 * body.lasting)
    )
    values = np.empty((stretches.size, rows.CONSTRAINTS + 1))
    return minimise_time(stretches, roomy, unknowns, values), values


def _asked(values: Floats) -> Floats:
    return (values[:, rows.WORK] / values[:, rows.DURATION]).clip(0)


def _better(best: Pacing, effort: Effort, edges: Floats, values: Floats) -> Pacing:
    """Ride the plan that a search found, and keep it if it is the fastest so far."""
    asked = _asked(values)
    finish = effort.ride(edges, asked[:, None])[-1, 0]
    if finish[TIME] < best.time:
        return best._replace(edges=edges, asked=asked, time=finish[TIME], work=finish[WORK])
    return best
