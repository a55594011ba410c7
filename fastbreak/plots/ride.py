"""Draws one ride along its course. It runs the model again, for a point of a result or for parameters."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Unpack

import xarray as xr
from matplotlib.axes import Axes

from fastbreak.api.memory import solve
from fastbreak.api.simulate import simulate
from fastbreak.core.errors import InputError, unknown
from fastbreak.models.breakaway.quantities import IN_UNITS
from fastbreak.plots import style
from fastbreak.plots.legends import legend
from fastbreak.plots.stage import STAGE_SIZE, course_in, points_to_draw, stage_axis, with_origin
from fastbreak.plots.views import Selection, View, point_view
from fastbreak.request.attacks import attack_scan, attacks_of
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import AnyKeywords
from fastbreak.request.provenance import model_to_show
from fastbreak.request.recall import Origin
from fastbreak.results.codes import WITHIN_LIMITS, flag_name, meanings
from fastbreak.results.datasets import Source
from fastbreak_sweeps import compute

# What a ride can show, with its label and the units that it has on a real stage.
_SHOWN = {
    "gap": ("lead over the peloton", "s"),
    "speed": ("speed", "km/h"),
    "power": ("power", "W"),
    "energy_spent": ("energy spent", "kJ"),
    "reserves": ("share of the reserve that is left", ""),
}
_REAL_FIGURES = ("attack_watts", "time_gap_s", "time_s", "mean_watts")


class _Curves(NamedTuple):
    """The curves of one ride, by their labels, against the distance in the units of the stage's axis."""

    distance: xr.DataArray
    lines: dict[str, xr.DataArray]
    label: str


@documented()
def plot_ride(
    result: Source | None = None,
    variable: str = "gap",
    *,
    sel: Selection = None,
    ax: Axes | None = None,
    model: str | None = None,
    **parameters: Unpack[AnyKeywords],
) -> Axes:
    """Draw one attack along its course, with the profile behind.

    Args:
        result: a result of any model that rides a stage, or the path of a scan. The default is the attack
            that `parameters` give, or if they give none, the best attack.
        variable: "gap" (the default), "speed", "power", and "energy_spent" or "reserves" where the model
            has them. A ride with no peloton has no gap, and shows its power instead.
        sel: values to pick from the axes, as in `plot`. By default nothing is picked.
        ax: the axes to draw on. The default is those of a new figure that needs no screen.
        model: the model to run if there is no result, such as "race". The default is the paper's.
        **parameters: the model's keywords, if there is no result.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import fastbreak as fb
        >>> fb.plot_ride(variable="speed", attack_position=0.7).get_ylabel()
        'speed'
    """
    return draw_ride(ride_view(result, model, parameters, sel), variable, ax)


def ride_view(
    result: Source | None, model: str | None, parameters: Mapping[str, Any], sel: Selection
) -> View:
    return with_origin(point_view(points_to_draw(result, model, parameters), None, sel, single=True))


def draw_ride(view: View, variable: str = "gap", ax: Axes | None = None) -> Axes:
    if variable not in list(_SHOWN):
        raise unknown("variable", variable, _SHOWN)
    assert view.origin
    inputs = view.origin.keywords(view.data)
    ride = _ride(view.origin, inputs)
    curves = _curves(ride, variable, view.origin.model.name)
    ax = style.axes_or_new(ax, STAGE_SIZE)
    length = stage_axis(ax, course_in(inputs), "distance ridden")
    distance = curves.distance * (length if curves.distance.name == "distance" else 1)
    looks: list[dict[str, Any]] = [
        {"color": style.VERMILION, "lw": 2 if len(curves.lines) == 1 else None},
        {"color": style.BLUE, "ls": "--"},
    ]
    for (label, line), look in zip(curves.lines.items(), looks, strict=False):
        ax.plot(distance, line, label=label, **look)
    if "attack_position" in ride.variables:
        start = length * ride["attack_position"].item()
    else:
        # A chase or a paced attack is followed only from some way into the stage.
        first = float(distance.where(ride["speed_kmh"].notnull()).min().fillna(0))
        start = max(ride["attack_km"].item(), first) if "attack_km" in ride.variables else first
        ax.set_xlim(left=first)
    ax.axvline(start, color="black", ls=":", label=_story(ride))
    ax.set_ylabel(curves.label)
    legend(ax, below=True)
    style.entitle(ax, view.caption())
    return ax


def _ride(origin: Origin, inputs: dict[str, Any]) -> xr.Dataset:
    """Return the result at one point, with its trajectory."""
    if origin.solver.trajectory:
        ride = solve(origin.model, inputs, None, progress=False, trajectory=True)
        if ride[flag_name(ride)] < 0:
            raise InputError("there is no ride to draw, since the solve failed")
        return ride
    if inputs.keys().isdisjoint(attacks_of(origin.model).parameters):
        best = compute(attack_scan(origin.model, inputs))
        if not best["attack_position"] < 1:
            raise InputError(
                f"there is no ride to draw, since the regime is {_outcome(best)!r}: pick another point"
            )
        # An optimum has the largest power allowed, so its position is enough to ride it again.
        inputs = inputs | {"attack_position": best["attack_position"].item()}
    ride = simulate(**inputs)
    if ride["time_gap"].isnull():
        raise InputError(f"there is no ride to draw, since this attack's status is {_outcome(ride)!r}")
    return ride


def _curves(ride: xr.Dataset, variable: str, model: str) -> _Curves:
    distance = ride["distance" if "distance" in ride.dims else "distance_km"]
    variable = "power" if variable == "gap" and not {"gap", "gap_s"} & ride.keys() else variable
    label, units = _SHOWN[variable]
    if variable == "reserves" and "fast_reserve" in ride:
        return _Curves(distance, {"fast, W′": ride["fast_reserve"], "slow": ride["slow_reserve"]}, label)
    name = variable
    if IN_UNITS.get(variable) in ride:
        name, label = IN_UNITS[variable], f"{label} ({units})"
    if name not in ride:
        raise InputError(f"a ride of {model} has no {variable} to draw")
    if "group" in ride[name].dims:
        return _Curves(
            distance, {group: ride[name].sel(group=group) for group in ("rider", "peloton")}, label
        )
    peloton = {"peloton": ride[f"peloton_{name}"]} if f"peloton_{name}" in ride and variable != "gap" else {}
    return _Curves(distance, {"rider": ride[name], **peloton}, label)


def _outcome(result: xr.Dataset) -> str:
    flag = result[flag_name(result)]
    return meanings(flag, flag.values)[0]


def _story(ride: xr.Dataset) -> str:
    """Give the figures of the ride, and say how it ended unless that is as planned."""
    names = ("attack_power", "time_gap") if "time_gap" in ride and "time_gap_s" not in ride else _REAL_FIGURES
    figures = [
        style.setting(style.row_of(model_to_show(ride), name), float(f"{ride[name].item():.4g}"))
        for name in names
        if name in ride.variables and not ride[name].ndim and ride[name].notnull()
    ]
    outcome = _outcome(ride)
    if (where := ride.get(f"{outcome}_km")) is not None and where.notnull():
        outcome += f" at km {where.item():.1f}"
    return ", ".join([*figures, *([] if outcome == WITHIN_LIMITS else [outcome.replace("_", " ")])])
