"""Finds how a result changes with each parameter, at every point."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fastbreak.analysis.common import at_every_point, model_result, refuse_names, usual_result
from fastbreak.analysis.differences import Differences, Reason
from fastbreak.analysis.record import recorded
from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.discovery import ModelName
from fastbreak.request.inputs import name_list
from fastbreak.request.recall import Origin, has_inputs, recall
from fastbreak.request.spot_check import spot_check
from fastbreak.results.codes import flag_attrs, is_unsolved
from fastbreak.results.datasets import Source, aligned, as_result, grid_sizes, is_lazy, without_trajectory
from fastbreak_sweeps import check_memory

MOST_POINTS = 2**16  # at a time, and in a chunk of a lazy answer

_ANSWERS = {
    "derivative": "derivative of {}",
    "derivative_error": "estimated error of the derivative",
    "elasticity": "elasticity of {}",
    "elasticity_error": "estimated error of the elasticity",
    "reason": "why the derivative is NaN",
}


@recorded
def elasticities(
    result: Source,
    of: str = "time_gap",
    *,
    parameters: str | Iterable[str] | None = None,
    model: ModelName | None = None,
) -> xr.Dataset:
    """Give the derivative of a result in each continuous parameter, at every point.

    The elasticity is the derivative times the parameter over the result: the percentage by which the result
    changes for 1 % more of the parameter. A lazy result gives a lazy answer.

    Args:
        result: a result, a selection from one, or the path of a scan.
        of: the result to differentiate. The default is "time_gap", or "time_gap_s" where there is only
            that, or else the only result.
        parameters: those to differentiate in. By default, all that are set and are not whole numbers.
        model: your own model, if it made a stored result. By default the result's own model is run.

    Returns:
        Along a new dimension `parameter`: `derivative` and `elasticity`, an estimate `_error` of each, and
        the code `reason`. That is `ok`, or says why they are NaN: `regime_changes` or `kink` at the point,
        `no_value`, `failed` or `cannot_vary`. The elasticity is also NaN where the result is 0.

    Examples:
        >>> import fastbreak as fb
        >>> found = fb.elasticities(fb.optimize(energy=1.2))
        >>> round(found.elasticity.sel(parameter="energy").item(), 4)
        1.6216
    """
    result = without_trajectory(as_result(result))
    origin = recall(result, model)
    of = model_result(origin, usual_result(of, origin.variables or origin.solver.usual_results))
    names = [name for name in origin.parameters if not origin.model.rows[name].domain.whole]
    chosen = names if parameters is None else list(dict.fromkeys(name_list("parameters", parameters)))
    for name in chosen:
        if name not in names:
            raise unknown("continuous parameter of this result,", name, names)
    if not chosen:
        raise InputError("there is no continuous parameter to differentiate in")
    refuse_names(result, ["parameter"])
    spot_check(origin, result, exact=[of])

    read = [*origin.names, *(name for name in (origin.solver.flag,) if name in result)]
    sizes = grid_sizes(result, [name for name in (*read, *origin.variables) if name in result.variables])
    arrays = [aligned(origin.column(result, name), tuple(sizes)) for name in read]
    shape = tuple(sizes.values())
    count = len(_ANSWERS) * len(chosen)
    if not is_lazy(result):
        check_memory(points := int(np.prod(shape)), 8 * count * points)
    chunk = (
        min(MOST_POINTS, int(1 / (origin.solver.costs.curve_seconds or 1e-6)) + 1)
        if is_lazy(result)
        else None
    )
    found = at_every_point(_Slopes(origin, of, tuple(read), tuple(chosen)), arrays, shape, count, chunk)
    variables = {}
    for place, (name, meaning) in enumerate(_ANSWERS.items()):
        values = xr.Variable(("parameter", *sizes), found[place * len(chosen) : (place + 1) * len(chosen)])
        variables[name] = values.transpose(..., "parameter").astype(np.int8 if name == "reason" else float)
        variables[name].attrs = {"long_name": meaning.format(of)}
    variables["reason"].attrs |= flag_attrs(dict(enumerate(name.lower() for name in Reason.__members__)))
    attrs = {"title": f"Derivatives of {of}", "of": of, **origin.attrs_of(result)}
    return xr.Dataset(variables, result.coords, attrs).assign_coords(parameter=chosen)


@dataclass(frozen=True, eq=False)
class _Slopes:
    """Differentiates at every point of a chunk, from the coordinates and variables that are `read`."""

    origin: Origin
    of: str
    read: tuple[str, ...]
    parameters: tuple[str, ...]

    def __call__(self, blank: np.ndarray, *arrays: np.ndarray) -> np.ndarray:
        shape = np.shape(blank)
        columns = {
            name: np.broadcast_to(each, shape).ravel() for name, each in zip(self.read, arrays, strict=True)
        }
        answers = np.full((len(_ANSWERS), len(self.parameters), np.size(blank)), np.nan)
        stored = columns.pop(self.origin.solver.flag, np.zeros(np.size(blank)))
        answers[-1] = np.where(stored == -1, Reason.FAILED, Reason.NO_VALUE)
        points = np.flatnonzero(has_inputs(columns.values()) & ~is_unsolved(stored))
        for start in range(0, points.size, MOST_POINTS):
            self._fill(answers, points[start : start + MOST_POINTS], columns)
        return answers.reshape(-1, *shape)

    def _fill(self, answers: np.ndarray, rows: np.ndarray, columns: dict[str, np.ndarray]) -> None:
        # The point is solved again, since a stored value may be rounded, or come from a fit.
        first = self.parameters[0]
        given = {name: each[rows, None] if name == first else each[rows] for name, each in columns.items()}
        found = self.origin.solve(self.origin.model, given, [self.of])
        values, codes = found[self.of][:, 0], found[self.origin.solver.flag][:, 0]
        rows, codes, values = (each[np.isfinite(values)] for each in (rows, codes, values))
        near = Differences(self.origin, self.of, {name: each[rows] for name, each in columns.items()})
        for place, name in enumerate(self.parameters):
            with np.errstate(all="ignore"):
                slope, error, reason = near.derivative(name, values, codes)
                ratio = np.where(values == 0, np.nan, near.columns[name] / values)
            answers[:, place, rows] = slope, error, slope * ratio, error * abs(ratio), reason
