"""Chooses the model for the attack that a user's keywords mean."""

from collections.abc import Mapping
from typing import Any

from fastbreak.core.errors import InputError
from fastbreak.modelling.discovery import DEFAULT_MODEL, ModelName, built_in_models, find_model
from fastbreak.modelling.model import AttackModels, Model
from fastbreak.request.build import build_scan, expanded_keywords
from fastbreak_sweeps import Scan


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
