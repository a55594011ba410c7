"""Finds the best attack on the flat. It scans each stretch for peaks, and solves for the top of each."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from fastbreak.models.breakaway.reference.flat_attacks import FlatAttack, FlatStage
from fastbreak.models.breakaway.reference.roots import root_between
from fastbreak_kernels.codes import Regime

AT_THE_LINE = 1e-40  # a shorter attack is the limit x → 1, and would only underflow

Slopes = Sequence[tuple[float, float, float]]  # (start, end, R′) of each stretch


def added_risk(slopes: Slopes, length: float) -> float:
    """Return R(x) − R(1), free of the cancellation that subtracting them would bring."""
    return -sum(k * (min(length, 1 - start) - (1 - end)) for start, end, k in slopes if length > 1 - end)


def best_attack(stage: FlatStage, slopes: Slopes, beta: float, pieces: int = 12) -> FlatAttack | None:
    """Return the optimum, scanning `pieces` of each stretch. A length of 0 means staying in the peloton."""
    edge = stage.earliest_viable
    if edge is None:
        return None
    nodes = [
        (length, _cost_of_waiting(k, beta))
        for start, end, k in reversed(slopes)
        if 1 - end < edge.length
        for length in np.linspace(1 - end, min(1 - start, edge.length), pieces + 1).tolist()
    ]

    def merit(attack: FlatAttack) -> tuple[float, float, float]:
        return beta * attack.gap - (1 - beta) * added_risk(slopes, attack.length), attack.gap, attack.length

    return max(_peaks(stage, edge, nodes), key=merit)


def regime_of(stage: FlatStage, attack: FlatAttack | None) -> Regime:
    if attack is None:
        return Regime.NO_ATTACK
    if attack.length == 0:
        return Regime.STAY_IN_PELOTON
    if stage.cap == stage.solo.drag or (attack == stage.earliest_viable and attack.gap <= 0):
        return Regime.ESCAPE
    return Regime.WIN_FROM_START if attack.length == 1 else Regime.WIN


def _cost_of_waiting(k: float, beta: float) -> float:
    """Return σ = (1 − β) k / β. Where risk is level, the gap alone decides, even at β = 0."""
    if k == 0:
        return 0.0
    return (1 - beta) * k / beta if beta else math.copysign(math.inf, k)


def _peaks(stage: FlatStage, edge: FlatAttack, nodes: list[tuple[float, float]]) -> Iterator[FlatAttack]:
    """Yield the local optima. `nodes` holds rising lengths, each with its σ.

    The end of a stretch is there twice, once with the σ of each side.
    Where the score is level, the longer attack is preferred.
    """

    def attack_of(length: float) -> FlatAttack:
        if length < AT_THE_LINE:
            return FlatAttack(0.0, stage.cap, 0.0)
        if length >= edge.length:
            return edge
        attack = stage.hardest(length)
        # Rounding can lose an attack that lies just inside the edge.
        return attack._replace(time=length) if attack.gap < 0 or stage.cap == stage.solo.drag else attack

    def urge_to_wait(length: float, cost: float) -> float:
        """Return a finite number with the sign of Δt′ − σ. It is never 0, which would pass for a root."""
        urge = -cost if math.isinf(cost) else stage.gain_by_waiting(attack_of(length)) - cost
        return math.atan(urge) or -1.0

    waits = [urge_to_wait(*node) > 0 for node in nodes]
    if waits[0]:
        yield attack_of(0.0)
    if not waits[-1]:
        yield edge
    for ((short, cost), (long, _)), (before, after) in zip(pairwise(nodes), pairwise(waits), strict=True):
        if after and not before:
            at_knot = short == long
            yield attack_of(long if at_knot else root_between(partial(urge_to_wait, cost=cost), short, long))
