"""Draws any result against one axis or two, as lines, a heat map or a map of codes."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from fastbreak.plots import scales, style
from fastbreak.plots.views import FEW, Selection, View, dim_of, is_numeric, result_view
from fastbreak.results.codes import MISSING, code_names, count_codes, flag_of, is_flag, meanings
from fastbreak.results.datasets import Source

_MISSING_CODE = -4  # it stands for NaN among the codes of a picture
_CODE_COLOURS = {_MISSING_CODE: "#F9E0EA", -3: "#FFFFFF", -2: "#999999", -1: "#000000"} | dict(
    enumerate([style.LIGHT_GREY, style.ORANGE, style.SKY, style.BLUE, style.VERMILION, style.GREEN])
)
# Code 0 of a race is a win, which must not get the grey of "no attack".
_RACE_COLOURS = {"wins": style.SKY, "caught": style.LIGHT_GREY, "dropped": style.ORANGE}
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
) -> Axes:
    """Draw a variable against one axis or two, and read only that slice.

    Each other axis is held at the value nearest its default, which the title states. Points that are
    pending, failed or missing (masked, or left empty by a join) are marked or counted as such.

    Args:
        result: a result, a selection from one, an analysis, or the path of a scan.
        variable: what to draw, by default the time gap. "regime" or "status" gives a map of codes.
        x: the horizontal axis, or a parameter of scattered points. The default is the longest axis.
        y: a map's vertical axis, or the axis with a line for each value. The default is the next longest.
        kind: "lines" or "map". The default is lines if there would be seven or fewer.
        sel: a value, a list or a slice for any axis, as in {"mu": 1, "energy": [1.0, 1.2]}. By default
            nothing is picked.
        ax: the axes to draw on. The default is those of a new figure that needs no screen.

    Returns:
        The matplotlib axes.

    Examples:
        >>> import fastbreak as fb
        >>> ax = fb.plot(fb.optimize(beta=[0, 0.5, 1], mu=[0, 1]), "crash_risk")
        >>> [line.get_label() for line in ax.lines]
        ['μ = 0', 'μ = 1']
    """
    return draw(result_view(result, variable, x, y, kind, sel), ax)


def draw(view: View, ax: Axes | None = None) -> Axes:
    ax = style.axes_or_new(ax)
    values, codes = _loaded(view)
    caption = view.caption()
    if is_flag(values):
        _code_map(ax, view, values)
    elif view.kind == "map":
        _heat_map(ax, view, values, codes)
    else:
        _lines(ax, view, values, _interval(view))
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


def _lines(ax: Axes, view: View, values: xr.DataArray, interval: list[xr.DataArray]) -> None:
    assert view.x
    along = dim_of(values, view.x)
    across = dim_of(values, view.y) if view.y else None
    levels = values[view.y].isel({along: 0}, missing_dims="ignore") if view.y else None
    shades = None
    if levels is not None and levels.size > FEW:
        shades = ScalarMappable((LogNorm if scales.is_log(levels) else Normalize)(), style.COLOUR_MAP)
        shades.set_array(levels.values)
        ax.figure.colorbar(shades, ax=ax, label=scales.title(view.model, levels))
    scales.set_up(ax, view.model, "x", values[view.x])
    for place in range(values.sizes[across] if across else 1):
        line, *ends = (each.isel({across: place} if across else {}) for each in (values, *interval))
        looks: dict[str, Any] = {}
        if levels is not None:
            level = levels.values.tolist()[place]
            looks = (
                {"color": shades.to_rgba(level)} if shades else {"label": view.setting(str(view.y), level)}
            )
        _line(ax, line[view.x], line.values.astype(float), looks)
        if ends:
            low, high = ends
            ax.vlines(scales.places(line[view.x]), low, high, color=ax.lines[-1].get_color(), linewidth=1)
    ax.set_ylabel(scales.title(view.model, values))
    if levels is not None and not shades:
        style.legend(ax)


def _line(ax: Axes, axis: xr.DataArray, heights: np.ndarray, looks: dict[str, Any]) -> None:
    """Join the points along a numeric axis or a rising coordinate. Only mark labels and scattered points."""
    places = scales.places(axis)
    if not is_numeric(axis) or not (axis.name in axis.xindexes or (np.diff(places) > 0).all()):
        many = places.size > _MANY_DOTS
        ax.plot(places, heights, "o", markersize=2 if many else 4, rasterized=many, **looks)
        return
    ax.update_datalim(np.column_stack([places, places]), updatey=False)  # so that missing ends show
    order = np.argsort(places)
    known = np.pad(np.isfinite(heights[order]), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]  # a line would not show these
    marked = np.flatnonzero(alone | (places.size <= _FEW_POINTS)).tolist()
    ax.plot(
        places[order], heights[order], marker="o" if marked else "", markersize=3, markevery=marked, **looks
    )


def _heat_map(ax: Axes, view: View, values: xr.DataArray, codes: xr.DataArray | None) -> None:
    finite = values.copy(data=np.isfinite(values.values))
    if finite.any():
        low, high = float(values.where(finite).min()), float(values.where(finite).max())
        is_wide = low > 0 and high > 100 * max(1.0, float(values.where(finite).quantile(0.1)))
        norm = (LogNorm if is_wide else Normalize)(low, high)
        painted = _paint(ax, view, values.where(finite), cmap=colormaps[style.COLOUR_MAP], norm=norm)
        ax.figure.colorbar(painted, ax=ax, label=scales.title(view.model, values))
    if finite.all():
        return
    # One grey for "no value", whatever the cause, so that no code can pass for a colour of the scale.
    names = {_MISSING_CODE: MISSING, -2: "pending", -1: "failed", 0: _why_no_value(codes, finite)}
    causes = xr.zeros_like(values, float) if codes is None else codes.clip(max=0).fillna(_MISSING_CODE)
    style.legend(ax, handles=_paint_codes(ax, view, causes.where(~finite), names), below=True)


def _why_no_value(codes: xr.DataArray | None, finite: xr.DataArray) -> str:
    if codes is not None and codes.name == "regime":
        return "no attack"
    if codes is not None and "flag_values" in codes.attrs:
        found = set(meanings(codes, np.unique(codes.values[(~finite & (codes >= 0)).values])))
        if found and found <= {"caught", "dropped"} and "wins" in code_names(codes).values():
            return " or ".join(sorted(found))
    return "no value"


def _code_map(ax: Axes, view: View, codes: xr.DataArray) -> None:
    names = {code: style.literal(name.replace("_", " ")) for code, name in code_names(codes).items()}
    codes = codes.where(codes.isin(list(names)), _MISSING_CODE)
    style.legend(ax, handles=_paint_codes(ax, view, codes, {_MISSING_CODE: MISSING, **names}), below=True)


def _colour_of(code: int, known: list[int]) -> Any:
    return _CODE_COLOURS.get(code) or colormaps["tab20b"](known.index(code) * 3 % 20)


def _paint_codes(ax: Axes, view: View, codes: xr.DataArray, names: dict[int, str]) -> list[Patch]:
    """Paint each code in the colour that it has in every picture. Return a legend of those that occur."""
    known = sorted(names)
    by_name = _RACE_COLOURS if "wins" in names.values() else {}
    colours = [by_name.get(names[code]) or _colour_of(code, known) for code in known]
    if len({*colours}) < len(colours):  # a user's codes may be other than a race's
        colours = [_colour_of(code, known) for code in known]
    norm = BoundaryNorm(np.append(known, known[-1] + 1) - 0.5, len(known))
    _paint(ax, view, codes, cmap=ListedColormap(colours), norm=norm)
    return [
        Patch(facecolor=colour, edgecolor=style.GREY, linewidth=0.5, label=names[code])
        for code, colour in zip(known, colours, strict=True)
        if (codes == code).any()
    ]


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
        return ax.scatter(across, up, c=shown, s=4 if many else 14, linewidths=0, rasterized=many, **colours)
    grid = values.variable.set_dims([*y.dims, *x.dims]).values
    grid = grid[np.ix_(np.argsort(scales.places(y)), np.argsort(scales.places(x)))]
    ax.grid(False)
    return ax.pcolormesh(
        scales.edges(view.model, x), scales.edges(view.model, y), grid, rasterized=True, **colours
    )
