"""Draws one rider's options: the gap won by attacking at each place, and its trade against the risk.

Each picture runs the model again, for points of a result or for parameters.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from fastbreak.core.errors import InputError
from fastbreak.inputs.courses.course import Course
from fastbreak.modelling.model import AttackModels
from fastbreak.plots import style
from fastbreak.plots.legends import legend
from fastbreak.plots.stage import STAGE_SIZE, course_in, points_to_draw, stage_axis, with_origin
from fastbreak.plots.views import Selection, View, point_view
from fastbreak.request.attacks import attacks_of
from fastbreak.request.build import build_scan
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import AnyKeywords
from fastbreak.request.recall import recall
from fastbreak.results.codes import flag_name
from fastbreak.results.datasets import Source
from fastbreak_sweeps import compute

_POSITIONS = 800
_MARKS_A_KM = 10  # where a race looks for its attacks


class _Options(NamedTuple):
    """A rider's attacks at the largest power allowed, along the dimension `place`, and the best of them."""

    attacks: xr.Dataset
    best: xr.Dataset
    place: str
    course: Course | None
    label: str | None

    @property
    def gap(self) -> str:
        return "time_gap_s" if "time_gap_s" in self.best else "time_gap"


@documented()
def plot_gap(
    result: Source | None = None,
    *,
    y: str | None = None,
    sel: Selection = None,
    ax: Axes | None = None,
    model: str | None = None,
    **parameters: Unpack[AnyKeywords],
) -> Axes:
    """Draw the time gap against the place of the attack, with the optimum marked and any course behind.

    In a race, the line is dotted where an attack would finish ahead but is caught on the way.

    Args:
        result: a result of the paper's models or of `race`, or the path of a scan. By default there is
            none, and `parameters` describe the rider.
        y: an axis of up to 7 values, to draw a curve for each. The default is the one axis that is short
            enough, if any. Other axes are held, as in `plot`.
        sel: values to pick from the axes, as in `plot`. By default nothing is picked.
        ax: the axes to draw on. The default is those of a new figure that needs no screen.
        model: the model to run if there is no result, such as "race". The default is the paper's.
        **parameters: the model's keywords, if there is no result.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import fastbreak as fb
        >>> fb.plot_gap(mu=[0, 1], beta=0.3).get_xlabel()
        'attack after (share of the course)'
    """
    return draw_gap(options_view(result, model, parameters, y, sel), ax)


@documented()
def plot_tradeoff(
    result: Source | None = None,
    *,
    y: str | None = None,
    sel: Selection = None,
    ax: Axes | None = None,
    model: str | None = None,
    **parameters: Unpack[AnyKeywords],
) -> Axes:
    """Draw the time gap against the crash risk of every attack that is not caught.

    The line is bold where no other attack is both safer and further ahead.

    Args:
        result: a result of the paper's models or of `race`, or the path of a scan. By default there is
            none, and `parameters` describe the rider.
        y: an axis of up to 7 values, to draw a curve for each. The default is the one axis that is short
            enough, if any. Other axes are held, as in `plot`.
        sel: values to pick from the axes, as in `plot`. By default nothing is picked.
        ax: the axes to draw on. The default is those of a new figure that needs no screen.
        model: the model to run if there is no result, such as "race". The default is the paper's.
        **parameters: the model's keywords, if there is no result.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import fastbreak as fb
        >>> fb.plot_tradeoff(mu=1).get_xlabel()
        'crash risk, R'
    """
    return draw_tradeoff(options_view(result, model, parameters, y, sel), ax)


def options_view(
    result: Source | None, model: str | None, parameters: Mapping[str, Any], y: str | None, sel: Selection
) -> View:
    points = points_to_draw(result, model, parameters)
    found = recall(points).model
    if not (attacks := attacks_of(found)).best:
        raise InputError(f"in {found.name} the rider has no attack to choose: draw its ride instead")
    for name in attacks.parameters:
        if parameters.get(name) is not None:
            raise InputError(f"{name} is given, but this picture tries every attack: leave it out")
    given = [name for name in attacks.parameters if name in points.coords]
    view = with_origin(point_view(points.isel({name: 0 for name in given if name in points.dims}), y, sel))
    return replace(view, data=view.data.drop_vars(given))


def draw_gap(view: View, ax: Axes | None = None) -> Axes:
    riders = list(_options(view))
    course = riders[0].course if all(rider.course is riders[0].course for rider in riders) else None
    ax = style.axes_or_new(ax, STAGE_SIZE if course else style.SIZE)
    length = stage_axis(ax, course, "attack after")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    for rider in riders:
        gap, scale = rider.attacks[rider.gap], length if rider.place == "attack_position" else 1.0
        places, caught = scale * gap[rider.place], (gap > 0) & rider.attacks["objective"].isnull()
        (line,) = ax.plot(places, gap.where(np.isfinite(gap) & ~caught), label=rider.label)
        if caught.any():
            label = None if rider.label else "caught on the way"
            ax.plot(places, gap.where(caught), ":", color=line.get_color(), label=label)
        _mark_best(ax, view, scale * rider.best[rider.place], rider, line.get_color(), len(riders))
    # Early attacks lose by far more than any wins, and would flatten the part that matters.
    if (most := _highest(ax)) > 0:
        ax.set_ylim(-0.6 * most, 1.3 * most)
    elif (losses := np.hstack([rider.attacks[rider.gap] for rider in riders])).any(where=np.isfinite(losses)):
        typical = np.median(losses[np.isfinite(losses)])
        ax.set_ylim(3 * typical, -0.3 * typical)
    ax.set_ylabel(style.built_in_label(riders[0].gap))
    return _finished(ax, view)


def draw_tradeoff(view: View, ax: Axes | None = None) -> Axes:
    riders = list(_options(view))
    ax = style.axes_or_new(ax)
    for rider in riders:
        risk = rider.attacks["crash_risk"].values
        gap = rider.attacks[rider.gap].where(rider.attacks["objective"].notnull()).values
        (line,) = ax.plot(risk, gap, linewidth=0.8, label=rider.label or "attacks that are not caught")
        label = None if rider.label else "none is both safer and further ahead"
        ax.plot(risk, np.where(_unbeaten(risk, gap), gap, np.nan), color=line.get_color(), lw=3, label=label)
        _mark_best(ax, view, rider.best["crash_risk"], rider, line.get_color(), len(riders))
    if (most := _highest(ax)) > 0:
        ax.set_ylim(-0.04 * most, 1.4 * most)  # with room for the legend
    ax.set(xlabel=style.built_in_label("crash_risk"), ylabel=style.built_in_label(riders[0].gap))
    return _finished(ax, view)


def _options(view: View) -> Iterator[_Options]:
    origin = view.origin
    assert origin
    models = attacks_of(origin.model)
    for index in range(view.data.sizes[view.y] if view.y else 1):
        inputs = origin.keywords(view.data.isel({view.y: index} if view.y else {}), without=models.parameters)
        best = compute(build_scan(models.best, inputs))
        place, places = _places(models, inputs, best)
        attacks = compute(build_scan(models.given, {**inputs, place: places}))
        label = view.setting(view.y, view.data[view.y].values.tolist()[index]) if view.y else None
        yield _Options(attacks, best, place, course_in(inputs), label)


def _places(models: AttackModels, inputs: dict[str, Any], best: xr.Dataset) -> tuple[str, np.ndarray]:
    """Return the parameter that places an attack, and the values of it to draw."""
    if "attack_position" not in models.parameters:
        course = course_in(inputs)
        assert course and course.length_m
        km = course.length_m / 1000
        marks = np.arange(np.ceil(km * _MARKS_A_KM - 1e-6)) / _MARKS_A_KM
        return "attack_km", marks[marks <= max(km - float(inputs["sprint_km"]), 0) + 1e-9]
    # The attacks that work can all lie in the last metres, so those get positions of their own.
    extremes = compute(build_scan(models.best, inputs | {"beta": [0.0, 1.0]}))
    safest, fastest = extremes["attack_position"].values
    spreads = [np.linspace(start, 1, _POSITIONS + 1) for start in (0, safest)]
    positions = np.unique(np.hstack([*spreads, fastest, best["attack_position"].values]))
    return "attack_position", positions[positions < 1]


def _highest(ax: Axes) -> float:
    return max(float(np.nanmax(np.asarray(line.get_ydata()), initial=0)) for line in ax.lines)


def _unbeaten(risk: np.ndarray, gap: np.ndarray) -> np.ndarray:
    order = np.lexsort((-gap, risk))
    unbeaten = np.empty(gap.size, bool)
    unbeaten[order] = gap[order] >= np.fmax.accumulate(gap[order])
    return unbeaten


def _mark_best(ax: Axes, view: View, place: xr.DataArray, rider: _Options, colour: Any, count: int) -> None:
    if place.notnull():
        label = f"optimum at {view.setting('beta', rider.best['beta'].item())}" if count == 1 else None
        ax.plot(
            place.item(), rider.best[rider.gap].item(), "o", color=colour, mec="black", label=label, zorder=3
        )
    elif count == 1:
        style.remark(
            ax, "no attack stays clear" if rider.best[flag_name(rider.best)] >= 0 else "the solve failed"
        )


def _finished(ax: Axes, view: View) -> Axes:
    if view.y:
        beta = view.data["beta"]
        label = "optimum" if beta.ndim else f"optimum at {view.setting('beta', beta.item())}"
        ax.plot([], [], "o", color="white", mec="black", label=label)
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    style.entitle(ax, view.caption())
    return ax
