"""From the state of a finished summary to its Dataset."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.analysis.summary.quantiles import read_quantiles
from fastbreak.analysis.summary.reducer import Statistics
from fastbreak.results.codes import MISSING, code_names
from fastbreak.results.datasets import as_text, coords_without, is_text, shown_coords
from fastbreak_kernels.summary.moments import COUNT, LEAST, MEAN, MOST, SQUARES
from fastbreak_sweeps import State

_QUANTILES = {
    "": "quantile of {}",
    "_error": "most that the rank of the quantile of {} may be off by, as a share",
    "_low": "quantile of {}, least that it can be",
    "_high": "quantile of {}, most that it can be",
}

# A variable's name, its values with a row for each group, its own dimensions, and its attributes.
Entry = tuple[str, np.ndarray, tuple[str, ...], dict[str, Any]]


def labelled(
    result: xr.Dataset, dims: Sequence[str], how: Statistics, state: State, shares: np.ndarray
) -> xr.Dataset:
    """Label the statistics of a result whose variables lie on `dims`."""
    by, rest = ([dims[axis] for axis in axes] for axes in (how.by, how.rest))
    coords: dict[Any, Any] = coords_without(result, *(dim for dim in map(str, result.dims) if dim not in by))
    entries: list[Entry] = []
    summed, sizes = _summed_over(result, rest), {dim: result.sizes[dim] for dim in rest}
    if how.flag:
        points, counts = math.prod(sizes.values()), state["codes"]
        names = list(code_names(result[how.flag]).values())
        missing = points - counts.sum(axis=1, keepdims=True)
        if missing.any():
            names, counts = [*names, MISSING], np.hstack([counts, missing])
        coords["code"] = ("code", names, {"long_name": how.flag})
        entries.append(
            ("share", counts / points, ("code",), {"long_name": "share of the points", "units": "1"})
        )
    if how.sketcher:
        coords["quantile"] = ("quantile", shares, {"long_name": "quantile", "units": "1"})
    for name in how.results:
        units = {"units": result[name].attrs.get("units", "1")}
        entries += _moments(name, state[f"{name}.moments"], units)
        entries += _places(
            summed, sizes, name, state[f"{name}.places"], state[f"{name}.moments"][:, COUNT] > 0
        )
        if how.sketcher:
            for ending, values in read_quantiles(
                state[f"{name}.marks"], state[f"{name}.sizes"], shares
            ).items():
                attrs = {
                    "long_name": _QUANTILES[ending].format(name),
                    **({"units": "1"} if ending == "_error" else units),
                }
                entries.append((f"{name}_quantile{ending}", values, ("quantile",), attrs))
        if name in how.histograms:
            counts, edges = how.histograms[name].finished(state[f"{name}.counts"], state[f"{name}.ends"])
            entries.append(
                (f"{name}_histogram", counts, (f"{name}_bin",), {"long_name": "points in the bin"})
            )
            coords[f"{name}_bin"] = (
                f"{name}_bin",
                edges[:-1] / 2 + edges[1:] / 2,
                {"long_name": name, **units},
            )
            coords[f"{name}_edge"] = (
                f"{name}_edge",
                edges,
                {"long_name": f"edge of a bin of {name}", **units},
            )
    shape = tuple(result.sizes[dim] for dim in by)
    variables = {
        name: xr.Variable((*by, *own), values.reshape(shape + values.shape[1:]), attrs, fastpath=True)
        for name, values, own, attrs in entries
    }
    return xr.Dataset(variables, coords)


def _moments(name: str, moments: np.ndarray, units: dict[str, str]) -> Iterator[Entry]:
    count = moments[:, COUNT]
    least, most, mean, squares = np.where(count > 0, moments.T[[LEAST, MOST, MEAN, SQUARES]], np.nan)
    is_infinite = np.isinf(least) | np.isinf(most)
    with np.errstate(all="ignore"):
        mean = np.where(is_infinite, least + most, mean)
        spread = np.where(is_infinite, np.nan, np.sqrt(squares / count))
    yield f"{name}_count", count.astype(np.int64), (), {"long_name": f"points that have a {name}"}
    for ending, values, words in (
        ("mean", mean, "mean"),
        ("std", spread, "standard deviation"),
        ("min", least, "least value"),
        ("max", most, "greatest value"),
    ):
        yield f"{name}_{ending}", values, (), {"long_name": f"{words} of {name}", **units}


def _summed_over(result: xr.Dataset, rest: list[str]) -> dict[str, xr.Variable]:
    """Return the coordinates that vary along these dimensions alone. One that has none gives positions."""
    along = {
        key: each.variable
        for key, each in shown_coords(result).items()
        if each.dims and {*each.dims} <= {*rest}
    }
    return {dim: xr.Variable(dim, np.arange(result.sizes[dim])) for dim in rest if dim not in along} | along


def _places(
    coords: Mapping[str, xr.Variable],
    sizes: Mapping[str, int],
    name: str,
    places: np.ndarray,
    is_known: np.ndarray,
) -> Iterator[Entry]:
    """Give each coordinate that was summed over, at the first point that has each extreme."""
    picks = dict(zip(sizes, np.unravel_index(places, list(sizes.values())) if sizes else (), strict=True))
    for key, coord in coords.items():
        at = tuple(picks[str(dim)].ravel() for dim in coord.dims)
        found = np.asarray(coord.data.vindex[at] if coord.chunks else coord.values[at]).reshape(-1, 2).T
        blank = "" if is_text(coord) else coord.dtype.type("NaT") if coord.dtype.kind in "Mm" else np.nan
        found = np.where(is_known, as_text(found) if is_text(coord) else found, blank)
        units = {"units": coord.attrs["units"]} if "units" in coord.attrs else {}
        for ending, words, values in zip(("min", "max"), ("least", "greatest"), found, strict=True):
            yield (
                f"{name}_{ending}_at_{key}",
                values,
                (),
                {"long_name": f"{key} where {name} is {words}", **units},
            )
