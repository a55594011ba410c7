"""Computes any model in memory, on all cores. Each model's public function is a call to this."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.model import Model
from fastbreak.modelling.solver import BoundSolver
from fastbreak.request.build import build_scan
from fastbreak.request.inputs import stacked_levels
from fastbreak_sweeps import Scan, compute


def solve(
    model: Model,
    keywords: Mapping[str, Any],
    variables: Iterable[str] | None,
    *,
    progress: bool,
    trajectory: bool = False,
) -> xr.Dataset:
    for name, value in {"trajectory": trajectory, "progress": progress}.items():
        if not isinstance(value, bool):
            raise InputError(f"{name} is {value!r}, but must be True or False")
    scan = build_scan(model.name, keywords, variables)
    result = compute(scan, progress=progress)
    return _restacked(_with_traces(scan, result) if trajectory else result, keywords)


def _with_traces(scan: Scan, result: xr.Dataset) -> xr.Dataset:
    bound = BoundSolver.of(scan)
    assert bound.solver.trajectory, "the model declares no trajectory"
    traces = bound.solver.trajectory(scan, result, bound.settings)
    refuse_taken_names(scan, map(str, traces.variables))
    return with_trajectory(result, traces)


def _restacked(result: xr.Dataset, keywords: Mapping[str, Any]) -> xr.Dataset:
    """The result with the index of each stacked input, so that `unstack` works on it too."""
    for value in keywords.values():
        for dim, levels in stacked_levels(value).items() if isinstance(value, xr.DataArray) else ():
            if dim not in result.indexes and all(
                name in result.coords and result[name].dims == (dim,) for name in levels
            ):
                index: dict[str, Any] = {dim: levels}
                result = result.set_index(index)
    return result


def refuse_taken_names(scan: Scan, names: Iterable[str]) -> None:
    """Refuse inputs whose own dimensions or labels have one of the names that a trajectory needs."""
    for name in names:
        if name in scan.sizes or name in scan.labels:
            raise InputError(
                f"an input has a dimension or coordinate {name!r}, as a trajectory has: rename it"
            )


def with_trajectory(result: xr.Dataset, traces: xr.Dataset) -> xr.Dataset:
    return result.assign({name: traces[name].variable for name in traces}).assign_coords(traces.coords)
