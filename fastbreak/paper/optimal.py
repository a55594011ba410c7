"""Figures 5 to 10: the optimal attack on the flat, without fatigue and with it."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import fastbreak as fb
from fastbreak.paper.drawing import ENERGIES, family, row, setting, side_legend
from fastbreak.plots import style
from fastbreak.plots.legends import legend

BETAS = np.linspace(0, 1, 1001)
BUDGETS = np.linspace(0.3, 2, 341)
_POSITION_AND_GAP = ("attack_position", "time_gap")


def risk() -> Figure:
    figure = _panels(fb.optimize(beta=BETAS, energy=ENERGIES), *_POSITION_AND_GAP, "attack_power")
    figure.axes[2].text(0.35, 2.8, "one curve for all E*", color=style.GREY)
    return figure


def energy() -> Figure:
    return _panels(fb.optimize(beta=[0.05, 0.1, 0.15, 0.25, 0.5, 1], energy=BUDGETS), *_POSITION_AND_GAP)


def risk_and_energy() -> Figure:
    figure, axes = style.panels(1, 2, (9.6, 3.9))
    best = fb.optimize(beta=BETAS, energy=BUDGETS)
    for ax, name in zip(axes, _POSITION_AND_GAP, strict=True):
        bands = ax.contourf(BETAS, BUDGETS, best[name], levels=12, cmap=style.COLOUR_MAP)
        figure.colorbar(bands, ax=ax, label=style.built_in_label(name))
        ax.set(xlabel=style.built_in_label("beta"), ylabel=style.built_in_label("energy"))
        ax.grid(False)
        ax.text(0.55, 0.37, "no attack stays clear", ha="center", va="center", color=style.GREY)
    least = fb.thresholds(beta=BETAS, variables=["min_energy"])["min_energy"]
    axes[1].plot(BETAS, least, "--", color=style.VERMILION, linewidth=2, label="least energy that wins")
    legend(axes[1], loc="upper right", framealpha=1)
    return figure


def crash_propagation() -> Figure:
    best = fb.optimize(beta=BETAS, omega=[0.1, 0.25, 0.5, 0.75, 1.0], energy=[1.5, 1.1])
    figure, axes = row(2)
    for ax, name in zip(axes, _POSITION_AND_GAP, strict=True):
        family(ax, best[name].sel(energy=1.5))
        family(ax, best[name].sel(energy=1.1), labelled=False, linestyle="--")
    for budget, dashes in ((1.5, "-"), (1.1, "--")):
        axes[0].plot([], [], dashes, color=style.GREY, label=setting("energy", budget))
    side_legend(axes[0])
    return figure


def fatigue() -> Figure:
    best = fb.optimize(beta=BETAS, mu=[0, 1, 3, 5, 7, 10], energy=1.25)
    return _panels(best, *_POSITION_AND_GAP, "attack_power")


def fatigue_and_energy() -> Figure:
    return _panels(fb.optimize(beta=BETAS, energy=ENERGIES, mu=1), *_POSITION_AND_GAP)


def _panels(best: xr.Dataset, *names: str) -> Figure:
    figure, axes = row(len(names))
    for ax, name in zip(axes, names, strict=True):
        family(ax, best[name])
    side_legend(axes[0])
    return figure
