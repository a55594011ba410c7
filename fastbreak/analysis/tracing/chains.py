"""Joins the crossed sides of a mesh's cells into curves."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fastbreak.analysis.tracing.mesh import SIDES, Mesh

_SMOOTHING_ROUNDS = 60


class Curve(NamedTuple):
    plane: int
    x: np.ndarray
    y: np.ndarray


def curves(
    mesh: Mesh, cells: np.ndarray, is_left: np.ndarray, is_right: np.ndarray, level: float | None
) -> Iterator[Curve]:
    """Yield the curves between two sets of the cells' corners, each heading so that the first is on its left.

    A level curve crosses each side where the values interpolate to it. A border has no value to go by, so it
    is smoothed, with each point held to its side. Where it meets other borders it ends in the cell's middle.
    """
    low, high = SIDES.T
    crossed = (is_left[:, low] & is_right[:, high]) | (is_right[:, low] & is_left[:, high])
    rows, side = np.nonzero(crossed)
    corners, count = mesh.corners(cells), crossed.sum(axis=1)[rows]
    lows, highs = corners[rows, low[side]], corners[rows, high[side]]
    # Walking round a cell, a curve with the first set on its left enters where that set ends.
    enters = is_left[rows, np.where(side < 2, low[side], high[side])]
    names = 3 * lows + (highs - lows == 1)
    turns = np.flatnonzero(count > 1).reshape(-1, 2)
    turns = np.where(enters[turns[:, :1]], turns, turns[:, ::-1])
    starts, ends = names[turns[:, 0]], names[turns[:, 1]]
    if level is None:
        alone, middles = names[count == 1], 3 * cells[rows[count == 1]] + 2
        starts = np.concatenate([starts, np.where(enters[count == 1], alone, middles)])
        ends = np.concatenate([ends, np.where(enters[count == 1], middles, alone)])
    for chain in _chains(dict(zip(starts.tolist(), ends.tolist(), strict=True))):
        keys, kind = np.divmod(np.array(chain), 3)
        planes, *corner = mesh.places(keys)
        places, spans = np.array(corner, float), np.array([kind != 1, kind != 0])
        if level is None:
            places = _smoothed(places, spans)
        else:
            below, above = (mesh.known(each)[1] for each in (keys, keys + np.where(kind, 1, mesh.y.count)))
            with np.errstate(invalid="ignore"):
                places += spans * np.nan_to_num((level - below) / (above - below), nan=0.5)
        yield Curve(int(planes[0]), mesh.x.at(places[0]), mesh.y.at(places[1]))


def _chains(following: dict[int, int]) -> Iterator[list[int]]:
    """Yield the open chains, and then the loops, which end where they begin."""
    for start in [*sorted(following.keys() - set(following.values())), *following]:
        chain = [start]
        while chain[-1] in following:
            chain.append(following.pop(chain[-1]))
        if len(chain) > 1:
            yield chain


def _smoothed(lowest: np.ndarray, spans: np.ndarray) -> np.ndarray:
    places = lowest + spans / 2
    is_loop = (lowest[:, 0] == lowest[:, -1]).all() and (spans[:, 0] == spans[:, -1]).all()
    for _ in range(_SMOOTHING_ROUNDS):  # each pulls the curve tighter, like a string
        around = np.column_stack([places[:, -2], places, places[:, 1]]) if is_loop else places
        pulls = 1 / (np.hypot(*np.diff(around)) + 1e-3)
        straight = (pulls[:-1] * around[:, :-2] + pulls[1:] * around[:, 2:]) / (pulls[:-1] + pulls[1:])
        places[:, slice(None) if is_loop else slice(1, -1)] += 0.8 * (straight - around[:, 1:-1])
        places = places.clip(lowest, lowest + spans)
    return places
