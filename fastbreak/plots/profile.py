"""A real stage's profile, with places to attack marked on it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from fastbreak.inputs.courses.course import Course
from fastbreak.plots.style import BLUE, GREY, LIGHT_GREY, VERMILION, axes_or_new, literal


def plot_profile(
    course: Course,
    *,
    best: tuple[float, str] | None = None,
    others: Sequence[tuple[float, str]] = (),
    ax: Axes | None = None,
) -> Axes:
    """Draw elevation against distance. Each mark is a distance in km and its line in the legend."""
    assert course.length_m is not None
    km, height = course.x * course.length_m / 1000, course.h * course.length_m
    span = max(float(np.ptp(height)), 200.0)  # or a level stage would look like a mountain range
    floor = height.min() - 0.1 * span
    ax = axes_or_new(ax, (9.0, 4.2))
    ax.fill_between(km, floor, height, color=LIGHT_GREY)
    ax.plot(km, height, color=GREY, linewidth=1.2)
    if best:
        alone = np.concatenate([[best[0]], km[km > best[0]]])
        ax.plot(alone, np.interp(alone, km, height), color=VERMILION, linewidth=2)
        ax.plot(best[0], np.interp(best[0], km, height), "o", color=VERMILION, label=best[1], clip_on=False)
    for (place, text), marker in zip(others, "^sDv", strict=False):
        ax.plot(place, np.interp(place, km, height), marker, color=BLUE, label=text, clip_on=False)
    if best or others:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.18), ncols=2, frameon=False)
    ax.set(xlim=(0, km[-1]), ylim=(floor, floor + 1.2 * span), xlabel="distance (km)", ylabel="elevation (m)")
    ax.set_title(f"{literal(course.name)}: {km[-1]:.1f} km, {course.ascent_m:,.0f} m of ascent")
    return ax
