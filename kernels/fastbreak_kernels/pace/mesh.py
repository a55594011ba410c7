"""Cuts the road ahead into the stretches of a plan."""

import numpy as np

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.pace.riding import Effort
from fastbreak_kernels.pace.stretches import STRETCH, Stretches
from fastbreak_kernels.race.forces import Surroundings
from fastbreak_kernels.race.road import Road
from fastbreak_kernels.race.stepping import TIME

STRETCH_SECONDS = 5.0  # the longest that the steady ride spends on a stretch
LEAST_STRETCHES = 200
_SLIVER = 0.05  # a stretch that lasts less than this share of the longest would spoil Newton's matrix


def cut_stretches(effort: Effort, steady: Floats, fineness: int) -> tuple[Floats, Stretches]:
    """The edges of the stretches, and the stretches. `steady` holds a ride's state at each edge of a cell."""
    cell_edges, cells = _cells_ahead(effort)
    longest = min(STRETCH_SECONDS, steady[-1, TIME] / LEAST_STRETCHES) / fineness
    corners = cells["start"][1:][(np.diff(cells["limit"]) != 0) | (np.diff(cells["limit_slope"]) != 0)]
    edges, clock = _edges(cell_edges, steady[:, TIME], corners, longest)
    return edges, _between(effort, edges, np.diff(clock))


def split_stretches(
    effort: Effort, edges: Floats, stretches: Stretches, parts: Floats
) -> tuple[Floats, Stretches]:
    """The same, with each of these stretches cut into its own whole number of equal parts."""
    counted = np.append(0.0, parts.cumsum())
    edges = np.interp(np.arange(counted[-1] + 1), counted, edges)
    return edges, _between(effort, edges, np.repeat(stretches["seconds"] / parts, parts.astype(int)))


def _cells_ahead(effort: Effort) -> tuple[Floats, Road]:
    cell_edges = effort.cell_edges()
    return cell_edges, effort.road[effort.road.size + 1 - cell_edges.size :]


def _between(effort: Effort, edges: Floats, seconds: Floats) -> Stretches:
    (cell_edges, cells), length = _cells_ahead(effort), np.diff(edges)
    stretches = np.zeros(length.size, STRETCH)
    stretches["length"], stretches["seconds"] = length, seconds
    for name in Surroundings._fields:
        summed = np.append(0.0, np.cumsum(cells[name] * np.diff(cell_edges)))
        stretches[name] = np.diff(np.interp(edges, cell_edges, summed)) / length
    last = np.searchsorted(cell_edges[1:-1], edges[1:])
    stretches["limit"] = cells["limit"][last] + cells["limit_slope"][last] * (
        edges[1:] - cells["start"][last]
    )
    body = effort.body
    of_power = (body.lasting + body.fading) * seconds**3 / length**2
    stretches["speed_lean"] = _lean(of_power + body.drag * stretches["density"] * length)
    stretches["reserve_lean"] = _lean(body.stiffness * seconds)
    return stretches


def _edges(cell_edges: Floats, times: Floats, corners: Floats, longest: float) -> tuple[Floats, Floats]:
    """Cut each cell into equal parts, and join the slivers to what follows. Return the places and times."""
    counted = np.append(0.0, np.ceil(np.diff(times) / longest).clip(1).cumsum())
    every = np.arange(counted[-1] + 1)
    edges, clock = np.interp(every, counted, cell_edges), np.interp(every, counted, times)
    sliver = _SLIVER * longest
    # Only edges are held to the limit, so its corners stay unless they all but touch the edge before.
    apart = np.diff(clock) > np.where(np.isin(edges[1:], corners), 0.02 * sliver, sliver)
    # On a road of nothing but slivers, one in every few ends a stretch.
    kept = np.append(True, apart | (np.diff(clock // (4 * sliver)) > 0))
    kept[1:-1] &= clock[1:-1] < clock[-1] - sliver
    kept[-1] = True
    return edges[kept], clock[kept]


def _lean(e_foldings: Floats) -> Floats:
    """The weight of the end in the mean of a quantity that settles exponentially over a stretch.

    It is a half on easy road and nearly 1 on a steep ramp, where even weights would make the speed zigzag.
    """
    e_foldings = e_foldings + 1e-6
    return -1.0 / np.expm1(-e_foldings) - 1.0 / e_foldings
