"""Makes a coordinate into an axis of a picture: its label, its scale, and where its values fall."""

import math
import textwrap
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from fastbreak.modelling.model import Model
from fastbreak.modelling.solver import FLAGS
from fastbreak.plots import style
from fastbreak.plots.views import is_numeric

_MOST_TICKS = 25


def title(model: Model, values: xr.DataArray) -> str:
    """Return our own label for a parameter or result, or else the one that its attributes give."""
    name = str(values.name)
    if name in (*model.rows, *model.result_rows, *model.settings, *FLAGS):
        return style.label(style.row_of(model, name))
    units, text = str(values.attrs.get("units", "1")), str(values.attrs.get("long_name", name))
    if text in (*model.rows, *model.result_rows):  # as for the bins of a histogram
        return style.label(style.row_of(model, text))
    return textwrap.fill(style.with_symbols(model, text) + f" ({style.written(units)})" * (units != "1"), 44)


def is_log(axis: xr.DataArray) -> bool:
    """Say whether the values span decades, and are spread more evenly in their logarithm."""
    values = np.unique(axis.values) if is_numeric(axis) else np.empty(0)
    if values.size < 3 or not 0 < 50 * values[0] <= values[-1]:
        return False
    return bool(
        np.median(values) < 4 * math.sqrt(values[0] * values[-1]) and np.median(values) < values[-1] / 4
    )


def places(axis: xr.DataArray) -> np.ndarray:
    """Place each number at its value, and labels at 0, 1, 2 and so on."""
    return axis.values.astype(float) if is_numeric(axis) else np.arange(axis.size).reshape(axis.shape)


def edges(model: Model, axis: xr.DataArray) -> np.ndarray:
    """Return the borders of a map's cells, midway between the values and within the parameter's domain."""
    log = is_log(axis)
    centres = np.sort(np.log(places(axis)) if log else places(axis))
    halves = np.diff(centres) / 2 if centres.size > 1 else np.array([0.5])
    borders = np.concatenate([[centres[0] - halves[0]], centres[:-1] + halves, [centres[-1] + halves[-1]]])
    borders = np.exp(borders) if log else borders
    row = model.rows.get(str(axis.name))
    return borders.clip(row.domain.low, row.domain.high) if row and not row.domain.whole else borders


def set_up(ax: Axes, model: Model, side: Literal["x", "y"], axis: xr.DataArray) -> None:
    drawn = ax.xaxis if side == "x" else ax.yaxis
    drawn.set_label_text(title(model, axis))
    if not is_numeric(axis):
        is_of_names = axis.name in ("parameter", "other_parameter")  # none can be guessed from its neighbours
        step = 1 if is_of_names else math.ceil(axis.size / _MOST_TICKS)
        labels = [style.literal(each) for each in axis.values.ravel()[::step]]
        if is_of_names:
            labels = [style.short_label(style.row_of(model, each)) for each in axis.values.ravel()]
        slant: dict[str, Any] = (
            {"rotation": 35, "ha": "right"} if side == "x" and len("".join(labels)) > 45 else {}
        )
        if len(labels) > _MOST_TICKS:
            slant = {"fontsize": "x-small", "rotation": 90 if side == "x" else 0}
        drawn.set_ticks(places(axis).ravel()[::step], labels, **slant)
        ax.set(**{f"{side}lim": (-0.5, axis.size - 0.5)})
    elif is_log(axis):
        ax.set(**{f"{side}scale": "log"})
    elif axis.dtype.kind != "f":
        drawn.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
