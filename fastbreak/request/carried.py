"""Warns when an array from an earlier result carries inputs that a call does not use."""

import warnings
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.modelling.model import Model
from fastbreak.modelling.solver import Fields

_MOST_NAMED = 5


def warn_of_carried(
    model: Model, given: Mapping[str, Any], inputs: Fields, replaced: Collection[str]
) -> None:
    """Warn of each coordinate that names a parameter or a setting which the call leaves at another value."""
    keys: dict[Hashable, str] = {name: name for name in model.rows}
    keys |= {each.key: name for name, each in model.settings.items()}
    for keyword, array in given.items():
        if not isinstance(array, xr.DataArray):
            continue
        left = [
            _in_words(name, values.values, name in model.rows)
            for key, values in array.coords.variables.items()
            if (name := keys.get(key)) and name not in given and name not in replaced
            if name in model.settings or _differs(model, name, values, inputs)
        ]
        if left:
            more = [f"{len(left) - _MOST_NAMED} more"] * (len(left) > _MOST_NAMED)
            is_attack = model.attacks and keyword in model.attacks.parameters
            advice = ". To ride a result's attacks with all its inputs, use fastbreak.replay"
            warnings.warn(
                f"this call ignores what {keyword} carries: {', '.join(left[:_MOST_NAMED] + more)}. "
                "Give each as a keyword, or drop them with .reset_coords(drop=True)"
                + (advice if is_attack else ""),
                stacklevel=5,
            )
            return


def _differs(model: Model, name: str, carried: xr.Variable, inputs: Fields) -> bool:
    used = inputs.get(name, inputs.get(model.follows.get(name, name)))
    left_at = xr.Variable(used.dims, used.values) if used else model.rows[name].default
    return not np.all(carried.to_base_variable() == left_at)


def _in_words(name: str, values: np.ndarray, is_number: bool) -> str:
    is_one = is_number and values.size == 1 and values.dtype.kind in "iuf"
    return f"{name}={values.item():g}" if is_one else f"its {name}"
