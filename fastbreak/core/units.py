"""Converts a value that carries its own units to the units that its argument is in.

NumPy drops units without a word, so two minutes would otherwise be read as two seconds.
"""

import datetime
import re
import warnings
from collections.abc import Callable, Collection
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fastbreak.core.errors import InputError

_NO_UNITS = ("", "1")
_ALIASES = {"kmh": "km/h", "kph": "km/h", "degrees_true": "degree", "deg_C": "degC"}


def without_units(name: str, value: Any, target: str, our_names: Callable[[], Collection[str]]) -> Any:
    """Return the plain numbers of the argument `name` in the target units. A value with no units is kept.

    It knows the quantities of Pint, Astropy and unyt, time spans, and the attribute `units` of a
    DataArray or a Series. `our_names` gives the `long_name` of each variable that fastbreak itself makes.
    """
    if isinstance(value, list | tuple):
        is_plain = {*map(type, value)} <= {float, int, np.float64}
        return value if is_plain else [without_units(name, each, target, our_names) for each in value]
    numbers, units = _split(value)
    if units in (*_NO_UNITS, target):
        return numbers
    try:
        return _converted(numbers, units, target)
    except InputError as error:
        wanted = "has no units" if target == "1" else f"is in {target}"
        mismatch = f"{name} {wanted}, but its value is in {units!r}"
        # Arithmetic keeps attributes, so `result.attack_km / 180` still says km.
        if getattr(value, "attrs", {}).get("long_name") not in our_names():
            raise InputError(f"{mismatch}, {error}: convert it, and give plain numbers") from None
    warnings.warn(f"{mismatch}. Its numbers are taken as they are.", stacklevel=2)
    return numbers


def _split(value: Any) -> tuple[Any, str]:
    """The numbers of a value, and the name of its units."""
    if isinstance(value, xr.DataArray | xr.Variable | pd.Series):
        inner = getattr(value.array, "quantity", value) if isinstance(value, pd.Series) else value.data
        numbers, units = _split_times(value) if inner is value else _split(inner)
        return numbers, units or str(value.attrs.get("units", "")).strip()
    if hasattr(type(value), "magnitude"):  # Pint, whose `unitless` is also true of a percentage or kJ/MJ
        return value.magnitude, f"{value.units:D}".removeprefix("dimensionless")
    for name in ("unit", "units"):  # Astropy and unyt
        if isinstance(value, np.ndarray) and (held := getattr(value, name, None)) is not None:
            return value.view(np.ndarray), str(held)
    return _split_times(value)


def _split_times(value: Any) -> tuple[Any, str]:
    if isinstance(value, datetime.timedelta):
        return value.total_seconds(), "s"
    if getattr(getattr(value, "dtype", None), "kind", "") == "m":
        return np.asarray(value) / np.timedelta64(1, "s"), "s"
    return value, ""


def _converted(numbers: Any, source: str, target: str) -> Any:
    registry = _registry()
    try:
        old, new = (registry.Unit(_in_pint_spelling(units)) for units in (source, target))
    except Exception:  # Pint's parser raises errors of many kinds
        raise InputError("which is no unit that fastbreak knows") from None
    # Pint counts an angle as a plain number, but its root unit tells the two apart.
    if registry.get_root_units(old)[1] != registry.get_root_units(new)[1]:
        raise InputError("which measures something else")
    values = np.asarray(numbers)
    return registry.convert(values.astype(float), old, new) if values.dtype.kind in "iuf" else numbers


def _in_pint_spelling(units: str) -> str:
    """CF writes kg m-3 where Pint reads kg m**-3."""
    return "" if units == "1" else re.sub(r"(?<=[A-Za-z])(-?\d+)\b", r"**\1", _ALIASES.get(units, units))


@cache
def _registry() -> Any:
    import pint  # it is slow to load, and few requests need it

    return pint.UnitRegistry()
