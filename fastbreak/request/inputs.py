"""Checks a user's values, and lays them out on the dimensions of a scan.

A scalar is fixed, a 1-D sequence or a range becomes a dimension of its own name, and a DataArray brings
its own dimensions.
"""

import re
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak.core.errors import InputError
from fastbreak.core.units import without_units
from fastbreak.modelling.discovery import built_in_descriptions
from fastbreak.modelling.quantities import Parameter, attrs_of
from fastbreak.request.ranges import parse_values
from fastbreak_sweeps import Field

# Values are copied, since a lazy sweep reads them later, unless that would double a large input.
_MOST_COPIED = 2**22
_NAME = re.compile(r"[^\W\d]([\w .+@-]*\w)?")


def checked_field(parameter: Parameter, value: object) -> Field:
    """The field of one parameter, with its dimensions in the order given."""
    name = parameter.name
    values = _numbers(parameter, value)
    if isinstance(value, xr.DataArray):
        dims = tuple(map(str, value.dims))
    elif values.ndim > 1:
        raise InputError(
            f"{name} has the shape {values.shape}, but must be a number, a 1-D sequence or a DataArray"
        )
    else:
        dims = (name,) * values.ndim
    if values.size == 0:
        raise InputError(f"{name} is empty, but needs at least one value: {parameter.allowed}")
    _check_domain(parameter, values)
    if dims == (name,):
        _check_distinct(name, values)
    return Field(dims, values.astype(np.int32) if parameter.domain.whole else values, attrs_of(parameter))


def name_list(option: str, given: object) -> list[str]:
    """An option that takes one name or several."""
    if not isinstance(given, Iterable):
        raise InputError(f"{option} is {given!r}, but must be a name or a list of names")
    return [given] if isinstance(given, str) else list(given)


def number_list(option: str, given: Any) -> np.ndarray:
    """An option that takes one number or several, or a range. What is none of those gives NaN."""
    try:
        values = parse_values(option, given) if isinstance(given, str) else given
        return np.atleast_1d(np.array(list(values) if np.iterable(values) else values, float))
    except (TypeError, ValueError):
        return np.array([np.nan])


def lay_out(
    inputs: Mapping[str, Field], given: Mapping[str, object], reserved: Collection[str]
) -> tuple[dict[str, int], dict[str, Field], dict[str, Field]]:
    """The dimensions in order, the inputs transposed to it, and the coordinates that DataArrays bring.

    A DataArray's dimension takes the place of the first parameter that varies along it. `reserved`
    holds the names that the model gives a meaning.
    """
    sizes: dict[str, int] = {}
    for name, field in inputs.items():
        for dim, size in zip(field.dims, field.values.shape, strict=True):
            _check_dimension(name, dim, inputs, reserved)
            if sizes.setdefault(dim, size) != size:
                raise InputError(f"{name} has {size} values along {dim!r}, where others have {sizes[dim]}")
    sizes = {dim: sizes[dim] for dim in sorted(sizes, key=lambda dim: _rank(dim, inputs))}
    labels: dict[str, Field] = {}
    for name, value in given.items():
        if isinstance(value, xr.DataArray):
            for key, label in _labels(name, value, reserved):
                known = inputs[key] if key in inputs else labels.setdefault(key, label)
                if not _same(_ordered(known, sizes), _ordered(label, sizes)):
                    raise InputError(f"{name} has other values of the coordinate {key!r} than the rest")
    return (
        sizes,
        {name: _ordered(field, sizes) for name, field in inputs.items()},
        {name: _ordered(field, sizes) for name, field in labels.items()},
    )


def stacked_levels(array: xr.DataArray) -> dict[str, list[str]]:
    """The dimensions that `stack` made, each with the coordinates that were stacked into it."""
    indexes = {str(dim): array.indexes.get(dim) for dim in array.dims}
    return {
        dim: list(map(str, index.names)) for dim, index in indexes.items() if isinstance(index, pd.MultiIndex)
    }


def warn_of_columns(given: Mapping[str, object]) -> None:
    """Warn if a table's columns are given as axes, as by `**table`, since its rows were probably meant."""
    columns = {
        name: value for name, value in given.items() if isinstance(value, pd.Series) and value.size > 1
    }
    for first in columns.values():
        alike = [name for name, column in columns.items() if column.index.equals(first.index)]
        if len(alike) > 1:
            warnings.warn(
                f"{', '.join(alike)} look like the columns of one table, but each becomes an axis, "
                f"which gives all {first.size ** len(alike):,} combinations. "
                "For one result a row, give the table as cases=.",
                stacklevel=5,
            )
            return


def check_at_most(name: str, bound: str, inputs: Mapping[str, Field]) -> None:
    """Refuse any point where one parameter passes another, without building their product."""
    low, high = inputs[name], inputs[bound]
    common = [dim for dim in low.dims if dim in high.dims]
    most = low.values.max(axis=tuple(k for k, dim in enumerate(low.dims) if dim not in common))
    least = high.values.min(axis=tuple(k for k, dim in enumerate(high.dims) if dim not in common))
    over = most > least
    if over.any():
        value, limit = np.asarray(most)[over].flat[0], np.asarray(least)[over].flat[0]
        raise InputError(f"{name} is {value:.12g}, but must be at most {bound}, which is {limit:.12g}")


def _numbers(parameter: Parameter, value: Any) -> np.ndarray:
    if isinstance(value, Iterator):
        value = list(value)
    elif isinstance(value, str) and (":" in value or "," in value):
        value = parse_values(parameter.name, value, parameter.allowed)
    value = without_units(parameter.name, value, parameter.units, built_in_descriptions)
    if isinstance(value, np.ma.MaskedArray):
        value = np.ma.filled(value.astype(float), np.nan)
    try:
        values = np.asarray(value)
    except ValueError:  # ragged
        values = np.asarray(None)
    if values.dtype.kind == "O" and values.ndim:
        values = np.array([each if np.isscalar(each) else None for each in values.flat]).reshape(values.shape)
    if values.dtype.kind not in "iuf":
        shown = repr(value) if len(repr(value)) < 60 else f"a {type(value).__name__} that is not all numbers"
        raise InputError(f"{parameter.name} is {shown}, but must be {parameter.allowed}")
    if values.size > _MOST_COPIED and (values.dtype == np.float64 or parameter.domain.whole):
        return values
    # Adding 0 turns -0.0 into 0.0.
    return np.asarray(np.add(values, 0.0, dtype=np.float64))


def _check_domain(parameter: Parameter, values: np.ndarray) -> None:
    domain = parameter.domain
    suspects = [float(values)] if values.ndim == 0 else [values.min(), values.max()]  # NaN spreads to both
    if domain.whole and values.ndim and values.dtype.kind == "f":
        suspects.append(values.flat[np.argmax(values != np.floor(values))])
    for value in suspects:
        if float(value) not in domain:
            raise InputError(f"{parameter.name} is {value:.15g}, but must be {parameter.allowed}")


def _check_distinct(name: str, values: np.ndarray) -> None:
    if (values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all():
        return
    ordered = np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise InputError(f"{name} repeats the value {repeated[0]:.15g}, but an axis must hold each only once")


def _rank(dim: str, inputs: Mapping[str, Field]) -> int:
    """Where a dimension goes. An axis keeps its parameter's place, whatever else varies along it."""
    if dim in inputs:
        return list(inputs).index(dim)
    return next(rank for rank, field in enumerate(inputs.values()) if dim in field.dims)


def _check_dimension(name: str, dim: str, inputs: Mapping[str, Field], reserved: Collection[str]) -> None:
    if inputs[name].dims.count(dim) > 1:
        raise InputError(f"{name} has the dimension {dim!r} twice")
    if dim in inputs and inputs[dim].dims == (dim,):
        return
    if dim in reserved:
        raise InputError(
            f"{name} has the dimension {dim!r}, which names a parameter or a result: "
            f"rename it, or give {dim} as an axis too"
        )
    if not _NAME.fullmatch(dim):
        raise InputError(f"{name} has the dimension {dim!r}, but a name must be letters, digits and '_'")


def _labels(name: str, array: xr.DataArray, reserved: Collection[str]) -> Iterator[tuple[str, Field]]:
    for key, coord in array.coords.items():
        label = str(key)
        # Other coordinates under our names are left over from an earlier result, and would mislead.
        stale = label not in array.dims and label in reserved
        if stale or not coord.ndim or label in stacked_levels(array):
            continue
        values = coord.values
        if values.dtype.kind in "OT" and all(isinstance(each, str) for each in values.flat):
            values = np.array(values.tolist())
        if values.dtype.kind not in "iufUMmb" or not _NAME.fullmatch(label):
            raise InputError(
                f"{name} has the coordinate {label!r}, which cannot be stored: "
                "use a plain name, and numbers, text or times"
            )
        attrs = {attr: text for attr, text in coord.attrs.items() if isinstance(text, str)}
        yield label, Field(tuple(map(str, coord.dims)), values.copy(), {"long_name": label, **attrs})


def _ordered(field: Field, sizes: Mapping[str, int]) -> Field:
    if len(field.dims) < 2:
        return field
    dims = tuple(dim for dim in sizes if dim in field.dims)
    values = field.values.transpose([field.dims.index(dim) for dim in dims])
    return Field(dims, np.ascontiguousarray(values), field.attrs)


def _same(first: Field, second: Field) -> bool:
    has_nan = {first.values.dtype.kind, second.values.dtype.kind} <= set("fMm")
    return first.dims == second.dims and np.array_equal(first.values, second.values, equal_nan=has_nan)
