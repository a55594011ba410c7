"""Chooses the slice of a result that a picture shows. Nothing here reads a result's values."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.model import Model
from fastbreak.plots.style import PALETTE, literal, row_of, setting, symbol
from fastbreak.request.provenance import model_to_show
from fastbreak.request.recall import Origin
from fastbreak.results.codes import flag_of, is_flag
from fastbreak.results.datasets import Source, as_result, check_axis
from fastbreak.results.select import select

KINDS = ("lines", "map", "contour")
FEW = len(PALETTE)  # lines that a legend can tell apart
MOST_POINTS, MOST_CELLS, MOST_LINES = 100_000, 2_000, 100  # along an axis; more are thinned

_FAVOURITES = (
    "time_gap_s",
    "time_gap",
    "min_beta",
    "time_lost",
    "time_s",
    "boundary",
    "win_chance",
    "total_order",
    "share",
    "elasticity",
)

Selection = Mapping[str, Any] | None


@dataclass(frozen=True)
class View:
    """A lazy slice of a result, and how to draw it.

    Attributes:
        held: the value at which each axis that is not drawn was fixed, by the user or by us.
        thinned: the stride on each axis that was too long to draw whole.
        origin: the model and inputs of the slice, for a picture that runs the model again.
    """

    data: xr.Dataset
    held: Mapping[str, Any]
    x: str | None = None
    y: str | None = None
    variable: str = ""
    kind: str = "lines"
    thinned: tuple[tuple[str, int], ...] = ()
    origin: Origin | None = None

    @cached_property
    def model(self) -> Model:
        """The model whose rows name and describe what is drawn."""
        return model_to_show(self.data)

    def setting(self, name: str, value: object) -> str:
        if name == "code" and "share" in self.data:
            return literal(value).replace("_", " ")
        return setting(row_of(self.model, name), value)

    def caption(self) -> list[str]:
        """List the axes that are held, the other values that are not the defaults, and any thinning."""
        unusual = {
            str(name): coord.values.tolist()
            for name, coord in self.data.coords.items()
            if not coord.ndim and _is_unusual(self.model, self.data, str(name))
        }
        notes = [f"1 in {step} values of {dim}" for dim, step in self.thinned]
        drawn = (self.x, self.y, self.variable)
        others = [
            name
            for name in (*self.model.settings, *self.model.rows)
            if name not in drawn and name in self.data.coords
        ]
        varied = [name for name in others if pd.unique(self.data[name].values.ravel()).size > 1]
        notes += [f"{symbol(row_of(self.model, name))} varies too" for name in varied]
        return [*(self.setting(name, value) for name, value in {**self.held, **unusual}.items()), *notes]


def result_view(
    result: Source, variable: str | None, x: str | None, y: str | None, kind: str | None, sel: Selection
) -> View:
    """Choose the slice for lines or a map, and choose any of the variable, axes and kind that is None."""
    if kind is not None and kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    whole = as_result(result)
    if not whole.dims and flag_of(whole) is None:  # an analysis of one point is drawn as one dot
        whole = whole.expand_dims(point=[""])
    data, listed = _selected(whole, sel)
    if "plane" in data.attrs and "point" in data.dims:
        return _plane_view(
            whole, data, sel, x, y, {"variable": variable, "kind": None if kind == "lines" else kind}
        )
    variable = _variable(data, variable)
    if variable == "share" and "code" in data.dims and "code" not in listed:  # most codes never occur
        data = data.isel(
            code=(data["share"] > 0).any([dim for dim in data["share"].dims if dim != "code"]).values
        )
    values = data[variable]
    # The crossings of a line are drawn together, since their order says nothing of which border each is on.
    if is_border(data, variable) and "crossing" in values.dims and values.ndim > 1 and x != "crossing":
        values, y = values.isel(crossing=0), None if y == "crossing" else y
    x, y = _axes(values, x, y, "map" if kind == "contour" else kind, listed)
    dims = [dim_of(values, name) for name in (x, y) if name]
    kind = _kind(values, x, y, kind)
    data = _hold(data, [dim for dim in values.dims if dim not in dims])
    is_grid = kind != "lines" and {x, y} <= {*values.dims}
    limits = (MOST_CELLS,) * 2 if is_grid else (MOST_POINTS, MOST_LINES if len({*dims}) > 1 else MOST_POINTS)
    steps = {dim: math.ceil(data.sizes[dim] / most) for dim, most in zip(dims, limits, strict=False)}
    thinned = {dim: step for dim, step in steps.items() if step > 1}
    data = data.isel({dim: slice(None, None, step) for dim, step in thinned.items()})
    return View(data, _held(whole, data, sel), x, y, variable, kind, tuple(thinned.items()))


def is_border(data: xr.Dataset, variable: str) -> bool:
    return variable in ("boundary", "width") and {"below", "above"} <= data.keys()


def _plane_view(
    whole: xr.Dataset,
    data: xr.Dataset,
    sel: Selection,
    x: str | None,
    y: str | None,
    others: Mapping[str, str | None],
) -> View:
    """Choose one plane of an answer of `contours`. Its two axes may be swapped."""
    names = data.attrs["plane"].split()
    for key, value in {"x": x, "y": y, **others}.items():
        if value is not None and (key in others or value not in names or x == y):
            raise InputError(f"{key} is {value}, but these are curves in the plane of {' and '.join(names)}")
    x, y = names[::-1] if x == names[1] or y == names[0] else names
    data = _hold(data, [dim for dim in data[x].dims if dim not in ("curve", "point")])
    if x != names[0] and "left" in data:  # a mirror swaps the sides
        data = data.rename(left="right", right="left")
    return View(data, _held(whole, data, sel), x, y, str(data.attrs["of"]), "curves")


def point_view(result: Source, y: str | None, sel: Selection, *, single: bool = False) -> View:
    """Choose the points of a picture that runs the model again: a few along `y`, or with `single` one."""
    whole = as_result(result)
    data, listed = _selected(whole, sel)
    free = [str(dim) for dim, size in data.sizes.items() if size > 1]
    if y is None and not single:
        y = next((dim for dim in listed or (free if len(free) == 1 else []) if data.sizes[dim] <= FEW), None)
    if y is not None and data.sizes[check_axis(data, y)] > FEW:
        raise InputError(f"{y} has {data.sizes[y]} values, but at most {FEW} curves fit: select some")
    data = _hold(data, [dim for dim in data.dims if dim != y])
    return View(data, _held(whole, data, sel), y=y)


def dim_of(values: xr.DataArray, name: str) -> str:
    """Return the dimension that an axis, or a coordinate of scattered points, runs along."""
    if isinstance(name, str) and name in values.coords and values[name].ndim:
        return str(values[name].dims[-1])
    return check_axis(values, name)


def is_numeric(values: xr.DataArray) -> bool:
    return values.dtype.kind in "iuf"


def _selected(result: xr.Dataset, sel: Selection) -> tuple[xr.Dataset, list[str]]:
    """Return the selection, and the axes of which it keeps several values."""
    if sel is not None and not isinstance(sel, Mapping):
        raise InputError(f"sel is {sel!r}, but must map axes to values, as in {{'mu': 1}}")
    data = select(result, [f"{name}={_as_text(value)}" for name, value in (sel or {}).items()])
    names = [name if name in data.dims else name.replace("-", "_") for name in sel or ()]
    return data, [name for name in names if data.sizes.get(name, 1) > 1]


def _as_text(value: Any) -> str:
    if isinstance(value, slice):
        return "..".join("" if end is None else str(end) for end in (value.start, value.stop))
    return ",".join(map(str, np.ravel(value).tolist()))


def _variable(data: xr.Dataset, name: str | None) -> str:
    numbers = [str(key) for key, each in data.data_vars.items() if each.dtype.kind in "iufb"]
    if name is None:
        if not numbers:
            raise InputError("the result has no variable to draw")
        # The least risk that wins is the same at every β.
        first = ["min_energy"] if "beta" in data.dims and "energy" not in data.dims else []
        return next((key for key in (*first, *_FAVOURITES) if key in numbers), numbers[0])
    if name not in data.variables and f"{name}_mean" in numbers:  # in a summary
        return f"{name}_mean"
    # Such as the coordinate that best_setting adds.
    chosen = [str(key) for key, each in data.coords.items() if key not in data.dims and is_numeric(each)]
    if name not in numbers + [key for key in chosen if data[key].ndim]:
        raise unknown("variable", name, numbers)
    return name


def _axes(
    values: xr.DataArray, x: str | None, y: str | None, kind: str | None, listed: list[str]
) -> tuple[str, str | None]:
    if x is not None and x == y:
        raise InputError(f"x and y are both {x}, but must differ")
    taken = [dim_of(values, name) for name in (x, y) if name is not None]
    free = [str(dim) for dim in values.dims[::-1] if dim not in taken]
    free.sort(key=lambda dim: (not is_numeric(values[dim]), -values.sizes[dim]))
    long = sorted((dim for dim in free if values.sizes[dim] > 1), key=lambda dim: dim not in listed)
    if x is None:
        if not free:
            raise InputError(
                "no axis is left for x: select less, or draw a single point as its gap, trade-off or ride"
            )
        pair = [dim for dim in free if dim in long[: 1 if y else 2]] or free[:1]
        x, *others = _coordinates_along(values, pair[0])
        others = [] if kind == "lines" else others  # two coordinates of the same points make a map
        if kind == "lines" and len(pair) > 1 and values.sizes[pair[1]] > FEW:
            return x, y or (pair[1] if pair[1] in listed else None)
        return x, y or next(iter([*(dim for dim in pair[1:] if dim in listed), *others, *pair[1:]]), None)
    if y is None and long:
        is_only_a_few = len(long) == 1 and values.sizes[long[0]] <= FEW
        return x, long[0] if kind == "map" or is_flag(values) or long[0] in listed or is_only_a_few else None
    return x, y


def _coordinates_along(values: xr.DataArray, dim: str) -> list[str]:
    """List what can stand for a dimension: itself, or for scattered points the parameters along it."""
    if dim in values.coords and (values.sizes[dim] <= 50 or is_numeric(values[dim])):
        return [dim]
    along = [name for name, each in values.coords.items() if each.dims[-1:] == (dim,) and is_numeric(each)]
    return [str(name) for name in along[::-1] if name != values.name] or [dim]


def _kind(values: xr.DataArray, x: str, y: str | None, kind: str | None) -> str:
    if is_flag(values):
        if kind == "lines":
            raise InputError(f"{values.name} holds codes, which are drawn as a map and not as lines")
        if kind == "contour":
            raise InputError(f"{values.name} holds codes: trace their borders with contours, and draw those")
        return "map"
    if kind == "contour":
        if not all(
            name in values.dims and is_numeric(values[name]) and values.sizes[name] > 1 for name in (x, y)
        ):
            raise InputError("contours need two numeric axes, each with two values or more")
        return kind
    if y is None:
        if kind == "map":
            raise InputError(f"a map needs two axes, but {x} is the only one left")
        return "lines"
    if dim_of(values, x) == dim_of(values, y):
        if kind == "lines":
            raise InputError(f"{x} and {y} vary together, point by point, so they make a map and not lines")
        return "map"
    count = values.sizes[dim_of(values, y)]
    if kind == "lines" and count > FEW and not is_numeric(values[y]):
        raise InputError(f"{y} has {count} labels, but at most {FEW} lines fit: select some, or draw a map")
    return kind or ("lines" if count <= FEW else "map")


def _hold(data: xr.Dataset, dims: Iterable[Any]) -> xr.Dataset:
    return data.isel({dim: _usual_place(data, str(dim)) for dim in dims})


def _usual_place(data: xr.Dataset, dim: str) -> int:
    """Find the value nearest the default, or the middle one if there is no default, or the first label."""
    row, axis = model_to_show(data).rows.get(dim), data[dim]
    if dim == "code" and "share" in data:  # the commonest
        return int(data["share"].mean([each for each in data["share"].dims if each != dim]).values.argmax())
    if row is None or not is_numeric(axis):
        return 0
    return int(
        np.abs(axis.values - (np.median(axis.values) if row.default is None else row.default)).argmin()
    )


def _held(whole: xr.Dataset, data: xr.Dataset, sel: Selection) -> dict[str, Any]:
    """Return the value at which each axis is held, or for one with no coordinate, its position."""
    return {
        str(dim): data[dim].values.tolist() if dim in data.coords else _first_picked(whole, str(dim), sel)
        for dim in whole.dims
        if dim not in data.dims
    }


def _first_picked(whole: xr.Dataset, dim: str, sel: Selection) -> int:
    places = xr.Dataset(coords={dim: np.arange(whole.sizes[dim])})
    return int(_selected(places, {dim: sel[dim]})[0][dim].values.flat[0]) if sel and dim in sel else 0


def _is_unusual(model: Model, data: xr.Dataset, name: str) -> bool:
    return name in model.settings or (name in model.rows and data[name].values != model.rows[name].default)
