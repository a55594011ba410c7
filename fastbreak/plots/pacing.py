"""The picture of `fastbreak pace`."""

from collections.abc import Sequence

import xarray as xr
from matplotlib.figure import Figure

from fastbreak.inputs.courses.course import Course
from fastbreak.plots.legends import legend
from fastbreak.plots.profile import plot_profile
from fastbreak.plots.style import BLUE, GREEN, ORANGE, PURPLE, VERMILION, panels


def plot_pace(course: Course, ride: xr.Dataset, cuts_km: Sequence[float], watts: Sequence[float]) -> Figure:
    """Draw the road that is ridden, the plan's power with the cue sheet's, the speed and the reserves."""
    figure, (profile, power, speed, reserves) = panels(4, 1, (9.0, 8.5), sharex=True)
    km = ride["distance_km"]
    plot_profile(course, ax=profile)
    power.plot(
        km, ride["power_watts"], color=ORANGE, linewidth=1, drawstyle="steps-pre", label="fastest plan"
    )
    power.stairs(watts, cuts_km, baseline=None, color=VERMILION, linewidth=2.2, zorder=3, label="cue sheet")
    power.set(ylabel="power (W)", ylim=(0, None))
    speed.plot(km, ride["speed_kmh"], color=BLUE, linewidth=1)
    speed.set(ylabel="speed (km/h)", ylim=(0, None))
    reserves.plot(km, 100 * ride["fast_reserve"], color=GREEN, linewidth=1, label="fast, W′")
    reserves.plot(km, 100 * ride["slow_reserve"], color=PURPLE, linewidth=1, label="slow")
    reserves.set(
        xlabel="distance (km)", ylabel="reserve left (%)", xlim=(cuts_km[0], cuts_km[-1]), ylim=(-3, 105)
    )
    profile.set_xlabel("")
    for ax in (power, reserves):
        legend(ax, ncols=2)
    return figure
