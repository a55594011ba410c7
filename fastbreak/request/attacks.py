"""Chooses the model for the attack that a user's keywords mean, and the part of an attack that is kept."""

from collections.abc import Collection, Mapping
from typing import Any

import xarray as xr

from fastbreak.core.errors import InputError, unknown
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, built_in_models, find_model
from fastbreak.modelling.model import AttackModels, Model
from fastbreak.models.breakaway.quantities import IN_UNITS
from fastbreak.request.build import build_scan, expanded_keywords
from fastbreak.request.recall import Origin
from fastbreak_sweeps import Scan

_HOLDS = {
    "position": ("attack_position",),
    "power": ("attack_power",),
    "both": ("attack_position", "attack_power"),
}


def attacks_of(model: Model) -> AttackModels:
    """Return the models that find and ride this model's attacks. Refuse a model that has none."""
    if model.attacks is None:
        others = ", ".join(name for name, each in built_in_models().items() if each.attacks)
        raise InputError(f"{model.name} has no attack that wins or loses: use a result of {others}")
    return model.attacks


def attack_scan(named: ModelName | None, keywords: Mapping[str, Any]) -> Scan:
    """Describe the scan of the attack that the keywords give, or if they give none, of the best attack."""
    model = find_model(named or DEFAULT_MODEL)
    attacks, given = attacks_of(model), expanded_keywords(model, keywords)
    is_given = not attacks.best or any(each in given for each in attacks.parameters)
    return build_scan(attacks.given if is_given else attacks.best, given)


def held_parts(
    result: xr.Dataset, origin: Origin, choices: Collection[str], hold: str | None
) -> tuple[str, ...]:
    """Name the parts of the attack that the rider keeps to, among the parameters that state an attack."""
    if hold is not None and hold not in list(_HOLDS):
        raise unknown("hold", hold, _HOLDS)
    if not (choices or hold):
        return ()
    given = [name for name in origin.names if name in choices]
    held = []
    for name in _HOLDS[hold] if hold else given or _HOLDS["position"]:
        # A rider holds watts, and not a multiple of a peloton's power that may be uncertain.
        forms = [IN_UNITS[name], name] if name in IN_UNITS else [name]
        if not (forms := [form for form in forms if form in choices]):
            raise InputError(f"hold is {hold!r}, but in {origin.model.name} the rider cannot choose that")
        if not (present := [form for form in forms if form in result.variables]):
            raise InputError(
                f"the result has no {forms[-1]} to hold: use a result of attacks that has this variable"
            )
        held.append(present[0])
    return tuple(held)
