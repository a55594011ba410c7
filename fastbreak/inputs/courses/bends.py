"""The radius of the line that a rider takes through each bend. docs/guides/routes.md gives the method."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

ROAD_WIDTH_M = 5.0  # the width that a rider can use to round a corner
MAX_RADIUS_M = 400.0  # a wider bend slows nobody, even in the wet

_STEP_M = 2.5
_LEAST_BLUR_M = 2.5
_BLUR_PER_WANDER = 12.0
_SLACK_PER_WANDER = 4.0
_WANDER_LEG_M = 40.0  # between points further apart, a zigzag is the road's own
_STRAIGHT_BLUR_M = 70.0
_HALF_WINDOWS = (2, 3, 4, 5, 6, 8, 10, 12, 15, 19, 24, 30)  # in steps
_SAME_RADIUS = 1.4
_SHORTEST_FLANK_M = 15.0


def find_bends(along: np.ndarray, bearing: np.ndarray) -> np.ndarray:
    """Return a row for each bend: where it starts, where it ends and its radius, in metres.

    Args:
        along: the distance of each point of the track, which rises.
        bearing: the direction of each leg between two points, in radians.
    """
    if bearing.size < 2:
        return np.empty((0, 3))
    legs, heading = np.diff(along), np.unwrap(bearing)
    grid = np.arange(along[0], along[-1], _STEP_M) + _STEP_M / 2
    tangent = np.exp(1j * _rounded_heading(grid, along, heading))
    wander = _wander(legs, np.diff(heading))
    blur = _LEAST_BLUR_M + _BLUR_PER_WANDER * wander
    tangent = gaussian_filter1d(tangent, blur / _STEP_M, mode="nearest")
    radius = _radius(np.unwrap(np.angle(tangent)))
    rows = _rows(radius, _off_the_straight(tangent) > ROAD_WIDTH_M + _SLACK_PER_WANDER * wander)
    rows[:, :2] = np.minimum(along[0] + rows[:, :2] * _STEP_M, along[-1])
    return rows


def _widest_radius(turn: np.ndarray) -> np.ndarray:
    """The radius of the arc that makes a turn from the road's outer edge, by its inner edge, and back."""
    return ROAD_WIDTH_M / np.maximum(1 - np.cos(np.minimum(np.abs(turn), np.pi) / 2), 1e-9)


def _rounded_heading(grid: np.ndarray, along: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """Spread each point's turn to the middle of its legs, or as far as the road's width allows."""
    turn, half_legs = np.diff(heading), np.diff(along) / 2
    reach = _widest_radius(turn) * np.abs(turn) / 2 - _LEAST_BLUR_M
    starts = along[1:-1] - np.minimum(half_legs[:-1], reach)
    ends = along[1:-1] + np.minimum(half_legs[1:], reach)
    places = np.maximum.accumulate(np.column_stack([starts, ends]).ravel())
    return np.interp(grid, places, np.column_stack([heading[:-1], heading[1:]]).ravel())


def _wander(legs: np.ndarray, turn: np.ndarray) -> float:
    """The median zigzag in metres. It is 0 on a drawn route, where most points turn as the last one did."""
    aside = turn * legs[:-1] * legs[1:] / (legs[:-1] + legs[1:])
    zigzag = np.where(aside[:-1] * aside[1:] < 0, np.minimum(np.abs(aside[:-1]), np.abs(aside[1:])), 0.0)
    close = legs[1:-1] < _WANDER_LEG_M
    return float(np.median(zigzag[close])) if close.sum() >= 20 else 0.0


def _radius(heading: np.ndarray) -> np.ndarray:
    """The road's own radius at each step, or more where its width lets a rider cut the corner."""
    tightest = np.full(heading.size, np.inf)
    for half in _HALF_WINDOWS:
        padded = np.pad(heading, half, mode="edge")
        turn = np.maximum(np.abs(padded[2 * half :] - padded[: -2 * half]), 1e-9)
        needed = np.maximum(2 * half * _STEP_M / turn, _widest_radius(turn))
        tightest = np.minimum(tightest, minimum_filter1d(needed, 2 * half + 1))
    return np.maximum(tightest, _STEP_M / np.maximum(np.abs(np.gradient(heading)), 1e-9))


def _off_the_straight(tangent: np.ndarray) -> np.ndarray:
    """How far the track lies from its own broad course. GPS wander stays within a road's width."""
    line = np.cumsum(tangent) * _STEP_M
    margin = round(4 * _STRAIGHT_BLUR_M / _STEP_M)
    extended = np.pad(line, margin, mode="reflect", reflect_type="odd")
    broad = gaussian_filter1d(extended, _STRAIGHT_BLUR_M / _STEP_M)[margin:-margin]
    return np.abs(line - broad)


def _rows(radius: np.ndarray, real: np.ndarray) -> np.ndarray:
    """Grow a stretch of about one radius from each tightest step. Its ends are counted in steps."""
    radii, taken = radius.tolist(), [False] * (radius.size + 1)
    bent = np.flatnonzero(radius <= MAX_RADIUS_M)
    rows = []
    for apex in bent[np.argsort(radius[bent], kind="stable")].tolist():
        if taken[apex]:
            continue
        start, stop, most = apex, apex + 1, min(_SAME_RADIUS * radii[apex], MAX_RADIUS_M)
        while start > 0 and not taken[start - 1] and radii[start - 1] <= most:
            start -= 1
        while stop < radius.size and not taken[stop] and radii[stop] <= most:
            stop += 1
        # The short flank of a tighter bend lies within the braking for that bend.
        flank = (taken[start - 1] or taken[stop]) and (stop - start) * _STEP_M < _SHORTEST_FLANK_M
        taken[start:stop] = [True] * (stop - start)
        if not flank and real[start:stop].any():
            rows.append((start, stop, sorted(radii[start:stop])[(stop - start) // 2]))
    return np.array(sorted(rows), dtype=float).reshape(-1, 3)
