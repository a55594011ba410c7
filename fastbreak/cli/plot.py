"""`fastbreak plot`."""

from __future__ import annotations

import os
from contextlib import nullcontext
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fastbreak.cli.options import (
    given_keywords,
    json_option,
    option_flags,
    parameter_options,
    sel_option,
)
from fastbreak.cli.output import say, say_json, shown
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import any_built_in

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

    from fastbreak.plots.views import View

_FROM_THE_MODEL = ("gap", "tradeoff", "ride")


@click.command("plot")
@click.argument("file", required=False, type=click.Path())
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path),
    metavar="PICTURE",
    help="A PNG, SVG or PDF file. A picture of that name is replaced. "
    "[default: a new PNG here, named after FILE and --kind]",
)
@click.option(
    "--kind",
    type=click.Choice(["lines", "map", "contour", "regime", *_FROM_THE_MODEL]),
    help="What to draw. [default: lines if there are few, else a map]",
)
@click.option(
    "-v",
    "--variable",
    metavar="NAME",
    help="The result to draw, or for a ride gap, speed, power, energy_spent or reserves. [default: the gap]",
)
@click.option("-x", "--x", metavar="AXIS", help="The horizontal axis. [default: the longest]")
@click.option(
    "-y", "--y", metavar="AXIS", help="A map's vertical axis, or the axis with a line for each value."
)
@sel_option
@click.option("--cmap", metavar="NAME", help="A colour map of matplotlib's. [default: viridis]")
@click.option("--vmin", type=float, metavar="X", help="The low end of the colours.")
@click.option("--vmax", type=float, metavar="X", help="Their high end.")
@click.option("--levels", metavar="N|VALUES", help="For contours: about how many, or their values.")
@click.option("--dpi", type=click.IntRange(30, 1200), default=150, show_default=True, help="Dots an inch.")
@json_option
@click.option("--model", metavar="NAME", help="The model to run with no FILE, such as race.")
@option_flags(any_built_in().options)
@parameter_options(any_built_in(), hidden=True)
def command(
    file: str | None,
    out: Path | None,
    kind: str | None,
    variable: str | None,
    x: str | None,
    y: str | None,
    sel: tuple[str, ...],
    dpi: int,
    as_json: bool,
    model: str | None,
    **flags: Any,
) -> None:
    """Draw a result. Axes that are neither drawn nor picked are held at the value nearest their default.

    \b
      fastbreak plot scan.nc
      fastbreak plot scan.nc --kind regime --sel mu=1 -o regimes.pdf
      fastbreak plot scan.nc -v attack_position -x beta --sel mu=0,1,10

    The kinds gap, tradeoff and ride show one point of FILE. With no FILE, they take the parameter flags
    of 'fastbreak evaluate', or those of --model.

    \b
      fastbreak plot --kind gap --course example --mu 1
      fastbreak plot --kind ride --model race --course example -v reserves
    """
    from fastbreak.api.sweep import open_sweep
    from fastbreak.plots.saving import numbered, picture_path, save
    from fastbreak.request.inputs import number_list
    from fastbreak.results.select import parse_selection

    parameters = given_keywords(any_built_in(), flags)
    if file is None and kind not in _FROM_THE_MODEL:
        raise InputError("no FILE is given: give a scan, or --kind gap, tradeoff or ride with parameters")
    if file is not None and (parameters or model):
        name = next(iter(parameters), "model")
        raise InputError(f"{name} is given with a file, which has its own values: use --sel {name}=VALUE")
    looks = {name: flags[name] for name in ("cmap", "vmin", "vmax", "levels") if flags[name] is not None}
    if "levels" in looks:
        looks["levels"] = int(text) if (text := looks["levels"]).isdigit() else number_list("levels", text)
    target = picture_path(out or next(filterfalse(os.path.lexists, numbered(_default_name(file, kind)))))
    with open_sweep(file) if file else nullcontext() as result:
        view, ax, drawn = _draw(result, model, parameters, kind, variable, x, y, parse_selection(sel), looks)
    save(ax, target, dpi=dpi)
    if as_json:
        say_json({"path": target, **drawn, "held": view.held, "thinned": dict(view.thinned)})
        return
    axes = " and ".join(name for name in (view.x, view.y) if name)
    say(f"{target}: {drawn['kind']}" + (f" of {view.variable} against {axes}" if view.x else ""))
    if view.held:
        say("held fixed: " + ", ".join(f"{name}={shown(value)}" for name, value in view.held.items()))
    for dim, step in view.thinned:
        say(f"{dim} is long, so 1 in {step} of its values is drawn")


def _default_name(file: str | None, kind: str | None) -> str:
    stem = (
        Path(file).absolute().name.removesuffix(".part").removesuffix(".nc").removesuffix(".zarr")
        if file
        else None
    )
    return "-".join(part for part in (stem, kind) if part) + ".png"


def _draw(
    result: xr.Dataset | None,
    model: str | None,
    parameters: dict[str, Any],
    kind: str | None,
    variable: str | None,
    x: str | None,
    y: str | None,
    sel: dict[str, str],
    looks: dict[str, Any],
) -> tuple[View, Axes, dict[str, Any]]:
    from fastbreak.plots import attacks, results, ride, views
    from fastbreak.request.provenance import is_users
    from fastbreak.request.recall import recall
    from fastbreak.results.codes import flag_name, flag_of

    is_point = result is not None and flag_of(result) is not None and not result.dims
    if result is not None and is_point and not (kind or variable or is_users(result)):
        origin = recall(result)  # a single point has no axis, so the model draws its curves
        models = origin.model.attacks
        kind = "gap" if models and models.best and not {*models.parameters} & {*origin.names} else "ride"
    if kind == "ride":
        _refuse(kind, x=x, y=y, **looks)
        view, variable = ride.ride_view(result, model, parameters, sel), variable or "gap"
        ax = ride.draw_ride(view, variable)
    elif kind in _FROM_THE_MODEL:
        _refuse(kind, x=x, variable=variable, **looks)
        view = attacks.options_view(result, model, parameters, y, sel)
        ax = attacks.draw_gap(view) if kind == "gap" else attacks.draw_tradeoff(view)
    else:
        assert result is not None
        if kind == "regime":
            _refuse(kind, variable=variable)
            kind, variable = "map", flag_name(result)
        view = views.result_view(result, variable, x, y, kind, sel)
        ax, kind, variable = results.draw(view, looks=looks), view.kind, view.variable
    return view, ax, {"kind": kind, "variable": variable, "x": view.x, "y": view.y}


def _refuse(kind: str, **flags: str | None) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name} is {value}, but --kind {kind} has no use for it: leave it out")
