"""Finds the best attack of a variant by a scan of the attacks' lengths, and a search round each dip."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from fastbreak.modelling.solver import Numbers, Point
from fastbreak.models.variants.laws import Laws
from fastbreak.models.variants.reference.ride import Attack, Stage
from fastbreak_kernels.codes import RaceStatus, Regime

_RESULTS = ("attack_position", "attack_power", "time_gap", "crash_risk", "objective", "energy_used")
_LENGTHS = (1e-12, 1e-8, 1e-5, 1e-3, 1e-2, *np.linspace(0, 1, 21)[1:].tolist())
_ON_THE_LINE = 1e-100  # the length that stands for staying in the peloton
_DEAD_HEAT = 1e-11  # a lead that the integration's error may have made negative
_AS_GOOD = 1e-8  # an objective, or a lead, by which the stored attack may trail ours


def given(point: Point, laws: Laws, names: Sequence[str]) -> Numbers:
    attack = Stage(point, laws, names).hardest(1 - point["attack_position"])
    if attack.lead > -_DEAD_HEAT and attack.gap > _DEAD_HEAT * attack.length:
        return {"time_gap": attack.gap, "status": RaceStatus.WINS}
    return {"time_gap": math.nan, "status": RaceStatus.CAUGHT}


def optimum(point: Point, laws: Laws, names: Sequence[str]) -> Numbers:
    """Return the stored attack, ridden here, if none that is found is better. Otherwise return the best."""
    stage = Stage(point, laws, names)
    hardest = cache(stage.hardest)

    @cache
    def results(length: float) -> dict[str, float]:
        return _results(stage, hardest(length))

    stored = [
        max(1 - x, _ON_THE_LINE) for x in [point.stored.get("attack_position", math.nan)] if 0 <= x <= 1
    ]
    lengths = [
        length
        for scan in _viable_scans(hardest, [each for each in stored if each > _LENGTHS[0]])
        for length in _dips(lambda length: results(length)["objective"], scan)
    ]
    best = min(map(results, lengths), key=lambda each: (each["objective"], -each["time_gap"]), default=None)
    least = math.inf if best is None else best["objective"]
    for length in stored:
        own, attack = results(length), hardest(length)
        if attack.lead > -_AS_GOOD and own["objective"] <= least + _AS_GOOD * max(1, abs(own["objective"])):
            is_level = own["regime"] != Regime.STAY_IN_PELOTON and own["time_gap"] < _AS_GOOD
            is_either = is_level and point.stored["regime"] in (Regime.ESCAPE, _winning(length))
            return {**own, "regime": point.stored["regime"]} if is_either else own
    if best is None or least == math.inf:
        return {**dict.fromkeys(_RESULTS, math.nan), "regime": Regime.NO_ATTACK}
    return best


def _winning(length: float) -> Regime:
    return Regime.WIN_FROM_START if length == 1 else Regime.WIN


def _results(stage: Stage, attack: Attack) -> dict[str, float]:
    risk, gap = stage.risk(attack), attack.gap if attack.gap > 3 * _DEAD_HEAT * attack.length else 0.0
    objective = stage.objective(gap, risk)
    if attack.length == _ON_THE_LINE:
        values = (1.0, stage.p.max_power, 0.0, risk, objective, stage.p.cd_lurk)
        return {**dict(zip(_RESULTS, values, strict=True)), "regime": Regime.STAY_IN_PELOTON}
    values = (1 - attack.length, attack.peak, gap, risk, objective, attack.energy)
    return {
        **dict(zip(_RESULTS, values, strict=True)),
        "regime": _winning(attack.length) if gap else Regime.ESCAPE,
    }


def _viable_scans(hardest: Callable[[float], Attack], more: list[float]) -> Iterator[list[float]]:
    """Yield lengths that span each range of viable attacks, from edge to edge."""

    def slack(length: float) -> float:
        return hardest(length).lead + _DEAD_HEAT

    lengths = sorted({*_LENGTHS, *more})
    edges = [lengths[0]] * (slack(lengths[0]) >= 0)
    for short, long in pairwise(lengths):
        if (slack(short) >= 0) != (slack(long) >= 0):
            edges.append(brentq(slack, short, long, xtol=1e-300, rtol=1e-12))
    for short, long in zip(edges[::2], [*edges[1::2], 1.0], strict=False):
        if long < 1e-6 and slack(short) < 2 * _DEAD_HEAT and short == lengths[0]:
            continue  # the rider starts level and tires, so is behind by less than we can tell
        inner = [length for length in _LENGTHS if short < length < long]
        yield sorted({short, long, *inner, *np.linspace(short, long, 9).tolist() * (len(inner) < 12)})
        if short == lengths[0]:
            yield [_ON_THE_LINE]


def _dips(objective: Callable[[float], float], scan: list[float]) -> Iterator[float]:
    for at, length in enumerate(scan):
        ends = scan[max(at - 1, 0)], scan[min(at + 1, len(scan) - 1)]
        if objective(length) <= min(map(objective, ends)):
            yield length
            if objective(length) < max(map(objective, ends)) - 1e-13:
                yield float(minimize_scalar(objective, bounds=ends, options={"xatol": 1e-7 * ends[1]}).x)
