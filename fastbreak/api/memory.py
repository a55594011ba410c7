"""Computes any model in memory, on all cores. Each model's public function is a call to this."""

import time
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.modelling.model import Model
from fastbreak.request.build import build_scan, with_revision
from fastbreak.request.inputs import stacked_levels
from fastbreak_sweeps import RUN_ATTR, Scan, compute, run_record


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
    return _restacked(with_record(build_scan(model, keywords, variables, trajectory), progress), keywords)


def with_record(scan: Scan, progress: bool) -> xr.Dataset:
    """Compute a result that a user gets, which says what code made it, and when, where and how quickly."""
    scan, start = with_revision(scan), time.perf_counter()
    result = compute(scan, progress=progress)
    result.attrs[RUN_ATTR] = run_record(time.perf_counter() - start, scan.points)
    return result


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
