"""The invariants of the paper's breakaway, on the flat and on terrain."""

from collections.abc import Mapping

import numpy as np

from fastbreak.modelling.invariants import SLACK, Rules, Slab, differs
from fastbreak.models.breakaway.quantities import OPTIMUM_RESULTS
from fastbreak.models.breakaway.rider import rider_of
from fastbreak.models.breakaway.risk import risk_line
from fastbreak_kernels.codes import AttackStatus, Regime


def of_optimize(slab: Slab) -> Rules:
    yield from of_any_optimum(slab)
    if "crashes" not in slab.settings:
        yield "regime is stay_in_peloton without general crashes", slab.codes == Regime.STAY_IN_PELOTON
    yield from _attack(slab)


def of_any_optimum(slab: Slab) -> Rules:
    """The rules that hold whatever the laws of fatigue and risk, and whatever the objective."""
    values, regime, slack = slab.values, slab.codes, slab.slack
    yield from slab.defined((*OPTIMUM_RESULTS, "energy_used"), regime != Regime.NO_ATTACK)
    stays = regime == Regime.STAY_IN_PELOTON
    for name in slab.results:
        yield f"{name} is infinite", np.isinf(values[name]) & ~(stays & (name == "attack_power"))
    if (gap := values.get("time_gap")) is not None:
        level = stays | (regime == Regime.ESCAPE)
        yield "regime disagrees with time_gap", (gap < -slack) | (level & (gap > 0))
    if (x := values.get("attack_position")) is not None:
        from_start = regime == Regime.WIN_FROM_START
        yield "regime disagrees with attack_position", (from_start & (x > 0)) | (stays & (x < 1))
    yield from _within_limits(values, regime > 0, slack)


def of_evaluate(slab: Slab) -> Rules:
    values, status, slack = slab.values, slab.codes, slab.slack
    yield from slab.defined(
        ["time_gap"], ~np.isin(status, [AttackStatus.UNAFFORDABLE, AttackStatus.UNSTABLE])
    )
    ok, gap, objective = status == AttackStatus.OK, values.get("time_gap"), values.get("objective")
    for name in slab.results:
        if name != "objective":
            yield f"{name} is not finite though status is ok", ok & ~np.isfinite(values[name])
    if gap is not None:
        yield "status disagrees with time_gap", (status == AttackStatus.STALLED) & (gap > -np.inf)
    if objective is not None:
        yield "objective is a number though status is not ok", (status > 0) & ~np.isnan(objective)
    if gap is not None and objective is not None:
        wrong = np.where(np.isnan(objective), gap > slack, gap < -slack)
        yield "time_gap disagrees on whether objective is NaN", ok & wrong
    yield from _within_limits(values, ok, slack)
    yield from _attack(slab)


def _within_limits(values: Mapping[str, np.ndarray], where: np.ndarray, slack: float) -> Rules:
    for name, limit in (("attack_power", "max_power"), ("energy_used", "energy")):
        if name in values and limit in values:
            yield f"{name} is above {limit}", where & (values[name] > values[limit] * (1 + 100 * slack))


def _attack(slab: Slab) -> Rules:
    values, slack = slab.values, slab.slack
    x, gap, risk = (values.get(name) for name in ("attack_position", "time_gap", "crash_risk"))
    if x is not None:
        yield "attack_position is off the course", (x < 0) | (x > 1)
    if x is not None and risk is not None:
        line = risk_line(values, slab.settings.get("crashes"))
        scale = line.start + sum(np.abs(slope) for slope in line.slopes)
        yield "crash_risk is not that of attack_position", differs(risk, line.at(x), slack * scale)
    if gap is not None and risk is not None and "objective" in values:
        right = (1 - values["beta"]) * risk - values["beta"] * gap
        wrong = differs(values["objective"], right, slack * (1 + np.abs(gap) + np.abs(risk)))
        yield "objective is not (1 − β) crash_risk − β time_gap", wrong


def of_flat_optimize(slab: Slab) -> Rules:
    yield from of_optimize(slab)
    values, regime, slack = slab.values, slab.codes, slab.slack
    rider = rider_of(values)
    spare = np.minimum(rider.energy / rider.cd_lurk, rider.max_power / rider.cd_front) - 1
    wrong = np.where(regime == Regime.NO_ATTACK, spare > SLACK, (regime > 0) & (spare < -SLACK))
    yield "regime disagrees on whether any attack is viable", wrong
    if not {"attack_position", "attack_power", "time_gap"} <= values.keys():
        return
    x, peak = values["attack_position"], values["attack_power"]
    alone = 1 - x - values["time_gap"]
    fresh = np.where(rider.mu > 1e-12, -np.expm1(-rider.mu * alone) / rider.mu, alone)
    steady = np.minimum(peak, rider.sustain_power)
    spent = rider.cd_lurk * x + steady * alone + (peak - steady) * fresh
    margin, capped = slack * (rider.energy + peak), peak >= rider.max_power * (1 - slack)
    wrong = (spent > rider.energy + margin) | ((spent < rider.energy - margin) & ~capped)
    yield "the attack does not spend its budget", wrong & (regime != Regime.STAY_IN_PELOTON)
    if "energy_used" in values:
        yield "energy_used is not what the attack spends", differs(values["energy_used"], spent, margin)


def of_thresholds(slab: Slab) -> Rules:
    values = slab.values
    for name, most in (("earliest_attack", 1), ("min_beta", 1), ("min_energy", np.finfo(float).max)):
        if name in values:
            yield f"{name} is out of range", (values[name] < 0) | (values[name] > most)
    if "earliest_attack" in values and "min_beta" in values:
        wrong = np.isnan(values["earliest_attack"]) & ~np.isnan(values["min_beta"])
        yield "min_beta is a number though no attack is viable", wrong
