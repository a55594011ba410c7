"""Reads the codes of a result by their names."""

import xarray as xr

from fastbreak.results.codes import codes_named, flag_name, meanings


def outcome_of(point: xr.Dataset) -> str:
    """The name of one point's regime or status."""
    flag = point[flag_name(point)]
    (name,) = meanings(flag, flag.values)
    return name


def has_outcome(result: xr.Dataset, name: str) -> xr.DataArray:
    flag = result[flag_name(result)]
    (code,) = codes_named(flag, [name])
    return flag == code
