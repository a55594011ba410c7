"""The entry points: the optimum at every point of a block, and whether given attacks win."""

import math
from typing import Any, NamedTuple

import numpy as np

from fastbreak_kernels.codes import FAILED, Codes, Floats, Indices, RaceStatus, Regime
from fastbreak_kernels.flat.riders import FlatRiders, scaled
from fastbreak_kernels.jit import helper, in_place_kernel, inlined
from fastbreak_kernels.variant.curve import CURVE, LEVEL, Optima, Units, fit_curve, write_none
from fastbreak_kernels.variant.laws import LAW, LONGEST_TIME, Fault, Kind, Law, lay_panels
from fastbreak_kernels.variant.priced import ARCS, write_priced
from fastbreak_kernels.variant.rides import Stage, attack, margin, peloton_time
from fastbreak_kernels.variant.search import TABLE, write_searched

UNRESOLVED = len(Kind)  # the place in `faults` for a curve that could not be fitted, though each law could


class Laws(NamedTuple):
    """The laws of the ride, as records of `LAW` in the order of `Kind`, and each curve's numbers for them."""

    records: Any
    fatigue: Floats
    peloton_speed: Floats
    hazard: Floats


class Points(NamedTuple):
    """Tables in which point j of curve c has the entry [rows[c], j].

    Attributes:
        weights: the numbers that the objective reads, along a last axis. The paper's reads β alone.
        alone, added: the risk of a rider at the front, and what the rider's place in the peloton adds to it.
    """

    rows: Indices
    weights: Floats
    alone: Floats
    added: Floats


def law_records(addresses: list[int]) -> Any:
    records = np.zeros(len(Kind), LAW).view(np.recarray)
    records.address = addresses
    return records


def solve(riders: FlatRiders, laws: Laws, points: Points, out: Optima) -> Codes:
    """Fill `out`. Return a `Fault` for each kind of law, and for `UNRESOLVED`, if a point failed by it."""
    faults, curve = np.zeros(UNRESOLVED + 1, np.int8), np.zeros(1, CURVE).view(np.recarray)
    if laws.records.address[Kind.OBJECTIVE]:
        _search(riders, laws, points, out, faults, curve, np.zeros(2, TABLE).view(np.recarray))
    else:
        _price(riders, laws, points, out, faults, curve, np.zeros(1, ARCS).view(np.recarray))
    return faults


@in_place_kernel
def _price(
    riders: FlatRiders, laws: Laws, points: Points, out: Optima, faults: Codes, curves: Any, arcs: Any
) -> None:
    for c in range(riders.energy.size):
        if _has_attacks(riders, laws, c, curves[0], out, faults):
            row = points.rows[c]
            betas, alone, added = points.weights[row, :, 0], points.alone[row], points.added[row]
            write_priced(out, c, curves[0], arcs[0], _units(riders, c), betas, alone, added)


@in_place_kernel
def _search(
    riders: FlatRiders, laws: Laws, points: Points, out: Optima, faults: Codes, curves: Any, tables: Any
) -> None:
    objective, has_hazard = laws.records[Kind.OBJECTIVE.value], laws.records[Kind.HAZARD.value].address != 0
    for c in range(riders.energy.size):
        if _has_attacks(riders, laws, c, curves[0], out, faults):
            row, units = points.rows[c], _units(riders, c)
            weights, alone, added = points.weights[row], points.alone[row], points.added[row]
            fault = write_searched(
                out, c, curves[0], tables, objective, has_hazard, units, weights, alone, added
            )
            faults[Kind.OBJECTIVE.value] = fault or faults[Kind.OBJECTIVE.value]


@in_place_kernel
def ride_given(
    riders: FlatRiders, laws: Laws, positions: Floats, gaps: Floats, codes: Codes, faults: Codes
) -> None:
    """Say of the hardest attack from each position whether it wins, and if so by how much."""
    for c in range(positions.size):
        lurk, spare, sustain, cap, horizon = _prepared(riders, laws, c)
        stage = Stage(lurk, spare, sustain, cap, horizon, laws.records[0], laws.records[1], laws.records[2])
        distance = 1.0 - positions[c]
        gaps[c], codes[c] = math.nan, RaceStatus.CAUGHT.value
        if not _note_faults(laws, faults):
            found = attack(stage, distance, 1.0)
            gap = peloton_time(stage.peloton, distance) - found.time
            if margin(stage, distance, found) > -LEVEL and gap > LEVEL * distance:
                gaps[c], codes[c] = gap, RaceStatus.WINS.value
        if _note_faults(laws, faults):
            gaps[c], codes[c] = math.nan, FAILED


@inlined
def _units(riders: FlatRiders, c: int) -> Units:
    return Units(riders.cd_front[c], riders.cd_lurk[c], riders.max_power[c])


@helper
def _has_attacks(riders: FlatRiders, laws: Laws, c: int, curve: Any, out: Optima, faults: Codes) -> bool:
    """Fit a rider's curve. If that fails, or no attack is viable, write so at all of its points."""
    lurk, spare, sustain, cap, horizon = _prepared(riders, laws, c)
    stage = Stage(lurk, spare, sustain, cap, horizon, laws.records[0], laws.records[1], laws.records[2])
    is_fitted = not _note_faults(laws, faults) and fit_curve(stage, curve)
    if is_fitted and curve.count:
        return True
    if not (is_fitted or _note_faults(laws, faults)):
        faults[UNRESOLVED] = Fault.TOO_ROUGH.value
    for point in range(out.regime.shape[1]):
        write_none(out, (c, point), Regime.NO_ATTACK.value if is_fitted else FAILED)
    return False


@helper
def _note_faults(laws: Laws, faults: Codes) -> bool:
    found = False
    for kind in range(Kind.OBJECTIVE.value):
        if laws.records[kind].fault:
            faults[kind], found = laws.records[kind].fault, True
    return found


@helper
def _prepared(riders: FlatRiders, laws: Laws, c: int) -> tuple[float, float, float, float, float]:
    """Lay each law's panels, unless the rider before has left the right ones.

    It returns the numbers of a `Stage`, since Numba cannot return a tuple that holds records.
    """
    fatigue, peloton, hazard = laws.records[0], laws.records[1], laws.records[2]
    front = riders.cd_front[c]
    lurk, cap = scaled(riders.cd_lurk[c], front), scaled(riders.max_power[c], front)
    is_new_peloton = _takes_new_numbers(peloton, laws.peloton_speed, c)
    if is_new_peloton:
        lay_panels(peloton, Kind.PELOTON_SPEED.value, LONGEST_TIME, 1.0)
    horizon = 1.0 if peloton.fault else peloton_time(peloton, 1.0)
    if _takes_new_numbers(fatigue, laws.fatigue, c) or is_new_peloton:
        lay_panels(fatigue, Kind.FATIGUE.value, horizon, 1.0)
    if _takes_new_numbers(hazard, laws.hazard, c):
        lay_panels(hazard, Kind.HAZARD.value, 1.0, 1.2)
    spare, sustain = scaled(riders.energy[c], front) - lurk, scaled(riders.sustain_power[c], front)
    return lurk, spare, sustain, cap, horizon


@helper
def _takes_new_numbers(law: Law, numbers: Floats, c: int) -> bool:
    """Point a law at a curve's numbers. A fault may have been one rider's alone, so it is not kept."""
    law.parameters = numbers[c].ctypes.data
    is_new = c == 0 or law.fault != 0
    for column in range(numbers.shape[1]):
        is_new = is_new or numbers[c, column] != numbers[c - 1, column]
    return is_new and law.address != 0
