"""Figures 11 and 12: the first moments of an attack, and a breakaway over hills."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import fastbreak as fb
from fastbreak.paper.drawing import setting
from fastbreak.plots import style
from fastbreak.plots.legends import legend

ATTACK: dict[str, Any] = {"attack_position": 0.5, "attack_power": 3.6}
_LOOKS: dict[str, dict[str, Any]] = {
    "rider": {"color": style.VERMILION},
    "peloton": {"color": style.BLUE, "linestyle": "--"},
}


def microstructure() -> Figure:
    """The paper sketches an overshoot. It takes a deep start or a weak attack, so both cases are shown."""
    figure, axes = style.panels(1, 2, (9.0, 3.7), sharey=True)
    for ax, position in zip(axes, (5, 30), strict=True):
        ride = fb.microstructure(attack_power=3.6, position=position, trajectory=True)
        front_time, front_speed, solo_speed = (
            ride[name].item() for name in ("front_time", "front_speed", "solo_speed")
        )
        ax.axvspan(0, front_time, color=style.LIGHT_GREY, label="inside the peloton")
        ax.plot(ride["time"], ride["speed"], color=style.VERMILION, label="rider")
        ax.plot(front_time, front_speed, "o", color="black", markersize=4, label="reaches the front")
        ax.axhline(solo_speed, color=style.BLUE, linestyle="--", label="solo speed")
        ax.set(xlabel="time since the attack", xlim=(0, ride["time"].max().item()))
        ax.locator_params(axis="x", nbins=5)
        style.entitle(ax, [setting("position", position), setting("attack_power", 3.6)])
    axes[0].set_ylabel("speed")
    legend(axes[1], loc="lower right")
    return figure


def hills() -> "fb.Course":
    """The paper says only that its course is a sum of sines and cosines. This one is our own."""
    x = np.linspace(0, 1, 2001)
    return fb.Course.from_profile(x, 0.004 * np.sin(4 * np.pi * x) + 0.0012 * np.sin(10 * np.pi * x + 1))


def elevation() -> Figure:
    course = hills()
    ride = fb.simulate(course=course, **ATTACK).drop_vars("position")  # the place in the peloton
    ride["position"] = ride["distance"].broadcast_like(ride["time"])
    figure, axes = style.panels(4, 2, (9.0, 9.0))
    height, steepness, lead, *rest = axes

    height.plot(course.x, course.h, color=style.GREY)
    height.set(xlabel="position", ylabel="elevation")
    steepness.stairs(np.arctan(course.gradient), course.x, baseline=None, color=style.GREY, linewidth=1.5)
    steepness.set(xlabel="position", ylabel="steepness (rad)")
    rider, peloton = (ride.sel(group=group) for group in _LOOKS)
    ahead = rider["position"] - np.interp(rider["time"], peloton["time"], peloton["position"])
    lead.plot(rider["position"], ahead, color=style.VERMILION)
    lead.set(xlabel="position", ylabel="distance ahead")

    pairs = [("position", "speed"), *(("time", y) for y in ("position", "speed", "power", "energy_spent"))]
    for ax, (x, y) in zip(rest, pairs, strict=True):
        _both(ax, ride, x, y)
    rest[1].axvline(rider["time"][-1].item(), color=style.VERMILION, alpha=0.35, label="the rider finishes")
    figure.legend(*rest[1].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _both(ax: Axes, ride: xr.Dataset, x: str, y: str) -> None:
    for group, looks in _LOOKS.items():
        ax.plot(ride[x].sel(group=group), ride[y].sel(group=group), label=group, **looks)
    ax.set(xlabel=x, ylabel=y.replace("_", " "))
