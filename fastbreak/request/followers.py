"""Parameters that follow another while they are unset, as `chase_endurance` follows `endurance`.

They follow a keyword, and never a preset: a rider's file says nothing of the chasers.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from fastbreak.modelling.model import Model


def held_back(
    model: Model, preset: Mapping[str, Any], given: Collection[str], earlier: Mapping[str, Any]
) -> dict[str, float]:
    """Return the followers that a preset would move, each at the value that it has without the preset.

    One that would not move stays unset, so that the request matches scans that were stored without it.

    Args:
        given: the keywords that win over the preset.
        earlier: the parameters of the result that the request goes on from, which take the place of defaults.
    """
    held = {}
    for name, leader in model.follows.items():
        if leader not in preset or leader in given or name in given or name in earlier:
            continue
        before = np.unique(earlier.get(leader, model.rows[leader].default))
        _warn_unless_default(model, name, before)
        if before.size == 1 and np.any(preset[leader] != before[0]):
            held[name] = before.item()
    return held


def with_same_followers(model: Model, results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Give each result, as a coordinate, every follower that another of them has."""
    results = [each.copy() for each in results]
    for name, leader in model.follows.items():
        for result in results if any(name in each.coords for each in results) else ():
            if name not in result.coords and leader in result.coords:
                result.coords[name] = result[leader].variable.to_base_variable()
                _warn_unless_default(model, name, result[name].values)
    return results


def _warn_unless_default(model: Model, name: str, followed: np.ndarray) -> None:
    leader = model.follows[name]
    if (followed != model.rows[leader].default).any():
        warnings.warn(
            f"the earlier result has no {name}, so its chasers took the rider's {leader}, and here they "
            "keep it. For a rider's file to set only the rider's, compute it afresh",
            stacklevel=3,
        )
