"""What the analyses share: the checks of their options, and ways to run the model again."""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.model import Model
from fastbreak.modelling.solver import FLAGS
from fastbreak.request.provenance import is_users
from fastbreak.request.recall import Origin
from fastbreak.results.codes import GAPS, code_names
from fastbreak_sweeps import slabs

NONE = -3  # the code beside a border that is not there


def check_confidence(confidence: object) -> None:
    if not (isinstance(confidence, Real) and 0 < float(confidence) < 1):
        raise InputError(f"confidence is {confidence!r}, but must be a number > 0 and < 1, such as 0.95")


def check_tolerance(tolerance: object) -> None:
    if tolerance is not None and not (isinstance(tolerance, Real) and 0 < float(tolerance) < math.inf):
        raise InputError(f"tolerance is {tolerance!r}, but must be a number > 0")


def refuse_with_a_result(result: xr.Dataset, model: object, parameters: Mapping[str, object]) -> None:
    """Refuse parameters, and a model, which a result already has. A user's own model may be named again."""
    if parameters or (model and not is_users(result)):
        raise InputError(
            f"{next(iter(parameters), 'model')} is given with a result, which has its own: "
            "select from the result, or make the parameter vary"
        )


def refuse_names(result: xr.Dataset, names: Iterable[str]) -> None:
    """Refuse a result that has one of the names which the answer needs."""
    for name in (name for name in names if name in result.coords or name in result.dims):
        raise InputError(f"the result has a coordinate or dimension {name!r}, as the answer has: rename it")


def check_searchable(result: xr.Dataset, along: str, origin: Origin) -> None:
    """Refuse an axis between whose values the model cannot be run."""
    others = [name for name in origin.names if name != along and along in origin.column(result, name).dims]
    if along not in origin.parameters:
        raise InputError(f"{along} is no numeric parameter, so nothing lies between its values to search")
    if others:
        raise InputError(f"{others[0]} also varies along {along}, so it is unknown between the grid's points")
    if result.sizes[along] < 2:
        raise InputError(f"{along} has one value, but a search between its values needs two or more")


def check_own_flag(flag: xr.DataArray, origin: Origin) -> None:
    if flag.name != origin.solver.flag:
        raise InputError(
            f"the result joins {origin.model.name} with another model, whose {flag.name} it holds"
        )


def wanted_codes(flag: xr.DataArray, between: Sequence[str] | None) -> list[int]:
    """Return the codes of the two regimes that a user names, or none."""
    if between is None:
        return []
    if not isinstance(between, list | tuple) or len(between) != 2 or between[0] == between[1]:
        raise InputError(f"between is {between!r}, but must be two different names, as in ('escape', 'win')")
    codes = {name: code for code, name in code_names(flag).items() if code >= 0}
    for name in between:
        if name not in codes:
            raise unknown(str(flag.name), name, codes)
    return [codes[name] for name in between]


def usual_result(of: str, offered: Collection[str]) -> str:
    """In a model that has no "time_gap", let that stand for the gap in seconds, or the only result."""
    results = [name for name in offered if name not in FLAGS]
    return (
        [*(gap for gap in GAPS if gap in offered), *results * (len(results) == 1), of][0]
        if of == GAPS[0]
        else of
    )


def model_result(origin: Origin, name: object) -> str:
    """Return the name if the model gives that result anew, and refuse it if not."""
    offered = [key for key in origin.solver.rows if key not in origin.names]
    if not (isinstance(name, str) and name in offered):
        raise unknown(f"result of {origin.model.name},", name, offered)
    return name


def superseded(model: Model, drawn: Collection[str]) -> set[str]:
    """Return the parameters that are drawn, and those whose place they take."""
    return {*drawn, *(other for name in drawn if name in model.rows for other in model.rows[name].replaces)}


@dataclass(frozen=True, eq=False)
class Lines:
    """A line is one setting of the result's dimensions `dims`. They are numbered in C order."""

    origin: Origin
    result: xr.Dataset
    dims: Sequence[Hashable]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.result.sizes[dim] for dim in self.dims)

    @cached_property
    def _columns(self) -> dict[str, xr.Variable]:
        return {name: self.origin.column(self.result, name) for name in self.origin.names}

    def solve(
        self, lines: np.ndarray, changed: Mapping[str, np.ndarray], variables: Iterable[str]
    ) -> dict[str, np.ndarray]:
        """Run the model on some lines, with a row of trial values on each for the parameters that change."""
        places = np.unravel_index(lines, self.shape) if self.dims else ()
        picks = {dim: xr.Variable("_point", place) for dim, place in zip(self.dims, places, strict=True)}
        fixed = {
            name: (column.isel(picks, missing_dims="ignore") if column.ndim else column).values
            for name, column in self._columns.items()
            if name not in changed
        }
        return self.origin.solve(self.origin.model, {**fixed, **changed}, variables)


def at_every_point(
    work: Callable[..., np.ndarray], inputs: list[Any], shape: tuple[int, ...], count: int, chunk: int | None
) -> Any:
    """Return `count` answers for each point, stacked on a new first axis.

    Args:
        work: takes a blank array of a part's shape, and that part of each input.
        chunk: the points in each chunk of a lazy answer, or None to compute it now.
    """
    if chunk is None:
        return work(np.broadcast_to(False, shape), *inputs)
    import dask.array as da

    blank = da.zeros(shape, dtype=bool, chunks=slabs(shape, chunk).block)
    axes = range(len(shape))
    indexed = [blank, axes]
    for each in inputs:
        chunks = [cuts if size > 1 else (1,) for size, cuts in zip(each.shape, blank.chunks, strict=True)]
        indexed += [da.asarray(each).rechunk(tuple(chunks)), axes]
    return da.blockwise(
        work, (-1, *axes), *indexed, new_axes={-1: count}, meta=np.empty((0,) * (len(shape) + 1))
    )
