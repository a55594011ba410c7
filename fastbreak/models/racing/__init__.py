"""Our own models of a road race, with a peloton that chases. docs/models/race.md defines them."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fastbreak.core.errors import unknown
from fastbreak.inputs.options import COURSE, CRASHES, RIDER, WEATHER
from fastbreak.modelling.model import AttackModels, Model
from fastbreak.modelling.options import Option
from fastbreak.modelling.quantities import Parameter, Result
from fastbreak.models.racing import quantities
from fastbreak.models.racing.quantities import CHASERS, FOLLOWS, PARAMETERS, RESULTS, RISK, STAGE, TRACES

if TYPE_CHECKING:
    from fastbreak.modelling.solver import Solver

# What each field changes from the defaults, which are the men's. docs/models/race.md says how they were set.
FIELDS: dict[str, dict[str, float]] = {
    "men": {},
    "women": {
        **{"peloton_mass_kg": 65, "tempo_cda": 0.19, "tempo_watts": 235, "finale_watts": 275},
        **{"rider_mass_kg": 65, "rider_cda": 0.25, "cp_watts": 310, "w_prime_kj": 15, "max_watts": 900},
        **{"chase_cda": 0.26, "chase_cp_watts": 280, "chase_w_prime_kj": 12, "chase_max_watts": 750},
    },
}


def _expand_field(field: object, model: Model, given: Mapping[str, Any]) -> dict[str, Any]:
    if not (isinstance(field, str) and field in FIELDS):
        raise unknown("field", field, FIELDS)
    # The defaults are named too, so that a field can override a stored result of another field.
    names = [
        name for name in model.solver_for(given).parameters if any(name in each for each in FIELDS.values())
    ]
    return {name: FIELDS[field].get(name, model.rows[name].default) for name in names}


FIELD = Option(
    name="field",
    description="`men`, the default, or `women`: the peloton, the chase and the rider to start from.",
    annotation="str",
    metavar="men|women",
    expand=_expand_field,
)


def _expand_rider(value: object, model: Model, given: Mapping[str, Any]) -> Mapping[str, Any]:
    import xarray as xr

    riders = RIDER.labelled(value)
    tables = [rider.parameters for rider in riders.values.values()]
    if not riders.is_axis:
        return tables[0]
    # What only some of the riders set is, for the others, what it would be with no rider.
    unset = {name: row.default for name, row in model.rows.items()}
    unset |= _expand_field(given.get("field", "men"), model, given)
    return {
        name: xr.DataArray(
            [table.get(name, unset[name]) for table in tables], coords={RIDER.name: list(riders.values)}
        )
        for name in model.rows
        if any(name in table for table in tables)
    }


_OPTIONS = (
    replace(COURSE, is_required=True, has_geometry=True),
    WEATHER,
    replace(RIDER, expand=_expand_rider),
    FIELD,
)
# For the models that have no crashes, and so no count of the peloton's riders
_UNBOUNDED_POSITION = replace(PARAMETERS["position"], at_most="")


def _parameters(names: Collection[str], *own: Parameter) -> list[Parameter]:
    """The rows with these names in their order, but with a model's own in place of some."""
    rows = PARAMETERS | {row.name: row for row in own}
    return [row for name, row in rows.items() if name in (*STAGE, *quantities.RIDER, "attack_km", *names)]


def _results(names: Collection[str]) -> list[Result]:
    """The commands repeat an attack that was given, so `attack_km` is always among them."""
    return [row for name, row in RESULTS.items() if name in (*names, "attack_km")]


def _load_race(given: Collection[str]) -> Solver:
    from fastbreak.models.racing.race import SOLVER

    return SOLVER


def _load_chase(given: Collection[str]) -> Solver:
    from fastbreak.models.racing.chase import SOLVER

    return SOLVER


def _load_pace(given: Collection[str]) -> Solver:
    from fastbreak.models.racing.pace import ATTACK_SOLVER, TIME_TRIAL_SOLVER

    return ATTACK_SOLVER if "attack_km" in given else TIME_TRIAL_SOLVER


RACE = Model(
    "race",
    _parameters((*CHASERS, "reaction_s", "chase_km", "sprint_km", *RISK)),
    _results(quantities.RACE_RESULTS),
    _load_race,
    summary="Find where to attack a peloton that chases, or ride a given attack.",
    options=(*_OPTIONS, CRASHES),
    traces=tuple(TRACES.values()),
    attacks=AttackModels(given="race", best="race", parameters=("attack_km",)),
    follows=FOLLOWS,
)
CHASE = Model(
    "chase",
    _parameters(
        (*CHASERS, "chase_km", "km_to_go", "lead_s"),
        _UNBOUNDED_POSITION,
        replace(PARAMETERS["attack_km"], default=0.0, description="distance ridden before the break left"),
    ),
    _results((*quantities.CHASE_RESULTS, *quantities.CHASE_THRESHOLDS)),
    _load_chase,
    summary="Say whether a break that is away will stay away.",
    options=_OPTIONS,
    traces=tuple(TRACES.values()),
    attacks=AttackModels(given="chase"),
    follows=FOLLOWS,
)
PACE = Model(
    "pace",
    _parameters(
        ("start_kmh",),
        _UNBOUNDED_POSITION,
        replace(PARAMETERS["attack_km"], unset="it is a time trial", replaces=("start_kmh",)),
    ),
    _results(quantities.PACE_RESULTS),
    _load_pace,
    summary="Find the fastest way to ride a time trial or an attack.",
    options=_OPTIONS,
    traces=tuple(TRACES.values()),
)
