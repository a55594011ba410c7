"""Computes a few points of a result again, before a tool trusts the inputs that the result states.

Coordinates and attributes cannot show every mishap. A concat, for one, gives a scan that had no cap on its
power the cap of another. A tool that ran the model on such a result would answer for inputs it never had.
"""

import math
from collections.abc import Collection, Mapping

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.request.recall import Origin, has_inputs

MOST_POINTS, FEWEST_POINTS = 32, 4
_SECONDS = 0.5  # what the check should cost
_SLACK = 10  # times the model's tolerance, since another version may have made the result
_ROUNDING = 1e-6  # of float32
_OTHER_UNITS = 5  # a variable that is off by one factor of at least this has been put in other units


def spot_check(origin: Origin, result: xr.Dataset, exact: Collection[str] = ()) -> None:
    """Refuse a result if the model does not give it again, at points that are spread along every axis.

    A variable may have been put in other units, unless it is in `exact`, since the tool will compute it anew.
    """
    if not (origin.variables and all(result.sizes.values())):
        return
    names = [*origin.names, *checked_variables(origin, result)]
    bare = xr.Dataset({f"_{name}": origin.column(result, name) for name in names})
    count = min(_count(origin), math.prod(bare.sizes.values()))
    shuffled = np.random.default_rng(0).permutation
    places = {dim: shuffled(_spread(size, count)) for dim, size in bare.sizes.items()}
    points = [
        bare.isel({dim: each[point] for dim, each in places.items()}).compute(scheduler="synchronous")
        for point in range(count)
    ]
    check_points(
        origin, {name: np.stack([point[f"_{name}"].values for point in points]) for name in names}, exact
    )


def checked_variables(origin: Origin, result: xr.Dataset) -> list[str]:
    return [name for name in (*origin.variables, origin.solver.flag) if name in result.data_vars]


def check_points(origin: Origin, columns: Mapping[str, np.ndarray], exact: Collection[str] = ()) -> None:
    """Do the same for some of a list of points, given as a column for each input and checked variable."""
    flag = origin.solver.flag
    solved = has_inputs(columns[name] for name in origin.names)
    rows = np.flatnonzero(solved & (columns[flag] >= 0) if flag in columns else solved)
    if not (rows.size and origin.variables):
        return
    rows = rows[_spread(rows.size, min(rows.size, _count(origin)))]
    inputs = {name: columns[name][rows] for name in origin.settings}
    inputs |= {name: columns[name][rows, None] for name in origin.parameters}
    found = origin.solve(origin.model, inputs, origin.variables)
    stored = {name: columns[name][rows] for name in found if name in columns}
    differs = {
        name: _differs(origin, name, each, found[name][:, 0], name in exact) for name, each in stored.items()
    }
    wrong = np.any(list(differs.values()), axis=0) & (found[flag][:, 0] >= 0)
    if "objective" in stored and (attacks := origin.model.attacks):  # two attacks with one objective both do
        is_another = np.any([differs[name] for name in attacks.parameters if name in differs], axis=0)
        wrong &= differs["objective"] | ~is_another
    for row in np.flatnonzero(wrong)[:1]:
        name = next(name for name, each in differs.items() if each[row])
        where = [
            f"{key}={each[row].item()}"
            for key in origin.parameters
            if ((each := inputs[key]) != each[0]).any()
        ]
        raise InputError(
            f"at {', '.join(where) or 'a point'} the result holds {name} = {stored[name][row]:.6g}, but its "
            f"inputs give {found[name][row, 0]:.6g}: it was edited, has lost a coordinate, or joins scans "
            "whose fixed values or settings differ"
            + ", or the model's code has changed"
            * (not origin.model.is_built_in)
        )


def _spread(size: int, count: int) -> np.ndarray:
    return np.linspace(0, size - 1, count).round().astype(int)


def _count(origin: Origin) -> int:
    return int(np.clip(_SECONDS / max(origin.solver.costs.curve_seconds, 1e-9), FEWEST_POINTS, MOST_POINTS))


def _differs(origin: Origin, name: str, stored: np.ndarray, found: np.ndarray, is_exact: bool) -> np.ndarray:
    """Mark where the values differ. A NaN proves nothing, since the user may have masked or filled it."""
    if name == origin.solver.flag:
        return np.asarray(stored != found)
    tolerance = origin.solver.rows[name].tolerance
    close = np.isclose(stored, found, _SLACK * tolerance.relative + _ROUNDING, _SLACK * tolerance.absolute)
    both = np.isfinite(stored) & np.isfinite(found)
    ratios = np.abs(stored[both & (found != 0)] / found[both & (found != 0)])
    if (
        origin.model.is_built_in  # in a user's model, such a factor may be an edit
        and not is_exact
        and ratios.size
        and np.allclose(ratios, ratios[0], 1e-3, 0)
        and not 1 / _OTHER_UNITS < ratios[0] < _OTHER_UNITS
    ):
        return np.zeros(stored.shape, bool)
    return np.asarray(both & ~close)
