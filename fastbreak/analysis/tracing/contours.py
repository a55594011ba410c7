"""`fastbreak.contours`."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.analysis.common import (
    NONE,
    Lines,
    check_own_flag,
    check_searchable,
    check_tolerance,
    model_result,
    refuse_names,
    wanted_codes,
)
from fastbreak.analysis.record import recorded
from fastbreak.analysis.tracing.chains import Curve, curves
from fastbreak.analysis.tracing.mesh import Axis, Mesh
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName
from fastbreak.request.inputs import number_list
from fastbreak.request.recall import has_inputs, recall
from fastbreak.request.spot_check import spot_check
from fastbreak.results.codes import code_names, flag_attrs, flag_name, is_unsolved
from fastbreak.results.datasets import (
    Source,
    as_result,
    check_axis,
    check_variable,
    coords_without,
    without_trajectory,
)
from fastbreak_sweeps import check_memory, slabs

USUAL_STEPS = 1000  # along each axis, at least, if no tolerance is given
_MOST_STEPS = 2**26  # along an axis, so that a point's key fits in an integer
_MOST_PLANES, _MOST_POINTS = 32, 2**22  # traced at a time


@recorded
def contours(
    result: Source,
    x: str,
    y: str,
    *,
    of: str | None = None,
    levels: float | Iterable[float] | None = None,
    between: Sequence[str] | None = None,
    tolerance: float | Mapping[str, float] | None = None,
    model: ModelName | None = None,
) -> xr.Dataset:
    """Trace level curves, or the borders between regimes, in the plane of two of a result's axes.

    The result's grid shows where the curves are. New points are solved only beside them, until each is known
    to the tolerance. A curve is followed wherever it leads, but one that crosses no line of the grid
    between unlike points is not found.

    Args:
        result: a result, a selection from one, or the path of a scan. Each setting of its other axes is
            a plane.
        x: one axis of the plane.
        y: the other.
        of: the result whose level curves are wanted. By default the borders of the regimes are traced.
        levels: the values of `of` to trace. There is no default.
        between: keep only the borders between these two regimes, such as ("caught", "wins"). By default
            all are kept.
        tolerance: how far a point may be from the true curve, in the units of the axes, or a mapping with
            one for each axis. By default each axis is cut into 1,000 steps or more.
        model: your own model, if it made a stored result. By default the result's own model is run.

    Returns:
        `x` and `y` under their own names, along `curve` and `point`, and padded with NaN. Each curve has its
        `level`, or the regimes on its `left` and its `right`. `solves` counts the new points. `complete` is
        False for a plane with pending, failed or missing points, beside which no curve is traced.

    Examples:
        >>> import fastbreak as fb
        >>> scan = fb.optimize(beta="0:1:11", energy="0.6:1.4:5")
        >>> border = fb.contours(scan, "beta", "energy", tolerance=1e-3)
        >>> round(border.beta.mean().item(), 3)
        0.095
    """
    result = without_trajectory(as_result(result))
    flag, origin = result[flag_name(result)], recall(result, model)
    check_own_flag(flag, origin)
    if check_axis(flag, x) == check_axis(flag, y):
        raise InputError(f"x and y are both {x}, but must differ")
    for name in (x, y):
        check_searchable(result, name, origin)
        if origin.model.rows[name].domain.whole:
            raise InputError(f"{name} is a whole number, so no curve runs between its values: use boundaries")
    refuse_names(result, ("curve", "point", "level", "left", "right", "complete", "solves"))
    of = None if of in (None, flag.name) else model_result(origin, check_variable(result, of))
    rule = _Rule(str(flag.name), of, _levels(of, levels, between), wanted_codes(flag, between))
    axes = [_axis(result[name], _tolerance_of(name, tolerance, (x, y))) for name in (x, y)]
    spot_check(origin, result, exact=[of] if of else [])

    lines = Lines(origin, result, [dim for dim in flag.dims if dim not in (x, y)])
    found: list[tuple[Any, Curve]] = []
    complete, solves = np.ones(lines.shape, bool), 0
    planes = min(max(_MOST_POINTS // (flag.sizes[x] * flag.sizes[y]), 1), _MOST_PLANES)
    check_memory(points := flag.sizes[x] * flag.sizes[y], 100 * points)
    for box in slabs(lines.shape, planes):
        numbers = np.arange(complete.size).reshape(lines.shape)[box].ravel()
        mesh = _mesh(lines, rule, (x, y), axes, box, numbers, complete.reshape(-1))
        found += [(kind, curve._replace(plane=numbers[curve.plane])) for kind, curve in rule.traced(mesh)]
        solves += mesh.solves
    answer = _labelled(lines, rule, (x, y), found)
    answer["complete"] = (lines.dims, complete, {"long_name": "all points solved"})
    answer["solves"] = ((), solves, {"long_name": "new points that were solved"})
    title = f"Level curves of {of}" if of else f"Where the {flag.name} changes"
    return answer.assign_attrs(origin.attrs_of(result), title=title, plane=f"{x} {y}", of=of or flag.name)


def _levels(of: str | None, levels: Any, between: object) -> np.ndarray:
    if of is None:
        if levels is not None:
            raise InputError("levels is given, but of does not say of which result")
        return np.empty(0)
    if between is not None:
        raise InputError("between picks borders of the regimes, so it cannot be given with of")
    values = number_list("levels", levels)
    if not (values.ndim == 1 and values.size and np.isfinite(values).all()):
        raise InputError(
            f"levels is {levels!r}, but must list the finite values of {of} to trace, such as [0.05]"
        )
    return np.unique(values)


def _tolerance_of(name: str, tolerance: Any, names: tuple[str, str]) -> float | None:
    if isinstance(tolerance, Mapping):
        for other in tolerance.keys() - names:
            raise InputError(f"tolerance names {other!r}, but the axes are {' and '.join(names)}")
        tolerance = tolerance.get(name)
    check_tolerance(tolerance)
    return None if tolerance is None else float(tolerance)


def _axis(axis: xr.DataArray, tolerance: float | None) -> Axis:
    values = np.sort(axis.values.astype(float))
    if not (np.diff(values) > 0).all():
        raise InputError(f"{axis.name} repeats a value, or lacks one: select each once")
    steps = USUAL_STEPS / (values.size - 1) if tolerance is None else np.diff(values).max() / tolerance
    if steps * values.size > _MOST_STEPS / 2:
        raise InputError(
            f"tolerance is {tolerance!r}, which would cut {axis.name} into too many steps: give a larger one"
        )
    return Axis(values, max(math.ceil(math.log2(steps) - 1e-9), 0))


@dataclass(frozen=True, eq=False)
class _Rule:
    """How points are labelled: by their code, or by the levels that the result `of` is above."""

    flag: str
    of: str | None
    levels: np.ndarray
    between: list[int]

    def labelled(self, found: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        values = found[self.of or self.flag].astype(float)
        labels = np.searchsorted(self.levels, values) if self.of else values
        is_blank = np.isnan(values) | is_unsolved(found[self.flag])
        return np.where(is_blank, NONE, labels).astype(np.int32), values

    def crossed(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        ends = np.stack([first, second])
        return np.asarray(
            (first != second) & (np.isin(ends, self.between) if self.between else ends >= 0).all(axis=0)
        )

    def traced(self, mesh: Mesh) -> Iterator[tuple[Any, Curve]]:
        """Yield each curve, with its level or the codes on its two sides."""
        cells = mesh.crossed_cells(self.crossed)
        labels = mesh.known(mesh.corners(cells))[0]
        for band, level in enumerate(self.levels.tolist()):
            yield from (
                (level, each)
                for each in curves(mesh, cells, (labels >= 0) & (labels <= band), labels > band, level)
            )
        for pair in itertools.combinations(
            () if self.of else sorted(self.between or np.unique(labels[labels >= 0]).tolist()), 2
        ):
            yield from (
                (pair, each) for each in curves(mesh, cells, labels == pair[0], labels == pair[1], None)
            )


def _mesh(
    lines: Lines,
    rule: _Rule,
    names: tuple[str, str],
    axes: list[Axis],
    box: tuple[slice, ...],
    numbers: np.ndarray,
    complete: np.ndarray,
) -> Mesh:
    """Read some planes of the result.

    Any of them that has, or later meets, an unsolved point is not `complete`.
    """
    origin, variables = lines.origin, [rule.of] if rule.of else []
    part = lines.result.isel(dict(zip(lines.dims, box, strict=True)))
    sizes = {dim: part.sizes[dim] for dim in (*lines.dims, *names)}
    read = xr.Dataset(
        {f"_{name}": origin.column(part, name) for name in (*variables, rule.flag, *origin.names)}
    ).compute()
    order = np.ix_(np.arange(numbers.size), *(np.argsort(part[name].values) for name in names))
    grid = {
        str(name)[1:]: each.set_dims(sizes).values.reshape(numbers.size, *(sizes[key] for key in names))[
            order
        ]
        for name, each in read.variables.items()
    }
    is_open = ~is_unsolved(grid[rule.flag]) & has_inputs(grid[name] for name in origin.names)
    complete[numbers] = is_open.all(axis=(1, 2))

    def solve(planes: np.ndarray, *values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        changed = {name: each[:, None] for name, each in zip(names, values, strict=True)}
        found = {name: each[:, 0] for name, each in lines.solve(numbers[planes], changed, variables).items()}
        complete[numbers[planes[is_unsolved(found[rule.flag])]]] = False
        return rule.labelled(found)

    return Mesh(axes[0], axes[1], *rule.labelled(grid), is_open, solve)


def _labelled(
    lines: Lines, rule: _Rule, names: tuple[str, str], found: list[tuple[Any, Curve]]
) -> xr.Dataset:
    result, planes = lines.result, math.prod(lines.shape)
    found = sorted(found, key=lambda each: each[1].plane)
    owners = np.array([curve.plane for _, curve in found], np.int64)
    ranks = np.arange(owners.size) - np.searchsorted(owners, owners)
    shape = (planes, int(ranks.max(initial=0)) + 1, max((curve.x.size for _, curve in found), default=1))
    check_memory(math.prod(shape), 16 * math.prod(shape))
    points, kinds = np.full((2, *shape), np.nan), np.full((*shape[:2], 2), np.nan if rule.of else NONE)
    for (kind, curve), rank in zip(found, ranks, strict=True):
        points[:, curve.plane, rank, : curve.x.size], kinds[curve.plane, rank] = (curve.x, curve.y), kind
    dims, kinds = (*lines.dims, "curve"), kinds.reshape(*lines.shape, -1, 2)
    variables: dict[str, Any] = {
        name: ((*dims, "point"), each.reshape(*lines.shape, *shape[1:]), result[name].attrs)
        for name, each in zip(names, points, strict=True)
    }
    if rule.of:
        variables["level"] = (
            dims,
            kinds[..., 0],
            {**result[rule.of].attrs, "long_name": f"level of {rule.of}"},
        )
    for place, side in enumerate(() if rule.of else ("left", "right")):
        codes = flag_attrs({NONE: "none", **code_names(result[rule.flag])})
        variables[side] = (
            dims,
            kinds[..., place].astype(np.int8),
            {"long_name": f"{rule.flag} on the {side}", **codes},
        )
    grid = {
        f"{name}_grid": (f"{name}_grid", np.sort(result[name].values), result[name].attrs) for name in names
    }
    return xr.Dataset(variables, {**coords_without(result, *names), **grid})
