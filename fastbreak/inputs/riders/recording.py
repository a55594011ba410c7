"""Mends a ride's recording: its clock, its blank samples, and the power that a faulty meter gave."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses import WARNING
from fastbreak.inputs.courses.track import counted, runs
from fastbreak.inputs.riders.efforts import DROPOUT_S

MOST_WATTS = 2600.0

_RUNNERS_CADENCE = 145.0
_CLOCK_FACES_S = (3600.0, 43_200.0, 86_400.0)
_JITTER = 5  # samples within which a clock that only stumbled has caught up
_FROZEN_S = 30.0
_FROZEN_SAMPLES = 15
# No road rider stays above these watts for these seconds. A meter that sticks does.
_STUCK = ((2000.0, 15.0), (1500.0, 30.0), (1100.0, 60.0), (750.0, 300.0))
_LONE_WATTS = 1400.0
_LONE_SAMPLES = 3
_LONE_RATIO = 3.0


class Recording(NamedTuple):
    """A ride's samples in the order of its file, with NaN for whatever one lacks."""

    time: np.ndarray
    watts: np.ndarray
    cadence: np.ndarray

    def at(self, index: np.ndarray) -> "Recording":
        return Recording(*(each[index] for each in self))


def is_runners(cadence: np.ndarray) -> bool:
    """Whether a cadence is one that only a runner keeps up."""
    return bool(cadence.size > 100 and (cadence > _RUNNERS_CADENCE).mean() > 0.5)


def mended(ride: Recording, notes: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """Return times that rise, and a power for each. `notes` receives what was changed."""
    if not (ride.watts > 0).any():
        raise InputError("it has no power")
    ride = ride.at(np.isfinite(ride.time))
    if not (ride.watts > 0).any():
        raise InputError("it has power but no times")
    ride = _without_blanks(ride._replace(time=_running_on(ride, notes)))
    return ride.time, _without_spikes(ride.time, _thawed(ride, notes), notes)


def _running_on(ride: Recording, notes: list[str]) -> np.ndarray:
    """The times as they would be had the clock never wrapped round or been set back."""
    time, steps = ride.time.copy(), np.diff(ride.time)
    backs = np.flatnonzero(steps < 0) + 1
    if not 0 < backs.size <= max(time.size / 20, 1):  # rows in another order only need sorting
        return time
    usual, set_back = float(np.median(np.abs(steps))), []
    for start, stop in pairwise([*backs, time.size]):
        before, fall = time[:start], time[start - 1] - time[start]
        met = np.isin(time[start:stop] + 1j * ride.watts[start:stop], before + 1j * ride.watts[:start])
        if (met | np.isnan(ride.watts[start:stop])).all() or time[start : start + _JITTER].max() > before[-1]:
            continue  # samples that were stored twice, or one stray time
        if face := next((face for face in _CLOCK_FACES_S if 0 < face - fall <= face / 24), None):
            time[start:] += face
        elif ((time[start] <= before) & (before <= time[stop - 1])).sum() < _JITTER:
            continue  # an earlier part of the ride, which overlaps no other
        elif abs(time[start] - before[0]) <= usual:
            raise InputError(
                f"its time starts again after {before[-1] - before[0]:,.0f} s, so it may hold laps or "
                "several rides. Give each ride its own file, with a time that runs on"
            )
        else:
            time[start:] += fall + usual
            set_back.append(fall + usual)
    if set_back:
        notes.append(
            f"let the time run on past {counted(len(set_back), 'step')} back, of up to {max(set_back):,.0f} s"
        )
    return time


def _without_blanks(ride: Recording) -> Recording:
    """One sample for each time, in order. A blank is zero only where a power was due."""
    order = np.lexsort((np.isnan(ride.watts), ~(ride.watts > 0), ride.time))
    ride = ride.at(order[np.unique(ride.time[order], return_index=True)[1]])
    known = np.isfinite(ride.watts)
    if known.sum() > 20:
        gaps = np.diff(ride.time[known])
        is_usual = gaps <= min(1.25 * np.quantile(gaps, 0.95), DROPOUT_S)
        ride = ride.at(known | ~np.pad(is_usual, 1)[np.cumsum(known)])
        known = np.isfinite(ride.watts)
    # Other blanks among many samples are coasting or a lost signal. Between few they are sparse recording.
    ride = ride.at(known | (known.mean() > 0.6))
    return ride._replace(watts=np.nan_to_num(ride.watts).clip(0))


def _thawed(ride: Recording, notes: list[str]) -> np.ndarray:
    """Zero the power where a meter that had been wavering repeats its last value."""
    time, watts = ride.time, ride.watts.copy()
    for first, last in runs((np.diff(watts) == 0) & (watts[1:] > 0)):
        lasted, before = time[last] - time[first], ride.watts[max(first - 30, 0) : first]
        wavered = (np.abs(np.diff(before)) > 1).sum() >= 10  # a trainer holds one level after another
        if lasted < _FROZEN_S or last - first < _FROZEN_SAMPLES or not wavered:
            continue
        turns = ride.cadence[first - before.size : first], ride.cadence[first + _JITTER : last]
        varied, varies = (np.unique(each[np.isfinite(each)]).size > 2 for each in turns)
        # A trainer steps from a smooth power to its level, in a few samples, and the level is often round.
        low, high, level = before[:-_JITTER].min(), before[:-_JITTER].max(), watts[first]
        signs = varied, 0.9 * low <= level <= 1.1 * high, high - low > level / 1.5, level % 5 > 0
        held = f"exactly {level:,.0f} W for {lasted:,.0f} s"
        if not varies and sum(signs) >= 2:
            watts[first + 1 : last + 1] = 0.0
            notes.append(f"dropped {held}, as the meter seems to have frozen")
        else:
            notes.append(f"{WARNING}kept {held}. Unless a trainer held that power, the meter froze")
    return watts


def _without_spikes(time: np.ndarray, watts: np.ndarray, notes: list[str]) -> np.ndarray:
    """Replace each run of impossible samples by the lower of its neighbours."""
    spike = watts > MOST_WATTS
    for level, longest in _STUCK:
        for start, stop in runs(watts > level):
            spike[start:stop] |= time[stop - 1] - time[start] >= longest
    padded = np.pad(watts, 1)
    for start, stop in runs(watts > _LONE_WATTS):
        brief = (
            stop - start <= _LONE_SAMPLES and time[min(stop, time.size - 1)] - time[start] <= _LONE_SAMPLES
        )
        spike[start:stop] |= brief and watts[start:stop].min() > _LONE_RATIO * max(
            padded[start], padded[stop + 1]
        )
    if not spike.any():
        return watts
    if spike.sum() > np.count_nonzero(watts) / 2:
        raise InputError(
            f"most of its power is beyond any rider, at up to {watts.max():,.0f} W: check its unit"
        )
    spikes, without = runs(spike), watts.copy()
    for start, stop in spikes:
        beside = [watts[index] for index in (start - 1, stop) if 0 <= index < watts.size]
        without[start:stop] = min(beside, default=0.0)
    notes.append(f"dropped {counted(len(spikes), 'impossible spike')} of up to {watts[spike].max():,.0f} W")
    return without
