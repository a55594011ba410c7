"""Draws any result against one axis or two, as lines, a heat map, contours or a map of codes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from fastbreak.core.errors import InputError
from fastbreak.plots import scales, style
from fastbreak.plots.borders import by_border, draw_curves
from fastbreak.plots.colours import (
    MISSING_CODE,
    code_colours,
    code_words,
    colour_map,
    passing_on,
    spread_over,
    swatch,
)
from fastbreak.plots.legends import legend
from fastbreak.plots.views import FEW, Selection, View, dim_of, is_border, is_numeric, result_view
from fastbreak.results.codes import MISSING, code_names, count_codes, flag_of, is_flag, meanings
from fastbreak.results.datasets import Source

Looks = Mapping[str, Any]  # a user's keywords for matplotlib

_DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
_FEW_POINTS = 25  # a line with no more shows where it was sampled
_MANY_DOTS = 2_000  # more would bloat an SVG or PDF, so they become an image within it


def plot(
    result: Source,
    variable: str | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    kind: str | None = None,
    sel: Selection = None,
    ax: Axes | None = None,
    **looks: Any,
) -> Axes:
    """Draw a variable against one axis or two, and read only that slice.

    Each other axis is held at the value nearest its default, which the title states. Points that are
    pending, failed or missing (masked, or left empty by a join) are marked or counted as such.

    Args:
        result: a result, a selection from one, an analysis, or the path of a scan.
        variable: what to draw, by default the time gap. "regime" or "status" gives a map of codes.
        x: the horizontal axis, or a parameter of scattered points. The default is the longest axis.
        y: a map's vertical axis, or the axis with a line for each value. The default is the next longest.
        kind: "lines", "map" or "contour". The default is lines if there would be seven or fewer.
        sel: a value, a list or a slice for any axis, as in {"mu": 1, "energy": [1.0, 1.2]}. By default
            nothing is picked.
        ax: the axes to draw on. The default is those of a new figure that needs no screen.
        **looks: keywords for matplotlib, such as `cmap`, `vmin`, `vmax`, `norm`, `levels`, `color` or
            `linewidth`. By default there is none.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import fastbreak as fb
        >>> ax = fb.plot(fb.optimize(beta=[0, 0.5, 1], mu=[0, 1]), "crash_risk")
        >>> [line.get_label() for line in ax.lines]
        ['μ = 0', 'μ = 1']
    """
    return draw(result_view(result, variable, x, y, kind, sel), ax, looks)


def draw(view: View, ax: Axes | None = None, looks: Looks | None = None) -> Axes:
    ax, looks = style.axes_or_new(ax), looks or {}
    with passing_on(looks):
        if view.kind != "curves":
            return _draw_values(ax, view, looks)
        draw_curves(ax, view, looks)
    style.entitle(ax, view.caption() + ["some points are unsolved"] * (not view.data["complete"]))
    return ax


def _draw_values(ax: Axes, view: View, looks: Looks) -> Axes:
    values, codes = _loaded(view)
    caption, series = view.caption(), {"": values}
    if is_border(view.data, view.variable) and view.x != "crossing":
        series = by_border(view.data, view.variable) or {"": values.isel(crossing=0, missing_dims="ignore")}
        name = max(series, key=lambda name: int(series[name].count()))
        values, caption = series[name], caption + [name] * bool(name and view.kind != "lines")
    if is_flag(values):
        _code_map(ax, view, values, looks)
    elif view.kind != "lines":
        _heat_map(ax, view, values, codes, looks)
    else:
        _lines(ax, view, series, _interval(view), looks)
        caption += _counted(codes, ("pending", "failed", MISSING))
    if not is_flag(values) and codes is not None:
        caption += _counted(codes.where(np.isfinite(values)), ("over_budget", "over_cap", "caught"))
    if not is_flag(values) and not np.isfinite(values).any():
        style.remark(ax, f"no {style.literal(view.variable)} at any of these points")
    style.entitle(ax, caption)
    return ax


def _loaded(view: View) -> tuple[xr.DataArray, xr.DataArray | None]:
    """Read the variable, and the codes that say why it has no value where it has none."""
    flag = flag_of(view.data)
    has_flag = flag is not None and set(flag.dims) == set(view.data[view.variable].dims)
    names = [view.variable, *([flag.name] if flag is not None and has_flag else [])]
    unused = [name for name in view.data.coords if name not in (view.x, view.y, view.variable)]
    part = view.data.drop_vars(unused)[names].compute()
    values = part[view.variable]
    if not has_flag:
        return values, None
    codes = part[names[-1]].transpose(*values.dims)
    if codes.name == "regime":  # every regime but "no attack" has results, unless they alone were masked
        codes = codes.where(values.notnull() | (codes <= 0)).assign_attrs(codes.attrs)
    return values, codes


def _interval(view: View) -> list[xr.DataArray]:
    """Read the ends of the variable's confidence interval, if it has one."""
    names = [f"{view.variable}_low", f"{view.variable}_high"]
    return [view.data[name].compute() for name in names] if {*names} <= view.data.keys() else []


def _counted(codes: xr.DataArray | None, names: tuple[str, ...]) -> list[str]:
    """Say how many points have each of these codes, which the picture does not show."""
    counts = count_codes(codes) if codes is not None and "flag_values" in codes.attrs else {}
    return [
        f"{counts[name]:,} point{'s' * (counts[name] > 1)} {name.replace('_', ' ')}"
        for name in names
        if counts.get(name)
    ]


def _lines(
    ax: Axes, view: View, series: Mapping[str, xr.DataArray], interval: list[xr.DataArray], asked: Looks
) -> None:
    """Draw a line for each value of y.

    Several series are told apart by their dashes, or with no y by colour.
    """
    assert view.x
    values, asked = next(iter(series.values())), dict(asked)
    along, cmap = dim_of(values, view.x), asked.pop("cmap", None)
    across = dim_of(values, view.y) if view.y else None
    levels = values[view.y].isel({along: 0}, missing_dims="ignore") if view.y else None
    count, shades = len(series) if levels is None else levels.size, None
    if levels is not None and levels.size > FEW:
        shades = ScalarMappable(
            _norm(asked, LogNorm() if scales.is_log(levels) else Normalize()), colour_map(cmap)
        )
        shades.set_array(levels.values)
        ax.figure.colorbar(shades, ax=ax, label=scales.title(view.model, levels))
    edges = view.data.coords.get(view.x.removesuffix("_bin") + "_edge") if view.x.endswith("_bin") else None
    if edges is not None and edges.size == values.sizes[along] + 1:  # a histogram is drawn from edge to edge
        padded = values.isel({along: [*range(edges.size - 1), -1]})
        series = {"": (values := padded.assign_coords({along: (along, edges.values, values[along].attrs)}))}
        asked = style.line_looks({"drawstyle": "steps-post", "marker": ""}, asked)
        ax.update_datalim([(edges.values[0], 0)])
    colours: list[Any] = [None] * count if cmap is None else spread_over(cmap, count)
    scales.set_up(ax, view.model, "x", values[view.x])
    for number, (name, each) in enumerate(series.items()):
        dashes = _DASHES[number % len(_DASHES)] if across else "-"
        for place in range(values.sizes[across] if across else 1):
            line, *ends = (part.isel({across: place} if across else {}) for part in (each, *interval))
            looks: dict[str, Any] = (
                {"label": name or None, "color": colours[number]} if levels is None else {}
            )
            if levels is not None:
                level = levels.values.tolist()[place]
                looks["color"] = shades.to_rgba(level) if shades else colours[place]
                looks["label"] = None if shades or number else view.setting(str(view.y), level)
            _line(ax, line[view.x], line.values.astype(float), dashes, style.line_looks(looks, asked))
            colours[place if across else number] = ax.lines[-1].get_color()
            if ends:
                ax.vlines(
                    scales.places(line[view.x]), ends[0], ends[1], color=ax.lines[-1].get_color(), linewidth=1
                )
        if across and name:
            ax.plot([], [], color=style.GREY, linestyle=dashes, label=name)
    ax.set_ylabel(scales.title(view.model, values))
    if ax.get_legend_handles_labels()[0]:
        legend(ax, below=view.y == "code")  # room above would stretch the shares past 1


def _norm(asked: dict[str, Any], usual: Normalize) -> Normalize:
    """Take the user's `norm`, `vmin` and `vmax` out of their keywords."""
    norm = asked.pop("norm", None)
    ends = {key: end for key in ("vmin", "vmax") if (end := asked.pop(key, None)) is not None}
    if isinstance(norm, Normalize) and not ends:
        return norm
    if norm is not None and norm not in ("linear", "log"):
        raise InputError(
            f"norm is {norm!r}, but must be 'linear', 'log', or a Normalize with no vmin or vmax beside it"
        )
    is_log = norm == "log" if norm else isinstance(usual, LogNorm) and ends.get("vmin", 1) > 0
    ends = ends if norm else {"vmin": usual.vmin, "vmax": usual.vmax, **ends}
    return (LogNorm if is_log else Normalize)(ends.get("vmin"), ends.get("vmax"))


def _line(ax: Axes, axis: xr.DataArray, heights: np.ndarray, dashes: Any, looks: dict[str, Any]) -> None:
    """Join the points along a numeric axis or a rising coordinate. Only mark labels and scattered points."""
    places = scales.places(axis)
    if not is_numeric(axis) or not (axis.name in axis.xindexes or (np.diff(places) > 0).all()):
        many = places.size > _MANY_DOTS
        dots: dict[str, Any] = {
            "marker": "o",
            "linestyle": "none",
            "markersize": 2 if many else 4,
            "rasterized": many,
        }
        ax.plot(places, heights, **dots | looks)
        return
    ax.update_datalim(np.column_stack([places, places]), updatey=False)  # so that missing ends show
    order = np.argsort(places)
    known = np.pad(np.isfinite(heights[order]), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
    marked = np.flatnonzero(alone | (places.size <= _FEW_POINTS)).tolist()
    marks = {} if "marker" in looks else {"marker": "o" if marked else "", "markevery": marked}
    ax.plot(places[order], heights[order], **{"linestyle": dashes, "markersize": 3, **marks, **looks})


def _heat_map(ax: Axes, view: View, values: xr.DataArray, codes: xr.DataArray | None, asked: Looks) -> None:
    asked = dict(asked)
    finite = values.copy(data=np.isfinite(values.values))
    if finite.any():
        low, high = float(values.where(finite).min()), float(values.where(finite).max())
        is_wide = low > 0 and high > 100 * max(1.0, float(values.where(finite).quantile(0.1)))
        usual = (LogNorm if is_wide else Normalize)(low, high)
        asked |= {"norm": _norm(asked, usual), "cmap": colour_map(asked.get("cmap"))}
        painted = (_contoured if view.kind == "contour" else _paint)(ax, view, values.where(finite), **asked)
        ax.figure.colorbar(painted, ax=ax, label=scales.title(view.model, values))
    if finite.all():
        return
    # One grey for "no value", whatever the cause, so that no code can pass for a colour of the scale.
    names = {MISSING_CODE: MISSING, -2: "pending", -1: "failed", 0: _why_no_value(codes, finite)}
    causes = xr.zeros_like(values, float) if codes is None else codes.clip(max=0).fillna(MISSING_CODE)
    legend(ax, handles=_paint_codes(ax, view, causes.where(~finite), names, {"zorder": 0.6}), below=True)


def _why_no_value(codes: xr.DataArray | None, finite: xr.DataArray) -> str:
    if codes is not None and codes.name == "regime":
        return "no attack"
    if codes is not None and "flag_values" in codes.attrs:
        found = set(meanings(codes, np.unique(codes.values[(~finite & (codes >= 0)).values])))
        if found and found <= {"caught", "dropped"} and "wins" in code_names(codes).values():
            return " or ".join(sorted(found))
    return "no value"


def _code_map(ax: Axes, view: View, codes: xr.DataArray, asked: Looks) -> None:
    names = code_words(code_names(codes))
    codes = codes.where(codes.isin(list(names)), MISSING_CODE)
    legend(ax, handles=_paint_codes(ax, view, codes, {MISSING_CODE: MISSING, **names}, asked), below=True)


def _paint_codes(
    ax: Axes, view: View, codes: xr.DataArray, names: dict[int, str], asked: Looks
) -> list[Patch]:
    """Paint each code in the colour that it has in every picture. Return a legend of those that occur."""
    asked, known = dict(asked), sorted(names)
    colours = code_colours(names, asked.pop("cmap", None))
    norm = BoundaryNorm(np.append(known, known[-1] + 1) - 0.5, len(known))
    _paint(ax, view, codes, cmap=ListedColormap([colours[code] for code in known]), norm=norm, **asked)
    return [swatch(colours[code], names[code], asked.get("alpha")) for code in known if (codes == code).any()]


def _paint(ax: Axes, view: View, values: xr.DataArray, **colours: Any) -> ScalarMappable:
    """Paint a grid as cells, and scattered points as dots. With no y, the picture is a strip."""
    x = values[view.x]
    y = values[view.y] if view.y else xr.DataArray([0], dims="_strip", name="_strip")
    scales.set_up(ax, view.model, "x", x)
    if view.y:
        scales.set_up(ax, view.model, "y", y)
    else:
        ax.set_yticks([])
    if x.dims != (x.name,) or y.dims != (y.name,):
        spread = xr.broadcast(x.copy(data=scales.places(x)), y.copy(data=scales.places(y)), values)
        across, up, shown = (each.values.ravel() for each in spread)
        many = shown.size > _MANY_DOTS
        return ax.scatter(
            across, up, c=shown, **{"s": 4 if many else 14, "linewidths": 0, "rasterized": many, **colours}
        )
    grid = values.variable.set_dims([*y.dims, *x.dims]).values
    grid = grid[np.ix_(np.argsort(scales.places(y)), np.argsort(scales.places(x)))]
    ax.grid(False)
    return ax.pcolormesh(
        scales.edges(view.model, x), scales.edges(view.model, y), grid, **{"rasterized": True, **colours}
    )


def _contoured(ax: Axes, view: View, values: xr.DataArray, **asked: Any) -> ScalarMappable:
    """Fill the bands between level curves, and draw the curves."""
    values = values.sortby([view.x, view.y]).transpose(view.y, view.x)
    x, y = values[view.x], values[view.y]
    for side, axis in (("x", x), ("y", y)):
        scales.set_up(ax, view.model, side, axis)  # type: ignore[arg-type]
    edges: dict[str, Any] = {"colors": "black", "linewidths": 0.5, "linestyles": "solid"}
    edges = {key: asked.pop(key, usual) for key, usual in edges.items()}
    asked = {"levels": 10, **asked} | (
        {"extend": asked.get("extend", "both")} if np.ndim(asked.get("levels", 0)) else {}
    )
    ax.grid(False)
    bands: Any = ax.contourf(x, y, values, **asked)
    ax.contour(bands, **edges)
    if values.isnull().any():  # a band stops a whole cell short of a point with no value
        layers = np.asarray(bands.layers)
        inner = np.asarray(bands.levels)[slice(0 if bands.extend in ("both", "min") else 1, None)]
        banded = values.copy(data=layers[np.searchsorted(inner, values.values).clip(max=layers.size - 1)])
        _paint(ax, view, banded.where(values.notnull()), cmap=bands.cmap, norm=bands.norm, zorder=0.6)
    ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
    return bands
