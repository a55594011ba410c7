"""All viable attacks of one rider, as polynomials in the reach on pieces that are fitted to a tolerance."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastbreak_kernels.codes import Codes, Floats, Regime
from fastbreak_kernels.fastmath import inverse_cbrt
from fastbreak_kernels.jit import helper, inlined, outlined
from fastbreak_kernels.variant.exposure import added_exposure, sheltered_exposure
from fastbreak_kernels.variant.rides import Stage, attack, margin, peloton_distance, peloton_time, steady_time
from fastbreak_kernels.variant.series import NODES, SHARES, between, fit, tail, value_at
from fastbreak_kernels.variant.viability import SCAN, SHORTEST_REACH, viable_ranges

Curve = Any  # a record of CURVE

# What is fitted. Each is smooth at the line, or in the last case grows slowly however steep the hazard is.
GAP = 0  # over the distance
PACE = 1  # one over the first speed
ENERGY = 2  # spent alone
SHELTERED = 3  # the hazard's integral up to the attack
WHOLE = 4  # ln(1 + its integral over the whole course)
SERIES = 5

MOST_PIECES = 2048
_MOST_TRIALS = 8 * MOST_PIECES
_TOLERANCE = 1e-10
_NARROWEST = 1e-12  # of the reach: a piece that still does not fit holds a jump, and is left out
# A share of the longest. Shorter attacks differ from it by 1e-10, but for what their speed risks.
_FIRST_REACH = 1e-5
LIMIT_DISTANCE = 1e-100  # stands for an attack on the line
LEVEL = 1e-11  # a smaller gap, as a share of the distance, is a tie

CURVE = np.dtype(
    [
        ("count", "i8"),
        ("has_limit", "i8"),  # whether attacks are viable right up to the line
        ("limit", "f8", SERIES),
        ("lows", "f8", MOST_PIECES),
        ("highs", "f8", MOST_PIECES),
        ("ranges", "i8", MOST_PIECES),  # the range of viable attacks that each piece lies in
        ("ties", "i8", (MOST_PIECES, 2)),  # whether each end of it is an edge at which the gap is 0
        ("powers", "f8", (MOST_PIECES, SERIES, NODES)),
        ("values", "f8", (SERIES, NODES)),
        ("limits", "i8", NODES),  # what limits the peak at each point
        ("scratch", "f8", NODES),
        ("reaches", "f8", SCAN),
        ("slacks", "f8", SCAN),
        ("ends", "f8", SCAN + 1),
    ],
    align=True,
)


class Optima(NamedTuple):
    """The results, each shaped (curves, points). `energy_used` is empty unless it is wanted."""

    attack_position: Floats
    attack_power: Floats
    time_gap: Floats
    crash_risk: Floats
    objective: Floats
    energy_used: Floats
    regime: Codes


class Units(NamedTuple):
    """The rider's parameters that turn a curve's numbers back into results."""

    cd_front: float
    cd_lurk: float
    max_power: float


@outlined
def measure(stage: Stage, curve: Curve, distance: float, node: int, slowness: float) -> tuple[float, float]:
    """Write one attack into a column of `values`. Return its margin, and its slowness for the next guess."""
    found = attack(stage, distance, slowness)
    least, values = margin(stage, distance, found), curve.values
    gap = (peloton_time(stage.peloton, distance) - found.time) / distance
    values[GAP, node] = gap if abs(gap) > 1e-13 else 0.0
    values[PACE, node], values[ENERGY, node] = inverse_cbrt(found.peak), found.energy
    curve.limits[node] = 2 * (found.peak >= stage.cap) + (found.peak <= stage.sustain)
    if stage.hazard.address and found.distance == distance:
        whole = stage.hazard.totals[stage.hazard.count] + added_exposure(
            stage, distance, found, curve.scratch
        )
        values[SHELTERED, node] = sheltered_exposure(stage.hazard, 1.0 - distance)
        values[WHOLE, node] = math.log1p(max(whole, 0.0))
    return least, found.time / steady_time(stage, distance)


@outlined
def fit_curve(stage: Stage, curve: Curve) -> bool:
    """Fit every range of viable attacks, and say whether that succeeded."""
    curve.count = 0
    ends = viable_ranges(stage, curve.reaches, curve.slacks, curve.ends)
    curve.has_limit = ends > 0 and curve.ends[0] == SHORTEST_REACH
    if curve.has_limit:
        curve.ends[0] = _FIRST_REACH * curve.ends[1]
        measure(stage, curve, LIMIT_DISTANCE, 0, 1.0)
        for series in range(SERIES):
            curve.limit[series] = curve.values[series, 0]
    for at in range(0, ends, 2):
        first, low, high = curve.count, curve.ends[at], curve.ends[at + 1]
        if not _fit_range(stage, curve, at // 2, low, high):
            return False
        if curve.count > first:
            curve.ties[first, 0] = _trails_at_line(stage, low * (1.0 - _NARROWEST))
            curve.ties[curve.count - 1, 1] = high < 1.0 and _trails_at_line(stage, high * (1.0 + _NARROWEST))
    return not _has_fault(stage) and (curve.count > 0 or ends == 0)


@helper
def _trails_at_line(stage: Stage, reach: float) -> bool:
    """The constraint tells an escape, and not the gap, which may fall to 0 too steeply to be followed."""
    found = attack(stage, reach * reach, 1.0)
    return found.distance < peloton_distance(stage.peloton, found.time)


@inlined
def _has_fault(stage: Stage) -> bool:
    return bool(stage.fatigue.fault or stage.peloton.fault or stage.hazard.fault)


@inlined
def _fit_range(stage: Stage, curve: Curve, number: int, low: float, end: float) -> bool:
    """March from short attacks to long ones. `stop` is the next kink that is known."""
    width, stop, slowness = end - low, low, 1.0
    for _ in range(_MOST_TRIALS):
        if stop <= low:
            stop = min(end, _next_sector(stage, low))
        high = stop if low + 1.1 * width >= stop else low + width
        guess = trend = slowness
        for node in range(NODES):
            reach = between(low, high, SHARES[node])
            least, found = measure(stage, curve, reach * reach, node, guess)
            if _has_fault(stage) or not (least > -1e-9 or node in (0, NODES - 1)):
                return False  # or there is a hole in the range, which was too narrow to be seen
            guess = found
            if 0 < node < NODES - 1:
                ahead = (SHARES[node + 1] - SHARES[node]) / (SHARES[node] - SHARES[node - 1])
                guess *= min(max(1.0 + (found / trend - 1.0) * ahead, 0.5), 2.0)
            trend = found
        miss, width = _miss(stage, curve, high / (high - low)), high - low
        if miss <= 1.0:
            if curve.count == MOST_PIECES:
                return False
            _keep(stage, curve, number, low, high)
        if miss <= 1.0 or math.isnan(miss) or width <= _NARROWEST * high:
            if high == end:
                return True
            low, slowness = high, guess
        else:
            kink = _kink(stage, curve, low, high)
            if kink < high:
                stop = kink
                continue
        width *= 2.0 if math.isnan(miss) else min(max(0.85 * miss ** (-1.0 / (NODES - 1)), 0.3), 3.0)
        width = max(width, 0.5 * _NARROWEST * high)
    return False


@inlined
def _next_sector(stage: Stage, reach: float) -> float:
    """Return the next reach at which the attack passes from one panel of the hazard to another."""
    for panel in range(stage.hazard.count - 1, 0, -1):
        edge = math.sqrt(1.0 - stage.hazard.edges[panel])
        if edge > reach:
            return edge
    return 1.0


@inlined
def _miss(stage: Stage, curve: Curve, narrowness: float) -> float:
    """Return the fit's error over the tolerance. It is NaN where every attack has an infinite risk."""
    values = curve.values
    error = _error(values[GAP], max(1.0, values[GAP, 0]), narrowness)
    error = max(error, _error(values[PACE], 10.0 * values[PACE, NODES - 1], narrowness))
    error = max(error, _error(values[ENERGY], 10.0 * max(1.0, values[ENERGY, 0]), narrowness))
    if stage.hazard.address:
        infinite = 0
        for node in range(NODES):
            infinite += values[WHOLE, node] == math.inf
        if infinite:
            return math.nan if infinite == NODES else math.inf
        for series in (SHELTERED, WHOLE):
            error = max(error, _error(values[series], max(1.0, values[series, 0]), narrowness))
    return error


@helper
def _error(values: Floats, size: float, narrowness: float) -> float:
    """Where a series is steep, it is also allowed what the rounding of the reach makes of it."""
    return tail(values) / (_TOLERANCE * size + 1e-14 * narrowness * abs(values[NODES - 1] - values[0]))


@inlined
def _keep(stage: Stage, curve: Curve, number: int, low: float, high: float) -> None:
    piece = curve.count
    curve.lows[piece], curve.highs[piece], curve.ranges[piece] = low, high, number
    curve.ties[piece, 0] = curve.ties[piece, 1] = 0
    for series in range(SERIES if stage.hazard.address else SHELTERED):
        fit(curve.values[series], curve.scratch, curve.powers[piece, series])
    curve.count += 1


@inlined
def _kink(stage: Stage, curve: Curve, low: float, high: float) -> float:
    """Return the first reach inside a piece at which the limit on the peak changes, or else its end."""
    for node in range(1, NODES - 2):  # one at an end has been found already
        if curve.limits[node] != curve.limits[node + 1]:
            low, high = between(low, high, SHARES[node]), between(low, high, SHARES[node + 1])
            while high - low > 1e-14 * high:
                middle = (low + high) / 2.0
                found = attack(stage, middle * middle, 1.0)
                is_same = 2 * (found.peak >= stage.cap) + (found.peak <= stage.sustain) == curve.limits[node]
                low, high = (middle, high) if is_same else (low, middle)
            break
    return high


@inlined
def reach_at(curve: Curve, piece: int, z: float) -> float:
    return between(curve.lows[piece], curve.highs[piece], (z + 1.0) / 2.0)


@inlined
def gap_at(curve: Curve, piece: int, z: float, distance: float) -> float:
    share = value_at(curve.powers[piece, GAP], z)
    is_edge = abs(z) == 1.0 and curve.ties[piece, int(z > 0.0)] != 0
    return share * distance if share > LEVEL and not is_edge else 0.0


@inlined
def is_on_a_plateau(curve: Curve, reach: float, gap: float) -> bool:
    """Say whether the gap is level from this attack back to the earliest, as nearly as the fit can tell."""
    earliest = curve.highs[curve.count - 1]
    error = 2.0 * _TOLERANCE * earliest**2 * min(1.0, 1e3 * (1.0 - reach / earliest))
    return gap_at(curve, curve.count - 1, 1.0, earliest**2) >= gap - error


@inlined
def write_attack(out: Optima, at: tuple[int, int], curve: Curve, piece: int, z: float, units: Units) -> None:
    """Write all results but the risk and the objective."""
    distance = reach_at(curve, piece, z) ** 2
    gap, pace = gap_at(curve, piece, z, distance), value_at(curve.powers[piece, PACE], z)
    out.attack_position[at], out.time_gap[at] = 1.0 - distance, gap
    out.attack_power[at] = min(units.cd_front / (pace * pace * pace), units.max_power)
    winning = Regime.WIN_FROM_START.value if distance == 1.0 else Regime.WIN.value
    out.regime[at] = winning if gap > 0.0 else Regime.ESCAPE.value
    if out.energy_used.size:
        alone = value_at(curve.powers[piece, ENERGY], z)
        out.energy_used[at] = units.cd_lurk * (1.0 - distance) + units.cd_front * alone


@helper
def write_none(out: Optima, at: tuple[int, int], code: int) -> None:
    out.attack_position[at] = out.attack_power[at] = out.time_gap[at] = math.nan
    out.crash_risk[at] = out.objective[at] = math.nan
    out.regime[at] = code
    if out.energy_used.size:
        out.energy_used[at] = math.nan
