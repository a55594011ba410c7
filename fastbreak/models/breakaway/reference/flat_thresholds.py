"""The least appetite for risk, and the least energy, with which the optimum on the flat is a win."""

import math
from dataclasses import replace

import numpy as np

from fastbreak.models.breakaway.reference.flat_attacks import FlatAttack, FlatStage
from fastbreak.models.breakaway.reference.flat_search import Slopes, added_risk, best_attack, regime_of
from fastbreak_kernels.codes import Regime

HAIR = 1e-10  # relative: how finely the least energy is found


def min_beta(stage: FlatStage, slopes: Slopes) -> float:
    """Lower β until no attack's gap pays for the risk that it adds to the safest way of not winning."""
    edge = stage.earliest_viable
    if edge is None or stage.cap <= stage.solo.drag:
        return math.nan
    safest = min(0.0, added_risk(slopes, edge.length)) if edge.gap <= 0 else 0.0
    # Next to the safest way, risk and gap vanish together, and their slopes give the limit.
    beta = 1.0
    if safest == 0:
        beta = _break_even(-slopes[-1][2], -stage.gain_by_waiting(FlatAttack(0.0, stage.cap, 0.0)))
    if edge.gap <= 0 and safest == added_risk(slopes, edge.length):
        k = next(k for _, end, k in slopes if 1 - end < edge.length)
        beta = min(beta, _break_even(k, stage.gain_by_waiting(edge)))
    while beta > 0 and (best := best_attack(stage, slopes, beta)):
        risk = added_risk(slopes, best.length) - safest
        if beta * best.gap - (1 - beta) * risk <= 1e-14 * beta * best.length:
            break
        beta = _break_even(risk, best.gap)
    return beta


def _break_even(risk: float, gap: float) -> float:
    """Return the β at which this gap pays for this risk."""
    return risk / (risk + max(gap, 0.0)) if risk > 0 else 0.0


def min_energy(stage: FlatStage, slopes: Slopes, beta: float) -> float:
    """More energy can turn a win back into an escape, so scan upwards for the first win, then bisect."""
    if stage.cap <= stage.solo.drag:
        return math.nan

    def wins(energy: float) -> bool:
        richer = replace(stage, energy=energy)
        return regime_of(richer, best_attack(richer, slopes, beta, pieces=1)) in (
            Regime.WIN,
            Regime.WIN_FROM_START,
        )

    loses = stage.lurk
    for energy in _energies(stage, slopes):
        if wins(energy):
            while energy > loses * (1 + 2 * HAIR):
                middle = math.sqrt(loses * energy)
                loses, energy = (loses, middle) if wins(middle) else (middle, energy)
            return loses
        loses = energy
    return math.nan


def _energies(stage: FlatStage, slopes: Slopes) -> list[float]:
    """Return budgets that move the earliest viable attack from the finish back past each sector's ends.

    Once the edge can move no further, more energy only adds to the gaps, and a few more suffice.
    """
    longest = stage.longest_under_cap
    lengths = [*np.geomspace(1e-5, 1, 16) * longest, *np.linspace(0, longest, 17)[1:]]
    energies = [stage.energy_to_keep_up(float(length)) for length in lengths]
    for length in [longest, *(1 - start for start, _, _ in slopes if 1 - start < longest)]:
        energies += [stage.energy_to_keep_up(length) * (1 + side * HAIR) for side in (-1, 1)]
    energies += [max(energies) * factor for factor in (2, 1e3, 1e18)]
    least = stage.lurk * (1 + HAIR)
    return sorted({least, *(energy for energy in energies if energy > least)})
