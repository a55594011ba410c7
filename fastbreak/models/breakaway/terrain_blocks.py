"""Solving a block of each terrain model."""

import hashlib
import math
from collections.abc import Hashable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from fastbreak.core.caching import SharedCache
from fastbreak.models.breakaway.attacks import store_attacks
from fastbreak.models.breakaway.risk import risk_line
from fastbreak.models.breakaway.terrain_stages import riders_of, stages_of
from fastbreak_kernels.codes import FAILED, Floats, SolveStatus
from fastbreak_kernels.terrain.frontier import Frontier, solve_frontier
from fastbreak_kernels.terrain.given import ride_given
from fastbreak_kernels.terrain.guides import Guides
from fastbreak_kernels.terrain.launches import ride_guides
from fastbreak_kernels.terrain.least_energy import RideError, least_energies
from fastbreak_kernels.terrain.optimum import best_attacks
from fastbreak_kernels.terrain.stage import Riders, Stage
from fastbreak_kernels.terrain.thresholds import earliest_attack, least_betas
from fastbreak_sweeps import Block

GAP_SLACK = 1e-9  # so that an escape, evaluated again, is not caught by rounding

# Neither depends on `energy`, so the curves along that axis share them, in whichever blocks they lie.
_guides: SharedCache[Guides] = SharedCache(16)
_least_budgets: SharedCache[Floats] = SharedCache(16)


def forget_riders() -> None:
    """Drop the work that is kept for recent riders, so that a benchmark times it again."""
    _guides.clear()
    _least_budgets.clear()


class _CurvePoints(NamedTuple):
    """One rider on one stage, and the points that share their curve Δt(x)."""

    row: int
    key: Hashable  # names the stage and the rider, but not the budget
    stage: Stage
    rider: Riders
    knots: Floats
    falling_risk: bool
    beta: Floats
    alone: Floats
    slopes: Floats

    def guides(self) -> Guides:
        return _guides.get(self.key, partial(ride_guides, self.stage, self.rider))

    def frontier(self) -> Frontier | None:
        return solve_frontier(self.stage, self.guides(), self.rider, self.knots, self.falling_risk)

    def min_energy(self) -> Floats:
        asked = hashlib.sha256(b"".join(each.tobytes() for each in (self.knots, self.beta, self.slopes)))
        risk = (self.knots, self.falling_risk, self.beta, self.slopes)
        search = partial(least_energies, self.stage, self.guides(), self.rider, *risk)
        return _least_budgets.get((self.key, self.falling_risk, self.knots.size, asked.digest()), search)


def _curves(block: Block) -> Iterator[_CurvePoints]:
    """Yield the curves whose peloton finishes."""
    crashes = block.settings.get("crashes")
    riders, risk = riders_of(block), risk_line(block.inputs, crashes)
    rows, (betas, alone, *slopes) = block.point_tables(block.inputs["beta"], risk.start, *risk.slopes)
    # Only a rider who starts more than an even share of the crashes can be safer in the peloton.
    falling = crashes is not None and crashes.start is not None
    without_budget = riders.copy()
    without_budget["energy"] = 0.0
    for stage_key, stage, curves in stages_of(block):
        for curve in curves if math.isfinite(stage.peloton_time) else ():
            row, key, rider = (
                rows[curve],
                (stage_key, without_budget[curve].tobytes()),
                riders[curve : curve + 1],
            )
            lines = np.array([table[row] for table in slopes])
            yield _CurvePoints(curve, key, stage, rider, risk.knots, falling, betas[row], alone[row], lines)


def _fail_all(block: Block, flag: str) -> None:
    for name, values in block.out.items():
        values[...] = FAILED if name == flag else math.nan


def _store(block: Block, row: int, **results: np.ndarray | float) -> None:
    for name, values in results.items():
        if name in block.out:
            block.out[name][row] = values


def optimize(block: Block) -> None:
    _fail_all(block, "regime")
    names = ("attack_position", "time_gap", "attack_power", "energy_used", "crash_risk", "objective")
    for curve in _curves(block):
        if frontier := curve.frontier():
            results, regimes = best_attacks(frontier, curve.beta, curve.alone, curve.slopes)
            found = dict(zip(names, results, strict=True))
            _store(block, curve.row, regime=regimes, peloton_time=curve.stage.peloton_time, **found)


def thresholds(block: Block) -> None:
    _fail_all(block, "status")
    for curve in _curves(block):
        found: dict[str, np.ndarray | float] = {}
        if "earliest_attack" in block.out or "min_beta" in block.out:
            if not (frontier := curve.frontier()):
                continue
            found["earliest_attack"] = earliest_attack(frontier)
            found["min_beta"] = least_betas(frontier, curve.slopes)
        if "min_energy" in block.out:
            try:
                found["min_energy"] = curve.min_energy()
            except RideError:
                continue
        _store(block, curve.row, status=SolveStatus.OK, **found)


def evaluate(block: Block) -> None:
    riders = riders_of(block)
    given = [
        block.per_curve(block.inputs[name]) if name in block.inputs else None
        for name in ("attack_position", "attack_power", "steps")
    ]
    results, status = np.full((5, block.curves), math.nan), np.full(block.curves, FAILED, np.int8)
    for _, stage, curves in stages_of(block):
        if math.isfinite(stage.peloton_time):
            chosen = slice(None) if curves.size == block.curves else curves
            starts, powers, steps = (None if values is None else values[chosen] for values in given)
            ridden = ride_given(stage, riders[chosen], starts, powers, steps)
            results[:4, chosen], results[4, chosen] = ridden[:4], stage.peloton_time
            status[chosen] = ridden.status
    results[:, status == FAILED] = math.nan
    names = ("attack_position", "attack_power", "time_gap", "energy_used", "peloton_time")
    store_attacks(block, GAP_SLACK, status=status, **dict(zip(names, results, strict=True)))
