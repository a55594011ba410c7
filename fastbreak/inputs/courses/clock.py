"""Uses the timestamps of a track: to put its points in order, and to tell rides on different days apart."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from fastbreak.inputs.courses.geometry import distances
from fastbreak.inputs.courses.track import FileTrack, counted

FASTEST_M_S = 40.0
_NIGHT_S = 5 * 3600.0
_DAY_S = 86_400.0
_SET_SINCE_S = 25 * 365 * _DAY_S  # a clock that shows a year before 1995 was never set
_SHORTEST_RIDE_M = 500.0


def clock_of(track: FileTrack) -> np.ndarray | None:
    """Return a time for every point, or None if the track has too few or they all are the same."""
    known = np.flatnonzero(np.isfinite(track.time))
    if (
        track.is_route
        or known.size <= len(track.points) / 2
        or (known.size > 2 and not np.ptp(track.time[known]))
    ):
        return None
    return np.interp(np.arange(len(track.points)), known, track.time[known])


def is_another_day(end: float, start: float, longitude: float) -> bool:
    """Say whether a night lies between two times. The sun's time at that longitude gives the date."""
    first, second = ((time + longitude / 360 * _DAY_S) // _DAY_S for time in (end, start))
    return bool(end > _SET_SINCE_S and start - end >= _NIGHT_S and first != second)


def in_time_order(track: FileTrack) -> FileTrack:
    """Sort the points by time, unless the road shows that it is the clock that jumps."""
    time = clock_of(track)
    if time is None or not (falls := np.diff(time) < 0).any() or track.located.sum() < 2:
        return track
    backwards = falls.sum() > 9 * (np.diff(time) > 0).sum()
    keys = np.column_stack([time, np.nan_to_num(track.points[:, :2])])
    order = np.sort(np.unique(keys, axis=0, return_index=True)[1])[:: -1 if backwards else 1]
    order = order[np.argsort(time[order], kind="stable")]
    saved = _length(track.points[track.located]) - _length(track.points[order[track.located[order]]])
    # A clock that is put back during a loop would only move its start, which saves next to nothing.
    rotated = (np.diff(order) < 0).sum() == 1 and order[0] > order[-1]
    if saved < (-1.0 if backwards else _SHORTEST_RIDE_M if rotated else 1.0):
        return track
    notes = []
    if twice := time.size - order.size:
        notes.append(f"left out {counted(twice, 'point')} stored twice with the same time")
    if backwards:
        notes.append("turned the track round, since its times fall from the first point to the last")
    elif (np.diff(order) < 0).any():
        notes.append("put the points in the order of their times")
    return track.changed(track.points[order], *notes)


def split_by_day(track: FileTrack) -> list[FileTrack]:
    """Cut a track at each night that has a ride on both sides of it."""
    time = clock_of(track)
    if time is None or not track.located.any():
        return [track]
    longitude = track.points[track.located][0, 1]
    pauses = np.flatnonzero(np.diff(time) >= _NIGHT_S).tolist()
    nights = [index + 1 for index in pauses if is_another_day(time[index], time[index + 1], longitude)]

    def is_ride(start: int, stop: int) -> bool:
        length = _length(track.points[start:stop][track.located[start:stop]])
        return bool(_SHORTEST_RIDE_M < length < FASTEST_M_S * (time[stop - 1] - time[start]))

    days = list(pairwise([0, *nights, time.size])) if nights else []
    cuts = [start for start, stop in days if is_ride(start, stop)][1:]
    return [
        replace(track, points=points, continues=track.continues or index > 0)
        for index, points in enumerate(np.split(track.points, cuts))
    ]


def _length(fixes: np.ndarray) -> float:
    return float(distances(fixes)[-1])
