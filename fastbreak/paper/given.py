"""Figures 2 to 4: attacks that are given, and not optimised."""

import numpy as np
from matplotlib.figure import Figure

import fastbreak as fb
from fastbreak.paper.drawing import ENERGIES, SOLO_DRAG, family, row, side_legend
from fastbreak.plots import style
from fastbreak.plots.legends import legend

POSITIONS = np.linspace(0, 1, 1000, endpoint=False)
POWERS = np.linspace(SOLO_DRAG, 10, 600)


def position_and_power() -> Figure:
    figure, (left, right) = row(2)
    family(left, fb.evaluate(attack_power=POWERS, energy=ENERGIES)["attack_position"])
    family(right, fb.evaluate(attack_position=POSITIONS, energy=ENERGIES)["attack_power"])
    left.axvline(SOLO_DRAG, color=style.GREY, linestyle="--", label="least power\nthat stays clear")
    right.axhline(SOLO_DRAG, color=style.GREY, linestyle="--")
    right.set_ylim(0, POWERS[-1])
    side_legend(left)
    return figure


def time_gap() -> Figure:
    """A rider who is caught finishes with the peloton, so the paper draws no gap below 0."""
    figure, (left, right) = row(2)
    family(left, fb.evaluate(attack_power=POWERS, energy=ENERGIES)["time_gap"])
    family(right, fb.evaluate(attack_position=POSITIONS, energy=ENERGIES)["time_gap"].clip(min=0))
    side_legend(left)
    return figure


def objective() -> Figure:
    """As in the paper, an attack too early to stay clear is drawn like the earliest that does."""
    figure, (left, right) = style.panels(1, 2, (9.0, 3.5))
    earliest = fb.thresholds(variables=["earliest_attack"])["earliest_attack"].item()
    positions = np.union1d(POSITIONS, [earliest])
    attacks = fb.evaluate(attack_position=positions, omega=[0.1, 0.5, 1.0], beta=[0, 0.1, 0.4, 0.6, 0.8, 1])

    one = attacks.isel(beta=0)
    left.plot(positions, one["time_gap"].isel(omega=0).clip(min=0), color="black", label="time gap, Δt")
    for omega in one["omega"].values.tolist():
        left.plot(positions, one["crash_risk"].sel(omega=omega), "--", label=f"crash risk, ω = {omega:g}")
    left.set(
        xlabel=style.built_in_label("attack_position"), ylabel="time gap and crash risk", ylim=(None, 0.17)
    )
    legend(left, loc="upper left")

    scores = attacks["objective"].sel(omega=0.5)
    family(right, scores)
    caught = scores.sel(attack_position=earliest, drop=True).expand_dims(attack_position=positions)
    family(right, caught.where(caught["attack_position"] <= earliest), labelled=False, linestyle=":")
    best = fb.optimize(beta=scores["beta"].values)
    right.plot(best["attack_position"], best["objective"], "o", color="black", markersize=4, label="optimum")
    right.plot([], [], ":", color=style.GREY, label="caught")
    side_legend(right)
    return figure
