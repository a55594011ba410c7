"""Lengths and directions on the Earth, and the geometry that a course takes from its positions."""

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod

from fastbreak.inputs.courses.bends import find_bends

_EARTH = Geod(ellps="WGS84")
_SHORTEST_LEG_M = 4.0  # a receiver that stands still moves by less, in every direction


def legs(start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the bearings in degrees and the lengths in metres between points, which broadcast."""
    start, end = np.broadcast_arrays(start, end)
    bearing, _, length = _EARTH.inv(start[..., 1], start[..., 0], end[..., 1], end[..., 0])
    return np.asarray(bearing), np.asarray(length)


def metres(start: np.ndarray, end: np.ndarray) -> np.ndarray:
    return legs(start, end)[1]


def distances(fixes: np.ndarray) -> np.ndarray:
    """Return the metres from the first fix to each one, along the line through them."""
    return np.concatenate([[0.0], np.cumsum(metres(fixes[:-1], fixes[1:]))])


def to_degrees(
    east_m: ArrayLike, north_m: ArrayLike, origin: tuple[float, float] = (45.0, 5.0)
) -> tuple[np.ndarray, np.ndarray]:
    """Return the latitudes and longitudes of points that are drawn in metres from `origin`."""
    east, north = np.broadcast_arrays(np.asarray(east_m, dtype=float), np.asarray(north_m, dtype=float))
    start = np.full(east.shape, origin[1]), np.full(east.shape, origin[0])
    longitude, latitude, _ = _EARTH.fwd(*start, np.degrees(np.arctan2(east, north)), np.hypot(east, north))
    return latitude, longitude


def track_geometry(places: np.ndarray, along: np.ndarray, fixes: np.ndarray) -> dict[str, np.ndarray]:
    """Return a course's `positions`, `heading_deg` and `bends`, or nothing if its track has no direction.

    Args:
        places: the distance of each of the course's points from its start, in metres.
        along: the same for each fix. It never falls.
        fixes: a row for each fix, which starts with its latitude and longitude.
    """
    positions = np.column_stack(
        [
            np.interp(places, along, fixes[:, 0]),
            (np.interp(places, along, np.unwrap(fixes[:, 1], period=360)) + 180) % 360 - 180,
        ]
    )
    kept = _spaced_out(along, fixes)
    if kept.size < 2:
        return {}
    along, bearing = along[kept], np.radians(legs(fixes[kept[:-1]], fixes[kept[1:]])[0])
    bends = find_bends(along, bearing)
    bends[:, :2] = bends[:, :2].clip(0, places[-1])
    return {
        "positions": positions,
        "heading_deg": _headings(places, along, bearing),
        "bends": bends[bends[:, 1] > bends[:, 0]],
    }


def _spaced_out(along: np.ndarray, fixes: np.ndarray) -> np.ndarray:
    """Choose the fixes that lie far enough from the one chosen before to give a direction."""
    bearing, length = legs(fixes[:-1], fixes[1:])
    plane = np.concatenate([[0], np.cumsum(length * np.exp(1j * np.radians(bearing)))]).tolist()
    distance, kept = along.tolist(), [0]
    for index, point in enumerate(plane):
        if abs(point - plane[kept[-1]]) >= _SHORTEST_LEG_M and distance[index] > distance[kept[-1]]:
            kept.append(index)
    return np.array(kept)


def _headings(places: np.ndarray, along: np.ndarray, bearing: np.ndarray) -> np.ndarray:
    """The mean direction between each place and the next. Past its ends the track runs straight on."""
    edges = np.concatenate([[min(along[0], places[0])], along[1:-1], [max(along[-1], places[-1])]])
    line = np.concatenate([[0], np.cumsum(np.diff(edges) * np.exp(1j * bearing))])
    return np.angle(np.diff(np.interp(places, edges, line)), deg=True).round(9) % 360
