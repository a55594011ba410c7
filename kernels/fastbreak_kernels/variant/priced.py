"""The optimum of the paper's objective and risk, which is where the gap falls at the price of waiting.

The curve is cut into arcs on which the gap is concave. Each has one best attack, and the best of those is
the global optimum.
"""

import math
from typing import Any

import numpy as np

from fastbreak_kernels.codes import Floats
from fastbreak_kernels.jit import helper, inlined, outlined
from fastbreak_kernels.variant.curve import (
    GAP,
    MOST_PIECES,
    Curve,
    Optima,
    Units,
    gap_at,
    is_on_a_plateau,
    reach_at,
    write_attack,
)
from fastbreak_kernels.variant.series import NODES, value_at

Arcs = Any  # a record of ARCS

_CELLS = 32  # of a piece, in the table of prices
_ROWS = _CELLS + 1
_NOISE = 1e-9  # a price that falls by less does not end an arc
_LAST_STEP = 3e-4  # of Newton's method, in z. The error after it is about its square.

ARCS = np.dtype(
    [
        ("count", "i8"),
        ("firsts", "i8", _ROWS * MOST_PIECES),
        ("lasts", "i8", _ROWS * MOST_PIECES),
        ("latest", "i8", _ROWS * MOST_PIECES),  # where each arc's last search ended
        ("prices", "f8", _ROWS * MOST_PIECES),  # the gap that is lost for each unit of distance gained
        ("price_powers", "f8", (MOST_PIECES, NODES)),
        ("slope_powers", "f8", (MOST_PIECES, NODES)),
    ],
    align=True,
)


@inlined
def _price_series(curve: Curve, arcs: Arcs, piece: int) -> None:
    """With the gap w² g(w), the price is −g − w g′/2. Write it and its derivative as polynomials in z."""
    gap, price, slope = curve.powers[piece, GAP], arcs.price_powers[piece], arcs.slope_powers[piece]
    middle = (curve.highs[piece] + curve.lows[piece]) / (curve.highs[piece] - curve.lows[piece])
    for degree in range(NODES):
        above = (degree + 1) * gap[degree + 1] if degree < NODES - 1 else 0.0
        price[degree] = -gap[degree] - (degree * gap[degree] + middle * above) / 2.0
    for degree in range(NODES):
        slope[degree] = (degree + 1) * price[degree + 1] if degree < NODES - 1 else 0.0


@helper
def _find_arcs(curve: Curve, arcs: Arcs) -> None:
    rows, prices = _ROWS * curve.count, arcs.prices
    for piece in range(curve.count):
        _price_series(curve, arcs, piece)
        for cell in range(_ROWS):
            prices[_ROWS * piece + cell] = value_at(arcs.price_powers[piece], cell * (2.0 / _CELLS) - 1.0)
    arcs.count = first = 0
    opens_range = True
    for row in range(1, rows + 1):
        ends_range = row == rows or curve.ranges[row // _ROWS] != curve.ranges[(row - 1) // _ROWS]
        is_joint = row % _ROWS == 0  # the slopes of two fits agree less well than their values
        if not ends_range and prices[row] >= prices[row - 1] - (1e3 * _NOISE if is_joint else _NOISE):
            prices[row] = max(prices[row], prices[row - 1])
            continue
        if row - first > 1 or opens_range or ends_range:  # any other lone row lies where the gap is convex
            arcs.firsts[arcs.count], arcs.lasts[arcs.count], arcs.latest[arcs.count] = first, row - 1, first
            arcs.count += 1
        first, opens_range = row, ends_range


@inlined
def _best_on(arcs: Arcs, arc: int, price: float) -> tuple[int, float]:
    """Return the piece and the place in it. If the score is level, that is the earliest attack."""
    prices, row = arcs.prices, arcs.latest[arc]
    is_end = not prices[arcs.firsts[arc]] < price < prices[arcs.lasts[arc]]
    if is_end:
        row = arcs.lasts[arc] if price >= prices[arcs.lasts[arc]] else arcs.firsts[arc]
    else:
        while prices[row] > price:
            row -= 1
        while prices[row + 1] <= price:
            row += 1
        arcs.latest[arc] = row
    piece = row // _ROWS
    low = (row - piece * _ROWS) * (2.0 / _CELLS) - 1.0
    if is_end or low == 1.0:
        return piece, low
    high = low + 2.0 / _CELLS
    z = low + (price - prices[row]) / (prices[row + 1] - prices[row]) * (2.0 / _CELLS)
    for _ in range(40):
        miss = price - value_at(arcs.price_powers[piece], z)
        step = miss / value_at(arcs.slope_powers[piece], z)
        if abs(step) < _LAST_STEP:
            return piece, min(max(z + step, -1.0), 1.0)
        low, high = (z, high) if miss > 0.0 else (low, z)
        z = z + step if low < z + step < high else (low + high) / 2.0
    return piece, z


@outlined
def write_priced(
    out: Optima, row: int, curve: Curve, arcs: Arcs, units: Units, betas: Floats, alone: Floats, added: Floats
) -> None:
    """Write the optimum at each point of a curve, where the risk is `alone` + `added` × the position."""
    _find_arcs(curve, arcs)
    for point in range(betas.size):
        beta, saving = betas[point], (1.0 - betas[point]) * added[point]
        price = saving / beta if saving > 0.0 else 0.0
        piece, z = _best_on(arcs, 0, price)
        for arc in range(1, arcs.count):
            other, place = _best_on(arcs, arc, price)
            if _score(curve, other, place, price) >= _score(curve, piece, z, price):
                piece, z = other, place
        if arcs.count > 1 or price < _NOISE:
            reach = reach_at(curve, piece, z)
            if is_on_a_plateau(curve, reach, gap_at(curve, piece, z, reach * reach)):
                piece, z = curve.count - 1, 1.0
        at = row, point
        write_attack(out, at, curve, piece, z, units)
        risk = alone[point] + added[point] * out.attack_position[at]
        out.crash_risk[at], out.objective[at] = risk, (1.0 - beta) * risk - beta * out.time_gap[at]


@helper
def _score(curve: Curve, piece: int, z: float, price: float) -> float:
    distance = reach_at(curve, piece, z) ** 2
    return distance if price == math.inf else gap_at(curve, piece, z, distance) + price * distance
