"""What the pictures that run the model again share: the points that they show, and the stage's axis."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.inputs.options import COURSE
from fastbreak.modelling.discovery import DEFAULT_MODEL, find_model
from fastbreak.plots import style
from fastbreak.plots.views import View
from fastbreak.request.attacks import attack_scan
from fastbreak.request.build import build_scan
from fastbreak.request.provenance import model_to_show
from fastbreak.request.recall import recall
from fastbreak.request.spot_check import spot_check
from fastbreak.results.datasets import Source, as_result, without_trajectory

STAGE_SIZE = (8.8, 4.2)


def points_to_draw(result: Source | None, model: str | None, parameters: Mapping[str, Any]) -> xr.Dataset:
    """Return the result, or if there is none, the coordinates that a result of the parameters would have."""
    if result is None:
        found = find_model(model or DEFAULT_MODEL)
        scan = attack_scan(found, parameters) if found.attacks else build_scan(found, parameters)
        fields = {**scan.inputs, **scan.labels}
        points = xr.Dataset(None, {key: (f.dims, f.values, f.attrs) for key, f in fields.items()}, scan.attrs)
    elif parameters or model:
        name = next(iter(parameters), "model")
        raise InputError(f"{name} is given with a result: pick from it with sel instead")
    else:
        points = without_trajectory(as_result(result))
    if COURSE.name not in (found := model_to_show(points)).settings:
        raise InputError(f"the result is from {found.name}, which has no stage to draw")
    return points


def with_origin(view: View) -> View:
    """Find the inputs of the points in view, and make sure that they give the results there."""
    origin = recall(view.data)
    spot_check(origin, view.data)
    return replace(view, origin=origin)


def course_in(keywords: Mapping[str, Any]) -> Course | None:
    """Return the course among the keywords of one point, if they have one."""
    return next(iter(keywords[COURSE.name].values.values())) if COURSE.name in keywords else None


def stage_axis(ax: Axes, course: Course | None, label: str) -> float:
    """Lay the stage along x, with its profile behind. Return its length in the axis's units."""
    metres = course.length_m if course else None
    length = metres / 1000 if metres else 1.0
    ax.set(xlim=(0, length), xlabel=f"{label} ({'km' if metres else 'share of the course'})")
    if course is not None and course.max_gradient > 0 and not ax.has_data():
        heights = course.h * (metres or 1.0)
        span = max(float(np.ptp(heights)), 200.0 if metres else 0.0)  # or a level stage looks alpine
        floor = heights.min() - 0.08 * span
        behind = ax.twinx()
        behind.fill_between(length * course.x, floor, heights, color=style.LIGHT_GREY, linewidth=0)
        behind.set_ylim(floor, floor + 1.5 * span)
        behind.set_ylabel(f"elevation ({'m' if metres else 'course lengths'})", color=style.GREY)
        behind.tick_params(colors=style.GREY)
        behind.spines[:].set_visible(False)
        behind.set_zorder(ax.get_zorder() - 1)
        ax.patch.set_visible(False)
        ax.grid(False)
    return length
