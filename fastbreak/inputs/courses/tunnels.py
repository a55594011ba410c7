"""Straightens the hills that a terrain map puts over tunnels, and the gorges that it puts under bridges."""

import numpy as np

from fastbreak.inputs.courses import DEFAULT_SMOOTHING_M, WARNING
from fastbreak.inputs.courses.smoothing import smoothed
from fastbreak.inputs.courses.track import counted, runs

STEEP = 0.15
TOO_STEEP = 0.25
NO_ROAD = 0.3

_FLANK_M = 1000.0  # the longest side of a small hill
_LONGEST_TUNNEL_M = 15_000.0
_STEEPEST_TUNNEL = 0.12
_SHEER = TOO_STEEP + 0.005  # a road of just 25 % is still a road
_LONG_WALL, _LONG_WALL_M = 0.205, 1500.0  # hardly any road stays above 20 % for so long
_MOUNTAIN_M = 130.0
_SPARSE_M = 60.0
_MOST_FLANKS = 40
_LEFT_OVER_M = 10.0
_FOOT_CURVATURE = 3e-5  # a flank goes on while its slope eases by this much in a metre

Span = tuple[float, float]


def straightened(
    x: np.ndarray, h: np.ndarray, mountains: list[Span], mended: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the profile with a straight line across each place that is too steep for a road.

    A mountain is straightened whole if mending its steep parts one by one would leave much of it.
    """
    grid, ground, slope = _ground(x, h)
    spans = _small_hills(grid, ground, slope)
    patched = _across(x, h, spans)
    for left, right in mountains:
        inside = np.linspace(left, right, 200)
        remains = np.interp(inside, *patched) - np.interp(inside, *_across(x, h, [(left, right)]))
        if np.abs(remains).max() > _LEFT_OVER_M:
            outside = [span for span in spans if span[1] <= left or span[0] >= right]
            spans = sorted([*outside, (left, right)])
    if spans:
        mended.append(
            f"straightened {counted(len(spans), 'place')} too steep for a road, "
            f"such as the hill over a tunnel, at km {_places(spans)}"
        )
    return _across(x, h, spans)


def warn_of_walls(x: np.ndarray, h: np.ndarray, mended: list[str]) -> None:
    """Report what is still too steep for a road, after the usual smoothing."""
    grid, road = smoothed(x, h, width=DEFAULT_SMOOTHING_M, step=25.0)
    slope = np.abs(np.diff(road) / np.diff(grid))
    too_steep = slope > _SHEER
    for start, stop in runs(slope > _LONG_WALL):
        too_steep[start:stop] |= grid[stop] - grid[start] >= _LONG_WALL_M
    if walls := [(grid[start], grid[stop]) for start, stop in runs(too_steep)]:
        mended.append(
            f"{WARNING}it is still too steep for a road at km {_places(walls)}, "
            f"with up to {slope.max():.0%}: check the elevations there"
        )


def _places(spans: list[Span]) -> str:
    return ", ".join(f"{(left + right) / 2000:.1f}" for left, right in spans[:8]) + ", …" * (len(spans) > 8)


def _across(x: np.ndarray, h: np.ndarray, spans: list[Span]) -> tuple[np.ndarray, np.ndarray]:
    if not spans:
        return x, h
    kept = np.union1d(x, spans)
    for left, right in spans:
        kept = kept[(kept <= left) | (kept >= right)]
    return kept, np.interp(kept, x, h)


def _flanks(slope: np.ndarray) -> list[tuple[int, int]]:
    return sorted(runs(slope > STEEP) + runs(slope < -STEEP))


def _ground(x: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return even steps, the lightly smoothed elevation at each, and the slope between them."""
    grid, ground = smoothed(x, h, width=50.0, step=10.0)
    return grid, ground, np.diff(ground) / np.diff(grid)


def find_mountains(x: np.ndarray, h: np.ndarray) -> list[Span]:
    """Find the feet of each mountain or gorge: from a steep flank to the furthest one that closes it."""
    grid, ground, slope = _ground(x, h)
    flanks, step = _flanks(slope), grid[1] - grid[0]
    found: list[Span] = []
    done = 0
    for place, (start, _) in enumerate(flanks if np.abs(slope).max() > _SHEER else ()):
        sign = np.sign(slope[start])
        for first, stop in flanks[place + 1 : place + 1 + _MOST_FLANKS][::-1] if start >= done else ():
            span = grid[stop] - grid[start]
            if sign * slope[first] > 0 or span > _LONGEST_TUNNEL_M:
                continue
            spacing = span / max(np.ptp(np.searchsorted(x, grid[[start, stop]])), 1)
            stride = max(round(spacing / step), 1)
            left = max(_foot(slope, sign, start, -stride, step), done)
            right = _foot(slope, -sign, stop - 1, stride, step) + 1
            line = np.linspace(ground[left], ground[right], right - left + 1)
            height = sign * (ground[left : right + 1] - line)
            # Among close points, a low hill with steep spots is more often a road along a cliff.
            telling = spacing >= _SPARSE_M or height.max() >= _MOUNTAIN_M
            level = abs(line[1] - line[0]) <= _STEEPEST_TUNNEL * step
            if telling and level and _is_no_road(height, slope[left:right], step):
                found.append((grid[left], grid[right]))
                done = right
                break
    return found


def _foot(slope: np.ndarray, sign: float, index: int, stride: int, step: float) -> int:
    """Follow a flank outwards for as long as it is gentler one stride further on."""
    while 0 <= index + stride < slope.size and sign * slope[index] > -_STEEPEST_TUNNEL:
        if sign * (slope[index] - slope[index + stride]) <= _FOOT_CURVATURE * step * abs(stride):
            break
        index += 1 if stride > 0 else -1
    return index


def _is_no_road(height: np.ndarray, slope: np.ndarray, step: float) -> bool:
    """Say whether ground that stands this high above a line is one mountain that no road could cross."""
    high = np.flatnonzero(height > max(_LEFT_OVER_M, height.max() / 20))
    if not high.size or high[-1] - high[0] >= high.size or height.min() < -_LEFT_OVER_M:
        return False
    steep, sheer = (np.abs(slope[np.abs(slope) > limit]).sum() * step for limit in (STEEP, _SHEER))
    both_sheer = min(slope.max(), -slope.min()) > NO_ROAD + 0.005
    mostly_steep = (np.abs(slope) > STEEP).mean() > (0.1 if both_sheer else 0.3)
    return bool(mostly_steep and steep > 1.2 * height.max() and sheer > height.max() / 3)


def _small_hills(grid: np.ndarray, ground: np.ndarray, slope: np.ndarray) -> list[Span]:
    spans: list[Span] = []
    for start, stop in _flanks(slope):
        if np.abs(slope[start:stop]).max() <= TOO_STEEP or (spans and grid[start] < spans[-1][1]):
            continue
        if span := _hump(grid, slope, start, stop) or _cliff(grid, ground, slope, start, stop):
            spans.append((grid[span[0]], grid[span[1]]))
    return spans


def _hump(grid: np.ndarray, slope: np.ndarray, start: int, stop: int) -> tuple[int, int] | None:
    """The feet of a hill or a hollow, if a steep flank faces the one from `start` to `stop`."""
    sign, step = np.sign(slope[start]), grid[1] - grid[0]
    facing = np.flatnonzero(sign * slope < -STEEP)
    apart = np.maximum(start - facing, facing - stop) * step
    both_sheer = np.minimum(np.abs(slope[facing]), np.abs(slope[start:stop]).max()) > NO_ROAD
    near = apart <= np.where(both_sheer, _FLANK_M, _FLANK_M / 4)
    if not near.any():
        return None
    other = facing[near][apart[near].argmin()]
    first, last = min(start, other), max(stop - 1, other)
    level = [np.flatnonzero(np.sign(slope[end]) * slope < STEEP / 2) for end in (first, last)]
    left, right = level[0][level[0] < first].max(initial=0), level[1][level[1] > last].min(initial=slope.size)
    return (left, right) if (right - left) * step <= 3 * _FLANK_M else None


def _cliff(
    grid: np.ndarray, ground: np.ndarray, slope: np.ndarray, start: int, stop: int
) -> tuple[int, int] | None:
    """The shortest stretch around a cliff that a road could climb. A steep road is left as it is."""
    if np.abs(slope[start:stop]).max() <= NO_ROAD + 1e-6:
        return None
    for wider in range(round(_FLANK_M / (grid[1] - grid[0]))):
        left, right = max(start - wider, 0), min(stop + wider, slope.size)
        if abs(ground[right] - ground[left]) <= STEEP * (grid[right] - grid[left]):
            return left, right
    return None
