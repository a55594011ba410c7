"""A course seen from above."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.courses.geometry import legs
from fastbreak.inputs.courses.summary import TIGHT_BEND_M, tight_bends
from fastbreak.plots.legends import legend
from fastbreak.plots.style import BLUE, GREEN, GREY, VERMILION, axes_or_new, literal


def plot_map(course: Course, *, ax: Axes | None = None) -> Axes:
    """Draw a course's track with north up, and mark its ends, some distances and its tight bends.

    Args:
        course: a course that has positions.
        ax: the axes to draw on. By default it makes new ones.

    Returns:
        The axes.

    Examples:
        >>> import fastbreak as fb
        >>> fb.plot_map(fb.read_course("example")).figure.savefig("map.png")
    """
    if not isinstance(course, Course):
        raise InputError(f"course is a {type(course).__name__}, but must be a Course, as read_course returns")
    if course.positions is None or course.length_m is None:
        raise InputError(
            f"the course {course.name!r} has no positions, so it has no map: use a GPX file of it"
        )
    bearing, reach = legs(course.positions[0], course.positions)
    line = reach / 1000 * 1j * np.exp(-1j * np.radians(bearing))  # east + i north, in km
    km = course.x * course.length_m / 1000
    ax = axes_or_new(ax, (7.0, 6.0))
    ax.plot(line.real, line.imag, color=BLUE, linewidth=1.4)
    if (bends := np.interp(tight_bends(course) / 1000, km, line)).size:
        ax.plot(bends.real, bends.imag, ".", color=VERMILION, label=f"bend under {TIGHT_BEND_M:g} m radius")
    for mark in np.asarray(MaxNLocator(8).tick_values(0, km[-1])):
        if 0 < mark < km[-1]:
            place = np.interp(mark, km, line)
            ax.plot(place.real, place.imag, "o", color=GREY, markersize=3)
            ax.annotate(
                f"km {mark:g}", (place.real, place.imag), (4, 4), textcoords="offset points", color=GREY
            )
    ax.plot(line[0].real, line[0].imag, "o", color=GREEN, label="start")
    ax.plot(line[-1].real, line[-1].imag, "s", color="black", label="finish")
    ax.set(xlabel="east of the start (km)", ylabel="north of the start (km)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title(f"{literal(course.name)}: {km[-1]:.1f} km")
    legend(ax, below=True, ncols=3)
    return ax
