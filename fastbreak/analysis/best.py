"""Finds the best value of a controllable parameter, for each setting of the others."""

from collections.abc import Iterable, Mapping
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.analysis.common import Lines, check_searchable, check_tolerance, model_result
from fastbreak.analysis.record import recorded
from fastbreak.analysis.refining import refined
from fastbreak.api.sweep_request import checked_switches
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import ModelName
from fastbreak.request.provenance import is_users, model_to_show
from fastbreak.request.recall import recall
from fastbreak.request.spot_check import spot_check
from fastbreak.results.codes import GAPS, code_names, flag_name, flag_of
from fastbreak.results.datasets import (
    Source,
    aligned,
    as_result,
    as_text,
    check_axis,
    check_variable,
    coords_without,
    is_text,
    shown_coords,
    without_trajectory,
)

_MORE_IS_BETTER = (*GAPS, "win_chance")
_LESS_IS_BETTER = (
    *("objective", "crash_risk", "energy_used", "energy_used_kj", "time_lost", "time_s"),
    *("min_beta", "min_energy", "min_energy_kj"),
)
# In a race, these count only for an attack that wins. The other results hold whoever wins.
_OF_A_WINNER = ("objective", "crash_risk", "attack_km")
_ALL_WENT_WELL = ("ok", "wins", "converged")
_BITS = 36  # scores that agree this far, some 11 digits, tie: rounding must not pick the winner

# A point's standing, lowest first. One unsolved point leaves the best of its line unknown.
_UNSOLVED, _CANDIDATE, _NO_CANDIDATE = 0, 1, 2
_KEYS = ("standing", "score", "order")

_Table = dict[str, np.ndarray]  # columns of one shape


@recorded
def best_setting(
    result: Source,
    over: str | Iterable[str],
    *,
    by: str = "objective",
    maximize: bool | None = None,
    continuous: bool = False,
    tolerance: float | None = None,
    model: ModelName | None = None,
) -> xr.Dataset:
    """Return the result at the best value of one axis or several, for each setting of the other axes.

    A point is no candidate if it has no attack, if its attack breaks a limit or is caught in a race, or if
    it is masked. A tie goes to the lowest value, or to the first label. A lazy result gives a lazy answer,
    which reads each chunk once.

    Args:
        result: a result, a selection from one, or the path of a scan.
        over: the axis or axes to choose on, such as "position".
        by: the variable to judge by. The default is "objective".
        maximize: whether more is better. The default, None, will do for the objective, gaps, times, risk,
            energies and thresholds.
        continuous: whether to go on from the best of the grid, by running the model between its values.
            The answer is then in memory. The default is False.
        tolerance: how closely that finds the best value. The default is a millionth of its grid cell.
        model: your own model, if it made a stored result and is to be run. By default it is the result's own.

    Returns:
        The result without the axes in `over`, which become coordinates that hold the best values, and with
        `ties`, the number of values that share the best score. All is NaN where there is no candidate, and
        where a point is pending or failed, which the flag then says.

    Examples:
        >>> import fastbreak as fb
        >>> scan = fb.optimize(position=range(1, 13), beta=[0.2, 1], omega=0.1)
        >>> fb.best_setting(scan, "position").position.values.tolist()
        [2.0, 12.0]
    """
    result = as_result(result)
    score = result[check_variable(result, by)]
    dims = _axes(score, over)
    sign = -1.0 if _more_is_better(by, maximize) else 1.0
    check_tolerance(tolerance)
    if checked_switches(continuous=continuous).get("continuous"):
        result, dims = _off_the_grid(without_trajectory(result), dims, by, sign, tolerance, model)
    elif tolerance is not None or model is not None:
        raise InputError(
            f"{'model' if tolerance is None else 'tolerance'} applies only if continuous is asked for"
        )
    return _best_of_grid(result, dims, by, sign) if dims else result


def _off_the_grid(
    result: xr.Dataset,
    dims: list[str],
    by: str,
    sign: float,
    tolerance: float | None,
    model: ModelName | None,
) -> tuple[xr.Dataset, list[str]]:
    """Find the best values of the continuous axes, for each value of the others. Return those others too."""
    origin, flag = recall(result, model), result[flag_name(result)]
    free = [dim for dim in dims if dim in origin.parameters and not origin.model.rows[dim].domain.whole]
    if not free:
        raise InputError(
            f"continuous is asked for, but nothing lies between the values of {' or '.join(dims)}"
        )
    for dim in free:
        check_searchable(result, dim, origin)
    if flag.dtype.kind == "f" and flag.isnull().any():
        raise InputError(
            "the result is masked, and a search between its points would ignore the mask: "
            "leave out continuous"
        )
    model_result(origin, by)
    spot_check(origin, result, exact=origin.variables)
    stale = [name for name, each in result.variables.items() if {*free} & {*each.dims}]
    known = [*origin.variables, flag.name, *free]
    best = _best_of_grid(
        result.drop_vars([name for name in stale if name not in known]), free, by, sign
    ).compute()

    def score(found: Mapping[str, np.ndarray]) -> np.ndarray:
        trials = xr.Dataset(
            {name: (("_line", "_trial"), each, result[name].attrs) for name, each in found.items()},
            attrs=result.attrs,
        )
        return np.where(_candidates(trials, by, sign < 0).values, sign * found[by], np.inf)

    lines = Lines(origin, best, best[by].dims)
    numbers = np.flatnonzero(best["ties"].values.ravel() > 0)
    starts = {dim: best[dim].values.ravel()[numbers] for dim in free}
    values = refined(lines, numbers, starts, {dim: result[dim].values for dim in free}, by, score, tolerance)
    found = (
        lines.solve(numbers, {dim: each[:, None] for dim, each in values.items()}, origin.variables)
        if numbers.size
        else {}
    )
    moved = np.any([values[dim] != starts[dim] for dim in free], axis=0)
    for name, each in {**found, **values, "ties": np.ones(numbers.size)}.items():
        old = best[name].variable.set_dims(best[by].sizes)
        new = old.values.copy()
        new.flat[numbers[moved]] = each.ravel()[moved]
        best[name] = (old.dims, new, old.attrs)
    return best.assign_attrs(origin.attrs_of(result)), [dim for dim in dims if dim not in free]


def _best_of_grid(result: xr.Dataset, dims: list[str], by: str, sign: float) -> xr.Dataset:
    score = result[by]
    carried = {str(name): each for name, each in result.variables.items() if {*dims} & {*each.dims}} | {
        dim: result[dim].variable for dim in dims
    }
    for name, each in carried.items():
        if extra := set(each.dims) - set(score.dims):
            raise InputError(f"{name} varies along {extra.pop()}, which {by} does not: drop it first")

    # Labels travel as their numbers, since Dask cuts text to the length of whatever it meets.
    labels = {name: as_text(each.values).ravel() for name, each in carried.items() if is_text(each)}
    columns = {
        f"carried_{place}": xr.Variable(each.dims, np.arange(each.size).reshape(each.shape))
        if name in labels
        else each
        for place, (name, each) in enumerate(carried.items())
    }
    flag = flag_of(result)
    keys = _keys(result, sign * score.variable, _candidates(result, by, sign < 0), dims)
    best = _best_rows(keys | columns, score, dims)
    kept = [dim for dim in score.dims if dim not in dims]
    shown = {*shown_coords(result), *result.data_vars}
    chosen = best["standing"] == _CANDIDATE

    def unpacked(place: int, name: str) -> xr.Variable:
        values, mask = xr.Variable(kept, best[f"carried_{place}"]), xr.Variable(kept, chosen)
        if name in labels:
            texts = np.append(labels[name], "")
            texts = texts if name in shown else texts.astype(object)  # or each point would copy a record
            values = xr.apply_ufunc(
                texts.take, values.where(mask, -1), dask="parallelized", output_dtypes=[texts.dtype]
            )
        elif flag is None or name != flag.name:
            values = values.where(mask)
        return xr.Variable(kept, values.data, carried[name].attrs)

    found = {name: unpacked(place, name) for place, name in enumerate(carried)}
    variables = {name: found.pop(str(name), each.variable) for name, each in result.data_vars.items()}
    variables["ties"] = xr.Variable(kept, best["ties"] * chosen, {"long_name": "values that share the best"})
    return xr.Dataset(variables, coords_without(result, *dims) | found, result.attrs)


def _axes(score: xr.DataArray, over: str | Iterable[str]) -> list[str]:
    names = list(over) if isinstance(over, Iterable) and not isinstance(over, str) else [over]
    if not names:
        raise InputError("over is empty, but must name one axis or more")
    return list(dict.fromkeys(check_axis(score, name) for name in names))


def _more_is_better(by: str, maximize: bool | None) -> bool:
    if maximize is None and by in _MORE_IS_BETTER + _LESS_IS_BETTER:
        return by in _MORE_IS_BETTER
    if not isinstance(maximize, bool):
        raise InputError(f"maximize is {maximize!r}, but must be True or False to judge by {by}")
    return maximize


def _candidates(result: xr.Dataset, by: str, maximize: bool) -> xr.Variable:
    """Mark the points that may be chosen. Where status 0 says that all went well, any other does not."""
    scored, flag = result[by].variable.notnull(), flag_of(result)
    if flag is None:
        _refuse_lost_status(result, by)
        return scored
    if extra := set(flag.dims) - set(scored.dims):
        raise InputError(f"{flag.name} varies along {extra.pop()}, which {by} does not: select from it first")
    is_race = "wins" in code_names(flag).values() and not is_users(result)
    ranks = flag.name == "status" and code_names(flag).get(0) in _ALL_WENT_WELL
    if not ranks or (is_race and by not in _OF_A_WINNER and not (by in GAPS and maximize)):
        return scored & flag.variable.notnull()
    return scored & (flag.variable == 0)


def _refuse_lost_status(result: xr.Dataset, by: str) -> None:
    """Without the status, an attack that breaks its budget or is caught could pass for the best."""
    model = model_to_show(result) if "model" in result.attrs else None
    if model and by in GAPS and model.solver_for(list(map(str, result.coords))).flag == "status":
        raise InputError(f"the result has lost its variable status, which says where {by} counts: keep it")


def _keys(
    result: xr.Dataset, score: xr.Variable, usable: xr.Variable, dims: list[str]
) -> dict[str, xr.Variable]:
    """Return the keys that points are sorted by, and a count of 1 for each point."""
    standing, flag = xr.where(usable, np.int8(_CANDIDATE), np.int8(_NO_CANDIDATE)), flag_of(result)
    if flag is not None:
        standing = xr.where(flag.variable < 0, np.int8(_UNSOLVED), standing)
    order = xr.Variable((), 0)
    for dim in dims:
        axis = result[dim].values
        rank = axis.argsort().argsort() if axis.dtype.kind in "iuf" else np.arange(axis.size)
        order = order * axis.size + xr.Variable(dim, rank)
    score = score.where(standing == _CANDIDATE, 0.0)
    return {"standing": standing, "score": score, "order": order, "ties": xr.Variable((), 1)}


def _best_rows(columns: dict[str, xr.Variable], score: xr.DataArray, dims: list[str]) -> dict[str, Any]:
    """Reduce all the columns together, so that a single pass finds the winner and all that goes with it."""
    arrays = {name: aligned(each, score.dims) for name, each in columns.items()}
    axes = score.get_axis_num(dims)
    if all(isinstance(each, np.ndarray) for each in arrays.values()):
        return _merged([_first_round(list(arrays), axes, *arrays.values())], axes, keepdims=False)
    import dask.array as da

    every = range(score.ndim)
    indexed = [part for each in arrays.values() for part in (da.asarray(each), every)]
    meta = np.empty((0,) * score.ndim, object)
    tables = da.blockwise(partial(_first_round, list(arrays), axes), every, *indexed, meta=meta)
    best = da.reduction(
        tables, _merged, _merged, axes, dtype=object, meta=meta, concatenate=False, split_every=2
    )
    return {
        name: best.map_blocks(itemgetter(name), meta=np.empty((0,) * best.ndim, each.dtype))
        for name, each in arrays.items()
    }


def _first_round(names: list[str], axes: tuple[int, ...], *columns: np.ndarray) -> _Table:
    table = dict(zip(names, np.broadcast_arrays(*columns), strict=True))
    mantissa, exponent = np.frexp(table["score"].astype(float))
    return _winners(table | {"score": np.ldexp(np.round(mantissa * 2.0**_BITS), exponent - _BITS)}, axes)


def _merged(parts: Any, axis: tuple[int, ...], keepdims: bool) -> Any:
    """Join a table of winners, or nested lists of such tables, and keep the winners among them."""
    if isinstance(parts, np.ndarray):  # Dask's trial run
        return parts
    if isinstance(parts, list):
        tables = [_merged(each, axis, keepdims=True) for each in parts]
        joined = {name: np.concatenate([each[name] for each in tables], axis[0]) for name in tables[0]}
        parts = _winners(joined, axis)
    return parts if keepdims else {name: column.squeeze(axis) for name, column in parts.items()}


def _winners(table: _Table, axes: tuple[int, ...]) -> _Table:
    for axis in (each for each in axes if table["score"].shape[each] > 1):
        level = np.ones(table["score"].shape, bool)
        for key in _KEYS:
            tied = level  # in the end, on all keys but the order
            level = level & (table[key] == np.where(level, table[key], np.inf).min(axis, keepdims=True))
        ties = table["ties"].sum(axis, where=tied, keepdims=True)
        winner = level.argmax(axis, keepdims=True)
        table = {name: np.take_along_axis(each, winner, axis) for name, each in table.items()} | {
            "ties": ties
        }
    return table
