"""Finds the elevations that are not the road's. Each step leaves points out, and lines bridge the holes."""

import numpy as np

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.track import PLACEHOLDERS, counted, runs
from fastbreak.inputs.courses.tunnels import NO_ROAD, STEEP, TOO_STEEP, find_mountains, straightened

_OFF_THE_EARTH_M = 20_000.0
_CLOSE_M = 250.0  # points further apart tell little about the road between them
_SPIKE_M = 2000.0  # the longest excursion between two cliffs
_END_M = 500.0  # how far from an end a barometer may still be settling
_SHEER_M = 30.0  # a step this much higher than any road climbs is the device's

ADD_ELEVATIONS = "add them in a route planner, or give a CSV of distance and elevation"


def road_profile(
    distance: np.ndarray, elevation: np.ndarray, mended: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The points that can be trusted, with distances that rise strictly from 0 to the whole length."""
    placed = np.isfinite(distance)
    if not placed.any() or np.ptp(distance[placed]) < 1:
        raise InputError("it has no length: a course needs two points or more, at least 1 m apart")
    x, h = distance[placed] - distance[placed][0], elevation[placed]
    length = x[-1]
    x, h = _without(x, h, ~(np.abs(h) < _OFF_THE_EARTH_M), "filled in {}", "missing elevation", mended)
    x, h = _without(x, h, _placeholders(x, h), "filled in {} of 0 or the like", "stray elevation", mended)
    x, h = _without(x, h, np.diff(x, prepend=-1.0) < 1e-3, "dropped {}", "repeated point", mended)
    _check_cover(x, length, distance[placed])
    mountains = find_mountains(x, h)  # before the search for spikes takes their summits off
    spikes = _lone_spikes(x, h)
    spikes[~spikes] = _spikes(x[~spikes], h[~spikes])
    x, h = _without(x, h, spikes, "removed {} in elevation spikes", "point", mended)
    x, h = straightened(x, _ends_in_line(x, h, mended), mountains, mended)
    ends = np.concatenate([[0.0], x[(x > 0) & (x < length)], [length]])
    return ends, np.interp(ends, x, h)


def check_road(x: np.ndarray, h: np.ndarray) -> None:
    """Refuse a profile that mending has not made into a road."""
    run, rise = np.diff(x), np.abs(np.diff(h))
    if (mean := rise.sum() / x[-1]) > 1:
        raise InputError(f"its mean gradient is {mean:.0%}, which is no road: check its units")
    beyond = rise - 2 * NO_ROAD * run
    if beyond[worst := beyond.argmax()] > _SHEER_M:
        raise InputError(
            f"its elevation jumps {rise[worst]:,.0f} m within {run[worst]:,.0f} m at km "
            f"{x[worst] / 1000:.1f}, which is too much to mend: correct the elevations in a route planner"
        )


def _without(
    x: np.ndarray, h: np.ndarray, bad: np.ndarray, report: str, noun: str, mended: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    if bad.any():
        mended.append(report.format(counted(bad.sum(), noun)))
    return x[~bad], h[~bad]


def _check_cover(x: np.ndarray, length: float, every: np.ndarray) -> None:
    """Refuse to invent more than a third of the course in one piece."""
    edges = np.concatenate([[0.0], x, [length]])
    widest = np.diff(edges).argmax()
    start, end = edges[widest : widest + 2]
    lost = ((every - every[0] > start) & (every - every[0] < end)).sum()
    # Between a few typed rows a line is a fair guess. Past the last elevation nothing is.
    if x.size < 2 or (end - start > length / 3 and (lost > 2 or widest in (0, x.size))):
        raise InputError(
            f"it has no elevations from km {start / 1000:.1f} to km {end / 1000:.1f}, "
            f"which is too much to fill in: {ADD_ELEVATIONS}"
        )


def _placeholders(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Runs of 0 or the like with a cliff at each end. A road comes down to sea level gradually."""
    stray = np.zeros(h.size, dtype=bool)
    for value in PLACEHOLDERS:
        others = np.flatnonzero(h != value)
        for start, stop in runs(h == value) if others.size else ():
            after = np.searchsorted(others, stop)
            sides = [(start, others[max(after - 2, 0) : after][::-1]), (stop - 1, others[after : after + 2])]
            stray[start:stop] = all(_is_cliff(x, h, edge, beyond) for edge, beyond in sides if beyond.size)
    return stray


def _is_cliff(x: np.ndarray, h: np.ndarray, edge: int, beyond: np.ndarray) -> bool:
    """Whether the step from a point to the next is out of keeping with the road beyond it."""
    near, far = beyond[0], beyond[-1]
    run = abs(x[near] - x[edge])
    slope = abs(h[far] - h[near]) / max(abs(x[far] - x[near]), 1.0)
    likely = NO_ROAD if run > _CLOSE_M else min(max(3 * slope, 0.05), max(NO_ROAD, 1.1 * min(slope, 0.5)))
    return bool(abs(h[near] - h[edge]) > 3.0 + likely * run)


def _lone_spikes(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Single points far off a road that runs evenly past them, which shows even where points are sparse."""
    spike = np.zeros(h.size, dtype=bool)
    if h.size >= 5:
        left, right = x[2:-2] - x[1:-3], x[3:-1] - x[2:-2]
        across = (h[3:-1] - h[1:-3]) / (left + right)
        off = np.abs(h[2:-2] - h[1:-3] - across * left)
        slope, run = np.diff(h) / np.diff(x), np.maximum(left, right)
        bend = np.maximum(np.abs(slope[:-3] - across), np.abs(slope[3:] - across))
        spike[2:-2] = (run <= _CLOSE_M) & (off > 5.0 + run * np.maximum(0.08, 4 * bend))
    return spike


def _spikes(x: np.ndarray, h: np.ndarray) -> np.ndarray:
    """Points between a cliff and another that undoes it, or beyond a cliff at either end."""
    spike = np.zeros(h.size, dtype=bool)
    run, rise = np.diff(x), np.diff(h)
    rise = rise - np.median(rise / run) * run
    cliffs = np.flatnonzero(np.abs(rise) > 5.0 + TOO_STEEP * run)
    slope = np.concatenate([[0.0], rise / run, [0.0]])
    for place, out in enumerate(cliffs):
        # A cliff that carries on from a steep slope is the side of a hill, which is dealt with whole.
        if spike[out] or np.sign(rise[out]) * slope[out] > abs(slope[out + 1]) / 2:
            continue
        for back in cliffs[place + 1 : place + 6]:
            sheer = back - out <= 3 or np.abs(rise[[out, back]]).min() > 20.0
            near = x[back] - x[out + 1] <= _SPIKE_M
            if sheer and near and _stands_out(x[out : back + 2], h[out : back + 2], rise[out], rise[back]):
                spike[out + 1 : back + 1] = True
                break
    for step in cliffs[(np.abs(rise[cliffs]) > 15.0 + NO_ROAD * run[cliffs])] if h.size > 10 else ():
        if not (spike[step] or spike[step + 1]):
            spike[: step + 1] |= step < 3
            spike[step + 1 :] |= step >= run.size - 3
    return spike


def _stands_out(x: np.ndarray, h: np.ndarray, up: float, down: float) -> bool:
    """Whether all the inner points lie well off a line between the outer two that a road could follow."""
    off = np.abs(h - np.interp(x, x[[0, -1]], h[[0, -1]]))[1:-1]
    least = min(abs(up), abs(down))
    return bool(up * down < 0 and off.min() > least / 2 and abs(h[-1] - h[0]) < 5.0 + STEEP * (x[-1] - x[0]))


def _ends_in_line(x: np.ndarray, h: np.ndarray, mended: list[str]) -> np.ndarray:
    """Undo a lone step near an end, as when a barometer is calibrated. The gradients beyond it are kept."""
    run, rise = np.diff(x), np.diff(h)
    slope, reach, h = rise / run, min(_END_M, (x[-1] - x[0]) / 10), h.copy()
    for step in np.flatnonzero(np.abs(rise[1:-1]) > _SHEER_M + NO_ROAD * run[1:-1]) + 1:
        beside = slope[[step - 1, step + 1]]
        early, late = x[step] - x[0] <= reach, x[-1] - x[step + 1] <= reach
        if (early or late) and np.abs(beside).max() < TOO_STEEP:
            jump = rise[step] - beside.mean() * run[step]
            h[slice(step + 1) if early else slice(step + 1, None)] += jump if early else -jump
            mended.append(f"took out a step of {abs(jump):,.0f} m near the {'start' if early else 'finish'}")
    return h
