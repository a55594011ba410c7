"""Turns a table with one case a row into parameters along the dimension `case`."""

import re
from bisect import bisect_left
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.core.errors import InputError, unknown
from fastbreak.inputs.text.csv_reader import Table, plain_name
from fastbreak.modelling.model import Model
from fastbreak.modelling.quantities import Parameter
from fastbreak.request.case_labels import DIMENSION, case_labels
from fastbreak.request.case_table import parameter_columns, parameter_of, read_cases
from fastbreak.request.inputs import checked_field
from fastbreak.request.value_types import Cases

# How people write the units whose CF spelling differs.
_WRITTEN_UNITS = {"m2": r"m\^?[2²]", "kg m-3": r"kg/m\^?[3³]", "km h-1": "km/h", "degC": "°C", "degree": "°"}


def with_cases(model: Model, cases: Cases, given: Mapping[str, Any]) -> dict[str, Any]:
    """Add the parameters in a table of cases to those that are given as keywords or flags."""
    table = read_cases(model, cases)
    refuse_overlap(model, table, given, "on its own")
    return {**given, **case_parameters(model, table, given)}


def refuse_overlap(
    model: Model, table: Table, names: Collection[str], where: str, ignore: Collection[str] = ()
) -> None:
    for name in parameter_columns(model, table):
        if name in names and name not in (_key(model, each) for each in ignore):
            raise InputError(f"{name} is a column of {table.source} and is given {where} too: give it once")


def case_parameters(
    model: Model, table: Table, others: Mapping[str, Any], ignore: Collection[str] = ()
) -> dict[str, xr.DataArray]:
    """Return the table's parameters, labelled by its text columns.

    Args:
        others: the rest of the request, which may bound a column.
        ignore: columns to leave out.
    """
    skipped = {_key(model, each) for each in ignore}
    for name in sorted(skipped - {_key(model, column) for column in table.names}):
        raise unknown(f"column to ignore in {table.source},", name, table.names)
    columns = {
        name: column for name, column in parameter_columns(model, table).items() if name not in skipped
    }
    labels = case_labels(
        model, table, [name for name in table.names if not parameter_of(model, name) and name not in skipped]
    )
    if not columns:
        raise InputError(f"{table.source} gives no parameter but those that are overridden or ignored")
    values = {name: _checked(table, column, model.rows[name]) for name, column in columns.items()}
    for name, column in columns.items():
        _check_bound(model, table, column, name, {**others, **values})
    return {name: xr.DataArray(each, dims=DIMENSION, coords=labels) for name, each in values.items()}


def _key(model: Model, heading: str) -> str:
    column = plain_name(heading) or heading
    return parameter_of(model, column) or column


def _checked(table: Table, column: str, row: Parameter) -> np.ndarray:
    values = without_units(table, column, row.units).numbers(column)

    def fault(start: int, stop: int) -> str:
        try:
            checked_field(row, xr.DataArray(values[start:stop], dims=DIMENSION))
        except InputError as error:
            return str(error)
        return ""

    if fault(0, values.size):
        first = bisect_left(range(values.size), True, key=lambda index: bool(fault(0, index + 1)))
        raise InputError(f"{table.where(column, first)}: {fault(first, first + 1)}")
    return values


def _check_bound(model: Model, table: Table, column: str, name: str, given: Mapping[str, Any]) -> None:
    """Refuse a value above the parameter that bounds it. The model does too, but cannot name the row."""
    bound = model.rows[name].at_most
    # An option, or a parameter that takes the place of others, may change the bound's default.
    derived = any(key not in model.rows or model.rows[key].replaces for key in given)
    if not bound or (derived and bound not in given):
        return
    values, limits = given[name], given.get(bound, model.rows[bound].default)
    if limits is None:
        return
    if bound not in parameter_columns(model, table) or np.shape(limits) != values.shape:
        limits = np.full(values.shape, checked_field(model.rows[bound], limits).values.min())
    for row in np.flatnonzero(values > limits)[:1]:
        raise InputError(
            f"{table.where(column, row)}: {name} is {values[row]:.12g}, "
            f"but must be at most {bound}, which is {limits[row]:.12g}"
        )


def without_units(table: Table, column: str, units: str) -> Table:
    """Take a parameter's own unit off its cells, as in `60 kg`. Any other unit stays, and is refused."""
    cells = table.cells[column]
    if units == "1":
        return table
    ending = re.compile(rf"(?<=\d)\s*({_WRITTEN_UNITS.get(units, re.escape(units))})$", re.IGNORECASE)
    return replace(table, cells={**table.cells, column: [ending.sub("", cell) for cell in cells]})
