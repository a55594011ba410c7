"""The pictures of `fastbreak race` and `fastbreak chase`."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastbreak.inputs.courses.course import Course
from fastbreak.plots.legends import legend
from fastbreak.plots.profile import plot_profile
from fastbreak.plots.style import BLUE, GREEN, GREY, VERMILION, panels

Mark = tuple[float, str]  # a distance in km, and its line in the legend


def plot_race(
    course: Course, by_place: xr.Dataset, ride: xr.Dataset | None, best: Mark | None, others: Sequence[Mark]
) -> Figure:
    """Draw the stage, and below it the fate of an attack against its place, its chance, and the ride."""
    gaps, chance = by_place["time_gap_s"].dropna("attack_km"), by_place["chance"].dropna("attack_km")
    rows = 2 + bool(chance.any()) + (ride is not None)
    figure, (profile, *below) = panels(rows, 1, (9.0, 1.2 + 2.1 * rows))
    plot_profile(course, best=best, others=others, ax=profile)
    dropped = by_place["attack_km"][by_place["caught_km"].isnull() & by_place["time_gap_s"].isnull()]
    if dropped.size:
        profile.axvspan(dropped.min().item(), profile.get_xlim()[1], color=GREY, alpha=0.15, label="dropped")
    _legend_below(profile)

    axes = iter(below)
    fate = next(axes)
    if gaps.size:
        fate.bar(gaps["attack_km"], gaps, width=0.1, color=BLUE)
        fate.set(xlabel="place of the attack (km)", ylabel="wins by (s)")
    else:
        fate.plot(
            by_place["attack_km"], by_place["caught_km"] - by_place["attack_km"], color=GREY, linewidth=1
        )
        fate.set(xlabel="place of the attack (km)", ylabel="caught after (km)", ylim=(0, None))
    if chance.any():
        odds = next(axes)
        odds.plot(chance["attack_km"], 100 * chance, "o", color=BLUE, markersize=3.5)
        odds.set(xlabel="place of the attack (km)", ylabel="chance of winning (%)", ylim=(0, 105))
    if best and ride is not None:
        _power_and_reserve(next(axes), ride)

    shown = [*gaps["attack_km"].values[:1], *([best[0]] if best else [])]
    for ax in below:
        _from(ax, min(shown, default=0.0) if gaps.size else 0.0, course)
        if best:
            ax.axvline(best[0], color=VERMILION, linewidth=1)
    return figure


def plot_chase(course: Course, ride: xr.Dataset, now: Mark, catch: Mark | None) -> Figure:
    """Draw the stage, and below it the break's lead and effort from `now` to the catch or the line."""
    figure, (profile, lead, effort) = panels(3, 1, (9.0, 7.5))
    # The road after `best` is drawn as ridden alone, which holds only for a break that stays away.
    plot_profile(course, best=None if catch else now, others=[now, catch] if catch else [], ax=profile)
    _legend_below(profile)
    away = _until_caught(ride)
    lead.plot(away["distance_km"], away["gap_s"], color=VERMILION)
    lead.set(xlabel="distance (km)", ylabel="the break's lead (s)", ylim=(0, None))
    _power_and_reserve(effort, ride)
    for ax in (lead, effort):
        _from(ax, now[0], course)
    return figure


def _until_caught(ride: xr.Dataset) -> xr.Dataset:
    return ride.sel(distance_km=slice(None, ride["caught_km"].fillna(np.inf).item() + 1e-9))


def _power_and_reserve(ax: Axes, ride: xr.Dataset) -> None:
    away = _until_caught(ride)
    ax.plot(away["distance_km"], away["power_watts"], color=VERMILION, linewidth=1)
    ax.set(xlabel="distance (km)", ylim=(0, 1.1 * float(np.nanmax([1.0, *away["power_watts"].values]))))
    ax.set_ylabel("power (W)", color=VERMILION)
    reserve = ax.twinx()
    reserve.plot(away["distance_km"], 100 * away["fast_reserve"], color=GREEN, linewidth=1)
    reserve.set_ylim(-3, 105)
    reserve.set_ylabel("W′ left (%)", color=GREEN)
    reserve.spines["top"].set_visible(False)


def _legend_below(profile: Axes) -> None:
    """The profile's own legend is placed for a taller picture, and would cover the label of its axis."""
    if profile.get_legend_handles_labels()[0]:
        legend(profile, below=True, ncols=3)


def _from(ax: Axes, km: float, course: Course) -> None:
    """Show the road from a little before `km` to the line."""
    length = (course.length_m or 0.0) / 1000
    ax.set_xlim(max(0.0, km - 0.08 * (length - km)), length)
