"""Rides the attacks of a result again."""

from typing import Any, Unpack

import xarray as xr

from fastbreak.api.memory import solve
from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import find_model
from fastbreak.modelling.quantities import Parameter
from fastbreak.request.attacks import attacks_of, held_parts
from fastbreak.request.build import expanded_keywords, replaced_parameters
from fastbreak.request.docstrings import documented
from fastbreak.request.keywords import AnyKeywords
from fastbreak.request.recall import Origin, recall
from fastbreak.request.spot_check import spot_check
from fastbreak.results.codes import NO_ATTACK, codes_named, flag_of
from fastbreak.results.datasets import Source, as_result, without_trajectory
from fastbreak.studies.overrides import displaced


@documented()
def replay(
    result: Source, *, hold: str | None = None, progress: bool = True, **changes: Unpack[AnyKeywords]
) -> xr.Dataset:
    """Ride the attacks of a result again, with its own parameters and settings but for those that you give.

    Args:
        result: a result of `optimize`, `evaluate`, `race` or `chase`, a selection from one, or the path of
            a scan.
        hold: what the rider keeps to, as in `robustness`: "position", "power" or "both". The default is what
            was given of the attack, or for a best attack, "position".
        progress: whether a long call shows a bar in a terminal or a notebook. The default is True.
        **changes: the keywords that are to differ from the result's. A sequence adds a dimension.

    Returns:
        In memory, what `evaluate`, `race` or `chase` gives for those attacks. Where the result has no attack,
        every variable is NaN, the status included.

    Raises:
        InputError: for bad input, or a result that has lost its attacks or one of its parameters.

    Examples:
        >>> import fastbreak as fb
        >>> best = fb.optimize(mu=10, energy=[0.4, 0.9])
        >>> fb.replay(best).time_gap.round(3).values.tolist()
        [nan, 0.052]
    """
    result = without_trajectory(as_result(result))
    origin = recall(result)
    attacks = attacks_of(origin.model)
    model, held = find_model(attacks.given), held_parts(result, origin, attacks.parameters, hold)
    spot_check(origin, result)
    stored = origin.keywords(result, without=attacks.parameters)
    given = expanded_keywords(model, changes, stored)
    for name in (*given, *(name for name, value in changes.items() if value is not None)):
        if name in attacks.parameters:
            raise InputError(
                f"{name} is given, but the attacks are the result's: give your own to {model.name}"
            )
        if name in result.dims:
            raise InputError(f"{name} is given, but is an axis of the result: select one of its values first")
    parts = {name: _attacks(origin, result, name) for name in held}
    settings = {each: each.labelled(given[name]) for name, each in model.settings.items() if name in given}
    given |= {each.name: values for each, values in settings.items()}
    gone = displaced(model, given).union(replaced_parameters(model, (), settings))
    keywords: dict[str, Any] = {name: value for name, value in stored.items() if name not in gone}
    keywords |= {name: _filled(model.rows[name], values) for name, values in parts.items()}
    rides = solve(model, keywords | given, None, progress=progress)
    for name, values in parts.items():
        if (has_attack := values.variable.notnull()).all():
            continue
        rides = rides.where(has_attack).assign_coords({name: rides[name].variable.where(has_attack)})
    return rides


def _attacks(origin: Origin, result: xr.Dataset, name: str) -> xr.DataArray:
    """Return one part of each attack, or NaN. A rider who is best off in the peloton has a position of 1."""
    values = origin.given(result, name).compute()
    if name in origin.names or (flag := flag_of(result)) is None:
        return values
    return values.where(~flag.isin(codes_named(flag, NO_ATTACK)).variable.compute())


def _filled(row: Parameter, values: xr.DataArray) -> xr.DataArray:
    """Put an attack that can be ridden where there is none. Its results are masked afterwards."""
    return values.fillna(0.0 if 0.0 in row.domain else values.max().fillna(1.0).item())
