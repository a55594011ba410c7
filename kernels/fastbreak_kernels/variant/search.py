"""The optimum of any objective and hazard: a scan of the curve, and a search round each dip in it."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastbreak_kernels.codes import FAILED, Floats, Regime
from fastbreak_kernels.jit import helper, inlined, outlined
from fastbreak_kernels.variant.curve import (
    GAP,
    LIMIT_DISTANCE,
    MOST_PIECES,
    SHELTERED,
    WHOLE,
    Curve,
    Optima,
    Units,
    gap_at,
    is_on_a_plateau,
    write_attack,
    write_none,
)
from fastbreak_kernels.variant.laws import Fault, Law, apply, call
from fastbreak_kernels.variant.series import between, value_at

Table = Any  # a record of TABLE

COARSE = 32  # cells in the scan of a curve, and at least one in each piece
_FINER = 16  # times as many in the scan that checks it
_CHECK_EVERY = 97  # points. It is prime, so that those which are checked differ along every axis.
_MOST_DIPS = 1 / 8  # of the cells of the fine scan
_ROWS = _FINER * (COARSE + 2 * MOST_PIECES)
_GOLDEN = (3 - math.sqrt(5)) / 2
_PLACE = 3e-8  # of the reach: what rounding lets a search tell at a smooth minimum
_FLAT = 1e-11  # of the objective's range
_FIT_ERROR = 1e-9

TABLE = np.dtype(
    [
        ("count", "i8"),
        ("pieces", "i8", _ROWS),
        *((name, "f8", _ROWS) for name in ("reaches", "gaps", "sheltered", "whole", "risks", "values")),
    ],
    align=True,
)


class Problem(NamedTuple):
    """One point. The risk is `alone` times the whole exposure, plus `added` times the sheltered part."""

    curve: Curve
    objective: Law
    has_hazard: bool
    alone: float
    added: float


class Trial(NamedTuple):
    value: float
    gap: float
    risk: float
    reach: float
    piece: int


@inlined
def _place_in(curve: Curve, piece: int, reach: float) -> float:
    low, high = curve.lows[piece], curve.highs[piece]
    return -1.0 if reach <= low else 1.0 if reach >= high else 2.0 * (reach - low) / (high - low) - 1.0


@inlined
def _attack_at(curve: Curve, has_hazard: bool, piece: int, reach: float) -> tuple[float, float, float]:
    """Return the gap, and the sheltered and the whole exposure."""
    z, distance = _place_in(curve, piece, reach), reach * reach
    gap = gap_at(curve, piece, z, distance)
    if not has_hazard:
        return gap, 1.0 - distance, 1.0
    sheltered, whole = value_at(curve.powers[piece, SHELTERED], z), value_at(curve.powers[piece, WHOLE], z)
    return gap, max(sheltered, 0.0), math.expm1(max(whole, 0.0))


@helper
def _tabulate(table: Table, curve: Curve, has_hazard: bool, finer: int) -> None:
    total, row = 0.0, 0
    for piece in range(curve.count):
        total += curve.highs[piece] - curve.lows[piece]
    for piece in range(curve.count):
        low, high = curve.lows[piece], curve.highs[piece]
        cells = finer * max(1, math.ceil(COARSE * (high - low) / total - 0.5))
        is_joined = piece > 0 and curve.ranges[piece - 1] == curve.ranges[piece]
        for cell in range(1 if is_joined else 0, cells + 1):
            reach = between(low, high, 1.0 if cell == cells else cell / cells)
            table.reaches[row], table.pieces[row] = reach, piece
            table.gaps[row], table.sheltered[row], table.whole[row] = _attack_at(
                curve, has_hazard, piece, reach
            )
            row += 1
    table.count = row


@inlined
def _judged(problem: Problem, gap: float, risk: float) -> float:
    law = problem.objective
    law.first[0], law.second[0] = gap, risk
    apply(law, 1)
    if not law.out[0] > -math.inf:
        law.fault = Fault.OUT_OF_RANGE.value
    return float(law.out[0])


@inlined
def _trial(problem: Problem, piece: int, reach: float) -> Trial:
    """Judge an attack that lies in this piece or near it."""
    curve = problem.curve
    while piece > 0 and reach <= curve.highs[piece - 1]:
        piece -= 1
    while piece < curve.count - 1 and reach > curve.highs[piece]:
        piece += 1
    gap, sheltered, whole = _attack_at(curve, problem.has_hazard, piece, reach)
    risk = problem.alone * whole + problem.added * sheltered
    return Trial(_judged(problem, gap, risk), gap, risk, reach, piece)


@inlined
def _row(table: Table, row: int) -> Trial:
    return Trial(table.values[row], table.gaps[row], table.risks[row], table.reaches[row], table.pieces[row])


@inlined
def _beats(one: Trial, other: Trial) -> bool:
    """A tie goes to the larger gap, and then to the earlier attack."""
    if one.value != other.value:
        return one.value < other.value
    return one.gap > other.gap if one.gap != other.gap else one.reach > other.reach


@outlined
def _refined(problem: Problem, low: Trial, best: Trial, high: Trial, flat: float) -> Trial:
    """Narrow a bracket by parabolas and golden sections, until its ends are within `flat` of the best."""
    least = _PLACE * high.reach
    second, third = (low, high) if low.value < high.value else (high, low)
    if best.reach in (low.reach, high.reach):  # the end of a range
        inward = min(3.0 * least, (high.reach - low.reach) / 2.0)
        trial = _trial(problem, best.piece, best.reach + (inward if best.reach == low.reach else -inward))
        if not _beats(trial, best):
            return best
        best = trial
    step = before = high.reach - low.reach
    for _ in range(200):
        left, right = best.reach - low.reach, high.reach - best.reach
        if max(left, right) <= 2.0 * least:
            if max(low.value, high.value) - best.value <= flat or least < 1e-15 * high.reach:
                break
            least *= 1e-2  # this is a kink or a jump, where the value needs the place more closely
        a, b = second.reach - best.reach, third.reach - best.reach
        rise_a, rise_b = (second.value - best.value) * b, (third.value - best.value) * a
        vertex = (rise_a * b - rise_b * a) / (2.0 * (rise_a - rise_b))
        wider = right if right > left else -left
        is_trusted = abs(vertex) < max(0.5 * abs(before), least) and -left < vertex < right
        before, step = (step, vertex) if is_trusted else (wider, _GOLDEN * wider)
        if abs(step) < least or min(step + left, right - step) < least:
            step = math.copysign(least, wider)
        trial = _trial(problem, best.piece, best.reach + step)
        if _beats(trial, best):
            low, high = (best, high) if step > 0.0 else (low, best)
            best, second, third = trial, best, second
        else:
            low, high = (low, trial) if step > 0.0 else (trial, high)
            second, third = (trial, second) if trial.value <= second.value else (second, trial)
    return best


@helper
def _noise(problem: Problem, trial: Trial) -> float:
    """Return what the objective may be off by near an attack, given the tolerance of the fit."""
    moved = (
        _judged(problem, trial.gap + _FIT_ERROR, trial.risk),
        _judged(problem, trial.gap, trial.risk * (1.0 + _FIT_ERROR)),
    )
    return abs(moved[0] - trial.value) + abs(moved[1] - trial.value) + _FIT_ERROR * abs(trial.value)


@outlined
def _scan(problem: Problem, table: Table) -> tuple[Trial, bool]:
    """Return the best attack, and whether the objective has too many dips for the table."""
    law, count, values, curve = problem.objective, table.count, table.values, problem.curve
    for row in range(count):
        table.risks[row] = problem.alone * table.whole[row] + problem.added * table.sheltered[row]
    call(law.address, law.parameters, count, table.gaps, table.risks, values)
    best, dips, ranges = _row(table, 0), 0, curve.ranges
    has_one_range = ranges[curve.count - 1] == ranges[0]
    for row in range(count):
        before, after = max(row - 1, 0), min(row + 1, count - 1)
        if not has_one_range:
            before = before if ranges[table.pieces[before]] == ranges[table.pieces[row]] else row
            after = after if ranges[table.pieces[after]] == ranges[table.pieces[row]] else row
        if values[after] < values[row] or values[before] < values[row]:
            continue
        if not values[row] > -math.inf:
            law.fault = Fault.OUT_OF_RANGE.value
        low, here, high = _row(table, before), _row(table, row), _row(table, after)
        if law.fault or _beats(low, here) or _beats(high, here) or here.value == math.inf:
            continue
        rise = max(low.value, high.value) - here.value
        dips += not dips or rise > _noise(problem, here)
        found = _refined(problem, low, here, high, _FLAT * (abs(here.value) + min(COARSE * rise, 1.0)))
        best = best if _beats(best, found) else found
    earliest = _row(table, count - 1)
    is_level = is_on_a_plateau(curve, best.reach, best.gap) and earliest.risk <= best.risk * (
        1.0 + _FIT_ERROR
    )
    if is_level or best.reach > earliest.reach * (1.0 - _FIT_ERROR):
        best = earliest if earliest.value <= best.value + min(_noise(problem, best), 1e-8) else best
    return best, dips > _MOST_DIPS * count


@outlined
def _has_ripples(problem: Problem, best: Trial) -> bool:
    """Look ever closer round the best attack, for dips that are too small or too narrow for any table."""
    curve, noise, first, last = problem.curve, _noise(problem, best), best.piece, best.piece
    while first > 0 and curve.ranges[first - 1] == curve.ranges[first]:
        first -= 1
    while last < curve.count - 1 and curve.ranges[last + 1] == curve.ranges[last]:
        last += 1
    span = (curve.highs[last] - curve.lows[first]) / COARSE
    for zoom in range(4):
        low, high = max(best.reach - span, curve.lows[first]), min(best.reach + span, curve.highs[last])
        dips, before, here = 0, -math.inf, -math.inf
        for cell in range(COARSE + 1):
            share = (cell + 0.9 * (cell * cell * _GOLDEN % 1.0)) / (COARSE + 1)  # uneven, lest a ripple alias
            after = _trial(problem, best.piece, between(low, high, share)).value
            dips += here + noise < min(before, after)
            before, here = here, after
            if after < best.value - 10.0 * noise:
                return True
        if dips > _MOST_DIPS * COARSE and zoom > 0:
            return True
        span /= COARSE
    return False


@outlined
def write_searched(
    out: Optima,
    row: int,
    curve: Curve,
    tables: Any,
    objective: Law,
    has_hazard: bool,
    units: Units,
    parameters: Floats,
    alone: Floats,
    added: Floats,
) -> int:
    """Write the optimum at each point of a curve, and return the fault of any point that failed.

    Some points are scanned finely too. If that finds what the coarse scan missed, all points are.
    """
    coarse, fine = tables[0], tables[1]
    _tabulate(coarse, curve, has_hazard, 1)
    _tabulate(fine, curve, has_hazard, _FINER)
    point, fault, is_coarse_enough = 0, 0, True
    while point < alone.size:
        objective.parameters, objective.fault = parameters[point].ctypes.data, 0
        problem = Problem(curve, objective, has_hazard, alone[point], added[point])
        best, is_rough = _scan(problem, coarse if is_coarse_enough else fine)
        if is_coarse_enough and (is_rough or point % _CHECK_EVERY == 0 or best.value == math.inf):
            checked, is_rough = _scan(problem, fine)
            if (
                is_rough
                or checked.value + _noise(problem, checked) < best.value
                or _has_ripples(problem, best)
            ):
                point, fault, is_coarse_enough = 0, 0, False
                continue
        if not (is_coarse_enough or objective.fault) and (is_rough or _has_ripples(problem, best)):
            objective.fault = Fault.TOO_ROUGH.value
        _write(out, (row, point), problem, best, units)
        fault, point = fault or objective.fault, point + 1
    return fault


@inlined
def _write(out: Optima, at: tuple[int, int], problem: Problem, best: Trial, units: Units) -> None:
    curve, law = problem.curve, problem.objective
    write_attack(out, at, curve, best.piece, _place_in(curve, best.piece, best.reach), units)
    out.crash_risk[at], out.objective[at] = best.risk, best.value
    sheltered, whole = 1.0, 1.0
    if problem.has_hazard:
        sheltered, whole = curve.limit[SHELTERED], math.expm1(curve.limit[WHOLE])
    if curve.has_limit and whole < math.inf:
        risk = problem.alone * whole + problem.added * sheltered
        value = _judged(problem, max(curve.limit[GAP], 0.0) * LIMIT_DISTANCE, risk)
        if value < best.value:
            out.attack_position[at], out.attack_power[at], out.time_gap[at] = 1.0, units.max_power, 0.0
            out.crash_risk[at], out.objective[at] = risk, value
            out.regime[at] = Regime.STAY_IN_PELOTON.value
            if out.energy_used.size:
                out.energy_used[at] = units.cd_lurk
    if out.objective[at] == math.inf:
        write_none(out, at, Regime.NO_ATTACK.value)  # the objective rules out every attack
    if law.fault:
        write_none(out, at, FAILED)
