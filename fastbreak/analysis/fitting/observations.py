"""Reads the observed results that a model is fitted to, from a Dataset, a DataFrame or a file."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak.analysis.common import superseded
from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.model import Model
from fastbreak.modelling.quantities import Parameter
from fastbreak.modelling.solver import FLAGS
from fastbreak.request.case_labels import DIMENSION, case_labels
from fastbreak.request.case_table import parameter_columns, read_cases
from fastbreak.request.cases import case_parameters, without_units
from fastbreak.request.recall import Origin
from fastbreak.results.datasets import as_result, without_trajectory

Observed = xr.Dataset | xr.DataArray | pd.DataFrame | str | os.PathLike[str]

SIGMA = "_sigma"  # ends the name of a variable or a column that holds a result's standard deviations


@dataclass(frozen=True, eq=False)
class Observations:
    """`conditions` are the model's keywords under which the `values` of its results were seen."""

    conditions: dict[str, Any]
    values: xr.Dataset
    sigmas: dict[str, Any]


def opened(observed: object) -> Any:
    """Return a Dataset, or leave a table as it is, since only the model says what its columns are."""
    if isinstance(observed, xr.DataArray):
        if observed.name is None:
            raise InputError("observed has no name, but must have that of one of the model's results")
        return observed.to_dataset()
    is_path = isinstance(observed, str | os.PathLike)
    if isinstance(observed, xr.Dataset) or (
        is_path and Path(str(observed)).suffix.lower() in (".nc", ".zarr")
    ):
        if is_path and not Path(str(observed)).is_dir() and "://" not in str(observed):
            with xr.open_dataset(str(observed)) as file:  # which fastbreak need not have written
                return without_trajectory(as_result(file.load()))
        return without_trajectory(as_result(observed))
    if not (is_path or isinstance(observed, pd.DataFrame)):
        raise InputError(
            f"observed is a {type(observed).__name__}, but must be a Dataset, a DataFrame or a file's path"
        )
    return observed


def observations(
    observed: Any, model: Model, of: list[str] | None, sigma: Any, set_here: Collection[str]
) -> Observations:
    """Split what was observed into conditions and results. The parameters `set_here` are no conditions."""
    data = observed if isinstance(observed, xr.Dataset) else _of_table(observed, model, of, set_here)
    results = [name for name in model.result_rows if name in data.data_vars]
    for name in of or ():
        if name not in results:
            raise unknown("observed result", name, results)
    if not (results := of or results):
        raise InputError(f"observed holds no result of {model.name}, such as {next(iter(model.result_rows))}")
    data = data.set_coords(
        [name for name in model.rows if name in data.data_vars and name not in model.result_rows]
    )
    gone = superseded(model, set_here)
    for name in (name for name in gone if name in data.coords and np.unique(data[name]).size > 1):
        raise InputError(
            f"{name} differs among the observations, so it cannot be fitted or fixed: select one value"
        )
    settings = {name: each.recalled(data) for name, each in model.settings.items() if each.key in data.coords}
    origin = Origin(model, tuple(name for name in model.rows if name in data.coords), settings, ())
    sigmas = {name: data[name + SIGMA].variable for name in results if name + SIGMA in data}
    return Observations(
        origin.keywords(data, without=gone), data[results].compute(), sigmas | _sigmas(sigma, results)
    )


def _sigmas(sigma: Any, results: list[str]) -> dict[str, float]:
    given = sigma if isinstance(sigma, Mapping) else {} if sigma is None else dict.fromkeys(results, sigma)
    for name, value in given.items():
        if name not in results:
            raise unknown("observed result in sigma,", name, results)
        if not isinstance(value, Real):
            raise InputError(
                f"sigma is {value!r}, but must be a number. For one at each point, "
                f"add {name}{SIGMA} to observed"
            )
    return dict(given)


def _of_table(table: Any, model: Model, of: list[str] | None, set_here: Collection[str]) -> xr.Dataset:
    """Read it as a table of cases of a model that takes the results too, in which a result may be blank."""
    measured = {
        name: row for name, row in model.result_rows.items() if name not in model.rows or name in (of or ())
    }
    rows = [
        Parameter(name + ending, units=row.units) for name, row in measured.items() for ending in ("", SIGMA)
    ]
    both = Model(
        model.name,
        [*(row for row in model.parameters if row.name not in measured), *rows],
        [],
        lambda _: model.solver_for(()),
    )
    table = read_cases(both, table)
    columns = parameter_columns(both, table)
    found = {
        row.name: (
            DIMENSION,
            without_units(table, columns[row.name], row.units).numbers(columns[row.name], allow_missing=True),
        )
        for row in rows
        if row.name in columns
    }
    skipped = [*found, *(name for name in table.names if name.removesuffix("_name") in FLAGS)]
    conditions = {}
    if len(columns) > len(found):
        conditions = case_parameters(both, table, dict.fromkeys(set_here), skipped)
    else:  # only to refuse a misspelt heading
        case_labels(both, table, [name for name in table.names if name not in (*columns.values(), *skipped)])
    return xr.Dataset(found, {name: each.variable for name, each in conditions.items()})
