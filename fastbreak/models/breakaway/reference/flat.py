"""The reference of the flat models. Each function finds all results of one point from its inputs alone."""

import math

from fastbreak.inputs.crashes import Crashes
from fastbreak.models.breakaway.reference.crash import crash_risk, risk_slopes
from fastbreak.models.breakaway.reference.flat_attacks import FlatAttack, FlatStage
from fastbreak.models.breakaway.reference.flat_search import best_attack, regime_of
from fastbreak.models.breakaway.reference.flat_thresholds import min_beta, min_energy
from fastbreak.models.breakaway.reference.rider import Point
from fastbreak_kernels.codes import AttackStatus, SolveStatus

BUDGET_SLACK = 1e-9  # relative: an optimum that is ridden again must not break its own budget
GAP_SLACK = 1e-12

_RESULTS = ("attack_position", "attack_power", "time_gap", "crash_risk", "objective", "energy_used")


def optimize(point: Point, crashes: Crashes | None) -> Point:
    stage = FlatStage.at(point)
    attack = best_attack(stage, risk_slopes(point, crashes), point["beta"])
    return {**_results(stage, attack, point, crashes), "regime": regime_of(stage, attack)}


def evaluate(point: Point, crashes: Crashes | None) -> Point:
    stage = FlatStage.at(point)
    attack = _given_attack(stage, point)
    results, status = _results(stage, attack, point, crashes), _status(stage, attack)
    if status != AttackStatus.OK or results["time_gap"] <= -GAP_SLACK:
        results["objective"] = math.nan
    return {**results, "status": status}


def thresholds(point: Point, crashes: Crashes | None) -> Point:
    stage, slopes = FlatStage.at(point), risk_slopes(point, crashes)
    edge = stage.earliest_viable
    return {
        "earliest_attack": math.nan if edge is None else 1 - edge.length,
        "min_beta": min_beta(stage, slopes),
        "min_energy": min_energy(stage, slopes, point["beta"]),
        "status": SolveStatus.OK,
    }


def _given_attack(stage: FlatStage, point: Point) -> FlatAttack | None:
    if "attack_position" not in point:
        return stage.earliest_affordable(point["attack_power"])
    length = 1 - point["attack_position"]
    if "attack_power" in point:
        return stage.ride(length, point["attack_power"])
    return stage.hardest(length) if stage.budget(length) > 0 else None


def _status(stage: FlatStage, attack: FlatAttack | None) -> AttackStatus:
    if attack is None:
        return AttackStatus.UNAFFORDABLE
    if attack.peak > stage.cap:
        return AttackStatus.OVER_CAP
    if stage.energy_used(attack) > stage.energy * (1 + BUDGET_SLACK):
        return AttackStatus.OVER_BUDGET
    return AttackStatus.STALLED if math.isinf(attack.time) else AttackStatus.OK


def _results(
    stage: FlatStage, attack: FlatAttack | None, point: Point, crashes: Crashes | None
) -> dict[str, float]:
    if attack is None:
        return dict.fromkeys(_RESULTS, math.nan)
    x, beta = 1 - attack.length, point["beta"]
    risk = crash_risk(x, point, crashes)
    objective = -beta * attack.gap + (1 - beta) * risk
    spent = stage.energy_used(attack) if attack.length else stage.lurk
    return dict(zip(_RESULTS, (x, attack.peak, attack.gap, risk, objective, spent), strict=True))
