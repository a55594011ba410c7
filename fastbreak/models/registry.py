"""Every model. `fb.sweep`, studies, `verify` and the command line find them here."""

from fastbreak.core.errors import unknown
from fastbreak.modelling.model import Model, Option
from fastbreak.models.breakaway import EVALUATE, OPTIMIZE, THRESHOLDS
from fastbreak.models.microstructure import MICROSTRUCTURE
from fastbreak.models.racing import CHASE, PACE, RACE

MODELS = {
    model.name: model
    for model in [
        OPTIMIZE,
        EVALUATE,
        THRESHOLDS,
        MICROSTRUCTURE,
        RACE,
        CHASE,
        PACE,
    ]
}
DEFAULT_MODEL = OPTIMIZE.name

# The inputs that are not numbers, of all models together.
OPTIONS: dict[str, Option] = {option.name: option for model in MODELS.values() for option in model.options}


def find_model(name: object) -> Model:
    if not (isinstance(name, str) and name in MODELS):
        raise unknown("model", name, MODELS)
    return MODELS[name]
